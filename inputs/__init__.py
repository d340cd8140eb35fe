"""From files to arrays.

A series passes through these steps, and `survey` describes their result for `inspect`:

1. `tables` gives the table of a file that has the column.
2. `column` reads one series from it: its values, and with `time` when each interval begins.
3. `join` puts several series side by side.

`matpower` reads a network.
"""
