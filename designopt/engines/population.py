"""`Population`, the arrays of designs and their results that engines pass around."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.arrays import Array


@dataclass(frozen=True)
class Population:
    """A set of n designs with their values, one design in each row.

    `len(a)` is n, `a + b` concatenates two populations, and `a[rows]` selects by a slice, a mask or a list of indices.

    Attributes
    ----------
    points : ndarray of shape (n, d)
        The designs, scaled to the unit cube.
    values : ndarray of shape (n, n_values)
        The objectives, all minimised, and then the constraints g, which are met at g <= 0. A value is NaN where it is
        unknown, as after a failed call.
    exact : ndarray of bool, shape (n,)
        False where the values are only a metamodel's prediction.
    """

    points: Array
    values: Array
    exact: Array

    @classmethod
    def unknown(cls, points: Array, n_values: int) -> "Population":
        """Return a population of points that have not been evaluated.

        Parameters
        ----------
        points : ndarray of shape (n, d)
            The points.
        n_values : int
            The number of objectives and constraints together.

        Returns
        -------
        Population
            Its values are all NaN, so that any solved design beats its members. They count as exact.
        """
        return cls(points, np.full((len(points), n_values), np.nan), np.ones(len(points), bool))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> "Population":
        return Population(self.points[rows], self.values[rows], self.exact[rows])

    def __add__(self, other: "Population") -> "Population":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Population(*(np.concatenate(pair) for pair in pairs))

    def where(self, taken: Array, other: "Population") -> "Population":
        """Return a copy in which some rows are replaced by those of another population.

        Parameters
        ----------
        taken : ndarray of bool, shape (n,)
            True for the rows to take from `other`.
        other : Population
            A population of the same size.

        Returns
        -------
        Population
            The rows of `other` where `taken` is true, and this population's rows elsewhere.
        """
        rows = np.arange(len(self))
        return (self + other)[np.where(taken, rows + len(self), rows)]

    def distinct(self) -> "Population":
        """Return the population without repeated points.

        Returns
        -------
        Population
            The first occurrence of each point, in the original order.
        """
        return self[np.sort(np.unique(self.points, axis=0, return_index=True)[1])]
