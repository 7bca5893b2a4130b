"""CMA-ES with restarts (Hansen 2016), and its elitist form for several objectives."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.mo_cma import MoCma
from designopt.engines.population import Population
from designopt.errors import require

OUTSIDE = 1.0  # deviations by which the mean may leave the cube, so that an optimum on a bound is sampled there
INSIDE_SHARE = 0.5  # of the samples, at least about this many try leaving a bound that the mean has passed
INTEGER_SPREAD = 0.25  # the least deviation of an integer variable, in steps, so that it never freezes
PRESETS: dict[str, dict[str, Any]] = {
    "standard": {"directed_mutation": 0.0, "mean_rate": 1.0, "rising_rates": False},
    "lakafosis": {"directed_mutation": 0.05, "mean_rate": 0.9, "rising_rates": True},
}


@dataclass(frozen=True, kw_only=True)
class CmaOptions(Options):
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

    def with_preset(self) -> "CmaOptions":
        """With the preset's values for the keys that are not given."""
        preset = PRESETS[self.preset]
        return replace(self, **{key: value for key, value in preset.items() if getattr(self, key) is None})

    def engine(self, context: Context) -> Engine:
        from designopt.engines.modified_cma import ModifiedCma

        is_modified = self != CmaOptions(population=self.population, constraints=self.constraints, step=self.step)
        if context.task.n_objectives > 1:
            require(not is_modified, "for a front, cma takes only population, constraints and step")
            return MoCma(context, context.size(self.population, 24), self.step)
        return (ModifiedCma if is_modified else Cma)(context, self)


class Distribution:
    """A normal distribution and its adaptation. Equation numbers are Hansen's."""

    def __init__(self, mean: Array, sigma: float, size: int, parents: int | None = None) -> None:
        n = self.n = len(mean)
        self.mean, self.sigma, self.size, self.generation = mean, sigma, size, 0
        raw = np.log(parents + 0.5 if parents else (size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw.clip(0), raw.clip(max=0)
        mu = self.mu_eff = good.sum() ** 2 / (good**2).sum()
        self.c_sigma = (mu + 2) / (n + mu + 5)
        self.damping = 1 + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu / n) / (n + 4 + 2 * mu / n)
        self.c_1 = 2 / ((n + 1.3) ** 2 + mu)
        self.c_mu = min(1 - self.c_1, 2 * (0.25 + mu - 2 + 1 / mu) / ((n + 2) ** 2 + mu))
        mu_bad = bad.sum() ** 2 / (bad**2).sum()
        room = min(1 + self.c_1 / self.c_mu, 1 + 2 * mu_bad / (mu + 2), (1 - self.c_1 - self.c_mu) / (n * self.c_mu))
        self.weights = good / good.sum() - room * bad / bad.sum()  # 53
        self.expected_norm = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.path_sigma, self.path_c = np.zeros(n), np.zeros(n)
        self.covariance, self.basis, self.lengths = np.eye(n), np.eye(n), np.ones(n)

    @property
    def deviations(self) -> Array:
        return np.asarray(self.sigma * np.sqrt(self.covariance.diagonal()))

    def sample(self, rng: np.random.Generator) -> Array:
        return np.asarray(
            self.mean + self.sigma * (rng.standard_normal((self.size, self.n)) * self.lengths) @ self.basis.T
        )

    def whitened(self, steps: Array) -> Array:
        return np.asarray((steps @ self.basis / self.lengths) @ self.basis.T)

    def update(self, ranked: Array, mean_rate: float = 1.0, rates: tuple[float, float] | None = None) -> None:
        """`ranked` are the points, best first. With other learning `rates`, c_1 and c_mu, no weight is negative."""
        n, weights = self.n, self.weights if rates is None else self.weights.clip(0)
        steps = (ranked - self.mean) / self.sigma
        # A point from elsewhere may lie far outside the distribution; its step is shortened (Hansen 2011).
        norms = np.linalg.norm(self.whitened(steps), axis=1).clip(1e-150)
        shortening = np.minimum(1, (np.sqrt(n) + 2 * n / (n + 2) + 1) / norms)
        steps, norms = steps * shortening[:, None], norms * shortening
        wanted = self.mean + mean_rate * self.sigma * weights.clip(0) @ steps
        margin = OUTSIDE * self.deviations
        mean = np.clip(wanted, np.minimum(-margin, self.mean), np.maximum(1 + margin, self.mean))
        shift, self.mean = (mean - self.mean) / self.sigma / mean_rate, mean
        self.generation += 1

        def faded(path: Array, rate: float, step: Array) -> Array:
            return np.asarray((1 - rate) * path + np.sqrt(rate * (2 - rate) * self.mu_eff) * step)

        self.path_sigma = faded(self.path_sigma, self.c_sigma, self.whitened(shift))  # 43
        length = np.linalg.norm(self.path_sigma) / self.expected_norm
        is_steady = length / np.sqrt(1 - (1 - self.c_sigma) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self.path_c = faded(self.path_c, self.c_c, is_steady * shift)  # 45
        active = np.where(weights < 0, weights * n / norms**2, weights)  # 46
        c_1, c_mu = rates or (self.c_1, self.c_mu)
        kept = 1 - c_1 * (1 - (not is_steady) * self.c_c * (2 - self.c_c)) - c_mu * weights.sum()
        self.covariance = (
            kept * self.covariance + c_1 * np.outer(self.path_c, self.path_c) + c_mu * (steps.T * active) @ steps
        )
        self.sigma *= np.exp(min(1, self.c_sigma / self.damping * (length - 1)))  # 44
        self.sigma *= min(1, 0.6 / self.deviations.max())
        self._keep_bounds_in_reach()

    def _keep_bounds_in_reach(self) -> None:
        """A shrinking distribution would leave its mean ever more deviations outside, and never sample inside again."""
        outside = max(1, ((self.mean < 0) | (self.mean > 1)).sum())
        margin = -ndtri(INSIDE_SHARE / outside) * self.deviations
        self.mean = self.mean.clip(-margin, 1 + margin)

    def widen(self, least: Array) -> None:
        """Raises the variables' deviations to these, and renews the decomposition."""
        self.covariance += np.diag(((least / self.sigma) ** 2 - self.covariance.diagonal()).clip(0))
        variances, self.basis = np.linalg.eigh(self.covariance)
        self.lengths = np.sqrt(variances.clip(1e-18 * variances.max()))


class Cma(Engine):
    def __init__(self, context: Context, options: CmaOptions) -> None:
        self._context, self._step = context, options.step
        task, known = context.task, context.known
        size = context.size(options.population, 4 + int(3 * np.log(task.dimension)))
        require((options.parents or 0) < size, f"parents must be fewer than the population of {size}")
        self._parent_share = (options.parents or 0) / size
        mean = known.points[0] if len(known) else np.full(task.dimension, 0.5)
        step = options.step
        if len(known) > 4 * size:  # go on at the scale that the earlier search had come to
            step = min(step, max(1e-3, float(np.sqrt(((known.points[: 2 * size] - mean) ** 2).mean()))))
        self._start(mean, step, size)

    def _start(self, mean: Array, step: float, size: int) -> None:
        self.distribution = Distribution(mean, step, size, round(self._parent_share * size))
        self.distribution.widen(INTEGER_SPREAD * self._context.task.space.steps)
        self._leaders: deque[Array] = deque(maxlen=10 + 30 * len(mean) // size)

    def ask(self) -> Array:
        return self.distribution.sample(self._context.rng)

    def tell(self, generation: Population) -> None:
        if len(generation) != self.distribution.size:  # asked before a restart
            return
        ranked = generation[self._context.ranking.order(generation.values)]
        self._adapt(ranked)
        self.distribution.widen(INTEGER_SPREAD * self._context.task.space.steps)
        self._leaders.append(ranked.values[0, 0])
        if self._has_converged():
            size = self.distribution.size
            self._start(self._context.uniform(1)[0], self._step, 2 * size if size < 256 else size)

    def _adapt(self, ranked: Population) -> None:
        self.distribution.update(ranked.points)

    def _has_converged(self) -> bool:
        distribution, leaders = self.distribution, np.array(self._leaders)
        is_flat = len(leaders) == self._leaders.maxlen and np.ptp(leaders) <= 1e-13 * np.abs(leaders).max()
        return bool(
            is_flat
            or distribution.deviations.max() < 1e-12
            or distribution.lengths.min() < 2e-9 * distribution.lengths.max()
        )
