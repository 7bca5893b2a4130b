"""Each module prints the figures of one table in the docs. Run one with `python -m benchmarks.NAME`."""
