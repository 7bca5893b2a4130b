"""Steady incompressible Navier-Stokes by Newton's method, on banded factorisations.

Velocity is given on the inlet and the walls. The outlet is free: ν du/dn = p n. Pressure is kinematic.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt import SolverError
from parametrization.curves import Array
from solvers.duct import elements as fem
from solvers.duct.elements import NODES, PRESSURE, VALUE, Elements
from solvers.duct.grid import ORDER

U, V, BOTH, P = slice(NODES), slice(NODES, 2 * NODES), slice(2 * NODES), slice(2 * NODES, None)
TOLERANCE = 1e-10  # on a step in velocity, over the greatest speed
MOST_FACTORISATIONS = 10
LEAST_CONTINUATION_STEP = 0.02


@dataclass(frozen=True)
class Flow:
    elements: Elements
    state: Array
    viscosity: float

    @property
    def velocity(self) -> Array:
        return self.state[self.elements.numbering.velocity]

    @property
    def pressure(self) -> Array:
        """At the velocity nodes."""
        pressure = self.state[self.elements.numbering.pressure]
        raised = fem.lagrange(ORDER - 1, np.linspace(0, 1, ORDER + 1))[0]
        for _ in "xy":
            pieces = _windows(pressure, ORDER - 1) @ raised.T
            pressure = np.vstack([pressure[:1], pieces[..., 1:].transpose(0, 2, 1).reshape(-1, pressure.shape[1])]).T
        return pressure

    def loss(self) -> float:
        """The flux of total pressure in, less that out, per unit depth.

        By the energy balance that is the dissipation less the outlet's pressure work, which converges faster.
        """
        gradient = self.elements.velocity(self.state)[1]
        dissipation = self.viscosity * (self.elements.weights * (gradient**2).sum(axis=(2, 3))).sum()
        tangent = _windows(self.elements.nodes[-1], ORDER) @ fem.LINE_SLOPE.T
        velocity = _windows(self.velocity[-1], ORDER) @ fem.LINE_VALUE.T
        pressure = _windows(self.state[self.elements.numbering.pressure[-1]], ORDER - 1) @ fem.LINE_PRESSURE.T
        outflow = velocity[:, 0] * tangent[:, 1] - velocity[:, 1] * tangent[:, 0]
        return float(dissipation - (pressure * outflow * fem.LINE_WEIGHTS).sum())


def _windows(nodal: Array, order: int) -> Array:
    """Cuts the first axis into elements, whose nodes become the last axis."""
    return np.lib.stride_tricks.sliding_window_view(nodal, order + 1, axis=0)[::order]


def solve_flow(nodes: Array, boundary_velocity: Array, viscosity: float, outlet_is_free: bool = True) -> Flow:
    """`boundary_velocity` has the nodes' shape; only its values on the boundary are read."""
    system = _System(Elements(nodes), outlet_is_free)
    state = np.zeros(system.numbering.size)
    state[system.numbering.velocity] = boundary_velocity
    system.factorise(state, viscosity, inertia=0.0)
    state += system.step(state, viscosity, inertia=0.0)
    # Inertia is brought in by stages only if Newton's method cannot take it at once.
    reached, stride = 0.0, 1.0
    while reached < 1:
        converged = system.converge(state, viscosity, min(1.0, reached + stride))
        if converged is not None:
            state, reached = converged, min(1.0, reached + stride)
        elif (stride := stride / 2) < LEAST_CONTINUATION_STEP:
            raise SolverError("not converged", f"no steady flow was found beyond {reached:.0%} of the Reynolds number")
    return Flow(system.elements, state, viscosity)


class _System:
    def __init__(self, elements: Elements, outlet_is_free: bool) -> None:
        self.elements, self.numbering = elements, elements.numbering
        velocity = self.numbering.velocity
        given = [velocity[0], velocity[:, 0], velocity[:, -1]]
        if not outlet_is_free:
            given += [velocity[-1], self.numbering.pressure[-1, :1]]
        self._is_free = np.ones(self.numbering.size, bool)
        self._is_free[np.concatenate([part.ravel() for part in given])] = False
        weighted = elements.gradients * elements.weights[:, :, None, None]
        count = len(weighted)
        self._laplacian = weighted.reshape(count, -1, NODES).transpose(0, 2, 1) @ elements.gradients.reshape(
            count, -1, NODES
        )
        self._divergence = PRESSURE.T @ weighted.reshape(count, -1, 2 * NODES)
        self._tested = VALUE.T * elements.weights[:, None, :]  # integrates a field against each basis function

    def converge(self, state: Array, viscosity: float, inertia: float) -> Array | None:
        """A factorisation serves for as long as it shrinks each step fivefold."""
        previous, factorisations = 0.0, 0
        while True:
            step = self.step(state, viscosity, inertia)
            size = np.abs(step[self.numbering.velocity]).max()
            if not size < previous / 5:
                if factorisations == MOST_FACTORISATIONS:
                    return None
                self.factorise(state, viscosity, inertia)
                factorisations += 1
                step = self.step(state, viscosity, inertia)
                size = np.abs(step[self.numbering.velocity]).max()
                if factorisations > 2 and not size < previous:
                    return None
            state = state + step
            if size < TOLERANCE * np.abs(state[self.numbering.velocity]).max():
                return state
            previous = size

    def step(self, state: Array, viscosity: float, inertia: float) -> Array:
        unknowns = self.numbering.of_elements
        nodal, pressure = state[unknowns[:, BOTH]].reshape(-1, 2, NODES), state[unknowns[:, P]]
        velocity, gradient = self.elements.velocity(state)
        acceleration = (velocity[..., None] * gradient).sum(axis=2)
        momentum = viscosity * nodal @ self._laplacian + inertia * (self._tested @ acceleration).transpose(0, 2, 1)
        momentum = momentum.reshape(-1, 2 * NODES) - (pressure[:, None] @ self._divergence)[:, 0]
        continuity = -(self._divergence @ nodal.reshape(-1, 2 * NODES, 1))[..., 0]
        residual = np.bincount(unknowns.ravel(), np.hstack([momentum, continuity]).ravel())
        half = self.numbering.half_band
        return np.asarray(lapack.dgbtrs(self._factors, half, half, -residual * self._is_free, self._pivots)[0])

    def factorise(self, state: Array, viscosity: float, inertia: float) -> None:
        unknowns, half, size = self.numbering.of_elements, self.numbering.half_band, self.numbering.size
        matrix = np.zeros((*unknowns.shape, unknowns.shape[1]))
        matrix[:, U, U] = matrix[:, V, V] = viscosity * self._laplacian
        matrix[:, P, BOTH] = -self._divergence
        matrix[:, BOTH, P] = -self._divergence.transpose(0, 2, 1)
        if inertia:
            velocity, gradient = self.elements.velocity(inertia * state)
            transport = self._tested @ (velocity[..., None] * self.elements.gradients).sum(axis=2)
            for i, row in enumerate((U, V)):
                matrix[:, row, row] += transport
                for j, column in enumerate((U, V)):
                    matrix[:, row, column] += (self._tested * gradient[:, None, :, j, i]) @ VALUE
        matrix *= self._is_free[unknowns][..., None]
        band = np.bincount(self.numbering.band_positions, matrix.ravel(), size * (3 * half + 1)).reshape(size, -1).T
        band[2 * half, ~self._is_free] = 1
        self._factors, self._pivots, info = lapack.dgbtrf(band, half, half, overwrite_ab=True)
        if info:
            raise SolverError("not converged", "the Newton matrix is singular")
