"""Deciding which design to solve next.

A *sampler* (`sampler.py`, `fixed_sampler.py`) is asked for designs and is told their results. The adaptive sampler
keeps the results in an `Archive`, and gets new points from a `Strategy`, which `build.py` makes from the settings:

- `single_objective/` is the default strategy for one objective.
- `multi_objective/` is the default strategy for several objectives.
- `screening/` runs a named engine, such as CMA-ES or a particle swarm.

All three use the metamodels of `surrogate.py` and the trust-region step of `step/`.

One random generator feeds every part, and a run is resumed by replaying its search and comparing the designs exactly.
So an added or reordered random draw changes every seeded run, and restarts the search of every stored run.
"""
