"""From files to tables with named columns.

`files` finds and unpacks; `delimited`, `workbook` and `parquet` each give a `grid` of cells.
`layouts` recognises what is not one tidy table, `header` names the columns, and `choose` picks the
`table` that is wanted. `numerals` and `stamps` read what cells hold, and `roles` finds the columns
that hold the time.
"""
