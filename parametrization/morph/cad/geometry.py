"""The curves and surfaces of a morphed solid.

One that does not move, or moves as a rigid body, keeps its exact form. So does a plane that stays flat, and a cylinder
that only slides within itself. Any other becomes a spline with the same parameters, so its trimming curves still hold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_gp_Pnt2d, Array1_int, Array2_gp_Pnt
from OCP.Geom import Geom_BSplineCurve, Geom_BSplineSurface, Geom_Curve, Geom_Plane, Geom_Surface
from OCP.Geom2d import Geom2d_BSplineCurve, Geom2d_Curve
from OCP.GeomAbs import GeomAbs_Cylinder, GeomAbs_Plane
from OCP.GeomAdaptor import GeomAdaptor_Surface
from OCP.gp import gp_Ax3, gp_Dir, gp_Pnt, gp_Pnt2d, gp_Trsf
from scipy.interpolate import BSpline

from parametrization.curves import Array
from parametrization.morph.cad.shapes import coordinates
from parametrization.morph.cad.splines import CURVE_CHECKS, DEGREE, Function, Region, fit_curve, fit_surface

SURFACE_CHECKS = 30  # along each parameter
EXACT = 0.2  # the fraction of the tolerance within which a curve or a surface keeps its form


@dataclass(frozen=True, eq=False)
class MovedSurface:
    """A face's new surface. If its points have other parameters than before, `parameters` gives those from the old."""

    surface: Geom_Surface
    parameters: Function | None = None


class GeometryMover:
    """Moves curves and surfaces with a function of points. `worst_error` is the most by which any has missed it."""

    def __init__(self, move: Callable[[Array], Array], tolerance: float) -> None:
        self.move, self._tolerance, self.worst_error = move, tolerance, 0.0

    def curve(self, curve: Geom_Curve, first: float, last: float) -> Geom_Curve:
        """Return the moved curve, which has the same parameter."""
        points = coordinates(map(curve.Value, np.linspace(first, last, CURVE_CHECKS).tolist()))
        if (kept := self._moved_rigidly(curve, points, self.move(points))) is not None:
            return kept
        spline, error = fit_curve(
            lambda ts: self.move(coordinates(map(curve.Value, ts.tolist()))), first, last, self._tolerance
        )
        self.worst_error = max(self.worst_error, error)
        return _curve_of(spline)

    def trimming_curve(self, curve: Geom2d_Curve, first: float, last: float, moved: MovedSurface) -> Geom2d_Curve:
        """Return an edge's curve in the parameters of a moved surface."""
        if (parameters := moved.parameters) is None:
            return curve
        adaptor = GeomAdaptor_Surface(moved.surface)
        radius = adaptor.Cylinder().Radius() if adaptor.GetType() == GeomAbs_Cylinder else 1
        tolerance = self._tolerance / max(radius, 1)  # a cylinder's first parameter is an angle
        return _curve_of(
            fit_curve(lambda ts: parameters(coordinates(map(curve.Value, ts.tolist()))), first, last, tolerance)[0]
        )

    def surface(self, surface: Geom_Surface, region: Region) -> MovedSurface:
        """Return the moved surface of a face that uses this region of its parameters."""

        def original(parameters: Array) -> Array:
            return coordinates(map(surface.Value, *parameters.T.tolist()))

        def function(parameters: Array) -> Array:
            return self.move(original(parameters))

        samples = region.samples(SURFACE_CHECKS)
        points = original(samples)
        moved = self.move(points)
        if (kept := self._moved_rigidly(surface, points, moved)) is not None:
            return MovedSurface(kept)
        if exact := self._plane(surface, samples, moved, function) or self._cylinder(surface, moved, function):
            return exact
        spline, error = fit_surface(function, region, samples, self._tolerance)
        self.worst_error = max(self.worst_error, error)
        poles = Array2_gp_Pnt(1, spline.c.shape[0], 1, spline.c.shape[1])
        for i, j in np.ndindex(spline.c.shape[:2]):
            poles.SetValue(i + 1, j + 1, gp_Pnt(*spline.c[i, j]))
        (u_knots, u_counts), (v_knots, v_counts) = map(_knots, spline.t)
        return MovedSurface(Geom_BSplineSurface(poles, u_knots, v_knots, u_counts, v_counts, DEGREE, DEGREE))

    def _is_negligible(self, errors: Array) -> bool:
        return bool(np.abs(errors).max() <= EXACT * self._tolerance)

    def _moved_rigidly(self, geometry: Any, points: Array, moved: Array) -> Any:
        """Return a curve or a surface whose points stay, shift or turn as one (Kabsch 1976). Otherwise return None."""
        if self._is_negligible(moved - points):
            return geometry
        centre, new_centre = points.mean(axis=0), moved.mean(axis=0)
        left, _, right = np.linalg.svd((moved - new_centre).T @ (points - centre))
        for rotation in (np.eye(3), left * [1, 1, np.sign(np.linalg.det(left @ right))] @ right):
            if self._is_negligible((points - centre) @ rotation.T + new_centre - moved):
                motion = gp_Trsf()
                motion.SetValues(*np.c_[rotation, new_centre - rotation @ centre].ravel())
                return geometry.Transformed(motion)
        return None

    def _plane(self, surface: Geom_Surface, samples: Array, moved: Array, function: Function) -> MovedSurface | None:
        """Return the plane in which a flat face still lies, or None."""
        if (adaptor := GeomAdaptor_Surface(surface)).GetType() != GeomAbs_Plane:
            return None
        origin, axes = _frame(adaptor.Plane().Position())
        if not self._is_negligible((moved - origin) @ axes[2]):
            origin = moved.mean(axis=0)
            normal = np.linalg.svd(moved - origin, full_matrices=False)[2][2]
            if not self._is_negligible((moved - origin) @ normal):
                return None
            along_u, along_v = np.linalg.lstsq(samples - samples.mean(axis=0), moved - origin)[0]
            normal *= np.sign(np.cross(along_u, along_v) @ normal)
            surface = Geom_Plane(frame := gp_Ax3(gp_Pnt(*origin), gp_Dir(*normal), gp_Dir(*along_u)))
            axes = _frame(frame)[1]
        return MovedSurface(surface, lambda parameters: (function(parameters) - origin) @ axes[:2].T)

    def _cylinder(self, surface: Geom_Surface, moved: Array, function: Function) -> MovedSurface | None:
        """Return the cylinder in which a face still lies, or None."""
        if (adaptor := GeomAdaptor_Surface(surface)).GetType() != GeomAbs_Cylinder:
            return None
        origin, axes = _frame(adaptor.Cylinder().Position())
        if not self._is_negligible(np.linalg.norm((moved - origin) @ axes[:2].T, axis=1) - adaptor.Cylinder().Radius()):
            return None

        def parameters(old: Array) -> Array:
            x, y, z = axes @ (function(old) - origin).T
            return np.c_[old[:, 0] + np.angle((x + 1j * y) * np.exp(-1j * old[:, 0])), z]

        return MovedSurface(surface, parameters)


def _frame(frame: gp_Ax3) -> tuple[Array, Array]:
    """Return a frame's origin, and its three axes as rows."""
    return np.array(frame.Location().Coord()), coordinates([frame.XDirection(), frame.YDirection(), frame.Direction()])


def _filled(kind: Any, values: list[Any]) -> Any:
    """Return one of the library's arrays, which count from 1."""
    array = kind(1, len(values))
    for k, value in enumerate(values, start=1):
        array.SetValue(k, value)
    return array


def _knots(knots: Array) -> tuple[Array1_double, Array1_int]:
    """Return the distinct knots, and how often each is repeated."""
    distinct, counts = np.unique(knots, return_counts=True)
    return _filled(Array1_double, distinct.tolist()), _filled(Array1_int, counts.tolist())


def _curve_of(spline: BSpline) -> Geom_BSplineCurve | Geom2d_BSplineCurve:
    if spline.c.shape[1] == 2:
        return Geom2d_BSplineCurve(
            _filled(Array1_gp_Pnt2d, [gp_Pnt2d(*p) for p in spline.c]), *_knots(spline.t), DEGREE
        )
    return Geom_BSplineCurve(_filled(Array1_gp_Pnt, [gp_Pnt(*p) for p in spline.c]), *_knots(spline.t), DEGREE)
