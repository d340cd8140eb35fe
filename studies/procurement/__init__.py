"""The procurement problem of Cao, Zhang and Poor, as a bundled study and from case files."""
