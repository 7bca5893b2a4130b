"""How a descent answers its results: the region's size, the explorations' spread, and when to explore."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from designopt.search.descent.region import WIDEST_SPREAD, Region

# Factors on the radius. It shrinks slowly, since a model needs many points at each scale.
GOOD_FULL_STEP, GOOD_SHORT_STEP, BAD_STEP, BAD_SHORT_STEP = 1.5, 0.9, 0.93, 0.79
BAD_EXPLORATION, STANDSTILL = 0.97, 0.7


@dataclass(frozen=True)
class Outcome:
    gain: float  # in merit; minus infinity for a failed call
    promised: float
    length: float | None  # of a model step, over its radius; None for an exploration
    radius: float


class Steering:
    def __init__(self, region: Region) -> None:
        self._region = region
        self._closest = min(region.spread, 0.3)
        self._errors: deque[float] = deque([0.3] * 3, maxlen=12)
        self._owed = 0  # explorations before the next model step

    @property
    def wants_exploring(self) -> bool:
        return self._owed > 0

    def note_exploration(self) -> None:
        self._owed = max(0, self._owed - 1)

    def note_standstill(self) -> None:
        """The models' optimum is the centre itself."""
        self._shrink(STANDSTILL)

    def judge(self, outcomes: list[Outcome]) -> None:
        """A batch is judged by its best model step, and counts as the root of its size in single results."""
        spread, weight = self._region.spread, np.sqrt(len(outcomes))
        for o in outcomes:
            if o.length is None and np.isfinite(o.gain + o.promised) and o.gain and spread > 0.35:
                self._errors.append(abs(o.gain - o.promised) / (abs(o.gain) + abs(o.promised)))
        if steps := [outcome for outcome in outcomes if outcome.length is not None]:
            self._judge_step(max(steps, key=lambda outcome: outcome.gain), weight)
        elif outcomes and max(outcome.gain for outcome in outcomes) <= 0:
            self._shrink(BAD_EXPLORATION ** (weight * spread / WIDEST_SPREAD))

    def _judge_step(self, step: Outcome, weight: float) -> None:
        region, length = self._region, step.length or 0.0
        # Close explorations give the best gradients, but only wide ones see past ripples.
        has_misled = -np.inf < step.gain <= 0
        region.spread = float(np.clip(region.spread * (1.5 if has_misled else 0.93), self._closest, WIDEST_SPREAD))
        if step.gain <= 0:
            self._shrink((BAD_SHORT_STEP if length < 0.1 else BAD_STEP) ** weight)
        elif step.gain > 0.3 * step.promised and length > 0.8:
            region.grow(GOOD_FULL_STEP * step.radius / region.radius)
        elif step.gain > 0.3 * step.promised and length < 0.3:
            self._shrink(GOOD_SHORT_STEP)
        # A short step teaches the models little, so unless they were exact it is followed by an exploration.
        is_exact = abs(step.gain - step.promised) < 0.05 * step.promised
        self._owed += has_misled or (step.gain > 0 and length < 0.5 and not is_exact)

    def _shrink(self, factor: float) -> None:
        """More slowly with many variables, and on rough ground."""
        pace = (10 / max(len(self._region.axes), 2)) ** 0.7 * max(1.6 - 3.5 * float(np.mean(self._errors)), 0.25)
        self._region.grow(factor**pace)
