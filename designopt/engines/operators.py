"""Selection, crossover and mutation of an evolutionary algorithm, on real or binary genes."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from designopt.arrays import Array

BITS = 24
_POWERS = 1 << np.arange(BITS - 1, -1, -1)


def tournament(ranks: Array, count: int, rng: Generator) -> Array:
    """The best of three, except that one time in ten any of them wins."""
    entrants = rng.integers(len(ranks), size=(count, 3))
    winners = entrants[np.arange(count), ranks[entrants].argmin(axis=1)]
    return np.where(rng.random(count) < 0.9, winners, entrants[:, 0])


def roulette(ranks: Array, count: int, rng: Generator) -> Array:
    """On ranks, since shares of the costs themselves would favour the worse and depend on their units."""
    shares = len(ranks) - ranks
    return rng.choice(len(ranks), size=count, p=shares / shares.sum())


Crossover = Callable[[Array, Array, Generator], Array]


def simulated_binary(a: Array, b: Array, rng: Generator) -> Array:
    """Deb and Agrawal (1995), with index 5. Half of the children share one spread, so follow a ridge."""
    u = np.where(rng.random((len(a), 1)) < 0.5, rng.random((len(a), 1)), rng.random(a.shape))
    spread = np.where(u < 0.5, 2 * u, 1 / (2 * (1 - u))) ** (1 / 3)
    swapped = (rng.random(a.shape) < 0.5) & (rng.random((len(a), 1)) < 0.5)
    return np.asarray((a + b) / 2 + np.where(swapped, -spread, spread) * (a - b) / 2)


def k_point(cuts: int) -> Crossover:
    def crossover(a: Array, b: Array, rng: Generator) -> Array:
        places = rng.integers(1, max(2, a.shape[1]), size=(len(a), cuts, 1))
        return np.where((np.arange(a.shape[1]) >= places).sum(axis=1) % 2, b, a)

    return crossover


def uniform(a: Array, b: Array, rng: Generator) -> Array:
    """Each gene from either parent."""
    return np.where(rng.random(a.shape) < 0.5, a, b)


class RealCoding:
    genes_per_variable = 1

    def encode(self, points: Array) -> Array:
        return points

    def decode(self, genes: Array) -> Array:
        return genes.clip(0, 1)

    def mutate(self, genes: Array, rate: float, rng: Generator) -> Array:
        """Steps of every size from a half down to a ten-thousandth, so that no schedule is needed."""
        steps = rng.standard_normal(genes.shape) * 0.5 * 2e-4 ** rng.random(genes.shape) ** 2
        return np.asarray(genes + (rng.random(genes.shape) < rate) * steps)


class BinaryCoding(RealCoding):
    genes_per_variable = BITS
    _carry_chance = 0.3

    def encode(self, points: Array) -> Array:
        levels = self._relabel(np.rint(points.clip(0, 1) * (2**BITS - 1)).astype(int))
        return ((levels[..., None] & _POWERS) > 0).reshape(len(points), -1)

    def _relabel(self, levels: Array) -> Array:
        return levels

    def decode(self, genes: Array) -> Array:
        return np.asarray(genes.reshape(len(genes), -1, BITS) @ _POWERS / (2**BITS - 1))

    def mutate(self, genes: Array, rate: float, rng: Generator) -> Array:
        """Now and then the lower bits flip too, or 0111 could never become its neighbour 1000."""
        flips = (rng.random(genes.shape) < 3 * rate / BITS).reshape(len(genes), -1, BITS)
        carries = rng.random((len(genes), 1, 1)) < self._carry_chance
        return np.asarray(
            genes ^ np.where(carries, np.logical_or.accumulate(flips, axis=2), flips).reshape(genes.shape)
        )


class GrayCoding(BinaryCoding):
    """Neighbouring values differ in one bit."""

    _carry_chance = 0.0

    def _relabel(self, levels: Array) -> Array:
        return levels ^ (levels >> 1)

    def decode(self, genes: Array) -> Array:
        return super().decode(np.logical_xor.accumulate(genes.reshape(len(genes), -1, BITS), axis=2))


CODINGS = {"real": RealCoding(), "binary": BinaryCoding(), "gray": GrayCoding()}
SELECTIONS = {"tournament": tournament, "roulette": roulette}
