"""The options of `engine = "cma"`, and its two engines for one objective.

`Cma` is the covariance matrix adaptation evolution strategy with restarts (Hansen 2016). `ModifiedCma` adds the changes
of Lakafosis (2021, chapter 4). Both sample and adapt a `Distribution`, a multivariate normal one in the unit cube.

`context.known` holds the designs that were solved before the engine began, best first.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.cma.distribution import Distribution
from designopt.engines.cma.multi_objective import MoCma
from designopt.engines.operators import tournament_selection
from designopt.engines.population import Population
from designopt.errors import require
from designopt.text.keys import Table

MIN_INTEGER_STD = 0.25  # of an integer variable, in units of the distance between its values, so that it never freezes
DIRECTED_STEP = 3.0  # the length of a directed mutation, in standard deviations
RANK_ONE_RATIO = 0.1  # c_1 / c_mu, with rising rates
PRESETS: dict[str, Table] = {
    "standard": {"directed_mutation": 0.0, "mean_rate": 1.0, "rising_rates": False},
    "lakafosis": {"directed_mutation": 0.05, "mean_rate": 0.9, "rising_rates": True},
}


@dataclass(frozen=True, kw_only=True)
class CmaOptions(Options):
    """The options of `engine = "cma"`.

    Attributes
    ----------
    step : float
        The initial standard deviation, as a fraction of each variable's range.
    parents : int or None
        μ, the number of samples that move the mean. By default it is half the population.
    preset : {"standard", "lakafosis"}
        The entry of `PRESETS` that fills in those of the next three options that are None.
    directed_mutation : float or None
        The probability that a variable takes a long step along the evolution path.
    mean_rate : float or None
        The mean's initial learning rate. It rises to 1 at the end of the budget.
    rising_rates : bool or None
        Whether the covariance learns from the parents alone, at rates that rise over the budget.
    selection : {"truncation", "tournament"}
        Whether the best samples or the winners of tournaments are ranked first.
    """

    step: float = 0.25
    parents: int | None = None
    preset: Literal["standard", "lakafosis"] = "standard"
    directed_mutation: float | None = None
    mean_rate: float | None = None
    rising_rates: bool | None = None
    selection: Literal["truncation", "tournament"] = "truncation"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1e-9, 1, "step", "mean_rate")
        self.require_between(0, 0.2, "directed_mutation")
        self.require_between(1, np.inf, "parents")

    def engine(self, context: Context) -> Engine:
        """Return MO-CMA-ES for several objectives. For one, return the modified form if any option calls for it."""
        is_modified = self != CmaOptions(population=self.population, constraints=self.constraints, step=self.step)
        if context.task.n_objectives > 1:
            require(not is_modified, "for a front, cma takes only population, constraints and step")
            return MoCma(context, context.size(self.population, default=24), self.step)
        from_preset = {key: value for key, value in PRESETS[self.preset].items() if getattr(self, key) is None}
        return ModifiedCma(context, replace(self, **from_preset)) if is_modified else Cma(context, self)


class Cma(Engine):
    """CMA-ES. On converging it restarts at a random point, and doubles a population of fewer than 256.

    It starts at the best design that the context offers, or else at the centre of the cube. If an earlier search has
    left many designs, the step size starts at the spread of the best of them.

    The default population, 4 + 3 ln d in d variables, is Hansen's. The limits in `_has_converged` are empirical.
    """

    def __init__(self, context: Context, options: CmaOptions) -> None:
        self._context, self._options = context, options
        task, earlier = context.task, context.known
        size = context.size(options.population, default=4 + int(3 * np.log(task.dimension)))
        require((options.parents or 0) < size, f"parents must be fewer than the population of {size}")
        self._parent_fraction = (options.parents or 0) / size  # 0 stands for the default
        mean = earlier.points[0] if len(earlier) else np.full(task.dimension, 0.5)
        sigma = options.step
        if len(earlier) > 4 * size:
            spread = float(np.sqrt(((earlier.points[: 2 * size] - mean) ** 2).mean()))
            sigma = min(sigma, max(1e-3, spread))
        self._start(mean, sigma, size)

    def _start(self, mean: Array, sigma: float, size: int) -> None:
        """Begin a new run of the strategy, with `size` samples in each generation."""
        min_std = MIN_INTEGER_STD * self._context.task.space.steps
        self.distribution = Distribution(mean, sigma, size, round(self._parent_fraction * size), min_std)
        self._best_costs: deque[float] = deque(maxlen=10 + 30 * len(mean) // size)  # of each recent generation

    def ask(self) -> Array:
        return self.distribution.sample(self._context.rng)

    def tell(self, generation: Population) -> None:
        """Adapt the distribution to the generation, and restart if it has converged."""
        size = self.distribution.size
        if len(generation) != size:  # asked for before a restart
            return
        ranked = generation[self._context.ranking.order(generation.values)]
        self._adapt(ranked.points)
        self._best_costs.append(ranked.values[0, 0])
        if self._has_converged():
            self._start(self._context.uniform(1)[0], self._options.step, 2 * size if size < 256 else size)

    def _adapt(self, ranked_points: Array) -> None:
        """Update the distribution from a generation's points, which are sorted with the best first."""
        self.distribution.update(ranked_points)

    def _has_converged(self) -> bool:
        """Return whether the best cost is constant, or the distribution has collapsed or is ill-conditioned."""
        costs, axis_lengths = np.array(self._best_costs), self.distribution.axis_lengths
        is_flat = len(costs) == self._best_costs.maxlen and np.ptp(costs) <= 1e-13 * np.abs(costs).max()
        return is_flat or self.distribution.std.max() < 1e-12 or axis_lengths.min() < 2e-9 * axis_lengths.max()


class ModifiedCma(Cma):
    """CMA-ES with directed mutation, tournament selection and rising learning rates, as far as the options ask."""

    def ask(self) -> Array:
        """Return samples in which a variable now and then takes a long step in the direction of the evolution path."""
        distribution, rng = self.distribution, self._context.rng
        normal = distribution.whiten((distribution.sample(rng) - distribution.mean) / distribution.sigma)
        signs = np.where(distribution.path_c == 0, rng.choice([-1, 1], normal.shape), np.sign(distribution.path_c))
        is_directed = rng.random(normal.shape) < (self._options.directed_mutation or 0)
        normal = np.where(is_directed, DIRECTED_STEP * signs, normal)
        covariance_root = (distribution.axes * distribution.axis_lengths) @ distribution.axes.T
        return distribution.mean + distribution.sigma * normal @ covariance_root

    def _adapt(self, ranked_points: Array) -> None:
        """Update the distribution at the scheduled learning rates, with any tournament winners ranked first."""
        options, order = self._options, np.arange(len(ranked_points))
        if options.selection == "tournament":
            winners = np.unique(tournament_selection(order, len(order) // 2, self._context.rng))
            order = np.r_[winners, np.setdiff1d(order, winners)]
        c_mu = self._scheduled_rate(1 / self.distribution.n) / (1 + RANK_ONE_RATIO)
        rates = (RANK_ONE_RATIO * c_mu, c_mu) if options.rising_rates else None
        self.distribution.update(ranked_points[order], self._scheduled_rate(options.mean_rate or 1), rates)

    def _scheduled_rate(self, initial: float) -> float:
        """Return a rate that rises exponentially from `initial` to 1 over the budget (Lakafosis, eq. 4.8 and 4.21)."""
        return float(initial ** (1 - self._context.progress()))
