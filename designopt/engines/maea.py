"""The (μ, λ) evolutionary algorithm with elitism of Lakafosis (2021).

When the search pre-screens its offspring with a metamodel, it is his metamodel-assisted evolutionary algorithm, MAEA.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import designopt.engines.operators as operators
from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.islands import Islands
from designopt.engines.pareto import nsga2_fitness, spea2_fitness
from designopt.engines.population import Population
from designopt.errors import require

CROSSOVER_RATE = 0.95  # the other offspring start as copies of one parent


@dataclass(frozen=True, kw_only=True)
class MaeaOptions(Options):
    """The options of `engine = "maea"`. `population` is λ, the number of offspring of one deme."""

    parents: int | None = None  # μ; by default a third of the offspring
    elites: int | None = None  # by default 2 for one objective, and as many as the offspring for several
    coding: Literal["real", "binary", "gray"] = "real"
    selection: Literal["tournament", "roulette"] = "tournament"
    crossover: Literal["simulated-binary", "k-point", "discrete", "uniform"] | None = None
    cuts: int = 2  # of k-point crossover
    mutation: float | None = None  # the probability for each variable; by default 1 / dimension, and at most 0.5
    fitness: Literal["spea2", "nsga2"] = "spea2"  # ranks the parents when there are several objectives
    demes: int = 1  # separate populations, which exchange their best designs
    migration_interval: int = 5  # generations between those exchanges

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1, 10_000, "parents", "elites", "cuts", "migration_interval")
        self.require_between(1, 100, "demes")
        self.require_between(0, 1, "mutation")
        if self.crossover == "simulated-binary":
            require(self.coding == "real", "simulated-binary crossover needs real coding")
        require((self.parents or 0) <= (self.population or 30), "parents must not outnumber the population")

    def engine(self, context: Context) -> Engine:
        """Return the algorithm, as an island model if there are several demes."""
        if self.demes == 1:
            return Maea(context, self)
        return Islands(context, [lambda island: Maea(island, self)] * self.demes, self.migration_interval)


class Maea(Engine):
    """One deme of the algorithm. Its elites are always solved designs, but a parent may be a predicted one."""

    def __init__(self, context: Context, options: MaeaOptions) -> None:
        self._context, self._options = context, options
        self._size = context.size(options.population, default=30)
        self._n_parents = options.parents or max(2, self._size // 3)
        self._n_elites = options.elites or (2 if context.task.n_objectives == 1 else self._size)
        self._coding = operators.CODINGS[options.coding]
        self._fitness = spea2_fitness if options.fitness == "spea2" else nsga2_fitness
        self._parents = self._elites = context.known[:0]  # the parents are sorted, best first
        self._has_started = False

    def ask(self) -> Array:
        """Return offspring bred by selection, crossover and mutation. Without parents yet, return initial points."""
        if not len(self._parents):
            is_first, self._has_started = not self._has_started, True
            return self._context.first_points(self._size) if is_first else self._context.uniform(self._size)
        rng, select = self._context.rng, operators.SELECTIONS[self._options.selection]
        genes, ranks = self._coding.encode(self._parents.points), np.arange(len(self._parents))
        first, second = genes[select(ranks, self._size, rng)], genes[select(ranks, self._size, rng)]
        children = np.where(rng.random((self._size, 1)) < CROSSOVER_RATE, self._cross(first, second), first)
        rate = self._options.mutation
        rate = min(0.5, 1 / self._context.task.dimension) if rate is None else rate
        return self._coding.decode(self._coding.mutate(children, rate, rng))

    def _cross(self, first: Array, second: Array) -> Array:
        """Return the genes of one child for each pair of parents, by the chosen crossover or the coding's default."""
        options, rng = self._options, self._context.rng
        match options.crossover or ("simulated-binary" if options.coding == "real" else "k-point"):
            case "simulated-binary":
                return operators.simulated_binary_crossover(first, second, rng)
            case "k-point":
                return operators.k_point_crossover(first, second, rng, options.cuts)
            case "discrete":  # whole variables are inherited, not single genes
                return operators.uniform_crossover(first, second, rng, self._coding.genes_per_variable)
        return operators.uniform_crossover(first, second, rng)

    def tell(self, generation: Population) -> None:
        """Update the elites, and choose the next parents from the elites and this generation."""
        ranking, solved = self._context.ranking, (self._elites + generation[generation.exact]).distinct()
        if ranking.n_objectives == 1 or not len(solved):
            self._elites = solved[ranking.order(solved.values)[: self._n_elites]]
        else:
            self._elites = ranking.elites(solved, self._n_elites)
        pool = (self._elites + generation).distinct()
        count = self._n_parents if ranking.n_objectives == 1 else max(self._n_parents, len(self._elites))
        self._parents = pool[ranking.order(pool.values, self._fitness)[:count]]

    def accept_migrants(self, migrants: Population) -> None:
        """Let the migrants compete with the current parents and elites."""
        self.tell(self._parents + migrants)
