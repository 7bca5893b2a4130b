"""The run directory: its journal, and the runs read back from it."""
