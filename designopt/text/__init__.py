"""Reading text as people and their programs really save it."""
