"""The merit function, which ranks designs under constraints by one number: an exact l1 penalty function.

The last axis of `values` holds the objective and then the constraints, which hold at or below 0.
"""

import numpy as np

from designopt.arrays import Array
from designopt.search.archive import Archive
from designopt.search.step.subproblem import Solution


class MeritFunction:
    """The objective, plus each violation times its penalty weight, plus a large penalty per failed binary constraint.

    Each weight is kept above the constraint's Lagrange multiplier, so that a violation never pays. The first weights
    come from the median absolute deviations of the archive's values. `multipliers` are those of the last model step.

    The numerical factors are empirical. At first, a violation of one deviation costs 3 deviations of the objective, and
    a failed binary constraint costs 1e4.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        observed = archive.values[archive.succeeded]
        spreads = np.median(np.abs(observed - np.median(observed, axis=0)), axis=0)
        spreads = np.where(spreads > 0, spreads, np.abs(observed).max(axis=0) + 1e-100)
        self._weights, self._binary_penalty = 3 * spreads[0] / spreads[1:], 1e4 * spreads[0]
        self.multipliers = np.zeros(len(self._weights))

    def __call__(self, values: Array) -> Array:
        """Return the merit of each row of values. Lower is better, and a failed call has infinite merit."""
        with np.errstate(over="ignore"):
            penalty = values[..., 1:].clip(0) @ self._weights + self._binary_penalty * self.n_binary_violated(values)
            return np.nan_to_num(values[..., 0] + penalty, nan=np.inf)

    def n_binary_violated(self, values: Array) -> Array:
        """Return the number of pass/fail constraints that each row violates."""
        return np.asarray((values[..., self._archive.is_binary] > 0).sum(axis=-1))

    def update_weights(self, solution: Solution, gradient_norms: Array) -> None:
        """Update the penalty weights from a model step. A weight rises at once, but falls only halfway to its target.

        `gradient_norms` are those of the objective and then the constraints. After a feasible step, the target is twice
        the multiplier, but at least half the ratio of the objective's gradient to the constraint's. After an infeasible
        step, the weight doubles, within 10 to 1e6 times that ratio. A constraint without a gradient keeps its weight.
        """
        self.multipliers = solution.multipliers[: len(self._weights)]
        objective, norms = gradient_norms[0], gradient_norms[1 : len(self._weights) + 1]
        ratios = np.divide(objective, norms, out=self._weights.copy(), where=(norms > 0) & (objective > 0))
        if solution.is_feasible:
            targets = np.maximum(2 * self.multipliers, 0.5 * ratios)
        else:
            targets = np.maximum(2 * self._weights, 10 * ratios).clip(max=1e6 * ratios)
        targets = np.where(norms > 0, targets, self._weights)
        self._weights = np.maximum(targets, (targets + self._weights) / 2).clip(1e-100, 1e100)
