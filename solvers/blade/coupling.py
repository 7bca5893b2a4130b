"""Newton's method on the layers and the outer flow together.

A march satisfies the layers' own equations, so only one unknown a station is left for the dense system.
"""

from dataclasses import dataclass

import numpy as np

from designopt import SolverError
from parametrization.curves import Array
from solvers.blade import layer
from solvers.blade.compressibility import PassageMeans
from solvers.blade.layer import DEAD_AIR, DISPLACEMENT, LAMINAR, SPEED, THETA, THIRD, WAKE
from solvers.blade.lift import GivenLift
from solvers.blade.march import march
from solvers.blade.outer_flow import OuterFlow
from solvers.conditions import STALL

TOLERANCE = 1e-7  # on the mismatch of the edge speeds
MOST_ITERATIONS = 50
SLOWEST = 1e-7
WIDEST_TURN, RUNAWAY = np.radians([1, 10])  # in one step, and from the inviscid angle for a lift
DEAD_AIR_LENGTH = 2.5  # base widths behind a blunt trailing edge


@dataclass
class Layers:
    """At each node of blade and wake. `signs` is -1 where the flow runs against the nodes' order."""

    states: Array
    sites: Array
    kinds: Array
    signs: Array

    @property
    def defect(self) -> Array:
        return np.asarray(self.states[:, SPEED] * (self.states[:, DISPLACEMENT] + self.sites[:, DEAD_AIR]))

    def stations(self) -> list[layer.Station]:
        return [layer.station(*row) for row in zip(self.states, self.sites, self.kinds, strict=True)]


def solve_layers(
    outer: OuterFlow,
    means: PassageMeans,
    mach: float,
    reynolds: float,
    ncrit: float,
    stiffness: float = 1.0,
    lift: GivenLift | None = None,
) -> Layers:
    """For a given lift the angle is one more unknown, and `outer` is left turned to it."""
    coupling = _Coupling(outer, _sites(outer, means, mach, reynolds, ncrit, stiffness), lift)
    first_inlet = outer.inlet
    least, caution = np.inf, 1.0
    for iteration in range(MOST_ITERATIONS):
        misses = coupling.march(is_first=iteration == 0)
        mismatch = coupling.mismatch()
        size = float(np.sqrt(np.mean(mismatch**2)))
        if size < TOLERANCE and not misses and abs(coupling.lack_of_lift()) < 10 * TOLERANCE:
            if coupling.lift_slope > 0:
                return coupling.layers
            break
        if abs(np.angle(outer.inlet / first_inlet)) > RUNAWAY:
            break
        if not np.isfinite(size):
            break
        # Transition hopping between two panels makes a cycle, which shorter steps break.
        caution = min(1.0, 2 * caution) if size < least or iteration < 4 else max(0.6 * caution, 0.25)
        least = size if size < least or iteration < 4 else 1.1 * least
        coupling.step(mismatch, caution)
    if lift and (coupling.lift_slope < 1 or abs(np.angle(outer.inlet / first_inlet)) > RUNAWAY / 2):
        raise SolverError(STALL, f"the lift stops rising with the angle before it reaches {lift.lift:g}")
    raise SolverError("not converged", "the boundary layers and the outer flow did not agree; the flow may be stalled")


def _sites(
    outer: OuterFlow, means: PassageMeans, mach: float, reynolds: float, ncrit: float, stiffness: float
) -> Array:
    nodes, wake = outer.nodes, outer.wake
    left = (1 - np.abs(wake - wake[0]) / (DEAD_AIR_LENGTH * outer.base_width)).clip(0)
    wedge = np.angle((nodes[-1] - nodes[-2]) / (nodes[0] - nodes[1]))
    closing = np.clip(2 * np.tan(wedge / 2) * DEAD_AIR_LENGTH, -3, 3)  # so that it leaves along the surfaces
    dead_air = np.r_[np.zeros(len(nodes)), outer.base_width * left**2 * (3 - closing + (closing - 2) * left)]
    spacing = np.abs(np.r_[np.gradient(nodes), np.gradient(wake)])
    in_a_machine = np.isfinite(outer.pitch)  # a lone wing flies in quiet air, and has no bypass transition
    columns = means.incompressible, means.compressible, means.tsien, means.height, dead_air
    return np.column_stack(np.broadcast_arrays(*columns, mach, reynolds, ncrit, in_a_machine, stiffness / spacing))


class _Coupling:
    def __init__(self, outer: OuterFlow, sites: Array, lift: GivenLift | None) -> None:
        self._outer, self._blade, self._lift = outer, len(outer.nodes), lift
        self.lift_slope = 2 * np.pi  # by the angle, at the last step
        self._points = np.r_[outer.nodes, outer.wake]
        count = len(sites)
        kinds = np.where(np.arange(count) < self._blade, LAMINAR, WAKE)
        self.layers = Layers(np.full((count, 4), 1e-4), sites, kinds, np.ones(count))
        self._split = int(np.abs(outer.nodes - outer.wake[0]).argmax())
        self._set_speeds(outer.inviscid)

    def _set_speeds(self, signed: Array) -> None:
        """Also moves the stagnation point, to the nearest change of sign."""
        surface = signed[: self._blade]
        crossings = np.flatnonzero((surface[:-1] < 0) & (surface[1:] >= 0)) + 1
        crossings = crossings[(crossings > 4) & (crossings < self._blade - 4)]
        if not len(crossings):
            raise SolverError("not converged", "the flow has no stagnation point at the nose")
        split = self._split = int(crossings[np.abs(crossings - self._split).argmin()])
        self.layers.signs = np.where(np.arange(len(signed)) < split, -1.0, 1.0)
        speeds = np.maximum(self.layers.signs * signed, 0.01)
        speeds[split - 1 : split + 1] = np.maximum(np.abs(signed[split - 1 : split + 1]), SLOWEST)
        self.layers.states[:, SPEED] = speeds

    def march(self, is_first: bool) -> int:
        layers, split, count = self.layers, self._split, len(self._points)
        self._slopes = np.zeros((count, 4, count))
        gradient = layers.states[split - 1 : split + 1, SPEED].sum() / abs(
            self._points[split] - self._points[split - 1]
        )
        misses = 0
        for order in (np.arange(split - 1, -1, -1), np.arange(split, self._blade), np.arange(self._blade, count)):
            if order[0] == self._blade:
                self._start_wake(is_first)
            lengths = np.abs(np.diff(self._points[order]))
            misses += march(order, lengths, gradient, layers.states, layers.sites, layers.kinds, self._slopes, is_first)
        return misses

    def _start_wake(self, is_first: bool) -> None:
        """The two layers add up. One that is still laminar turns turbulent here."""
        states, slopes, first, edges = self.layers.states, self._slopes, self._blade, [0, self._blade - 1]
        shears, shear_slopes = np.zeros(2), np.zeros((2, len(states)))
        for side, k in enumerate(edges):
            shears[side], shear_slopes[side] = states[k, THIRD], slopes[k, THIRD]
            if self.layers.kinds[k] == LAMINAR:
                nudged = states[k] * (1 + 1e-6 * np.vstack([np.eye(4), np.zeros(4)]))
                *ahead, shears[side] = (layer.first_shear(state, self.layers.sites[k]) for state in nudged)
                shear_slopes[side] = (np.array(ahead) - shears[side]) / (1e-6 * states[k] + 1e-300) @ slopes[k]
        shares = states[edges, THETA] / states[edges, THETA].sum()
        states[first, :THIRD], slopes[first, :THIRD] = (
            states[edges, :THIRD].sum(axis=0),
            slopes[edges, :THIRD].sum(axis=0),
        )
        states[first, THIRD] = shares @ shears
        slopes[first, THIRD] = (
            shares @ shear_slopes + (shears - shares @ shears) @ slopes[edges, THETA] / states[first, THETA]
        )
        slopes[first, SPEED, first] = 1
        if is_first:
            states[first, SPEED] = states[edges, SPEED].mean()
            states[first + 1 :, SPEED] = np.maximum(states[first + 1 :, SPEED], states[first, SPEED])

    def mismatch(self) -> Array:
        layers, outer = self.layers, self._outer
        return np.asarray(
            layers.signs * (outer.inviscid + outer.response @ (layers.signs * layers.defect)) - layers.states[:, SPEED]
        )

    def lack_of_lift(self) -> float:
        return self._lift.linearised(self.layers.states[:, SPEED])[0] if self._lift else 0.0

    def _turn(self, change: Array, by_angle: Array) -> float:
        """That which gives the lift, beside this change. Where the slope has gone, it feels its way on."""
        if not self._lift:
            return 0.0
        lack, by_speed, direct = self._lift.linearised(self.layers.states[:, SPEED])
        self.lift_slope = direct + by_speed @ by_angle[: self._blade, SPEED]
        turn = (lack - by_speed @ change[: self._blade, SPEED]) / max(abs(self.lift_slope), 0.1)
        return float(np.clip(turn, -WIDEST_TURN, WIDEST_TURN))

    def step(self, mismatch: Array, caution: float) -> None:
        layers, slopes = self.layers, self._slopes
        states, signs = layers.states, layers.signs[:, None]
        by_defect = (layers.defect / states[:, SPEED])[:, None] * slopes[:, SPEED]
        by_defect += states[:, [SPEED]] * slopes[:, DISPLACEMENT]
        jacobian = slopes[:, SPEED] - signs * (self._outer.response @ (signs * by_defect))
        try:
            solved = np.linalg.solve(jacobian, np.column_stack([mismatch, layers.signs * self._outer.by_angle]))
        except np.linalg.LinAlgError:
            raise SolverError("not converged", "the coupled equations are singular") from None
        change, by_angle = (slopes.reshape(-1, len(states)) @ solved).T.reshape(2, -1, 4)
        turn = self._turn(change, by_angle)
        change += turn * by_angle
        relative = change[:, :THIRD] / states[:, :THIRD]
        share = caution / max(1.0, relative.max() / 1.5, -relative.min() / 0.5, np.abs(change[:, SPEED]).max() / 0.25)
        change *= share
        self._outer.inlet *= np.exp(1j * share * turn)
        signed = layers.signs * (states[:, SPEED] + change[:, SPEED])
        states[:, :SPEED] += change[:, :SPEED]
        states[:, DISPLACEMENT] = np.maximum(
            states[:, DISPLACEMENT], np.where(layers.kinds == WAKE, 1.0002, 1.1) * states[:, THETA]
        )
        states[:, THIRD] = np.where(layers.kinds == LAMINAR, states[:, THIRD], states[:, THIRD].clip(1e-4, 0.3))
        self._set_speeds(signed)
