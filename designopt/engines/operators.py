"""Selection, crossover and mutation for an evolutionary algorithm, on real or binary genes.

A selection takes the candidates' ranks, where 0 is the best, and returns the indices of `count` parents. A crossover
takes two arrays of parents, `a` and `b`, each of shape (n, genes), and returns one child for each pair. A coding
converts between points of the unit cube and genes, and mutates the genes.
"""

import numpy as np
from numpy.random import Generator

from designopt.arrays import Array

BITS = 24  # for each variable, in binary and Gray coding
_PLACE_VALUES = 1 << np.arange(BITS - 1, -1, -1)  # the most significant bit comes first


def tournament_selection(ranks: Array, count: int, rng: Generator) -> Array:
    """Return the winners of tournaments of three. The best entrant wins, except that one time in ten any may."""
    entrants = rng.integers(len(ranks), size=(count, 3))
    winners = entrants[np.arange(count), ranks[entrants].argmin(axis=1)]
    return np.where(rng.random(count) < 0.9, winners, entrants[:, 0])


def roulette_selection(ranks: Array, count: int, rng: Generator) -> Array:
    """Return indices drawn with a probability that falls linearly with rank.

    Probabilities in proportion to the costs themselves would favour the worse designs, and depend on the costs' unit.
    """
    weights = len(ranks) - ranks
    return rng.choice(len(ranks), size=count, p=weights / weights.sum())


def simulated_binary_crossover(a: Array, b: Array, rng: Generator) -> Array:
    """Return children by SBX (Deb and Agrawal 1995), with a distribution index of 2.

    Half of the children use one spread factor for all genes, so that they can follow a ridge between the parents.
    """
    u = np.where(rng.random((len(a), 1)) < 0.5, rng.random((len(a), 1)), rng.random(a.shape))
    spread = np.where(u < 0.5, 2 * u, 1 / (2 * (1 - u))) ** (1 / 3)
    is_swapped = (rng.random(a.shape) < 0.5) & (rng.random((len(a), 1)) < 0.5)
    return (a + b) / 2 + np.where(is_swapped, -spread, spread) * (a - b) / 2


def k_point_crossover(a: Array, b: Array, rng: Generator, n_cuts: int) -> Array:
    """Return children that start with the genes of `a`, and change parent at each of `n_cuts` random positions."""
    cuts = rng.integers(1, max(2, a.shape[1]), size=(len(a), n_cuts, 1))
    return np.where((np.arange(a.shape[1]) >= cuts).sum(axis=1) % 2, b, a)


def uniform_crossover(a: Array, b: Array, rng: Generator, block_size: int = 1) -> Array:
    """Return children that take each block of consecutive genes from either parent, with equal probability."""
    from_a = rng.random((len(a), a.shape[1] // block_size)) < 0.5
    return np.where(from_a.repeat(block_size, axis=1), a, b)


class RealCoding:
    """The coding in which each gene is one variable's value."""

    genes_per_variable = 1

    def encode(self, points: Array) -> Array:
        """Return the genes of points (n, d), with shape (n, d * genes_per_variable)."""
        return points

    def decode(self, genes: Array) -> Array:
        """Return the points of the unit cube that the genes stand for, shape (n, d)."""
        return genes.clip(0, 1)

    def mutate(self, genes: Array, rate: float, rng: Generator) -> Array:
        """Return the genes, each moved by a normal step with probability `rate`.

        The steps' standard deviations range from 0.5 down to 1e-4, so that no schedule is needed.
        """
        steps = rng.standard_normal(genes.shape) * 0.5 * 2e-4 ** rng.random(genes.shape) ** 2
        return genes + (rng.random(genes.shape) < rate) * steps


class BinaryCoding(RealCoding):
    """The coding in which each variable is an unsigned integer of `BITS` bits, and each gene is one bit."""

    genes_per_variable = BITS
    _carry_probability = 0.3

    def encode(self, points: Array) -> Array:
        integers = np.rint(points.clip(0, 1) * (2**BITS - 1)).astype(int)
        return ((integers[..., None] & _PLACE_VALUES) > 0).reshape(len(points), -1)

    def decode(self, genes: Array) -> Array:
        return genes.reshape(len(genes), -1, BITS) @ _PLACE_VALUES / (2**BITS - 1)

    def mutate(self, genes: Array, rate: float, rng: Generator) -> Array:
        """Return the genes with 3 * `rate` bits of each variable flipped, on average.

        In some children a flip carries on through all lower bits. Otherwise 0111 would hardly ever become its
        neighbour 1000 (a Hamming cliff).
        """
        flips = (rng.random(genes.shape) < 3 * rate / BITS).reshape(len(genes), -1, BITS)
        carries = rng.random((len(genes), 1, 1)) < self._carry_probability
        return genes ^ np.where(carries, np.logical_or.accumulate(flips, axis=2), flips).reshape(genes.shape)


class GrayCoding(BinaryCoding):
    """The reflected binary coding, in which neighbouring values differ in one bit, so that no flip needs to carry."""

    _carry_probability = 0.0

    def encode(self, points: Array) -> Array:
        """Return genes that are true where a bit of the binary code differs from the bit before it."""
        bits = super().encode(points).reshape(len(points), -1, BITS)
        return np.diff(bits, axis=2, prepend=False).reshape(len(points), -1)

    def decode(self, genes: Array) -> Array:
        return super().decode(np.logical_xor.accumulate(genes.reshape(len(genes), -1, BITS), axis=2))


CODINGS = {"real": RealCoding(), "binary": BinaryCoding(), "gray": GrayCoding()}
SELECTIONS = {"tournament": tournament_selection, "roulette": roulette_selection}
