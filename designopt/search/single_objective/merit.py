"""The merit function, which ranks designs under constraints by one number: an exact l1 penalty function.

The last axis of `values` holds the objective and then the constraints, which hold at or below 0.
"""

import numpy as np

from designopt.arrays import TINY, Array
from designopt.search.archive import Archive
from designopt.search.step.subproblem import Solution
from designopt.search.tuning import TUNING


class MeritFunction:
    """The objective, plus each violation times its penalty weight. Breaking a binary constraint outweighs all else.

    Each weight is kept above the constraint's Lagrange multiplier, so that a violation never pays (Nocedal and Wright
    2006, section 17.2). The first weights come from the median absolute deviations of the archive's values.
    `multipliers` are those of the last model step.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        observed = archive.values[archive.succeeded]
        spreads = np.median(np.abs(observed - np.median(observed, axis=0)), axis=0)
        spreads = np.where(spreads > 0, spreads, np.abs(observed).max(axis=0) + TINY)
        self._weights, self._multiple = TUNING.penalty * spreads[0] / spreads[1:], TUNING.penalty
        self._binary_penalty = spreads[0] / TUNING.coarse_tolerance
        self.multipliers = np.zeros(len(self._weights))
        self._has_weights = not archive.gradients  # with gradients, the first step follows too few results for any

    def __call__(self, values: Array) -> Array:
        """Return the merit of each row of values. Lower is better, and a failed call has infinite merit."""
        with np.errstate(over="ignore"):
            penalty = values[..., 1:].clip(0) @ self._weights + self._binary_penalty * self._n_binary_violated(values)
            return np.nan_to_num(values[..., 0] + penalty, nan=np.inf)

    def _n_binary_violated(self, values: Array) -> Array:
        return np.asarray((values[..., self._archive.is_binary] > 0).sum(axis=-1))

    def gain(self, before: Array, after: Array) -> float:
        """Return the decrease in merit to another row; -inf if that failed or breaks more binary constraints."""
        is_failure = not np.isfinite(self(after)) or self._n_binary_violated(after) > self._n_binary_violated(before)
        return -np.inf if is_failure else float(self(before) - self(after))

    def update_weights(self, solution: Solution, gradient_norms: Array) -> None:
        """Update the weights from a model step. One rises at once, but falls only halfway to its target (Powell 1978).

        `gradient_norms` are those of the objective and then the constraints, and their ratio is a multiplier's natural
        size. After a feasible step, the target is twice the multiplier, but at least half that ratio. An infeasible
        step weighs the violations by those ratios, so the weights then become a common multiple of them, which doubles
        with each such step. A constraint without a gradient keeps its weight.
        """
        self.multipliers, objective, norms = solution.multipliers, gradient_norms[0], gradient_norms[1:]
        ratios = np.divide(objective, norms, out=self._weights.copy(), where=(norms > 0) & (objective > 0))
        if solution.is_feasible:
            self._multiple, targets = TUNING.penalty, np.maximum(2 * self.multipliers, ratios / 2)
            targets = np.maximum(targets, (targets + self._weights) / 2 * self._has_weights)
        else:
            self._multiple = min(2 * self._multiple, 1 / TUNING.tolerance)
            targets = self._multiple * ratios
        self._has_weights = True
        self._weights = np.where(norms > 0, targets, self._weights).clip(TINY, 1 / TINY)
