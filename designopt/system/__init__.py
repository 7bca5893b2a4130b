"""The operating system: processes, shell commands, threads, and the names of the files in a run directory."""
