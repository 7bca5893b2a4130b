"""Measurements, each printed as a table. Run one with `python -m benchmarks.NAME`."""
