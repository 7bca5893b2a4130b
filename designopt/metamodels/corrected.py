"""Two fidelities: a model of the cheap solver, scaled, plus a model of what the costly one adds to it."""

from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import Model, Sample
from designopt.metamodels.rbf import Rbf
from designopt.metamodels.warps import Warps


class Corrected:
    def __init__(self, points: Array, values: Array, size: int) -> None:
        """The cheap solver's results, of which the `size` nearest serve each fit."""
        self._points, self._values, self._size = points, values, size
        self._cheap, self._difference = Rbf(), Rbf()

    def fit(self, sample: Sample) -> Model:
        rows = np.sort(np.argsort(np.linalg.norm(sample.local(self._points), axis=1), kind="stable")[: self._size])
        values = self._values[rows]
        cheap = self._cheap.fit(
            replace(sample, points=self._points[rows], values=values, origins=np.median(values, axis=0))
        )
        estimates = cheap.values(sample.points)
        scales = _scales(estimates, sample.values)
        differences = sample.values - scales * estimates
        nearest = np.linalg.norm(sample.local(sample.points), axis=1).argmin()
        difference = self._difference.fit(replace(sample, values=differences, origins=differences[nearest]))
        return _Sum(sample, cheap, scales, difference)


def _scales(cheap: Array, costly: Array) -> Array:
    """The slope of one against the other, trusted as far as they are correlated; otherwise 1."""
    x, y = cheap - cheap.mean(axis=0), costly - costly.mean(axis=0)
    xx, xy, yy = (x * x).sum(axis=0) + 1e-300, (x * y).sum(axis=0), (y * y).sum(axis=0) + 1e-300
    trust = (xy / xx) * (xy / yy) * (xy > 0) * (1 - 1 / len(x))
    return np.asarray(1 + trust * (xy / xx - 1))


class _Sum(Model):
    def __init__(self, sample: Sample, cheap: Model, scales: Array, difference: Model) -> None:
        self.sample, self._cheap, self._scales, self._difference = sample, cheap, scales, difference
        self.warps = Warps(sample.origins, np.zeros(len(scales)))

    def predict(self, points: Array) -> Array:
        return np.asarray(
            self._scales * self._cheap.values(points) + self._difference.values(points) - self.sample.origins
        )

    def linearise(self, point: Array) -> tuple[Array, Array]:
        total, slopes = -self.sample.origins, np.zeros((len(self._scales), len(point)))
        for model, scales in ((self._cheap, self._scales), (self._difference, 1.0)):
            warped, gradients = model.linearise(point)
            total = total + scales * model.warps.undo(warped)
            slopes += (scales * np.exp((model.warps.bends * warped).clip(max=50)))[:, None] * gradients
        return total, slopes

    def deviation(self, points: Array) -> Array:
        return self._difference.deviation(points)
