"""The trust-region update: how results change the radius and the exploration spread, and when to explore.

A *model step* goes to the surrogate's optimum in the region. An *exploration* is any other point that the local search
solves to improve its surrogate; it plays the part of a geometry step. The *spread* is the typical length of a random
exploration, as a fraction of the radius. A *gain* is a decrease of the merit function.

The radius shrinks slowly, because the surrogate needs many points at each scale. The rules are coupled. Failed model
steps widen the spread. Only while the spread is wide are the explorations' prediction errors recorded. Large errors
slow all shrinking, and the radius in turn decides when the local search counts as converged and is restarted.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from designopt.arrays import Array
from designopt.search.single_objective.trust_region import MAX_SPREAD, TrustRegion

GROW_FULL_STEP, SHRINK_SHORT_STEP = 1.5, 0.9  # factors on the radius after a successful model step
SHRINK_FAILED_STEP, SHRINK_FAILED_TINY_STEP, SHRINK_FAILED_EXPLORATION, SHRINK_NULL_STEP = 0.93, 0.79, 0.97, 0.7
SUCCESS_RATIO = 0.3  # the fraction of its predicted gain that a successful step must exceed
FULL_STEP, SHORT_STEP, TINY_STEP = 0.8, 0.3, 0.1  # step lengths, as fractions of the radius
WIDE_SPREAD = 0.35


@dataclass(frozen=True)
class Step:
    """One model step or exploration, with the state in which it was made. Its `gain` is NaN until it is solved."""

    point: Array
    length: float | None  # of a model step, as a fraction of `radius`; None for an exploration
    radius: float
    centre_row: int  # the row of the archive against which the gain is measured
    predicted_gain: float
    gain: float = np.nan  # minus infinity if the call failed, or violated more binary constraints than the centre


class StepController:
    """Adapts a trust region's radius and spread, and counts the explorations that are due before the next step."""

    def __init__(self, region: TrustRegion) -> None:
        self._region, self._min_spread, self._explorations_due = region, min(region.spread, 0.3), 0
        self._relative_errors: deque[float] = deque([0.3] * 3, maxlen=12)

    @property
    def should_explore(self) -> bool:
        return self._explorations_due > 0

    def record_exploration(self) -> None:
        self._explorations_due = max(0, self._explorations_due - 1)

    def update(self, outcomes: list[Step]) -> None:
        """Update the region from the best model step of a batch, or from its explorations if it has no model step.

        After a failure in a batch of n, the shrink factor is raised to the power √n.
        """
        spread, exponent = self._region.spread, np.sqrt(len(outcomes))
        for o in outcomes:
            if o.length is None and np.isfinite(o.gain + o.predicted_gain) and o.gain and spread > WIDE_SPREAD:
                self._relative_errors.append(abs(o.gain - o.predicted_gain) / (abs(o.gain) + abs(o.predicted_gain)))
        if steps := [outcome for outcome in outcomes if outcome.length is not None]:
            self._update_from_step(max(steps, key=lambda outcome: outcome.gain), exponent)
        elif outcomes and max(outcome.gain for outcome in outcomes) <= 0:
            self.shrink(SHRINK_FAILED_EXPLORATION ** (exponent * spread / MAX_SPREAD))

    def _update_from_step(self, step: Step, exponent: float) -> None:
        """Update the spread, the radius and the explorations that are due, after one model step.

        Close explorations give the best gradients, but only wide ones see past ripples. So the spread widens when the
        model has misled, and narrows otherwise. A misleading step is followed by an exploration. So is a step of less
        than half the radius, which teaches the model little, unless its gain was predicted to within 5%.
        """
        region, length = self._region, step.length or 0.0
        has_misled, is_success = -np.inf < step.gain <= 0, step.gain > SUCCESS_RATIO * step.predicted_gain
        region.spread = float(np.clip(region.spread * (1.5 if has_misled else 0.93), self._min_spread, MAX_SPREAD))
        if step.gain <= 0:
            self.shrink((SHRINK_FAILED_TINY_STEP if length < TINY_STEP else SHRINK_FAILED_STEP) ** exponent)
        elif is_success and length > FULL_STEP:
            region.resize(GROW_FULL_STEP * step.radius / region.radius)
        elif is_success and length < SHORT_STEP:
            self.shrink(SHRINK_SHORT_STEP)
        is_accurate = abs(step.gain - step.predicted_gain) < 0.05 * step.predicted_gain
        if has_misled or (step.gain > 0 and length < 0.5 and not is_accurate):
            self._explorations_due += 1

    def shrink(self, factor: float) -> None:
        """Shrink the radius by a power of `factor`: more slowly with many variables, and with large model errors.

        The exponent is empirical. Its first factor is 1 for 10 variables. Its second falls from 1.6 for an exact model
        to 0.25 at a mean relative error of about 0.4.
        """
        dimension, mean_error = max(len(self._region.axes), 2), float(np.mean(self._relative_errors))
        shrink_exponent = (10 / dimension) ** 0.7 * max(1.6 - 3.5 * mean_error, 0.25)
        self._region.resize(factor**shrink_exponent)
