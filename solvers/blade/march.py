"""Solving the boundary layer downstream, station by station, with the derivatives that the coupled solver needs.

A station's state has four unknowns: the thicknesses θ and δ*, the amplification N or the shear √C_τ, and the edge
speed. The layer gives three equations. The fourth holds one quantity at a target value:

- HOLD_SPEED holds the edge speed (the direct mode). This breaks down at separation.
- HOLD_SHAPE holds the kinematic shape factor H_k (an inverse mode).
- HOLD_LAW holds speed - coefficient × mass defect. This local interaction law approximates the outer flow's response
  (the quasi-simultaneous method of Veldman 1981). It passes through separation, and is the usual mode.

Lengths are in chords, and speeds are divided by the inlet speed. A side's first station has no upstream neighbour.
In its `Interval` the upstream regime is STAGNATION, and `length` is the gradient of the edge speed.

An `Interval` is two neighbouring stations: row 0 of each array is the upstream one, and row 1 the downstream one. A
state's SPEED is the incompressible edge speed, whereas `Station.speed` is corrected for compressibility. *Dead air* is
the recirculation behind a blunt trailing edge. It displaces the outer flow as δ* does, and is zero on the blade.
"""

from typing import NamedTuple

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array
from solvers.blade import layer
from solvers.blade.layer import DISPLACEMENT, LAMINAR, N_OR_SHEAR, SPEED, THETA, TURBULENT, WAKE, Interval, Station

STAGNATION = -1
HOLD_LAW, HOLD_SPEED, HOLD_SHAPE = range(3)
HELD = 3  # the row of the fourth equation, in a station's matrix
VALUES = 4  # the column after the four derivatives: the equations' values or, once it is solved, the Newton step
RELATIVE_STEP = 1e-7  # for forward differences
SHEAR_GUESS = 0.03  # √C_τ just after transition


class Layers(NamedTuple):
    """The boundary layers at every station of blade and wake. `solvers.blade.layer` names the arrays' columns."""

    states: Array  # (stations, 4)
    params: Array  # (stations, 10)
    regimes: Array  # LAMINAR, TURBULENT or WAKE
    signs: Array  # -1 where the flow runs against the order of the nodes, and otherwise 1

    @property
    def mass_defect(self) -> Array:
        """Return the edge speed times the displacement thickness, which here includes any dead air."""
        return np.asarray(self.states[:, SPEED] * (self.states[:, DISPLACEMENT] + self.params[:, layer.DEAD_AIR]))


@jit
def _held_value(interval: Interval, hold: int) -> float:
    """Return the quantity that the mode `hold` keeps fixed, at the downstream station."""
    state, params = interval.states[1], interval.params[1]
    if hold == HOLD_SHAPE:
        return layer.station(state, params, interval.regimes[1]).hk
    if hold == HOLD_SPEED:
        return state[SPEED]
    return state[SPEED] * (1 - params[layer.INTERACTION] * (state[DISPLACEMENT] + params[layer.DEAD_AIR]))


@jit
def _upstream_station(interval: Interval) -> Station:
    """Return the interval's upstream station. At stagnation this is a laminar placeholder."""
    return layer.station(interval.states[0], interval.params[0], max(interval.regimes[0], LAMINAR))


@jit
def _evaluate(out: Array, upstream: Station, interval: Interval, hold: int) -> None:
    """Write the layer's three residuals, and then the held value, into `out`."""
    if interval.regimes[0] == STAGNATION:
        first = layer.station(interval.states[1], interval.params[1], LAMINAR)
        gradient = interval.length * first.speed / interval.states[1, SPEED]  # of the compressible speed
        out[0], out[1], out[2] = layer.stagnation_residuals(first, gradient)
    else:
        out[0], out[1], out[2] = layer.interval_residuals(upstream, interval)
    out[HELD] = _held_value(interval, hold)


@jit
def _linearise(interval: Interval, row: int, hold: int) -> Array:
    """Return a (4, 5) matrix: the equations' derivatives with respect to `interval.states[row]`, then their values."""
    columns, state, upstream = np.empty((5, 4)), interval.states[row], _upstream_station(interval)
    _evaluate(columns[VALUES], upstream, interval, hold)
    for k in range(4):
        value = state[k]
        step = RELATIVE_STEP * (abs(value) + (0.01 if k == N_OR_SHEAR else 0.0))
        state[k] += step
        _evaluate(columns[k], _upstream_station(interval) if row == 0 else upstream, interval, hold)
        state[k] = value
        for i in range(4):
            columns[k, i] = (columns[k, i] - columns[VALUES, i]) / step
    return columns.T


@jit
def _gauss_jordan(matrix: Array) -> None:
    """Solve a 4 × 4 system in place, with partial pivoting. A call to LAPACK would cost more.

    The columns after the fourth are the right-hand sides, and become the solutions.
    """
    for k in range(4):
        pivot = k
        for i in range(k + 1, 4):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        divisor = matrix[pivot, k]
        for j in range(matrix.shape[1]):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
            matrix[k, j] /= divisor
        for i in range(4):
            factor = matrix[i, k] * (i != k)  # 0 for the pivot's own row
            for j in range(matrix.shape[1]):
                matrix[i, j] -= factor * matrix[k, j]


@jit
def _solve_station(interval: Interval, hold: int, target: float) -> bool:
    """Solve for the downstream state in place, by Newton's method from its current value. Return whether it converged.

    A step changes no unknown by more than 30%, or N by more than 3. It also keeps H_k above a minimum, by
    inverting Whitfield's (1978) relation H_k = (H - 0.29 M²) / (1 + 0.113 M²), where H is δ* / θ and M is the edge Mach
    number. The limits are empirical.
    """
    state, regime = interval.states[1], interval.regimes[1]
    min_hk = 1.0001 if regime == WAKE else 1.06
    for _ in range(25):
        matrix = _linearise(interval, 1, hold)
        matrix[HELD, VALUES] -= target
        _gauss_jordan(matrix)
        size = 0.0
        for k in range(4):
            change = abs(matrix[k, VALUES]) / (10.0 if k == N_OR_SHEAR and regime == LAMINAR else state[k])
            size = size if change <= size else change  # unlike max, this takes a NaN
        if not np.isfinite(size):
            return False
        for k in range(4):
            state[k] -= matrix[k, VALUES] * min(1.0, 0.3 / size)
        m2 = layer.station(state, interval.params[1], LAMINAR).mach_squared
        state[DISPLACEMENT] = max(state[DISPLACEMENT], state[THETA] * (min_hk * (1 + 0.113 * m2) + 0.29 * m2))
        if size < 1e-5:
            return True
    return False


@jit
def _solve_from_upstream(interval: Interval, speed: float) -> None:
    """Find a downstream state without a guess of its own. This is the march's fallback.

    The direct mode, at the edge speed `speed`, is tried first. If it fails or the layer separates, the inverse mode
    holds a plausible H_k. If that fails too, the upstream state is copied.

    The numbers are empirical. The layer counts as separated above `max_hk`, and its H_k then changes by `hk_slope` for
    each θ of length, but rises by at most 1 and to at most 12. In a wake, H_k is the exact solution of θ dH_k/ds =
    -0.03 (H_k - 1)³ at constant θ.
    """
    states, params, regimes, length = interval
    a = _upstream_station(interval)
    max_hk, hk_slope = (3.8, 0.03) if regimes[1] == LAMINAR else (2.5, -0.15)
    guess = states[0].copy()
    if regimes[0] == LAMINAR and regimes[1] == TURBULENT:
        guess[N_OR_SHEAR] = SHEAR_GUESS
    states[1], states[1, SPEED] = guess, speed
    if _solve_station(interval, HOLD_SPEED, speed) and layer.station(states[1], params[1], regimes[1]).hk < max_hk:
        return
    hk = max_hk
    if regimes[1] == WAKE:  # H_k decays toward 1
        hk = max(1 + (a.hk - 1) / np.sqrt(1 + 0.06 * length / a.theta * (a.hk - 1) ** 2), 1.01)
    elif a.hk > max_hk:  # a separated laminar layer grows, and a turbulent one reattaches
        extrapolated = a.hk + hk_slope * length / a.theta
        hk = min(max(max_hk, extrapolated), a.hk + 1.0, 12.0)
    states[1], states[1, SPEED] = guess, speed
    if not _solve_station(interval, HOLD_SHAPE, hk):
        states[1] = guess


@jit
def _predict_regime(interval: Interval, previous_regime: int) -> None:
    """Make the downstream station turbulent if N reaches its critical value, and fit its N or shear to its regime.

    `previous_regime` is the one that the station had in the last march.
    """
    states, params, regimes, length = interval
    if regimes[0] == LAMINAR:
        n = layer.amplification(_upstream_station(interval), params[1], length)
        if n >= params[1, layer.NCRIT]:
            regimes[1] = TURBULENT
        else:
            states[1, N_OR_SHEAR] = n
    if regimes[1] == TURBULENT and previous_regime == LAMINAR:
        states[1, N_OR_SHEAR] = states[0, N_OR_SHEAR] if regimes[0] == TURBULENT else SHEAR_GUESS


@jit
def march(layers: Layers, order: Array, lengths: Array, gradient: float, jacobian: Array, is_first: bool) -> int:
    """Solve one side, or the wake, in place. Return how many stations needed the fallback, and so missed their target.

    Parameters
    ----------
    layers : Layers
        The current states, which give each station its target and its first guess.
    order : array of int
        The stations, in the direction of the flow. A wake's first station must already be set.
    lengths : array
        The distances between those stations.
    gradient : float
        The gradient of the edge speed at the stagnation point.
    jacobian : array of shape (stations, 4, stations)
        Zero on entry. `jacobian[k]` becomes the derivative of state k with respect to every station's held value.
    is_first : bool
        Whether this is the first march, in which only the edge speeds are known.
    """
    states, params, regimes, _ = layers
    fallbacks = 0
    pair, pair_params, pair_regimes = np.empty((2, 4)), np.empty((2, params.shape[1])), np.empty(2, np.int64)
    for position in range(1 if regimes[order[0]] == WAKE else 0, len(order)):
        k, upstream = order[position], order[max(position - 1, 0)]
        if position == 0:  # the guess is Hiemenz flow, in which θ ≈ 0.29 √(ν / gradient) and δ* ≈ 2.23 θ
            states[k, THETA] = 0.29 / np.sqrt(gradient * params[k, layer.REYNOLDS])
            states[k, DISPLACEMENT], states[k, N_OR_SHEAR] = 2.23 * states[k, THETA], 0.0
            pair_regimes[0], pair_regimes[1] = STAGNATION, LAMINAR
            length, hold = gradient, HOLD_SPEED
        else:
            pair_regimes[:] = regimes[upstream]
            length, hold = lengths[position - 1], HOLD_LAW
        pair[0], pair[1] = states[upstream], states[k]
        pair_params[0], pair_params[1] = params[upstream], params[k]
        interval = Interval(pair, pair_params, pair_regimes, length)
        _predict_regime(interval, regimes[k])
        if (is_first and position > 0) or not _solve_station(interval, hold, _held_value(interval, hold)):
            _solve_from_upstream(interval, states[k, SPEED])
            fallbacks += 1
        states[k], regimes[k] = pair[1], pair_regimes[1]
        _propagate_derivatives(jacobian, k, upstream, interval, hold)
    return fallbacks


@jit
def _propagate_derivatives(jacobian: Array, k: int, upstream: int, interval: Interval, hold: int) -> None:
    """Fill `jacobian[k]` by the chain rule, from `jacobian[upstream]` and from station k's own held value."""
    matrix = np.zeros((4, 9))
    by_state, by_upstream, by_target = matrix[:, :4], matrix[:, 4:8], matrix[:, 8]  # views of the derivatives
    by_state[:] = _linearise(interval, 1, hold)[:, :VALUES]
    by_target[HELD] = 1
    if interval.regimes[0] != STAGNATION:
        by_upstream[:] = _linearise(interval, 0, hold)[:, :VALUES]
    _gauss_jordan(matrix)
    if interval.regimes[0] != STAGNATION:
        for i, j in np.ndindex(4, 4):
            for column in range(jacobian.shape[2]):
                jacobian[k, i, column] -= by_upstream[i, j] * jacobian[upstream, j, column]
    jacobian[k, :, k] += by_target
