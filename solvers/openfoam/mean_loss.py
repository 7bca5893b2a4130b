"""The loss of total pressure in a steady incompressible run, which may oscillate and never converge.

Behind a separation the residuals may stop falling. The loss is then averaged over the later iterations, provided that
it neither drifts nor oscillates too much. Pressure is kinematic, that is, divided by the density.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from designopt import SolverError
from parametrization.curves import Array
from parametrization.foam import Entries
from solvers.errors import ConvergenceError
from solvers.openfoam.installation import require_converged
from solvers.openfoam.steady import FIELD_LIBRARY, patch_function

MIN_SAMPLES = 100  # iterations in a mean
MAX_DRIFT, MAX_AMPLITUDE = 0.01, 0.1  # relative to the mean loss
MAX_RESIDUAL = 0.02  # a flow that only oscillates has residuals below this


@dataclass(frozen=True)
class MeanLoss:
    """A loss of total pressure, and how much it oscillates over the iterations."""

    mean: float
    amplitude: float  # half the range of the averaged values; 0 if the residuals converged


def total_pressure_functions() -> Entries:
    """Return the function objects that `read_loss` needs: the flux-weighted total pressure at inlet and outlet."""
    total: dict[str, object] = {"type": "pressure", "libs": FIELD_LIBRARY, "mode": "total", "result": "pt"}
    functions = {"total": total | {"rho": "rhoInf", "rhoInf": 1, "writeControl": "writeTime"}}
    for end in ("inlet", "outlet"):
        functions[end] = {**patch_function(end, "weightedAverage", "pt"), "writeControl": "timeStep", "log": "false"}
    return functions


def read_loss(case: Path, log: str, tolerance: float, offset: float = 0) -> MeanLoss:
    """Return the fall in total pressure from inlet to outlet, minus `offset`. Raise SolverError if it is unreliable.

    If the residuals in `log` are within `tolerance`, this is the last iteration's value. Otherwise it is the mean over
    the later half of the iterations.
    """
    losses = _pressure_history(case, "inlet") - _pressure_history(case, "outlet") - offset
    try:
        require_converged(log, tolerance)
    except ConvergenceError:
        if len(losses) < 2 * MIN_SAMPLES:
            raise
        require_converged(log, MAX_RESIDUAL)
        return average_loss(losses[len(losses) // 2 :])
    return MeanLoss(float(losses[-1]), 0.0)


def average_loss(losses: Array) -> MeanLoss:
    """Return the mean and the amplitude of a series of losses. Raise SolverError if it drifts or oscillates too much.

    The drift is the difference between the means of the two halves. Each has a Hann window, so that an unfinished
    period of an oscillation does not pass for a drift.
    """
    mean, amplitude = float(losses.mean()), float(np.ptp(losses) / 2)
    early, late = (np.average(part, weights=np.hanning(len(part))) for part in np.array_split(losses, 2))
    if not (abs(late - early) <= MAX_DRIFT * abs(mean) and amplitude <= MAX_AMPLITUDE * abs(mean)):
        change = f"drifted by {abs(late - early) / abs(mean):.1%} and swung by ±{amplitude / abs(mean):.1%}"
        advice = "More iterations may help, or the flow may have no steady state"
        raise SolverError("not settled", f"over the last {len(losses)} iterations the loss {change}. {advice}")
    return MeanLoss(mean, amplitude)


def _pressure_history(case: Path, patch: str) -> Array:
    """Return a patch's total pressure at each iteration, in order, over all restarts of the run."""
    rows = np.vstack([np.loadtxt(path, ndmin=2) for path in (case / "postProcessing" / patch).glob("*/*.dat")])
    return rows[rows[:, 0].argsort(), -1]
