import numpy as np
import pytest
from scipy.interpolate import BSpline, CubicHermiteSpline

from parametrization.curves import Curve
from parametrization.duct import Bend


def test_the_spline_is_the_hermite_curve_with_central_slopes():
    points, t = np.random.default_rng(0).random((7, 2)), np.linspace(0, 1, 50)
    expected = CubicHermiteSpline(np.arange(7), points, np.gradient(points, axis=0))(6 * t)
    curve = Curve.catmull_rom(points)
    assert curve.at(t) == pytest.approx(expected)
    control, multiplicities = curve.as_bspline()
    assert BSpline(np.repeat(np.arange(7), multiplicities), control, 3)(6 * t) == pytest.approx(expected)


@pytest.mark.parametrize("angle", [30, 90, 180])
def test_the_bezier_baseline_measures_as_a_circular_bend(angle):
    duct = Bend(walls="bezier", width=0.5, radius=2, angle=angle, control_points=5).duct(np.zeros(10))
    measures = duct.bend_area(), duct.min_width(), duct.min_wall_radius()
    assert measures == pytest.approx((0.5 * 2 * np.radians(angle), 0.5, 1.75), rel=2e-3)
    leaving = duct.inner[2].end - duct.inner[2].start
    assert np.degrees(np.arctan2(-leaving[1], leaving[0])) % 360 == pytest.approx(angle)


def test_each_variable_moves_its_own_point_away_from_the_centre():
    offsets = np.random.default_rng(1).uniform(-0.04, 0.04, 16)
    duct = Bend().duct(offsets)
    radii = [np.hypot(*(wall[1].at(np.arange(2, 10) / 11) - 0.6).T) for wall in (duct.inner, duct.outer)]
    assert np.concatenate(radii) == pytest.approx(np.repeat([0.2, 0.4], 8) + offsets)


def test_a_pinch_is_measured_and_crossed_walls_are_negative():
    bend = Bend(control_points=1)
    assert bend.duct([0.05, -0.05]).min_width() == pytest.approx(0.1, rel=0.01)
    assert bend.duct([0.15, -0.15]).min_width() < 0
