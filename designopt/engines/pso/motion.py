"""How a particle moves. Unless another is named, the source is Parsopoulos and Vrahatis (2010)."""

import numpy as np

from designopt.arrays import Array
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.leaders import ring
from designopt.engines.pso.swarm import Swarm

CONSTRICTION, ACCELERATION = 0.729, 2.05
PARTITIONS, PARTITION_PERIOD = 11, 20


class Inertia:
    """Coefficients that change linearly over the budget. `defaults` are inertia, cognitive and social."""

    defaults: tuple[tuple[float, float], ...] = ((0.9, 0.4), (1.5, 1.5), (1.5, 1.5))
    front_defaults = ((0.6, 0.2), (1.2, 0.7), (1.4, 2.1))  # Sofroniou (2011)

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        self.swarm, self.options = swarm, options

    def coefficients(self) -> list[float] | Array:
        is_front = self.swarm.context.task.n_objectives > 1 and type(self) is Inertia
        given = (self.options.inertia, self.options.cognitive, self.options.social)
        defaults = self.front_defaults if is_front else self.defaults
        schedules = [np.broadcast_to(d if g is None else g, 2) for g, d in zip(given, defaults, strict=True)]
        return [first + (last - first) * self.swarm.context.progress() for first, last in schedules]

    def velocity(self, leaders: Array) -> Array:
        swarm = self.swarm
        inertia, cognitive, social = self.coefficients()
        pulls = cognitive * swarm.random() * (swarm.best.points - swarm.x) + social * swarm.random() * (
            leaders - swarm.x
        )
        return np.asarray(inertia * swarm.v + pulls)


class Constriction(Inertia):
    defaults = ((CONSTRICTION,) * 2, (CONSTRICTION * ACCELERATION,) * 2, (CONSTRICTION * ACCELERATION,) * 2)


class Unified(Constriction):
    """A blend of the moves toward the swarm's best and toward the ring's."""

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        is_partitioned = options.unification == "partitions"
        self._own = (
            np.arange(swarm.size) % PARTITIONS / (PARTITIONS - 1)
            if is_partitioned
            else swarm.rng.uniform(0.3, 0.6, swarm.size)
        )

    def velocity(self, leaders: Array) -> Array:
        swarm, share = self.swarm, np.reshape(self._share(), (-1, 1))
        wide, near = (
            share * super().velocity(leaders),
            (1 - share) * super().velocity(ring(self.options.radius)(swarm)),
        )
        if self.options.mutation:  # of the lighter part
            factor = swarm.rng.normal(0, self.options.mutation, swarm.x.shape)
            return np.where(share < 0.5, factor * wide + near, wide + factor * near)
        return np.asarray(wide + near)

    def _share(self) -> float | Array:
        swarm, progress = self.swarm, self.swarm.context.progress()
        match self.options.unification:
            case "linear":
                return progress
            case "modular":
                return swarm.iteration % 101 / 100
            case "exponential":
                return float(2**progress - 1)
            case "sigmoid":
                return float(1 / (1 + np.exp(-10 * (progress - 0.05))))
            case "partitions":  # the best partition wins a particle from the worst
                if swarm.iteration % PARTITION_PERIOD == 0:
                    self._own[swarm.ranks.argmax()] = self._own[swarm.ranks.argmin()]
                return self._own
            case "self-adaptive":
                pull = self._own[swarm.ranks.argmin()] - self._own + swarm.rng.normal(0, 0.05, swarm.size)
                self._own = (self._own + ~swarm.improved * swarm.rng.random(swarm.size) * pull).clip(0.3, 0.6)
                return self._own
        return float(self.options.unification)


class Glnpso(Inertia):
    """ET-Lib's four attractors: the personal, global, local and near-neighbour bests."""

    defaults = ((0.9, 0.4), (1.0, 1.0), (1.0, 1.0))

    def velocity(self, leaders: Array) -> Array:
        swarm = self.swarm
        local = self.options.local * swarm.random() * (ring(self.options.radius)(swarm) - swarm.x)
        return np.asarray(
            super().velocity(leaders) + local + self.options.near * swarm.random() * (self._near_best() - swarm.x)
        )

    def _near_best(self) -> Array:
        """In each coordinate, the other particle's best that gains most for its distance."""
        swarm = self.swarm
        gains = swarm.costs(swarm.current).sum(axis=1)[:, None] - swarm.costs(swarm.best).sum(axis=1)
        ratios = gains[..., None] / (np.abs(swarm.x[:, None] - swarm.best.points) + 1e-12)
        ratios[np.diag_indices(swarm.size)] = -np.inf
        return np.take_along_axis(swarm.best.points, ratios.argmax(axis=1), axis=0)


class Guaranteed(Constriction):
    """A particle that leads itself would stand still, so it searches a box that follows its success."""

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        self._box = np.full(swarm.size, 0.05)

    def velocity(self, leaders: Array) -> Array:
        swarm = self.swarm
        leads = (leaders == swarm.best.points).all(axis=1)
        self._box *= np.where(swarm.improved, 1.5, 0.9)  # steady when one try in five succeeds
        self._box = np.where(leads, self._box, np.abs(swarm.v).mean(axis=1)).clip(1e-12, 0.5)
        own = leaders - swarm.x + self._box[:, None] * (1 - 2 * swarm.random())
        return np.where(leads[:, None], own, super().velocity(leaders))


class Quantum(Inertia):
    """No momentum: a draw from a delta well around a blend of the two bests, as wide as the swarm's memory."""

    def velocity(self, leaders: Array) -> Array:
        swarm, blend = self.swarm, self.swarm.random()
        width = (0.9 - 0.4 * swarm.context.progress()) * np.abs(swarm.best.points.mean(axis=0) - swarm.x)
        return np.asarray(
            blend * swarm.best.points + (1 - blend) * leaders + swarm.rng.laplace(0, 1, blend.shape) * width - swarm.x
        )


class Composite(Inertia):
    """Differential evolution tunes the coefficients. Each particle tries one set, so no call is spent on it."""

    LEAST, MOST = np.array([0.4, 0.1, 0.1]), np.array([0.8, 2.0, 2.0])

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        self._kept = self._tried = swarm.rng.uniform(self.LEAST, self.MOST, (swarm.size, 3))

    def coefficients(self) -> Array:
        self._kept = np.where(self.swarm.improved[:, None], self._tried, self._kept)
        a, b = (self.swarm.rng.permutation(self._kept) for _ in "ab")
        self._tried = (self._kept + 0.5 * (a - b)).clip(self.LEAST, self.MOST)
        return self._tried.T[..., None]


MOTIONS: dict[str, type[Inertia]] = {
    "inertia": Inertia,
    "constriction": Constriction,
    "unified": Unified,
    "glnpso": Glnpso,
    "guaranteed": Guaranteed,
    "quantum": Quantum,
    "composite": Composite,
}
