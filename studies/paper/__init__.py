"""The figures and numbers of Cao, Zhang and Poor (doi:10.1109/JSTSP.2018.2846043)."""
