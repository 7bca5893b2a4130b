"""Tables of numbers, as solvers print them and spreadsheets save them."""
