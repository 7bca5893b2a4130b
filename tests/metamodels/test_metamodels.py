import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.neighbors import KNeighborsRegressor

from designopt import minimize
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.gaussian_process import LocalGP
from designopt.metamodels.global_gp import GlobalGP
from designopt.metamodels.kriging import Kriging
from designopt.metamodels.regressor import Regressor

KINDS = {"rbf": LocalGP, "kriging": Kriging, "regressor": lambda: Regressor(GaussianProcessRegressor())}
POINTS, OTHERS = np.random.default_rng(0).random((2, 60, 3))


def wave(points):
    return np.sin(2 * points[:, 0]) + points[:, 1] * points[:, 2]


def sample_of(points, *columns):
    return TrainingSet(
        points, np.column_stack(columns), np.full(points.shape[1], 0.5), np.eye(points.shape[1]), np.zeros(len(columns))
    )


def converged_fit(kind, sample):
    metamodel = kind()
    return [metamodel.fit(sample) for _ in range(20)][-1]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
class TestEveryMetamodel:
    def test_predicts_a_smooth_function_with_matching_gradients(self, kind):
        model = kind().fit(sample_of(POINTS, wave(POINTS), 1e9 * wave(POINTS)))
        assert np.abs(model.values(OTHERS) / [1, 1e9] - wave(OTHERS)[:, None]).mean() < 0.01
        point, steps = OTHERS[0], 1e-4 * np.eye(3)
        values, gradients = model.linearise(point)
        assert values == pytest.approx(model.predict(point[None])[0], rel=1e-7)
        assert gradients == pytest.approx(
            (model.predict(point + steps) - model.predict(point - steps)).T / 2e-4, rel=2e-3
        )

    def test_survives_duplicate_nearly_duplicate_and_constant_data(self, kind):
        points = np.vstack([POINTS, POINTS[:10], POINTS[:10] + 1e-12])
        model = kind().fit(sample_of(points, wave(points), np.full(80, 7.0), np.zeros(80)))
        assert np.abs(model.values(OTHERS) - np.c_[wave(OTHERS), np.full(60, 7), np.zeros(60)]).mean() < 0.01
        assert np.isfinite(kind().fit(sample_of(POINTS[[0, 0]], np.array([1.0, 2.0]))).values(OTHERS)).all()

    def test_raises_when_it_cannot_fit(self, kind):
        with pytest.raises(FitError):
            kind().fit(sample_of(POINTS, np.r_[np.nan, np.ones(59)]))


@pytest.mark.parametrize("kind", [LocalGP, Kriging])
def test_noise_is_smoothed_and_not_interpolated(kind):
    noise = np.random.default_rng(1).normal(0, 0.1, 60)
    model = converged_fit(kind, sample_of(POINTS, wave(POINTS) + noise))
    assert np.std(model.values(POINTS)[:, 0] - wave(POINTS)) < 0.6 * np.std(noise)


@pytest.mark.parametrize("kind", [LocalGP, Kriging])
def test_an_output_that_spans_decades_is_transformed(kind):
    assert converged_fit(kind, sample_of(POINTS, np.exp(8 * wave(POINTS)))).warps.parameters[0] > 0


def test_the_local_gp_recovers_a_quadratic_and_its_curvature():
    hessian = np.array([[4, 1, 0], [1, 2, 0], [0, 0, 30]])
    sample = sample_of(POINTS, (POINTS @ hessian * POINTS).sum(axis=1) / 2)
    assert sample.to_local @ converged_fit(LocalGP, sample).hessian(np.ones(1)) @ sample.to_local == pytest.approx(
        hessian, abs=1e-3
    )


def test_the_local_gp_finds_the_one_variable_of_twenty_that_ripples():
    def rippled(points):
        return np.sin(20 * points[:, 7]) + points.sum(axis=1)

    points, others = np.random.default_rng(3).random((2, 100, 20))
    assert (
        np.std(converged_fit(LocalGP, sample_of(points, rippled(points))).values(others)[:, 0] - rippled(others)) < 0.05
    )


def test_the_global_gp_estimates_its_errors_among_ripples():
    def ripples(points):
        return (points**2).sum(axis=1) + 0.3 * np.sin(12 * points).sum(axis=1)

    model = converged_fit(GlobalGP, sample_of(POINTS, ripples(POINTS)))
    residuals = np.abs(model.values(OTHERS)[:, 0] - ripples(OTHERS))
    assert np.median(residuals) < 0.3 * np.std(ripples(OTHERS))
    assert np.mean(residuals < 2 * model.standard_errors(OTHERS)[:, 0]) > 0.85


@pytest.mark.parametrize("dimension", [3, 14])
def test_kriging_predicts_what_smt_does(dimension):
    points = np.random.default_rng(2).random((50, dimension))
    sample = sample_of(points[:40], wave(points[:40]))
    model = Kriging().fit(sample)
    theirs = model.outputs[0].smt.predict_values(sample.local(points[40:]))
    assert model.predict(points[40:]) / theirs == pytest.approx(
        np.abs(model.warps.apply(sample.values)).max(), rel=1e-5
    )


def test_a_run_goes_on_and_warns_when_its_metamodel_cannot_fit(caplog):
    result = minimize(lambda x: x @ x, [(-1, 2)] * 2, 20, metamodel=KNeighborsRegressor(99), seed=0)
    assert result.nfev == 20
    assert "could not be fitted" in caplog.text
