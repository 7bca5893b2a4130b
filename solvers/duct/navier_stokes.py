"""The steady incompressible Navier-Stokes equations on a structured grid, by Newton's method with banded LU factors.

Velocity is given on the inlet and the walls. The outlet has the natural ("do-nothing") condition ν du/dn = p n.
Pressure is kinematic, that is, divided by the density, and so is the viscosity ν.

A `state` is the vector of all unknowns. `inertia` multiplies the convective term: 0 gives Stokes flow, and 1 the full
equations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from parametrization.curves import Array
from solvers.duct import elements as fem
from solvers.duct.elements import NODES, PRESSURE, VALUE, Elements, split_into_elements
from solvers.duct.grid import ORDER
from solvers.errors import ConvergenceError

U, V, UV, P = slice(NODES), slice(NODES, 2 * NODES), slice(2 * NODES), slice(2 * NODES, None)  # an element's unknowns
TOLERANCE = 1e-10  # on a step in velocity, relative to the largest velocity component
MAX_FACTORISATIONS = 10  # for one value of `inertia`
MIN_CONTINUATION_STEP = 0.02  # in `inertia`


@dataclass(frozen=True)
class Flow:
    """A converged solution."""

    elements: Elements
    state: Array
    viscosity: float

    @property
    def velocity(self) -> Array:
        """Return the velocity at the nodes, shape (along, across, 2)."""
        return self.state[self.elements.dofs.velocity]

    @property
    def pressure(self) -> Array:
        """Return the pressure, interpolated to the velocity nodes, shape (along, across)."""
        pressure = self.state[self.elements.dofs.pressure]
        interpolation = fem.lagrange_basis(ORDER - 1, np.linspace(0, 1, ORDER + 1))[0]
        for _ in range(2):  # each pass interpolates along the first axis, and then swaps the axes
            pieces = split_into_elements(pressure, ORDER - 1) @ interpolation.T
            pressure = np.vstack([pressure[:1], pieces[..., 1:].transpose(0, 2, 1).reshape(-1, pressure.shape[1])]).T
        return pressure

    def loss(self) -> float:
        """Return the flux of total pressure into the duct minus that out of it, per unit depth and density (m⁴/s³).

        By the energy balance that is the dissipation minus the outlet's pressure work, which converges faster.
        """
        gradient = self.elements.velocity(self.state)[1]
        dissipation = self.viscosity * (self.elements.weights * (gradient**2).sum(axis=(2, 3))).sum()
        tangent = split_into_elements(self.elements.nodes[-1], ORDER) @ fem.LINE_SLOPE.T
        velocity = split_into_elements(self.velocity[-1], ORDER) @ fem.LINE_VALUE.T
        pressure = split_into_elements(self.state[self.elements.dofs.pressure[-1]], ORDER - 1) @ fem.LINE_PRESSURE.T
        outflow = velocity[:, 0] * tangent[:, 1] - velocity[:, 1] * tangent[:, 0]
        return float(dissipation - (pressure * outflow * fem.LINE_WEIGHTS).sum())


def solve_flow(nodes: Array, boundary_velocity: Array, viscosity: float, outlet_is_free: bool = True) -> Flow:
    """Return the steady flow on a grid, or raise ConvergenceError.

    `nodes` and `boundary_velocity` have the shape (along, across, 2). Only the velocity on the boundary matters, and
    that on the outlet only if `outlet_is_free` is false. Newton's method starts from Stokes flow. If it cannot take the
    full inertia at once, inertia is added by continuation, in steps that are halved after each failure.
    """
    system = _NewtonSystem(Elements(nodes), viscosity, outlet_is_free)
    state = np.zeros(system.dofs.size)
    state[system.dofs.velocity] = boundary_velocity
    system.factorise(state, inertia=0.0)
    state += system.newton_step(state, inertia=0.0)
    inertia, step = 0.0, 1.0
    while inertia < 1:
        converged = system.converge(state, min(1.0, inertia + step))
        if converged is not None:
            state, inertia = converged, min(1.0, inertia + step)
        elif (step := step / 2) < MIN_CONTINUATION_STEP:
            raise ConvergenceError(f"no steady flow was found beyond {inertia:.0%} of the Reynolds number")
    return Flow(system.elements, state, viscosity)


class _NewtonSystem:
    """The discrete equations on one grid, and the latest LU factors of their Jacobian."""

    def __init__(self, elements: Elements, viscosity: float, outlet_is_free: bool) -> None:
        self.elements, self.dofs, self._viscosity = elements, elements.dofs, viscosity
        fixed = [self.dofs.velocity[0], self.dofs.velocity[:, 0], self.dofs.velocity[:, -1]]  # the inlet and the walls
        if not outlet_is_free:  # one pressure must then be fixed too
            fixed += [self.dofs.velocity[-1], self.dofs.pressure[-1, :1]]
        self._is_free = np.ones(self.dofs.size, bool)
        self._is_free[np.concatenate([part.ravel() for part in fixed])] = False
        gradients, count = elements.gradients, len(elements.gradients)
        weighted = gradients * elements.weights[:, :, None, None]
        self._laplacian = weighted.reshape(count, -1, NODES).transpose(0, 2, 1) @ gradients.reshape(count, -1, NODES)
        self._divergence = PRESSURE.T @ weighted.reshape(count, -1, 2 * NODES)
        self._test_functions = VALUE.T * elements.weights[:, None, :]  # integrates a field against each basis function

    def converge(self, state: Array, inertia: float) -> Array | None:
        """Return the solution that Newton's method reaches from `state`, or None if it fails.

        A factorisation is reused for as long as it makes each step five times smaller than the last.
        """
        previous_size, factorisations = 0.0, 0
        while True:
            step = self.newton_step(state, inertia)
            size = np.abs(step[self.dofs.velocity]).max()
            if not size < previous_size / 5:
                if factorisations == MAX_FACTORISATIONS:
                    return None
                self.factorise(state, inertia)
                factorisations += 1
                step = self.newton_step(state, inertia)
                size = np.abs(step[self.dofs.velocity]).max()
                if factorisations > 2 and not size < previous_size:
                    return None
            state, previous_size = state + step, size
            if size < TOLERANCE * np.abs(state[self.dofs.velocity]).max():
                return state

    def newton_step(self, state: Array, inertia: float) -> Array:
        """Return the correction to `state`, from its residual and the latest factorisation."""
        dofs, half_band = self.dofs.by_element, self.dofs.half_bandwidth
        nodal, pressure = state[dofs[:, UV]].reshape(-1, 2, NODES), state[dofs[:, P]]
        velocity, gradient = self.elements.velocity(state)
        convection = self._test_functions @ (velocity[..., None] * gradient).sum(axis=2)
        momentum = self._viscosity * nodal @ self._laplacian + inertia * convection.transpose(0, 2, 1)
        momentum = momentum.reshape(-1, 2 * NODES) - (pressure[:, None] @ self._divergence)[:, 0]
        continuity = -(self._divergence @ nodal.reshape(-1, 2 * NODES, 1))[..., 0]
        residual = np.bincount(dofs.ravel(), np.hstack([momentum, continuity]).ravel())
        return np.asarray(lapack.dgbtrs(self._lu, half_band, half_band, -residual * self._is_free, self._pivots)[0])

    def factorise(self, state: Array, inertia: float) -> None:
        """Assemble the Jacobian at `state`, and store its LU factors. A fixed unknown gets a row of the identity."""
        dofs, half_band, size = self.dofs.by_element, self.dofs.half_bandwidth, self.dofs.size
        matrix = np.zeros((*dofs.shape, dofs.shape[1]))
        matrix[:, U, U] = matrix[:, V, V] = self._viscosity * self._laplacian
        matrix[:, P, UV] = -self._divergence
        matrix[:, UV, P] = -self._divergence.transpose(0, 2, 1)
        if inertia:
            velocity, gradient = self.elements.velocity(inertia * state)
            convection = self._test_functions @ (velocity[..., None] * self.elements.gradients).sum(axis=2)
            for i, row in enumerate((U, V)):
                matrix[:, row, row] += convection
                for j, column in enumerate((U, V)):
                    matrix[:, row, column] += (self._test_functions * gradient[:, None, :, j, i]) @ VALUE
        matrix *= self._is_free[dofs][..., None]
        band = np.bincount(self.dofs.band_positions, matrix.ravel(), size * (3 * half_band + 1)).reshape(size, -1).T
        band[2 * half_band, ~self._is_free] = 1
        self._lu, self._pivots, info = lapack.dgbtrf(band, half_band, half_band, overwrite_ab=True)
        if info:
            raise ConvergenceError("the Newton matrix is singular")
