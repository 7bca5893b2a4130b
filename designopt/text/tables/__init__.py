"""Tables of numbers, as solvers print them and spreadsheets save them.

`column.Column` reads one number from a table among a solver's other output, and `series.read_series` two columns.
`sheet.read_sheet` reads a file that is one whole table. All refuse to guess where the text is ambiguous.
"""
