"""Tables of numbers, as solvers print them and spreadsheets save them.

There are two entry points. `picking.Column` reads one number from a table among a solver's other output.
`sheet.read_sheet` reads a file that is one whole table. Both refuse to guess where the text is ambiguous.
"""
