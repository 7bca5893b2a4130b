"""Getting a design solved: by a function or a command, in a folder of its own."""
