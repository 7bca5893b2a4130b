"""`metamodel = "auto"`: RBF, unless Kriging has clearly predicted the latest results better."""

from dataclasses import replace

import numpy as np

from designopt.metamodels.base import FitError, Metamodel, Model, Sample
from designopt.metamodels.kriging import Kriging
from designopt.metamodels.rbf import Rbf

FIRST_CONTEST = 100  # fits; the gaps then double, so that contests add little to a run's time
HELD_OUT = 20
CLEARLY = 0.5  # Kriging is several times dearer, so its errors must be this much smaller


class Contest:
    def __init__(self) -> None:
        self._rbf = Rbf()
        self._kriging = Kriging()
        self.winner: Metamodel = self._rbf
        self._fits, self._due = 0, FIRST_CONTEST

    def fit(self, sample: Sample) -> Model:
        self._fits += 1
        if self._fits >= self._due and len(sample.points) >= 3 * HELD_OUT:
            self._due *= 2
            self.winner = self._kriging if kriging_wins(sample) else self._rbf
        return self.winner.fit(sample)


def kriging_wins(sample: Sample) -> bool:
    earlier = replace(sample, points=sample.points[:-HELD_OUT], values=sample.values[:-HELD_OUT])
    points, truth = sample.points[-HELD_OUT:], sample.values[-HELD_OUT:]
    try:
        rbf, kriging = (np.abs(kind().fit(earlier).values(points) - truth).mean(axis=0) for kind in (Rbf, Kriging))
    except FitError:
        return False
    least = 1e-9 * np.ptp(sample.values, axis=0) + 1e-300
    return bool(np.log((kriging + least) / (rbf + least)).mean() < np.log(CLEARLY))
