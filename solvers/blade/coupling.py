"""Viscous-inviscid coupling: Newton's method on the boundary layers and the outer flow together.

Each iteration first marches the boundary layers, which satisfies their own equations. That leaves one unknown at each
station for the dense Newton system: the value that the march holds fixed there. The residual is the mismatch between
the outer flow's edge speed and the layer's. With a target lift, the angle of attack is one more unknown.

There is a station at each node: anticlockwise round the blade from the trailing edge, then down the wake. A station's
state is (θ, δ*, N or √C_τ, edge speed): the momentum and displacement thicknesses in chords, the amplification
exponent (laminar) or the root of the shear-stress coefficient (turbulent), and the incompressible edge speed divided
by the inlet speed. The layers act on the outer flow through their mass defect, which is the speed times δ*.
"""

from dataclasses import dataclass

import numpy as np

from parametrization.curves import Array
from solvers.blade.compressibility import PassageMeans
from solvers.blade.gas import Gas
from solvers.blade.layer import DISPLACEMENT, LAMINAR, N_OR_SHEAR, SPEED, THETA, WAKE, initial_shear
from solvers.blade.march import Layers, march
from solvers.blade.outer_flow import OuterFlow
from solvers.errors import ConvergenceError, StallError

TOLERANCE = 1e-7  # on the root-mean-square mismatch of the edge speeds
MAX_ITERATIONS = 50
MIN_SPEED = 1e-7  # at the two stations beside the stagnation point
MAX_ANGLE_STEP, MAX_ANGLE_CHANGE = np.radians([1, 10])  # in one iteration, and in all, to reach a target lift
DEAD_AIR_LENGTH = 2.5  # of the recirculation behind a blunt trailing edge, in base widths
SPEED_STEP = 1e-5  # for forward differences of the lift


@dataclass(frozen=True)
class TargetLift:
    """A target lift coefficient, with what is needed to find the actual one from the edge speeds."""

    lift: float
    outer: OuterFlow
    means: PassageMeans
    gas: Gas

    def linearise(self, speeds: Array) -> tuple[float, Array, float]:
        """Return the target minus the actual lift coefficient, and two derivatives of the actual one.

        `speeds` are the incompressible edge speeds at the nodes of blade and wake. The first derivative is with
        respect to each speed on the blade. The second is with respect to the angle of attack, in radians, at fixed
        speeds.
        """
        nodes = self.outer.nodes
        weights = 0.5j * (np.roll(nodes, -1) - np.roll(nodes, 1)) / self.outer.inlet
        cp = self.gas.pressure_coefficient(self.means.correct_speed(speeds)[: len(nodes)])
        perturbed_cp = self.gas.pressure_coefficient(self.means.correct_speed(speeds + SPEED_STEP)[: len(nodes)])
        force = complex(weights @ cp)  # drag + i lift
        return self.lift - force.imag, weights.imag * (perturbed_cp - cp) / SPEED_STEP, -force.real


def solve_layers(outer: OuterFlow, params: Array, target: TargetLift | None) -> Layers:
    """Return the boundary layers that agree with the outer flow. `params` is from `station_parameters`.

    With a `target` lift, `outer.inlet` is turned in place to the angle that gives it. Raise StallError if the lift
    stops rising before it reaches the target, and ConvergenceError for any other failure.
    """
    system, initial_inlet = _CoupledSystem(outer, params, target), outer.inlet
    reference_residual, damping = np.inf, 1.0
    for iteration in range(MAX_ITERATIONS):
        fallbacks = system.march_layers(is_first=iteration == 0)
        mismatch = system.mismatch()
        residual = float(np.sqrt(np.mean(mismatch**2)))
        if residual < TOLERANCE and not fallbacks and abs(system.lift_deficit()) < 10 * TOLERANCE:
            if system.lift_slope > 0:
                return system.layers
            break
        if abs(np.angle(outer.inlet / initial_inlet)) > MAX_ANGLE_CHANGE or not np.isfinite(residual):
            break
        if residual < reference_residual or iteration < 4:
            reference_residual, damping = residual, min(1.0, 2 * damping)
        else:  # transition that hops between two panels makes a cycle, which shorter steps break
            reference_residual, damping = 1.1 * reference_residual, max(0.6 * damping, 0.25)
        system.step(mismatch, damping)
    if target and (system.lift_slope < 1 or abs(np.angle(outer.inlet / initial_inlet)) > MAX_ANGLE_CHANGE / 2):
        raise StallError(f"the lift stops rising with the angle before it reaches {target.lift:g}")
    raise ConvergenceError("the boundary layers and the outer flow did not agree; the flow may be stalled")


def station_parameters(
    outer: OuterFlow, means: PassageMeans, mach: float, reynolds: float, ncrit: float, interaction: float
) -> Array:
    """Return what is fixed at each station, shape (stations, 10), in the columns that `solvers.blade.layer` names.

    `mach` and `reynolds` are the inlet's. `interaction`, divided by the node spacing, is the coefficient of the
    march's local interaction law. The dead air behind a blunt trailing edge narrows as a cubic, which leaves the base
    along the two surfaces.
    """
    nodes, wake = outer.nodes, outer.wake
    remaining = (1 - np.abs(wake - wake[0]) / (DEAD_AIR_LENGTH * outer.base_width)).clip(0)
    wedge_angle = np.angle((nodes[-1] - nodes[-2]) / (nodes[0] - nodes[1]))
    taper = np.clip(2 * np.tan(wedge_angle / 2) * DEAD_AIR_LENGTH, -3, 3)
    dead_air = np.r_[np.zeros(len(nodes)), outer.base_width * remaining**2 * (3 - taper + (taper - 2) * remaining)]
    spacing = np.abs(np.r_[np.gradient(nodes), np.gradient(wake)])
    has_bypass = np.isfinite(outer.pitch)  # an isolated wing flies in quiet air, and has no bypass transition
    columns = means.incompressible, means.compressible, means.tsien, means.height, dead_air
    return np.column_stack(np.broadcast_arrays(*columns, mach, reynolds, ncrit, has_bypass, interaction / spacing))


class _CoupledSystem:
    """The current iterate of the coupled problem, and the Newton step from it.

    Attributes
    ----------
    layers : Layers
        The boundary layers, which are updated in place.
    lift_slope : float
        dC_L/dα at the last step, per radian. Without a target lift it stays at 2π.
    _n_blade : int
        The number of stations on the blade, and so the index of the wake's first.
    _stagnation : int
        The first station of the lower side. The stagnation point lies between it and the one before.
    _jacobian : array of shape (stations, 4, stations)
        The derivatives of each station's state with respect to the value held at every station, from the last march.
    """

    def __init__(self, outer: OuterFlow, params: Array, target: TargetLift | None) -> None:
        self._outer, self._n_blade, self._target = outer, len(outer.nodes), target
        self.lift_slope, count = 2 * np.pi, len(params)
        self._points = np.r_[outer.nodes, outer.wake]
        regimes = np.where(np.arange(count) < self._n_blade, LAMINAR, WAKE)
        self.layers = Layers(np.full((count, 4), 1e-4), params, regimes, np.ones(count))
        self._stagnation = int(np.abs(outer.nodes - outer.wake[0]).argmax())
        self._set_speeds(outer.inviscid_speeds)

    def _set_speeds(self, signed: Array) -> None:
        """Set the edge speeds from signed ones, and move the stagnation point to the nearest change of sign."""
        surface = signed[: self._n_blade]
        crossings = np.flatnonzero((surface[:-1] < 0) & (surface[1:] >= 0)) + 1
        crossings = crossings[(crossings > 4) & (crossings < self._n_blade - 4)]
        if not len(crossings):
            raise ConvergenceError("the flow has no stagnation point at the nose")
        k = self._stagnation = int(crossings[np.abs(crossings - self._stagnation).argmin()])
        self.layers.signs[:] = np.where(np.arange(len(signed)) < k, -1.0, 1.0)
        self.layers.states[:, SPEED] = np.maximum(self.layers.signs * signed, 0.01)
        self.layers.states[k - 1 : k + 1, SPEED] = np.maximum(np.abs(signed[k - 1 : k + 1]), MIN_SPEED)

    def march_layers(self, is_first: bool) -> int:
        """March the upper side, the lower side and the wake. Return how many stations needed the march's fallback."""
        k, count, fallbacks = self._stagnation, len(self._points), 0
        self._jacobian = np.zeros((count, 4, count))
        gradient = self.layers.states[k - 1 : k + 1, SPEED].sum() / abs(self._points[k] - self._points[k - 1])
        for order in (np.arange(k - 1, -1, -1), np.arange(k, self._n_blade), np.arange(self._n_blade, count)):
            if order[0] == self._n_blade:
                self._start_wake(is_first)
            lengths = np.abs(np.diff(self._points[order]))
            fallbacks += march(self.layers, order, lengths, gradient, self._jacobian, is_first)
        return fallbacks

    def _start_wake(self, is_first: bool) -> None:
        """Set the state of the wake's first station, and its derivatives, from the two trailing-edge stations.

        The thicknesses add up, and the shear is their mean weighted by θ. A layer that is still laminar turns
        turbulent here.
        """
        states, jacobian = self.layers.states, self._jacobian
        first, edges = self._n_blade, [0, self._n_blade - 1]  # the wake's first station, and the trailing edge's two
        shears, shear_jacobian = states[edges, N_OR_SHEAR], jacobian[edges, N_OR_SHEAR]  # copies
        for side, k in enumerate(edges):
            if self.layers.regimes[k] == LAMINAR:
                shears[side] = initial_shear(states[k], self.layers.params[k])
                perturbed = [initial_shear(s, self.layers.params[k]) for s in states[k] * (1 + 1e-6 * np.eye(4))]
                slopes = (np.array(perturbed) - shears[side]) / (1e-6 * states[k] + 1e-300)  # forward differences
                shear_jacobian[side] = slopes @ jacobian[k]
        weights = states[edges, THETA] / states[edges, THETA].sum()
        states[first, :N_OR_SHEAR] = states[edges, :N_OR_SHEAR].sum(axis=0)
        jacobian[first, :N_OR_SHEAR] = jacobian[edges, :N_OR_SHEAR].sum(axis=0)
        states[first, N_OR_SHEAR] = weights @ shears
        through_weights = (shears - weights @ shears) @ jacobian[edges, THETA] / states[first, THETA]
        jacobian[first, N_OR_SHEAR] = weights @ shear_jacobian + through_weights
        jacobian[first, SPEED, first] = 1
        if is_first:
            states[first, SPEED] = states[edges, SPEED].mean()
            states[first + 1 :, SPEED] = np.maximum(states[first + 1 :, SPEED], states[first, SPEED])

    def mismatch(self) -> Array:
        """Return the outer flow's edge speed minus the boundary layer's, at each station."""
        layers, outer = self.layers, self._outer
        signed_speeds = outer.inviscid_speeds + outer.defect_influence @ (layers.signs * layers.mass_defect)
        return np.asarray(layers.signs * signed_speeds - layers.states[:, SPEED])

    def lift_deficit(self) -> float:
        """Return the target lift coefficient minus the current one, or 0 without a target."""
        return self._target.linearise(self.layers.states[:, SPEED])[0] if self._target else 0.0

    def _angle_step(self, change: Array, change_per_angle: Array) -> float:
        """Return the change of angle, in radians, that meets the target lift, and update `lift_slope`.

        `change` is the Newton step of the states at a fixed angle, and `change_per_angle` is what each radian adds to
        it. Near stall the slope vanishes or turns negative; the angle then keeps moving, in bounded steps.
        """
        if not self._target:
            return 0.0
        deficit, dlift_dspeed, dlift_dangle = self._target.linearise(self.layers.states[:, SPEED])
        self.lift_slope = dlift_dangle + dlift_dspeed @ change_per_angle[: self._n_blade, SPEED]
        step = (deficit - dlift_dspeed @ change[: self._n_blade, SPEED]) / max(abs(self.lift_slope), 0.1)
        return float(np.clip(step, -MAX_ANGLE_STEP, MAX_ANGLE_STEP))

    def step(self, mismatch: Array, damping: float) -> None:
        """Take one Newton step, multiplied by `damping`.

        The step is first shortened so that no thickness grows by more than 150% or shrinks by more than 50%, and no
        speed changes by more than 0.25.
        """
        states, _, regimes, signs = self.layers
        jacobian, outer = self._jacobian, self._outer
        defect_jacobian = (self.layers.mass_defect / states[:, SPEED])[:, None] * jacobian[:, SPEED]
        defect_jacobian += states[:, [SPEED]] * jacobian[:, DISPLACEMENT]
        matrix = jacobian[:, SPEED] - signs[:, None] * (outer.defect_influence @ (signs[:, None] * defect_jacobian))
        try:
            held_changes = np.linalg.solve(matrix, np.column_stack([mismatch, signs * outer.dspeed_dangle]))
        except np.linalg.LinAlgError:
            raise ConvergenceError("the coupled equations are singular") from None
        change, change_per_angle = (jacobian.reshape(-1, len(states)) @ held_changes).T.reshape(2, -1, 4)
        angle_step = self._angle_step(change, change_per_angle)
        change += angle_step * change_per_angle
        relative = change[:, :N_OR_SHEAR] / states[:, :N_OR_SHEAR]
        scale = damping / max(1.0, relative.max() / 1.5, -relative.min() / 0.5, np.abs(change[:, SPEED]).max() / 0.25)
        change *= scale
        outer.inlet *= np.exp(1j * scale * angle_step)
        states += change
        min_shape_factor = np.where(regimes == WAKE, 1.0002, 1.1)
        states[:, DISPLACEMENT] = np.maximum(states[:, DISPLACEMENT], min_shape_factor * states[:, THETA])
        states[regimes != LAMINAR, N_OR_SHEAR] = states[regimes != LAMINAR, N_OR_SHEAR].clip(1e-4, 0.3)
        self._set_speeds(signs * states[:, SPEED])
