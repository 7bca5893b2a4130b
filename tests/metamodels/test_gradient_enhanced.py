"""The gradient-enhanced model, against functions whose derivatives are known."""

from dataclasses import replace

import numpy as np
import pytest

from designopt.metamodels.base import TrainingSet
from designopt.metamodels.gradient_enhanced.model import GradientGP


def wave(points):
    """Return the values and the gradients of a function that couples all its variables."""
    weights = np.linspace(1, 2, points.shape[1]) / points.shape[1] ** 0.5
    phase = points @ weights
    return np.sin(phase) + (points**2).sum(axis=1), np.cos(phase)[:, None] * weights + 2 * points


def around_centre(count, dimension, seed=0, reach=0.1):
    offsets = np.random.default_rng(seed).uniform(-reach, reach, (count, dimension))
    return 0.5 + offsets * (np.arange(count) > 0)[:, None]


def training_set(points, values, gradients):
    return TrainingSet(points, values[:, None], points[0], np.eye(points.shape[1]), values[:1], gradients[:, None])


def fitted(data):
    metamodel = GradientGP()
    return [metamodel.fit(data) for _ in range(5)][-1]


def error_over_a_planes(model, function, dimension):
    """Return the model's error at new points, over that of the tangent plane at the centre."""
    points = around_centre(50, dimension, seed=9)
    values, gradients = function(points)
    plane = values[0] + (points - points[0]) @ gradients[0]
    return np.linalg.norm(model.values(points)[:, 0] - values) / np.linalg.norm(plane - values)


def test_one_result_gives_its_tangent_plane():
    points = around_centre(9, 30)
    values, gradients = wave(points)
    model = fitted(training_set(points[:1], values[:1], gradients[:1]))
    assert model.values(points)[:, 0] == pytest.approx(values[0] + (points - points[0]) @ gradients[0])


@pytest.mark.parametrize("seed", range(3))
def test_a_gradient_for_each_variable_gives_a_dense_hessian(seed):
    root = np.random.default_rng(seed).standard_normal((5, 5))
    hessian, points = root @ root.T + np.eye(5), around_centre(9, 5, seed)
    model = fitted(training_set(points, ((points @ hessian) * points).sum(axis=1) / 2, points @ hessian))
    to_local = model.training_set.to_local
    assert to_local @ model.hessian(np.ones(1)) @ to_local == pytest.approx(hessian, abs=0.02 * hessian.max())


def test_a_few_gradients_give_the_curvature_of_hundreds_of_separate_variables():
    curvatures = np.geomspace(1, 100, 300)

    def function(points):
        return points**2 @ curvatures / 2, points * curvatures

    points = around_centre(6, 300)
    assert error_over_a_planes(fitted(training_set(points, *function(points))), function, 300) < 0.02


@pytest.mark.parametrize("dimension", [2, 6, 40])
def test_the_models_own_gradient_is_that_of_its_values(dimension):
    points, steps = around_centre(8, dimension), 1e-5 * np.eye(dimension)
    model, point = fitted(training_set(points, *wave(points))), around_centre(2, dimension, seed=3)[1]
    values, gradients = model.linearise(point)
    assert values == pytest.approx(model.predict(point[None])[0])
    assert gradients == pytest.approx((model.predict(point + steps) - model.predict(point - steps)).T / 2e-5, abs=1e-5)


def test_gradients_that_are_a_few_per_cent_off_still_give_the_curvature():
    points = around_centre(12, 4, reach=0.2)
    values, gradients = wave(points)
    gradients *= 1 + 0.02 * np.random.default_rng(1).standard_normal(gradients.shape)
    assert error_over_a_planes(fitted(training_set(points, values, gradients)), wave, 4) < 0.3


def test_values_fill_in_for_the_slopes_that_are_missing():
    points = around_centre(15, 4)
    values, gradients = wave(points)
    gradients[:, 3], gradients[2::3] = np.nan, np.nan
    assert error_over_a_planes(fitted(training_set(points, values, gradients)), wave, 4) < 0.3


def test_the_outputs_units_change_nothing_and_repeated_points_do_no_harm():
    points, others = around_centre(8, 3)[[*range(8), 0, 4]], around_centre(5, 3, seed=2)
    data = training_set(points, *wave(points))
    scaled = replace(data, values=1e8 * data.values, origins=1e8 * data.origins, gradients=1e8 * data.gradients)
    for model, unit in ((fitted(data), 1), (fitted(scaled), 1e8)):
        assert model.values(others)[:, 0] / unit == pytest.approx(wave(others)[0], abs=2e-4)
