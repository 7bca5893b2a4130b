"""A geometry, a solver and an engine. Their dataclass fields are their keys in a case file."""

from dataclasses import dataclass

import numpy as np

from designopt import Variable
from designopt.engines import Context, Engine, Options, Population
from designopt.plugins import Call, Geometry, Solver


@dataclass(kw_only=True)
class Rectangle(Geometry):
    longest: float = 10.0

    def variables(self) -> list[Variable]:
        return [Variable(name, 0.1, self.longest) for name in ("width", "height")]

    def shape(self, design: dict[str, float]) -> list[float]:
        return sorted([design["width"], design["height"]])

    def measure(self, shape: list[float]) -> dict[str, float]:
        return {"area": shape[0] * shape[1]}


@dataclass(kw_only=True)
class Torsion(Solver):
    shear_modulus: float = 1.0

    provides = ("rigidity",)

    def solve(self, call: Call) -> dict[str, float]:
        short, long = call.shape
        ratio = short / long
        return {"rigidity": self.shear_modulus * long * short**3 * (1 / 3 - 0.21 * ratio * (1 - ratio**4 / 12))}


@dataclass(frozen=True, kw_only=True)
class HillClimbOptions(Options):
    step: float = 0.1

    def engine(self, context: Context) -> Engine:
        return HillClimb(context, context.size(self.population, 8), self.step)


class HillClimb(Engine):
    def __init__(self, context: Context, size: int, step: float) -> None:
        self._context, self._size, self._step = context, size, step
        self._best = Population.unknown(context.first_points(1), context.task.n_values)

    def ask(self) -> np.ndarray:
        noise = self._context.rng.standard_normal((self._size, self._context.task.dimension))
        return self._best.points + self._step * noise

    def tell(self, generation: Population) -> None:
        self._best = self._context.ranking.elites(self._best + generation, 1)
