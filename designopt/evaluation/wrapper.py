"""The base classes of solvers that are made of other solvers."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from designopt.plugins import Solver

# A wrapper defines these itself, because they depend on what it adds.
_NOT_FORWARDED = ("prepare", "solve", "provides", "reads")


class CompoundSolver(Solver):
    """Has several solvers as its `parts`, each with keys of its own."""

    parts: Sequence[Solver]


class SolverWrapper(Solver):
    """Forwards every optional member of `Solver` to `inner`, unless a subclass overrides that member."""

    inner: Solver


# The list comes from Solver itself, so that a member which is added there is never hidden by a wrapper.
for _name in vars(Solver):
    if not _name.startswith("_") and _name not in _NOT_FORWARDED:
        setattr(SolverWrapper, _name, property(attrgetter(f"inner.{_name}")))


def nested_solvers(solver: Solver) -> Iterator[Solver]:
    """Yield a solver, and all those that it wraps or is made of."""
    yield solver
    if isinstance(solver, SolverWrapper | CompoundSolver):
        for part in [solver.inner] if isinstance(solver, SolverWrapper) else solver.parts:
            yield from nested_solvers(part)
