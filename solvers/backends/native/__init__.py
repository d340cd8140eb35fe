"""The calls into HiGHS and SCIP. They run in the child process, and import little."""
