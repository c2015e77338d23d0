"""Readers of users' CSV, text and xlsx tables.

A file passes through `cells` (rows of text), `layout` (which rows are headings and which are data), `formats`
(conventions) and `columns`, and becomes a `datafile.DataFile`. `columns` gathers what the `headings`, the cells and the
`notes` say of each unit, and `statements` settles it. `clock` finds the times, `record` reads one column against them,
and `forcing` makes that a series for a run. Four rules hold for all of them: a stated unit is used and an assumed one
is warned of (`DataFile.unit`), whatever is not used is listed (`account`), what was read is reported (`account`), and
impossible values are doubted (`plausibility`).
"""
