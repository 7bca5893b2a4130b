"""The results of Monte Carlo checks, and scatter.json, in which they are stored.

A check solves random samples of a design as it would be made, with the `scatter` of its variables, and estimates the
probability that each constraint fails.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from designopt.storage.migrations import rename_fields
from designopt.storage.saving import replace_file
from designopt.system.layout import VERIFY

FILE_NAME = "scatter.json"


@dataclass(frozen=True)
class FailureEstimate:
    """The estimated failure probability of one constraint, or of any of them."""

    name: str
    probability: float
    error: float  # its standard error. If no sample failed, or all did, the largest weight of a single sample
    failures: int  # the number of samples that failed
    allowed: float | None  # one minus the constraint's reliability, if it has one

    @property
    def holds(self) -> bool:
        """Return whether the probability is at most two standard errors above what is allowed."""
        return self.allowed is None or self.probability - 2 * self.error <= self.allowed


@dataclass(frozen=True)
class MonteCarloCheck:
    """The estimates for one design."""

    caption: str  # such as "best" or "knee"
    call: int  # the design's call number in its run
    solver: str  # the solver and its changed keys, in words
    samples: int
    unsolved: int  # samples on which the solver failed. They count as failing every constraint
    estimates: list[FailureEstimate]

    @property
    def holds(self) -> bool:
        """Return whether every sample was solved and every estimate holds."""
        return not self.unsolved and all(estimate.holds for estimate in self.estimates)


def write_checks(checks: list[MonteCarloCheck], folder: Path) -> None:
    """Store the checks in the folder in which their calls were made."""
    replace_file(folder / FILE_NAME, json.dumps([asdict(check) for check in checks], indent=1))


def read_checks(directory: Path) -> list[MonteCarloCheck]:
    """Return all the checks in a run directory."""
    paths = sorted((directory / VERIFY).glob(f"*/{FILE_NAME}"))
    records = [rename_fields(record) for path in paths for record in json.loads(path.read_bytes())]
    for record in records:
        record["estimates"] = [FailureEstimate(**rename_fields(estimate)) for estimate in record["estimates"]]
    return [MonteCarloCheck(**record) for record in records]
