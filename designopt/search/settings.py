"""How to search: the `[search]` table of a case file, and the keyword arguments of the Python API."""

from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Literal

from designopt.errors import require, suggest
from designopt.text.keys import Table

MAX_WORKERS = 4096
MAX_CALLS = 10_000_000
MAX_COUNTS = {"budget": MAX_CALLS, "workers": MAX_WORKERS, "batch": MAX_WORKERS, "distinct": 1000, "stall": MAX_CALLS}


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The search method, the use of parallel calls, and the stopping criteria.

    Attributes
    ----------
    engine, options
        The name of the engine, or "auto" for the default search, and that engine's options.
    metamodel
        The name of a metamodel, or a scikit-learn regressor.
    stages
        Tables of engines to run in sequence, in place of one engine.
    model_step
        Whether to solve the metamodel's own optimum. Otherwise the metamodel only pre-screens an engine's offspring.
    distinct, separation, distinct_by
        The number of separate optima that are wanted; their minimum distance in some variable, as a fraction of its
        range; and the method that keeps a named engine away from those already found.
    budget
        The maximum number of solver calls.
    workers, batch, asynchronous
        The number of calls that run in parallel; the number of designs that are proposed together, by default
        `workers`; and whether a free worker gets a new design without waiting for the rest of its batch.
    wall_time, target, stall
        Stop after this many seconds, at this objective value, or after this many calls without improvement.
    """

    engine: str = "auto"
    metamodel: Any = "auto"
    options: Table = field(default_factory=dict)
    stages: list[Table] = field(default_factory=list)
    model_step: bool = True
    distinct: int = 1
    separation: float = 0.1
    distinct_by: Literal["deflection", "stretching", "repulsion"] = "deflection"
    budget: int = 200
    workers: int = 1
    batch: int | None = None
    seed: int | None = None
    asynchronous: bool = False
    wall_time: float | None = None
    target: float | None = None
    stall: int | None = None

    def __post_init__(self) -> None:
        ranges = {name: (1, maximum) for name, maximum in MAX_COUNTS.items()} | {"seed": (0, 2**64)}
        for name, (lower, upper) in ranges.items():
            value = getattr(self, name)
            if value is None and name not in ("budget", "workers"):
                continue
            is_valid = isinstance(value, Integral) and lower <= int(value) <= upper
            require(is_valid, f"{name} must be a whole number from {lower} to {upper}, not {value!r}")
            object.__setattr__(self, name, int(value))  # NumPy's integers cannot be journalled
        require(0 < self.separation <= 1, "separation must be above 0 and at most 1")
        is_valid = self.distinct_by in ("deflection", "stretching", "repulsion")
        require(is_valid, "distinct_by must be deflection, stretching or repulsion")
        require(self.wall_time is None or self.wall_time > 0, "wall_time must be a positive number of seconds")

    @classmethod
    def from_keys(cls, keys: Table) -> "SearchSettings":
        """Return the settings with these keys. An unknown key is an InputError that suggests a valid one."""
        names = [each.name for each in fields(cls)]
        for key in keys:
            require(key in names, f'there is no setting "{key}". {suggest(key, names)}')
        return cls(**keys)

    @property
    def max_pending(self) -> int:
        """Return the maximum number of designs that may be pending at one time."""
        return self.workers if self.asynchronous or self.batch is None else self.batch
