"""The files through which a command gets its variables and gives its outputs."""
