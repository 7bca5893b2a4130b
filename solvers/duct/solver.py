"""The plug-in `duct-flow`: steady laminar flow through a two-dimensional duct, by finite elements."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import Literal

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require
from parametrization.curves import Array
from parametrization.duct import Duct
from solvers.duct.elements import LINE_VALUE, LINE_WEIGHTS, split_into_elements
from solvers.duct.field import FIELD_FILE, draw_flows, trace_pressure, write_vtu
from solvers.duct.grid import ORDER, element_edges, grid_nodes
from solvers.duct.navier_stokes import Flow, solve_flow
from solvers.shapes import require_shape

MIN_REYNOLDS, MAX_REYNOLDS = 1, 400  # the range in which the solver is validated
InletProfile = Literal["parabolic", "uniform"]


@dataclass(kw_only=True)
class DuctFlow(Solver[Duct]):
    """Laminar flow through a duct, at a mean inlet speed of 1 m/s. The fields are the `[solver]` keys."""

    reynolds: float = 20.0  # based on that speed and the duct's width
    inlet: InletProfile = "parabolic"
    refine: float = 1.0  # multiplies the number of elements in each direction

    reads = ()  # it takes no variable directly, only the shape
    provides = ("loss", "loss_coefficient")

    save_field = staticmethod(write_vtu)
    trace = staticmethod(trace_pressure)
    picture = staticmethod(draw_flows)

    has_gradients = False

    def __post_init__(self) -> None:
        message = f"reynolds is {self.reynolds:g}, but this laminar solver is checked only from {MIN_REYNOLDS} to"
        message += f" {MAX_REYNOLDS}. For more, use --solver openfoam."
        require(MIN_REYNOLDS <= self.reynolds <= MAX_REYNOLDS, message)
        require(0.5 <= self.refine <= 4, "refine must be from 0.5 to 4")

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Duct)

    def solve(self, call: Call[Duct]) -> Mapping[str, float]:
        """Return the duct's outputs, and save its flow field in the call's folder.

        `loss` is the flux of total pressure in minus that out, per unit depth and density (m⁴/s³). `loss_coefficient`
        is the total pressure lost, minus that in the two legs joined straight, divided by the dynamic pressure.
        """
        flow, folder = self.compute_flow(call.shape), call.folder
        if folder:
            np.savez(folder / FIELD_FILE, nodes=flow.elements.nodes, velocity=flow.velocity, pressure=flow.pressure)
        loss, straight_loss = flow.loss(), _straight_loss(self.reynolds, self.inlet, self.refine, call.shape.legs)
        return {"loss": loss, "loss_coefficient": 2 * (loss - straight_loss) / call.shape.width}

    def compute_flow(self, duct: Duct) -> Flow:
        """Return the flow through a duct. Above Re 50 the grid is refined as √Re, since shear layers thin that way.

        The element counts are empirical. `along` is for each duct width of the bend's length, and `across` is in all.
        """
        fineness = self.refine * max(1.0, np.sqrt(self.reynolds / 50))
        along, across = 4.6 * ceil(2 * fineness), ceil(fineness * (3 if self.reynolds <= 30 else 4))
        nodes = grid_nodes(duct, *element_edges(duct, along=along, across=across))
        velocity = np.zeros_like(nodes)
        velocity[0, :, 0] = _inlet_speeds(self.inlet, (nodes[0, :, 1] - nodes[0, 0, 1]) / duct.width)
        return solve_flow(nodes, velocity, duct.width / self.reynolds)


@lru_cache(maxsize=16)
def _straight_loss(reynolds: float, inlet: InletProfile, refine: float, legs: tuple[float, float, float]) -> float:
    """Return the loss of the two legs joined straight. `legs` is the width and their two lengths, in metres."""
    if inlet == "parabolic":
        return 12 * (legs[1] + legs[2]) / reynolds  # plane Poiseuille flow
    return DuctFlow(reynolds=reynolds, inlet=inlet, refine=refine).compute_flow(Duct.straight(*legs)).loss()


def _inlet_speeds(profile: InletProfile, across: Array) -> Array:
    """Return the speeds at the inlet's nodes, with a mean of exactly 1. `across` runs from 0 to 1 between the walls."""
    if profile == "parabolic":
        return 6 * across * (1 - across)
    speeds = np.r_[0, np.ones(len(across) - 2), 0]  # the walls hold the corners at rest
    element_means = split_into_elements(speeds, ORDER) @ (LINE_WEIGHTS @ LINE_VALUE)
    return speeds / (element_means @ np.diff(across[::ORDER]))
