"""Protocols: the files through which an external command gets its variables and returns its outputs."""
