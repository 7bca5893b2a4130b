"""The base class of solvers that wrap another solver."""

from operator import attrgetter

from designopt.plugins import Solver

# A wrapper defines these itself, because they depend on what it adds.
_NOT_FORWARDED = ("prepare", "solve", "provides", "reads")


class SolverWrapper(Solver):
    """Forwards every optional member of `Solver` to `inner`, unless a subclass overrides that member."""

    inner: Solver


# The list comes from Solver itself, so that a member which is added there is never hidden by a wrapper.
for _name in vars(Solver):
    if not _name.startswith("_") and _name not in _NOT_FORWARDED:
        setattr(SolverWrapper, _name, property(attrgetter(f"inner.{_name}")))
