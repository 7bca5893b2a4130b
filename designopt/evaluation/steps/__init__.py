"""A solver of several steps, `[[solver.steps]]`, which run in order in one folder."""
