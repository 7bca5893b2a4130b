"""Designs with what is known of them, as engines pass them around."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.arrays import Array


@dataclass(frozen=True)
class Population:
    points: Array  # (n, d)
    values: Array  # (n, k): objectives, then limits' excesses; NaN where unknown
    exact: Array  # (n,): False where the values are only a metamodel's

    @classmethod
    def unknown(cls, points: Array, n_values: int) -> "Population":
        """Anything solved beats these."""
        return cls(points, np.full((len(points), n_values), np.nan), np.ones(len(points), bool))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> "Population":
        return Population(self.points[rows], self.values[rows], self.exact[rows])

    def __add__(self, other: "Population") -> "Population":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Population(*(np.concatenate(pair) for pair in pairs))

    def where(self, taken: Array, other: "Population") -> "Population":
        """With the other's members in the rows that are `taken`."""
        return Population(
            np.where(taken[:, None], other.points, self.points),
            np.where(taken[:, None], other.values, self.values),
            np.where(taken, other.exact, self.exact),
        )

    def distinct(self) -> "Population":
        return self[np.sort(np.unique(self.points, axis=0, return_index=True)[1])]
