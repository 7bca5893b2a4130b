"""The keys of `engine = "cma"`."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from designopt.engines.base import Options
from designopt.text.keys import Table

PRESETS: dict[str, Table] = {
    "standard": {"directed_mutation": 0.0, "mean_rate": 1.0, "rising_rates": False},
    "lakafosis": {"directed_mutation": 0.05, "mean_rate": 0.9, "rising_rates": True},
}


@dataclass(frozen=True, kw_only=True)
class CmaKeys(Options):
    step: float = 0.25  # the first deviation, over each variable's range
    parents: int | None = None  # half the population, unless given
    preset: Literal["standard", "lakafosis"] = "standard"
    directed_mutation: float | None = None  # each variable's chance of it
    mean_rate: float | None = None  # the share of its step that the mean takes at first; all, by the budget's end
    rising_rates: bool | None = None  # the covariance learns from the parents alone, ever faster
    selection: Literal["truncation", "tournament"] = "truncation"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1e-9, 1, "step", "mean_rate")
        self.require_between(0, 0.2, "directed_mutation")
        self.require_between(1, np.inf, "parents")

    def with_preset(self) -> Self:
        """With the preset's values for the keys that are not given."""
        preset = PRESETS[self.preset]
        return replace(self, **{key: value for key, value in preset.items() if getattr(self, key) is None})
