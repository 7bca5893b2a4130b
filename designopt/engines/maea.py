"""The (μ, λ) evolutionary algorithm with elites of Lakafosis (2021); with a metamodel, his MAEA."""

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

CROSSOVER_RATE = 0.95


@dataclass(frozen=True, kw_only=True)
class MaeaOptions(Options):
    """`population` is λ, the offspring of one deme."""

    parents: int | None = None  # a third of the offspring, unless given
    elites: int | None = None  # 2 for one objective; as many as the offspring for a front
    coding: Literal["real", "binary", "gray"] = "real"
    selection: Literal["tournament", "roulette"] = "tournament"
    crossover: Literal["simulated-binary", "k-point", "discrete", "uniform"] | None = None
    cuts: int = 2
    mutation: float | None = None  # each variable's chance; one over their number, unless given
    fitness: Literal["spea2", "nsga2"] = "spea2"
    demes: int = 1
    migration_interval: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1, 10_000, "parents", "elites", "cuts", "migration_interval")
        self.require_between(1, 100, "demes")
        self.require_between(0, 1, "mutation")
        require(
            self.coding == "real" or self.crossover != "simulated-binary",
            "simulated-binary crossover needs real coding",
        )
        require((self.parents or 0) <= (self.population or 30), "parents must not outnumber the population")

    def engine(self, context: Context) -> Engine:
        if self.demes == 1:
            return Maea(context, self)
        return Islands(context, [lambda c: Maea(c, self)] * self.demes, self.migration_interval)


class Maea(Engine):
    def __init__(self, context: Context, options: MaeaOptions) -> None:
        self._context, self._options = context, options
        self._size = context.size(options.population, 30)
        self._n_parents = options.parents or max(2, self._size // 3)
        self._n_elites = options.elites or (2 if context.task.n_objectives == 1 else self._size)
        self._coding = operators.CODINGS[options.coding]
        self._fitness = spea2_fitness if options.fitness == "spea2" else nsga2_fitness
        self._parents = self._elites = context.known[:0]
        self._has_begun = False

    def ask(self) -> Array:
        if not len(self._parents):
            is_first, self._has_begun = not self._has_begun, True
            return self._context.first_points(self._size) if is_first else self._context.uniform(self._size)
        rng, select = self._context.rng, operators.SELECTIONS[self._options.selection]
        genes, ranks = self._coding.encode(self._parents.points), np.arange(len(self._parents))
        first, second = (genes[select(ranks, self._size, rng)] for _ in "ab")
        children = np.where(rng.random((self._size, 1)) < CROSSOVER_RATE, self._cross(first, second), first)
        rate = self._options.mutation
        rate = min(0.5, 1 / self._context.task.dimension) if rate is None else rate
        return self._coding.decode(self._coding.mutate(children, rate, rng))

    def _cross(self, first: Array, second: Array) -> Array:
        options, rng = self._options, self._context.rng
        match options.crossover or ("simulated-binary" if options.coding == "real" else "k-point"):
            case "simulated-binary":
                return operators.simulated_binary(first, second, rng)
            case "k-point":
                return operators.k_point(options.cuts)(first, second, rng)
            case "discrete":  # whole variables, where uniform takes single genes
                taken = rng.random((self._size, self._context.task.dimension)) < 0.5
                return np.where(taken.repeat(self._coding.genes_per_variable, axis=1), first, second)
        return operators.uniform(first, second, rng)

    def tell(self, generation: Population) -> None:
        ranking, solved = self._context.ranking, (self._elites + generation[generation.exact]).distinct()
        if ranking.n_objectives == 1 or not len(solved):
            self._elites = solved[ranking.order(solved.values)[: self._n_elites]]
        else:
            self._elites = ranking.elites(solved, self._n_elites)
        pool = (self._elites + generation).distinct()
        count = self._n_parents if ranking.n_objectives == 1 else max(self._n_parents, len(self._elites))
        self._parents = pool[ranking.order(pool.values, self._fitness)[:count]]

    def accept_migrants(self, migrants: Population) -> None:
        self.tell(self._parents + migrants)
