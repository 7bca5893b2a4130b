"""The embedded duct solver, as the platform sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from pathlib import Path
from typing import Literal

import numpy as np

from designopt.plugins import Call, Solver, SolverContext, Trace
from designopt.toolkit import Figure, require
from parametrization.curves import Array
from parametrization.duct import Duct
from solvers.duct import elements as fem
from solvers.duct.field import FIELD, draw_flows, trace_pressure, write_vtu
from solvers.duct.grid import ORDER, element_edges, grid_nodes
from solvers.duct.navier_stokes import Flow, solve_flow
from solvers.shapes import require_shape

CHECKED_REYNOLDS = (1, 400)
Inlet = Literal["parabolic", "uniform"]


@dataclass(kw_only=True)
class DuctFlow(Solver[Duct]):
    """The mean inlet speed is 1 m/s, and `reynolds` is on that and the duct's width."""

    reynolds: float = 20.0
    inlet: Inlet = "parabolic"
    refine: float = 1.0

    reads = ()
    provides = ("loss", "loss_coefficient")

    def __post_init__(self) -> None:
        least, most = CHECKED_REYNOLDS
        require(least <= self.reynolds <= most, f"reynolds is {self.reynolds:g}, but this laminar solver is checked "
                f"only from {least} to {most}. For more, use --solver openfoam.")  # fmt: skip
        require(0.5 <= self.refine <= 4, "refine must be from 0.5 to 4")

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Duct)

    def solve(self, call: Call[Duct]) -> Mapping[str, float]:
        flow = self.flow(call.shape)
        if call.folder:
            np.savez(call.folder / FIELD, nodes=flow.elements.nodes, velocity=flow.velocity, pressure=flow.pressure)
        loss, ordinary = flow.loss(), _loss_in_legs(self.reynolds, self.inlet, self.refine, call.shape.legs)
        return {"loss": loss, "loss_coefficient": 2 * (loss - ordinary) / call.shape.width}

    def flow(self, duct: Duct) -> Flow:
        # Shear layers thin as the root of the Reynolds number, and the grid follows them.
        fineness = self.refine * max(1.0, np.sqrt(self.reynolds / 50))
        along, across = 4.6 * ceil(2 * fineness), ceil(fineness * (3 if self.reynolds <= 30 else 4))
        nodes = grid_nodes(duct, *element_edges(duct, along=along, across=across))
        velocity = np.zeros_like(nodes)
        velocity[0, :, 0] = _inlet_speed(self.inlet, (nodes[0, :, 1] - nodes[0, 0, 1]) / duct.width)
        return solve_flow(nodes, velocity, duct.width / self.reynolds)

    def save_field(self, folder: Path, stem: Path) -> None:
        write_vtu(folder, stem)

    def trace(self, folder: Path) -> Trace:
        return trace_pressure(folder)

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_flows(folders)


@lru_cache(maxsize=16)
def _loss_in_legs(reynolds: float, inlet: Inlet, refine: float, legs: tuple[float, float, float]) -> float:
    if inlet == "parabolic":
        return 12 * (legs[1] + legs[2]) / reynolds  # Poiseuille's
    return DuctFlow(reynolds=reynolds, inlet=inlet, refine=refine).flow(Duct.straight(*legs)).loss()


def _inlet_speed(profile: str, across: Array) -> Array:
    if profile == "parabolic":
        return 6 * across * (1 - across)
    speed = np.r_[0, np.ones(len(across) - 2), 0]  # the walls hold the corners at rest
    shares = np.lib.stride_tricks.sliding_window_view(speed, ORDER + 1)[::ORDER] @ (fem.LINE_WEIGHTS @ fem.LINE_VALUE)
    return speed / (shares @ np.diff(across[::ORDER]))
