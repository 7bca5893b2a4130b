"""How and where calls are made, whatever the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from designopt.errors import require
from designopt.evaluation.watchdog import AbortRule
from designopt.text.keys import Table


@dataclass(frozen=True, kw_only=True)
class CallSettings:
    """The `[solver]` keys that every kind of solver has. They may change between the starts of a run."""

    timeout: float | None = None
    retries: int = 0
    retry_delay: float | None = None  # seconds
    keep: Literal["all", "failed-and-best", "none"] = "all"
    gradients: bool = False  # whether the solver is asked for gradients, and its result is searched for them
    abort_on: Sequence[AbortRule] = ()

    def __post_init__(self) -> None:
        require(self.timeout is None or self.timeout > 0, "timeout must be a positive number of seconds")
        require(0 <= self.retries <= 100, "retries must be from 0 to 100")
        require(0 <= (self.retry_delay or 0) <= 86_400, "retry_delay must be from 0 to 86400 seconds")


@dataclass(frozen=True, kw_only=True)
class ClusterSettings:
    """The `[cluster]` table: a running Dask scheduler, or a queue to which workers are submitted."""

    address: str | None = None
    queue: Literal["slurm", "pbs"] | None = None
    options: Table = field(default_factory=dict)  # for dask-jobqueue

    def __post_init__(self) -> None:
        require((self.address is None) != (self.queue is None), "give either address or queue")
