"""A run on the disk: its journal, the history that is read from it, and digests of the solver's files."""
