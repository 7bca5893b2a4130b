"""How to search: the `[search]` table of a case file, and the keyword arguments of the Python API."""

from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Literal

from designopt.errors import require, suggest
from designopt.text.keys import Table

MAX_WORKERS = 4096
MAX_CALLS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    engine: str = "auto"
    metamodel: Any = "auto"  # a name, or a scikit-learn regressor
    options: Table = field(default_factory=dict)  # of the engine
    stages: list[Table] = field(default_factory=list)  # in place of one engine
    model_step: bool = True
    distinct: int = 1  # so many separate optima are wanted
    separation: float = 0.1  # between them, in some variable, over its range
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
        ranges = {
            "budget": (1, MAX_CALLS),
            "workers": (1, MAX_WORKERS),
            "batch": (1, MAX_WORKERS),
            "distinct": (1, 1000),
            "stall": (1, MAX_CALLS),
            "seed": (0, 2**64),
        }
        for name, (least, most) in ranges.items():
            value = getattr(self, name)
            if value is None and name not in ("budget", "workers"):
                continue
            is_valid = isinstance(value, Integral) and least <= int(value) <= most
            require(is_valid, f"{name} must be a whole number from {least} to {most}, not {value!r}")
            object.__setattr__(self, name, int(value))  # NumPy's integers cannot be journalled
        require(0 < self.separation <= 1, "separation must be above 0 and at most 1")
        require(
            self.distinct_by in ("deflection", "stretching", "repulsion"),
            "distinct_by must be deflection, stretching or repulsion",
        )
        require(self.wall_time is None or self.wall_time > 0, "wall_time must be a positive number of seconds")

    @classmethod
    def of(cls, keys: Table) -> "SearchSettings":
        known = [each.name for each in fields(cls)]
        for key in keys:
            require(key in known, f'there is no setting "{key}". {suggest(key, known)}')
        return cls(**keys)

    @property
    def calls_at_once(self) -> int:
        return self.workers if self.asynchronous or self.batch is None else self.batch
