"""One number by which to compare designs under constraints: an exact penalty function."""

import numpy as np

from designopt.arrays import Array
from designopt.search.known.archive import Archive
from designopt.search.step.subproblem import Solution


class Merit:
    """Each limit has a price above its Lagrange multiplier, so that breaking it never pays."""

    def __init__(self, archive: Archive) -> None:
        self._archive, solved = archive, archive.values[archive.solved]
        spreads = np.median(np.abs(solved - np.median(solved, axis=0)), axis=0)
        spreads = np.where(spreads > 0, spreads, np.abs(solved).max(axis=0) + 1e-100)
        self._prices = 3 * spreads[0] / spreads[1:]
        self._price_of_no = 1e4 * spreads[0]
        self.multipliers = np.zeros(len(self._prices))

    def __call__(self, values: Array) -> Array:
        """Infinite for a failed call."""
        with np.errstate(over="ignore"):
            penalty = values[..., 1:].clip(0) @ self._prices + self._price_of_no * self.noes(values)
            return np.nan_to_num(values[..., 0] + penalty, nan=np.inf)

    def noes(self, values: Array) -> Array:
        return np.asarray((values[..., self._archive.is_yes_no] > 0).sum(axis=-1))

    def reprice(self, solution: Solution, slopes: Array) -> None:
        """`slopes` are the sizes of the objective's gradient and the limits'. Prices rise at once and fall slowly."""
        count = len(self._prices)
        self.multipliers, of_limits = solution.multipliers[:count], slopes[1 : count + 1]
        natural = np.divide(slopes[0], of_limits, out=self._prices.copy(), where=(of_limits > 0) & (slopes[0] > 0))
        if solution.is_feasible:
            wanted = np.maximum(2 * self.multipliers, 0.5 * natural)
        else:
            wanted = np.maximum(2 * self._prices, 10 * natural).clip(max=1e6 * natural)
        wanted = np.where(of_limits > 0, wanted, self._prices)  # a limit out of reach keeps its price
        self._prices = np.maximum(wanted, (wanted + self._prices) / 2).clip(1e-100, 1e100)
