"""The default search for one objective: trust-region local searches on a Gaussian process, with global infill.

Start at `multistart.py`. It runs one `LocalSearch` after another, and lets `GlobalInfill` compete for each call.
"""
