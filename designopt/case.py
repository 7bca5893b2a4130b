"""Everything that a run needs to know, whether it came from a case file or from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from designopt.errors import require
from designopt.plugins import Geometry, Solver
from designopt.problem import Problem
from designopt.records import Evaluation
from designopt.settings import Search


@dataclass(frozen=True, kw_only=True)
class Handling:
    """The `[solver]` keys that every kind of solver has. They may change between the starts of a run."""

    timeout: float | None = None
    retries: int = 0
    keep: Literal["all", "failed-and-best", "none"] = "all"

    def __post_init__(self) -> None:
        require(self.timeout is None or self.timeout > 0, "timeout must be a positive number of seconds")
        require(0 <= self.retries <= 100, "retries must be from 0 to 100")


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """The `[cluster]` table: a running Dask scheduler, or a queue to which workers are submitted."""

    address: str | None = None
    queue: Literal["slurm", "pbs"] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # for dask-jobqueue

    def __post_init__(self) -> None:
        require((self.address is None) != (self.queue is None), "give either address or queue")


@dataclass(frozen=True)
class Case:
    problem: Problem
    search: Search
    solver: Solver | None = None
    geometry: Geometry | None = None
    handling: Handling = field(default_factory=Handling)
    cluster: Cluster | None = None
    cheap: "Case | None" = None  # the same problem on a cheaper solver, which is run first
    hints: Sequence[Evaluation] = ()  # that run's evaluations: they guide the search, and are never results
    imported: Sequence[Evaluation] = ()
    model: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the keys that decide the outputs
    source: Mapping[str, Any] | None = None  # the case file's tables and home, to open it again
