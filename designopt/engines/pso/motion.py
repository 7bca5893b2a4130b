"""The velocity rules of a particle swarm, which the option `motion` chooses from.

Each rule's `velocity` takes the *leaders*, the points that attract the particles besides their personal bests, and
returns the new velocities. Both have the shape (particles, dimension). Unless another source is named, the rules are
from Parsopoulos and Vrahatis (2010).

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

import numpy as np

from designopt.arrays import Array
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.leaders import ring
from designopt.engines.pso.swarm import Swarm

CONSTRICTION, ACCELERATION = 0.729, 2.05  # χ and c of Clerc and Kennedy (2002)
N_PARTITIONS, PARTITION_PERIOD = 11, 20  # the unification factors 0, 0.1, ... 1, and the iterations between transfers


class Inertia:
    """The inertia-weight rule, whose coefficients change linearly over the budget. It is the base of all other rules.

    `defaults` holds the initial and the final value of the inertia, the cognitive and the social coefficient.
    `multi_objective_defaults` (Sofroniou 2011) replace them for several objectives, but not in the subclasses.
    """

    defaults: tuple[tuple[float, float], ...] = ((0.9, 0.4), (1.5, 1.5), (1.5, 1.5))
    multi_objective_defaults = ((0.6, 0.2), (1.2, 0.7), (1.4, 2.1))

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        self.swarm, self.options = swarm, options

    def coefficients(self) -> list[float] | Array:
        """Return the current inertia, cognitive and social coefficient. The user's options override the defaults."""
        is_multi_objective = self.swarm.context.task.n_objectives > 1
        defaults = self.multi_objective_defaults if is_multi_objective and type(self) is Inertia else self.defaults
        pairs = zip((self.options.inertia, self.options.cognitive, self.options.social), defaults, strict=True)
        schedules = [np.broadcast_to(default if given is None else given, 2) for given, default in pairs]
        return [initial + (final - initial) * self.swarm.context.progress() for initial, final in schedules]

    def velocity(self, leaders: Array) -> Array:
        """Return the damped old velocity, plus random pulls towards the personal best and towards the leader."""
        swarm = self.swarm
        inertia, cognitive, social = self.coefficients()
        cognitive_pull = cognitive * swarm.random() * (swarm.personal_best.points - swarm.x)
        social_pull = social * swarm.random() * (leaders - swarm.x)
        return inertia * swarm.v + (cognitive_pull + social_pull)


class Constriction(Inertia):
    """The constriction-factor rule, written as the inertia-weight rule with the constant coefficients χ, χc and χc."""

    defaults = ((CONSTRICTION,) * 2, (CONSTRICTION * ACCELERATION,) * 2, (CONSTRICTION * ACCELERATION,) * 2)


class Unified(Constriction):
    """Unified PSO: u times the velocity towards the leader, plus 1 - u times that towards the best ring neighbour."""

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        if options.unification == "partitions":
            self._factors = np.arange(swarm.size) % N_PARTITIONS / (N_PARTITIONS - 1)  # each particle's own u
        else:
            self._factors = swarm.rng.uniform(0.3, 0.6, swarm.size)

    def velocity(self, leaders: Array) -> Array:
        """Return the blend. With the option `mutation`, the part with less weight is multiplied by normal noise."""
        swarm, u = self.swarm, np.reshape(self._next_unification_factor(), (-1, 1))
        global_part = u * super().velocity(leaders)
        local_part = (1 - u) * super().velocity(ring(swarm, self.options.radius))
        if self.options.mutation:
            noise = swarm.rng.normal(0, self.options.mutation, swarm.x.shape)
            return np.where(u < 0.5, noise * global_part + local_part, global_part + noise * local_part)
        return global_part + local_part

    def _next_unification_factor(self) -> float | Array:
        """Advance the chosen schedule, and return u: one number for the swarm, or one for each particle."""
        swarm, progress = self.swarm, self.swarm.context.progress()
        match self.options.unification:
            case "linear":
                return progress
            case "modular":
                return swarm.iteration % 101 / 100
            case "exponential":
                return 2**progress - 1
            case "sigmoid":
                return 1 / (1 + np.exp(-10 * (progress - 0.05)))
            case "partitions":  # now and then the worst particle joins the best particle's partition
                if swarm.iteration % PARTITION_PERIOD == 0:
                    self._factors[swarm.ranks.argmax()] = self._factors[swarm.ranks.argmin()]
                return self._factors
            case "self-adaptive":  # a particle that did not improve moves its u towards the best particle's
                pull = self._factors[swarm.ranks.argmin()] - self._factors + swarm.rng.normal(0, 0.05, swarm.size)
                step = ~swarm.has_improved * swarm.rng.random(swarm.size) * pull
                self._factors = (self._factors + step).clip(0.3, 0.6)
                return self._factors
        return float(self.options.unification)


class Glnpso(Inertia):
    """GLNPSO, from the library ET-Lib, with four attractors: the personal, global, local and near-neighbour bests."""

    defaults = ((0.9, 0.4), (1.0, 1.0), (1.0, 1.0))

    def velocity(self, leaders: Array) -> Array:
        """Return the inertia-weight velocity, plus random pulls towards the ring's best and the near-neighbour best."""
        swarm, options = self.swarm, self.options
        local_pull = options.local * swarm.random() * (ring(swarm, options.radius) - swarm.x)
        return super().velocity(leaders) + local_pull + options.near * swarm.random() * (self._near_best() - swarm.x)

    def _near_best(self) -> Array:
        """Return, coordinate by coordinate, the other particles' personal best with the highest gain per distance."""
        swarm, best = self.swarm, self.swarm.personal_best
        gains = swarm.scaled_costs(swarm.current).sum(axis=1)[:, None] - swarm.scaled_costs(best).sum(axis=1)
        ratios = gains[..., None] / (np.abs(swarm.x[:, None] - best.points) + 1e-12)  # (particle, other, coordinate)
        ratios[np.diag_indices(swarm.size)] = -np.inf
        return np.take_along_axis(best.points, ratios.argmax(axis=1), axis=0)


class GuaranteedConvergence(Constriction):
    """Guaranteed-convergence PSO. A particle that leads itself would stall, so it samples a box around its best."""

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        self._radius = np.full(swarm.size, 0.05)  # half the width of each particle's box

    def velocity(self, leaders: Array) -> Array:
        """Return a jump into its box for each particle that leads itself, and the constriction velocity for the rest.

        A box keeps its size when one try in five succeeds. While a particle follows another, its speed sets that size.
        """
        swarm = self.swarm
        is_leader = (leaders == swarm.personal_best.points).all(axis=1)
        self._radius *= np.where(swarm.has_improved, 1.5, 0.9)
        self._radius = np.where(is_leader, self._radius, np.abs(swarm.v).mean(axis=1)).clip(1e-12, 0.5)
        jump = leaders - swarm.x + self._radius[:, None] * (1 - 2 * swarm.random())
        return np.where(is_leader[:, None], jump, super().velocity(leaders))


class Quantum(Inertia):
    """Quantum-behaved PSO with the delta potential well, in which particles have no momentum."""

    def velocity(self, leaders: Array) -> Array:
        """Return the jump to a Laplace-distributed point around a random blend of the personal best and the leader.

        The distribution's width is a shrinking fraction of the particle's distance from the mean personal best.
        """
        swarm, best, blend = self.swarm, self.swarm.personal_best.points, self.swarm.random()
        width = (0.9 - 0.4 * swarm.context.progress()) * np.abs(best.mean(axis=0) - swarm.x)
        return blend * best + (1 - blend) * leaders + swarm.rng.laplace(0, 1, blend.shape) * width - swarm.x


class Composite(Inertia):
    """Composite PSO, in which differential evolution tunes the inertia, cognitive and social coefficients.

    Each particle tries one set of coefficients in each iteration, so that the tuning costs no solver call.
    """

    LOWER, UPPER = np.array([0.4, 0.1, 0.1]), np.array([0.8, 2.0, 2.0])  # the three coefficients' bounds

    def __init__(self, swarm: Swarm, options: PsoKeys) -> None:
        super().__init__(swarm, options)
        self._accepted = self._trial = swarm.rng.uniform(self.LOWER, self.UPPER, (swarm.size, 3))

    def coefficients(self) -> Array:
        """Accept the trial sets of the particles that improved, and return new trials, shape (3, particles, 1)."""
        self._accepted = np.where(self.swarm.has_improved[:, None], self._trial, self._accepted)
        difference = self.swarm.rng.permutation(self._accepted) - self.swarm.rng.permutation(self._accepted)
        self._trial = (self._accepted + 0.5 * difference).clip(self.LOWER, self.UPPER)
        return self._trial.T[..., None]


MOTIONS: dict[str, type[Inertia]] = {
    "inertia": Inertia,
    "constriction": Constriction,
    "unified": Unified,
    "glnpso": Glnpso,
    "guaranteed": GuaranteedConvergence,
    "quantum": Quantum,
    "composite": Composite,
}
