"""Plane curves as chains of Bézier segments, which CAD formats hold exactly."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def bernstein(degree: int, u: Array) -> Array:
    """The basis, with a row for each parameter."""
    k, u = np.arange(degree + 1), np.asarray(u)[:, None]
    return np.array([comb(degree, i) for i in k]) * u**k * (1 - u) ** (degree - k)


@lru_cache(maxsize=64)
def _sampled_basis(degree: int, count: int, crowding: int) -> Array:
    return bernstein(degree, np.linspace(0, 1, count) ** crowding)


@dataclass(frozen=True)
class Curve:
    control: Array  # (segments, degree + 1, 2)

    @classmethod
    def bezier(cls, points: Array) -> "Curve":
        return cls(np.asarray(points, float)[None])

    @classmethod
    def line(cls, start: Array, end: Array) -> "Curve":
        return cls.bezier(np.array([start, end]))

    @classmethod
    def catmull_rom(cls, points: Array) -> "Curve":
        """The uniform spline through the points, with the end chords mirrored, as blockMesh's `spline`."""
        padded = np.vstack([2 * points[0] - points[1], points, 2 * points[-1] - points[-2]])
        handles = (padded[2:] - padded[:-2]) / 6
        return cls(np.stack([points[:-1], points[:-1] + handles[:-1], points[1:] - handles[1:], points[1:]], axis=1))

    @property
    def degree(self) -> int:
        return int(self.control.shape[1]) - 1

    @property
    def start(self) -> Array:
        return self.control[0, 0]

    @property
    def end(self) -> Array:
        return self.control[-1, -1]

    def at(self, t: Array) -> Array:
        """Points at parameters from 0 to 1, which the segments share equally."""
        scaled = np.asarray(t, float) * len(self.control)
        segment = np.clip(scaled.astype(int), 0, len(self.control) - 1)
        return np.einsum("pk,pkd->pd", bernstein(self.degree, scaled - segment), self.control[segment])

    def sample(self, count: int, crowding: int = 1) -> Array:
        """`count` points on each segment, both ends included; crowded to its start by that power."""
        return (_sampled_basis(self.degree, count, crowding) @ self.control).reshape(-1, 2)

    def derivative(self) -> "Curve":
        """With respect to each segment's own parameter."""
        return Curve(self.degree * (self.control[:, 1:] - self.control[:, :-1]))

    def curvature(self, count: int) -> Array:
        """At the points of `sample`; positive where the curve turns left."""
        velocity = self.derivative()
        v, a = velocity.sample(count), velocity.derivative().sample(count)
        return cross(v, a) / np.maximum(np.hypot(*v.T), 1e-100) ** 3

    def swept_area(self) -> float:
        """Half the integral of x dy - y dx, exactly. Summed around a closed outline it is the area."""
        basis, slope_basis, weights = _area_rule(self.degree)
        return float((cross(basis @ self.control, slope_basis @ self.derivative().control) @ weights).sum() / 2)

    def reversed(self) -> "Curve":
        return Curve(self.control[::-1, ::-1])

    def transformed(self, matrix: Array) -> "Curve":
        return Curve(self.control @ matrix.T)

    def as_bspline(self) -> tuple[Array, list[int]]:
        """Control points, and the multiplicities of the knots 0, 1, 2, ..."""
        points = np.vstack([self.start, self.control[:, 1:].reshape(-1, 2)])
        return points, [self.degree + 1, *[self.degree] * (len(self.control) - 1), self.degree + 1]


@lru_cache(maxsize=64)
def _area_rule(degree: int) -> tuple[Array, Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(degree)
    return bernstein(degree, (nodes + 1) / 2), bernstein(degree - 1, (nodes + 1) / 2), weights / 2


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def rotation(degrees: float) -> Array:
    """Anticlockwise."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])
