"""From files to arrays.

A series passes through these steps, and `survey` describes their result for `inspect`:

1. `files` finds and unpacks; `delimited`, `workbook` and `parquet` each give a `grid` of cells.
2. `layouts` recognises what is not one tidy table, `header` names the columns, and `tables`
   chooses the `table` that has the column.
3. `column` reads one series: values with `numerals`, and times with `roles` (which columns),
   `times` (what they say), `starts` (when each interval begins) and `timeline` (zones and order).
4. `series` joins several: `clocks` and `years` refuse what is in doubt, and `join` pairs the rows.

`matpower` reads a network, from what `matpower_statements` finds that its file assigns.
"""
