"""When each row is: `times` as written, `starts` of the intervals, and the `timeline` in order."""
