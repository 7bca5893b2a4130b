"""The metamodel, and the expansion of each output."""

import numpy as np

from designopt.arrays import TINY, Array, invert
from designopt.metamodels.base import FitError, Model, TrainingSet
from designopt.metamodels.gradient_enhanced.posterior import BIAS, INITIAL_WEIGHTS, NOISE, Posterior, Residuals
from designopt.metamodels.gradient_enhanced.trends import BandTrend, Metric, RadialTrend, Trend, quasi_newton_metric
from designopt.metamodels.gradient_enhanced.warp import choose_warp
from designopt.metamodels.warps import Warps, warp

N_NEAREST = 12  # results in the Gaussian process. More gain nothing, and its cost grows with their sixth power
N_PER_UNKNOWN_AXIS = 3  # further results for each axis without slopes
MAX_ROWS = 300  # of its kernel matrix, for gradients
MIN_RESULTS, MAX_RESULTS, MAX_SLOPES = 20, 80, 250_000  # in a trend; the last is over all outputs, to bound the time
MAX_KERNEL_STRETCH = 3  # a quasi-Newton metric is too rough to trust further, and would magnify a gradient's errors
COLD_STEPS, WARM_STEPS, MANY_OUTPUTS = 5, 2, 20  # of the likelihood; many outputs take one step in each warm fit
NO_CHANGE = 1e-7  # relative to a gradient


def training_size_with_gradients(dimension: int, n_outputs: int) -> int:
    """Return the number of results that a model can use if they have all their gradients."""
    return int(np.clip(MAX_SLOPES // (dimension * n_outputs), MIN_RESULTS, MAX_RESULTS))


class GradientGP:
    """Fits each output on its own or, for the samples of a curve, all together. Each fit warm-starts the next."""

    def __init__(self, is_curve: bool = False) -> None:
        self._is_curve, self._weights = is_curve, dict[int, Array | None]()

    def fit(self, data: TrainingSet, outputs: Array | None = None) -> "GradientModel":
        """Return a model of all the outputs or of some. Each must have a gradient at one of the points, at least."""
        outputs = np.arange(len(data.origins)) if outputs is None else outputs
        groups, parts = outputs[None] if self._is_curve else outputs[:, None], []
        for group in groups:
            weights = self._weights.get(int(group[0]))
            n_steps = COLD_STEPS if weights is None else WARM_STEPS if len(groups) < MANY_OUTPUTS else 1
            try:
                with np.errstate(over="raise", invalid="raise"):
                    parts.append(Expansion(data.columns(group), weights, n_steps, may_warp=not self._is_curve))
            except (FloatingPointError, np.linalg.LinAlgError) as error:
                raise FitError(str(error)) from None
            self._weights[int(group[0])] = parts[-1].weights
        return GradientModel(data.columns(outputs), parts)


class Expansion:
    """The model of k outputs about one anchor. Its trend and its Gaussian process act only on the `axes` that curve."""

    def __init__(self, data: TrainingSet, weights: Array | None, n_steps: int, may_warp: bool) -> None:
        assert data.gradients is not None
        is_known, with_gradients, rows, m = _choose_rows(data)
        points, gradients, near = data.points, np.nan_to_num(data.gradients) * is_known, rows[: m + 1]
        self.parameter = 0.0
        if may_warp and is_known.all():
            values, origin = data.values[:, 0], data.origins[0]
            about_anchor = choose_warp(points[near], values[near], gradients[near, 0], np.r_[values, origin])
            self.parameter = about_anchor / (1 + about_anchor * (origin - values[rows[0]]))
        gradients /= (1 + self.parameter * (data.values - data.origins))[..., None]
        values = warp(data.values - data.origins, np.array(self.parameter))
        self._anchor, self._values, self._slopes = points[rows[0]], values[rows[0]], gradients[rows[0]]
        offsets, changes = points[rows[1:]] - self._anchor, gradients[near[1:]] - self._slopes
        squares = (gradients**2).sum(axis=(1, 2)) + TINY
        is_curved = ((changes**2).sum(axis=1) > NO_CHANGE**2 * squares[near[1:], None]).any(axis=0) | (m == 0)
        self._axes, self.weights = np.flatnonzero(is_curved | ~is_known), weights
        self._trend: Trend | None = None
        self._posterior: Posterior | None = None
        if not (len(offsets) and len(self._axes)):
            return
        residuals = values[rows[1:]] - self._values - offsets @ self._slopes.T
        offsets, changes, self._is_known = offsets[:, self._axes], changes[..., self._axes], is_known[self._axes]
        noise = (INITIAL_WEIGHTS if weights is None else weights)[[NOISE, BIAS]].sum() * squares
        metric, left, known = Metric.plain(len(self._axes)), changes, offsets * self._is_known
        if changes.any():
            self._trend = BandTrend.fit(known[:m], changes, noise[near[1:]] + noise[near[0]])
            if self._trend is None and len(self._values) == 1:
                history = (
                    (points * is_known)[with_gradients][:, self._axes],
                    gradients[with_gradients, 0][:, self._axes],
                )
                metric = quasi_newton_metric(*history, noise[with_gradients])
            self._trend = self._trend or RadialTrend.fit(metric, known[:m], changes, noise[near[0]])
            residuals, left = residuals - self._trend.values(known), changes - self._trend.gradients(known[:m])
            changes = left if isinstance(self._trend, BandTrend) else changes
        mean_squares, rounding = squares[near] / (len(self._values) * is_known.sum()), 1e-14 * np.abs(data.values).min()
        known_left = left * self._is_known
        nearest = Residuals(offsets, residuals, known_left, self._is_known, mean_squares, changes, rounding)
        self._posterior = Posterior(nearest, metric.limited(MAX_KERNEL_STRETCH), weights, n_steps)
        self.weights = self._posterior.weights if m or not is_known.all() else weights

    def predict(self, points: Array) -> Array:
        """Return the warped predictions, with the shape (points, k)."""
        offsets = points - self._anchor
        values, curved = self._values + offsets @ self._slopes.T, offsets[:, self._axes]
        values += self._trend.values(curved * self._is_known) if self._trend else 0
        return np.asarray(values + (self._posterior.values(curved) if self._posterior else 0))

    def standard_deviations(self, points: Array) -> Array:
        """Return the predictions' standard deviations. They are zero for a single result, and for a linear output."""
        if self._posterior is None:
            return np.zeros((len(points), len(self._values)))
        return self._posterior.standard_deviations((points - self._anchor)[:, self._axes])

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """Return the warped predictions at one point (k,), and their gradients (k, d)."""
        offset, gradients = point - self._anchor, self._slopes.copy()
        values, curved = self._values + self._slopes @ offset, offset[self._axes]
        if self._posterior:
            more, slopes = self._posterior.linearise(curved)
            if self._trend:
                known = (curved * self._is_known)[None]
                more, slopes = (
                    more + self._trend.values(known)[0],
                    slopes + self._trend.gradients(known)[0] * self._is_known,
                )
            values += more
            gradients[:, self._axes] += slopes
        return values, gradients

    def add_hessian(self, total: Array, weights: Array) -> None:
        """Add the Hessian of the outputs' weighted sum at the anchor to a matrix."""
        if self._posterior and weights.any():
            trend = self._trend.hessian(weights) * np.outer(self._is_known, self._is_known) if self._trend else 0
            total[np.ix_(self._axes, self._axes)] += self._posterior.hessian(weights) + trend

    @property
    def noise(self) -> Array:
        """Return the standard deviation of each output's noise."""
        return self._posterior.noise if self._posterior else np.zeros(len(self._values))


def _choose_rows(data: TrainingSet) -> tuple[Array, Array, Array, int]:
    """Return the axes with slopes as a mask, all rows that have those, the Gaussian process's rows, and their m.

    The process's rows are the anchor, then the m whose gradients it takes, and then those that give only their values.
    """
    assert data.gradients is not None
    has_slope = np.asarray(np.isfinite(data.gradients).all(axis=1))
    is_known = has_slope[has_slope.sum(axis=1).argmax()]
    has_gradient, n_known = np.asarray(has_slope[:, is_known].all(axis=1)), int(is_known.sum())
    order = np.argsort(((data.points - data.centre) ** 2).sum(axis=1), kind="stable")
    anchor, count = order[has_gradient[order]][0], N_NEAREST + N_PER_UNKNOWN_AXIS * (len(is_known) - n_known)
    others = order[order != anchor][: count - 1]
    n_gradients = max(2, MAX_ROWS // min(count, n_known))  # each takes a row for each direction in the offsets' span
    first = others[has_gradient[others]][: n_gradients - 1]
    return is_known, np.flatnonzero(has_gradient), np.r_[anchor, first, others[~np.isin(others, first)]], len(first)


class GradientModel(Model):
    """The expansions of all outputs, side by side."""

    def __init__(self, data: TrainingSet, parts: list[Expansion]) -> None:
        self.training_set, self._parts = data, parts
        self.warps = Warps(data.origins, np.repeat([part.parameter for part in parts], len(data.origins) // len(parts)))

    def predict(self, points: Array) -> Array:
        return np.hstack([part.predict(points) for part in self._parts])

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        return self.predict(points), np.hstack([part.standard_deviations(points) for part in self._parts])

    def linearise(self, point: Array) -> tuple[Array, Array]:
        values, gradients = zip(*(part.linearise(point) for part in self._parts), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def hessian(self, weights: Array) -> Array:
        total, to_cube = np.zeros(self.training_set.axes.shape), invert(self.training_set.to_local)
        for part, own in zip(self._parts, weights.reshape(len(self._parts), -1), strict=True):
            part.add_hessian(total, own)
        return np.asarray(to_cube @ total @ to_cube)

    @property
    def noise(self) -> Array:
        return np.concatenate([part.noise for part in self._parts])
