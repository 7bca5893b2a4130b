"""Plane curves as chains of Bézier segments, which CAD formats hold exactly, and helpers for plane geometry.

A set of points is an array of shape (n, 2).
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def bernstein(degree: int, u: Array) -> Array:
    """Return the Bernstein polynomials of a degree at the parameters `u`, with shape (len(u), degree + 1)."""
    k, u = np.arange(degree + 1), np.asarray(u)[:, None]
    return np.array([comb(degree, i) for i in k]) * u**k * (1 - u) ** (degree - k)


@lru_cache(maxsize=64)
def _sampled_basis(degree: int, count: int) -> Array:
    return bernstein(degree, np.linspace(0, 1, count))


@dataclass(frozen=True)
class Curve:
    """A chain of Bézier segments of one degree. Each segment starts where the previous one ends."""

    control: Array  # the control points, with shape (segments, degree + 1, 2)

    @classmethod
    def bezier(cls, points: Array) -> "Curve":
        """Return the single Bézier segment that has these control points."""
        return cls(np.asarray(points, float)[None])

    @classmethod
    def line(cls, start: Array, end: Array) -> "Curve":
        return cls.bezier(np.array([start, end]))

    @classmethod
    def catmull_rom(cls, points: Array) -> "Curve":
        """Return the uniform Catmull-Rom spline through the points, as cubic segments.

        The first and last chords are extended to give the end tangents, as in the `spline` edge of OpenFOAM's
        blockMesh.
        """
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
        """Return the points at parameters `t` from 0 to 1. Each segment takes an equal part of that range."""
        scaled = np.asarray(t, float) * len(self.control)
        segment = np.clip(scaled.astype(int), 0, len(self.control) - 1)
        return np.einsum("pk,pkd->pd", bernstein(self.degree, scaled - segment), self.control[segment])

    def sample(self, count: int) -> Array:
        """Return `count` points on each segment, evenly spaced in its parameter and including both its ends."""
        return (_sampled_basis(self.degree, count) @ self.control).reshape(-1, 2)

    def derivative(self) -> "Curve":
        """Return the derivative with respect to each segment's own parameter, as a curve of one degree less."""
        return Curve(self.degree * (self.control[:, 1:] - self.control[:, :-1]))

    def curvature(self, count: int) -> Array:
        """Return the signed curvature at the points of `sample(count)`. It is positive in a left turn."""
        velocity = self.derivative()
        v, a = velocity.sample(count), velocity.derivative().sample(count)
        return cross(v, a) / np.maximum(np.hypot(*v.T), 1e-100) ** 3

    def swept_area(self) -> float:
        """Return half the integral of x dy - y dx, exactly. Its sum around a closed outline is the area."""
        basis, slope_basis, weights = _gauss_rule(self.degree)
        return float((cross(basis @ self.control, slope_basis @ self.derivative().control) @ weights).sum() / 2)

    def reversed(self) -> "Curve":
        return Curve(self.control[::-1, ::-1])

    def as_bspline(self) -> tuple[Array, list[int]]:
        """Return the equal B-spline: its control points, and the multiplicities of its knots 0, 1, 2, ..."""
        points = np.vstack([self.start, self.control[:, 1:].reshape(-1, 2)])
        return points, [self.degree + 1, *[self.degree] * (len(self.control) - 1), self.degree + 1]


@lru_cache(maxsize=64)
def _gauss_rule(degree: int) -> tuple[Array, Array, Array]:
    """Return the Gauss-Legendre rule on [0, 1] that is exact for `Curve.swept_area`.

    The result is the Bernstein bases of `degree` and of `degree - 1` at the nodes, and the weights.
    """
    nodes, weights = np.polynomial.legendre.leggauss(degree)
    return bernstein(degree, (nodes + 1) / 2), bernstein(degree - 1, (nodes + 1) / 2), weights / 2


def cross(a: Array, b: Array) -> Array:
    """Return the scalar cross product of plane vectors, whose x and y are on the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def polygon_area(points: Array) -> float:
    """Return the signed area of a polygon, which is positive if its corners run anticlockwise."""
    return float(cross(points, np.roll(points, -1, axis=0)).sum() / 2)


def cosine_spacing(count: int) -> Array:
    """Return `count` values from 0 to 1 that cluster at both ends (the Chebyshev-Lobatto points)."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def rotation(degrees: float) -> Array:
    """Return the 2 × 2 matrix that rotates a column vector anticlockwise by an angle."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])
