"""Judging a steady solution that may never come to rest, as behind a separation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from designopt import SolverError
from parametrization.curves import Array
from parametrization.foam import Entries
from solvers.openfoam import steady
from solvers.openfoam.installation import require_converged

FEWEST = 100  # iterations of which a mean is taken
MOST_DRIFT, MOST_SWING = 0.01, 0.1  # over the loss
LOOSEST = 0.02  # of a flow that only swings, the residuals are below this


@dataclass(frozen=True)
class Settled:
    mean: float
    swing: float  # half the range that the mean is of; 0 if the residuals fell


def total_pressures() -> Entries:
    """Function objects for `settled_loss`."""
    total: dict[str, object] = {"type": "pressure", "libs": steady.FIELD_LIBRARY, "mode": "total", "result": "pt"}
    total |= {"rho": "rhoInf", "rhoInf": 1, "writeControl": "writeTime"}
    each_time = {"writeControl": "timeStep", "log": "false"}
    return {"total": total} | {
        p: {**steady.on_patch(p, "weightedAverage", "pt"), **each_time} for p in ("inlet", "outlet")
    }


def settled_loss(case: Path, log: str, tolerance: float, ordinary: float = 0) -> Settled:
    """Of total pressure over density, beyond what is `ordinary`: the last, or the mean of the later half."""
    losses = _history(case, "inlet") - _history(case, "outlet") - ordinary
    try:
        require_converged(log, tolerance)
    except SolverError:
        if len(losses) < 2 * FEWEST:
            raise
        require_converged(log, LOOSEST)
        return mean_of(losses[len(losses) // 2 :])
    return Settled(float(losses[-1]), 0.0)


def mean_of(losses: Array) -> Settled:
    mean, swing = float(losses.mean()), float(np.ptp(losses) / 2)
    # Tapered, so that a swing's unfinished period does not pass for a drift
    early, late = (np.average(part, weights=np.hanning(len(part))) for part in np.array_split(losses, 2))
    if not (abs(late - early) <= MOST_DRIFT * abs(mean) and swing <= MOST_SWING * abs(mean)):
        raise SolverError(
            "not settled",
            f"over the last {len(losses)} iterations the loss drifted by {abs(late - early) / abs(mean):.1%} and swung "
            f"by ±{swing / abs(mean):.1%}. More iterations may help, or the flow may have no steady state",
        )
    return Settled(mean, swing)


def _history(case: Path, patch: str) -> Array:
    rows = np.vstack([np.loadtxt(path, ndmin=2) for path in (case / "postProcessing" / patch).glob("*/*.dat")])
    return rows[rows[:, 0].argsort(), -1]
