"""One model for other programs: `export` writes it, and `cross` has every solver answer it."""
