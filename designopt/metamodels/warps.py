"""Logarithmic changes of scale, for outputs that span decades."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Array

GAPS = np.array([3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 1e-3])  # from the data to the pole, over the data's spread


@dataclass(frozen=True)
class Warps:
    """y → log(1 + b (y - origin)) / b for each output; b = 0 leaves it straight."""

    origins: Array
    bends: Array

    def apply(self, values: Array) -> Array:
        return warp(values - self.origins, self.bends)

    def undo(self, warped: Array) -> Array:
        bent = np.expm1((self.bends * warped).clip(max=50)) / np.where(self.bends == 0, 1, self.bends)
        return self.origins + np.where(self.bends == 0, warped, bent)


def warp(offsets: Array, bends: Array) -> Array:
    return np.where(bends == 0, offsets, np.log1p(bends * offsets) / np.where(bends == 0, 1, bends))


def candidate_bends(offsets: Array) -> Array:
    """None, then poles ever closer below the data, then above them. The order is the same for all data."""
    low, high = min(offsets.min(), 0.0), max(offsets.max(), 0.0)
    middle = np.median(offsets)
    least = 1e-9 * (high - low) + 1e-200
    below, above = max(middle - low, least), max(high - middle, least)
    return np.concatenate([[0.0], 1 / (np.r_[30, 10, GAPS] * below - low), -1 / (GAPS[:4] * above + high)])
