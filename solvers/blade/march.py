"""Solving the layer station by station downstream, and how each station answers to those before it.

With the edge speed given, a march breaks down at separation. So each station instead holds
speed - stiffness × defect fixed, a local likeness of the outer flow's answer (Veldman 1981).
"""

import numpy as np

from parametrization.compiled import compiled
from parametrization.curves import Array
from solvers.blade import layer
from solvers.blade.layer import DEAD_AIR, DISPLACEMENT, LAMINAR, NCRIT, SPEED, STIFFNESS, THETA, THIRD, TURBULENT, WAKE

STAGNATION = -1  # in place of the kind of the station before
HOLD_LAW, HOLD_SPEED, HOLD_SHAPE = range(3)
NUDGE = 1e-7


@compiled
def _held(state: Array, site: Array, kind: int, hold: int) -> float:
    if hold == HOLD_SHAPE:
        return layer.station(state, site, kind).kinematic
    return state[SPEED] * (1 - (hold == HOLD_LAW) * site[STIFFNESS] * (state[DISPLACEMENT] + site[DEAD_AIR]))


@compiled
def _equations(
    out: Array, states: Array, sites: Array, kinds: Array, a: layer.Station, length: float, hold: int
) -> None:
    """Rows 0 and 1 of the arrays are the station before and this one. At stagnation `length` is a gradient."""
    if kinds[0] == STAGNATION:
        b = layer.station(states[1], sites[1], LAMINAR)
        out[0], out[1] = layer.stagnation(b, length * b.speed / states[1, SPEED])
        out[2] = b.third
    else:
        out[0], out[1], out[2] = layer.step_residuals(
            a, states[0], sites[0], kinds[0], states[1], sites[1], kinds[1], length
        )
    out[3] = _held(states[1], sites[1], kinds[1], hold)


@compiled
def _linearised(row: int, states: Array, sites: Array, kinds: Array, length: float, hold: int) -> Array:
    """The equations' slopes by one row of `states`, with their values as a fifth column."""
    table, a = np.empty((5, 4)), layer.station(states[0], sites[0], max(kinds[0], 0))
    _equations(table[4], states, sites, kinds, a, length, hold)
    for k in range(4):
        value = states[row, k]
        nudge = NUDGE * (abs(value) + (0.01 if k == THIRD else 0.0))
        states[row, k] += nudge
        if row == 0:
            a = layer.station(states[0], sites[0], kinds[0])
        _equations(table[k], states, sites, kinds, a, length, hold)
        states[row, k] = value
        for i in range(4):
            table[k, i] = (table[k, i] - table[4, i]) / nudge
    return table.T


@compiled
def _eliminate(table: Array) -> None:
    """Gauss-Jordan in place: the columns after the fourth become the solutions. LAPACK's call costs more."""
    for k in range(4):
        pivot = k
        for i in range(k + 1, 4):
            if abs(table[i, k]) > abs(table[pivot, k]):
                pivot = i
        divisor = table[pivot, k]
        for j in range(table.shape[1]):
            table[k, j], table[pivot, j] = table[pivot, j], table[k, j]
            table[k, j] /= divisor
        for i in range(4):
            factor = table[i, k] * (i != k)
            for j in range(table.shape[1]):
                table[i, j] -= factor * table[k, j]


@compiled
def _solve_station(states: Array, sites: Array, kinds: Array, length: float, hold: int, target: float) -> bool:
    state, least = states[1], 1.0001 if kinds[1] == WAKE else 1.06
    for _ in range(25):
        table = _linearised(1, states, sites, kinds, length, hold)
        table[3, 4] -= target
        _eliminate(table)
        size = 0.0
        for k in range(4):
            change = abs(table[k, 4]) / (10.0 if k == THIRD and kinds[1] == LAMINAR else state[k])
            size = change if not change <= size else size
        if not np.isfinite(size):
            return False
        for k in range(4):
            state[k] -= table[k, 4] * min(1.0, 0.3 / size)
        m2 = layer.station(state, sites[1], LAMINAR).mach_squared
        state[DISPLACEMENT] = max(state[DISPLACEMENT], state[THETA] * (least * (1 + 0.113 * m2) + 0.29 * m2))
        if size < 1e-5:
            return True
    return False


@compiled
def _solve_afresh(states: Array, sites: Array, kinds: Array, length: float, speed: float) -> bool:
    """For the given edge speed while the layer stays attached; otherwise for a plausible shape factor."""
    a = layer.station(states[0], sites[0], max(kinds[0], 0))
    most = 3.8 if kinds[1] == LAMINAR else 2.5
    for hold in (HOLD_SPEED, HOLD_SHAPE):
        states[1] = states[0]
        if kinds[0] == LAMINAR and kinds[1] == TURBULENT:
            states[1, THIRD] = 0.03
        states[1, SPEED] = speed
        if hold == HOLD_SPEED:
            target = speed
        elif kinds[1] == WAKE:
            target = max(1 + (a.kinematic - 1) / np.sqrt(1 + 0.06 * length / a.theta * (a.kinematic - 1) ** 2), 1.01)
        else:
            target = max(most, a.kinematic + (0.03 if kinds[1] == LAMINAR else -0.15) * length / a.theta)
            target = min(target, a.kinematic + 1.0, 12.0) if a.kinematic > most else most
        if _solve_station(states, sites, kinds, length, hold, target):
            hk = layer.station(states[1], sites[1], kinds[1]).kinematic
            if hold == HOLD_SHAPE or hk < most:
                return True
    states[1] = states[0]
    if kinds[0] == LAMINAR and kinds[1] == TURBULENT:
        states[1, THIRD] = 0.03
    return False


@compiled
def march(
    order: Array,
    lengths: Array,
    gradient: float,
    states: Array,
    sites: Array,
    kinds: Array,
    slopes: Array,
    is_first: bool,
) -> int:
    """Solves the stations in `order`, in place, and returns how many could not keep to their law.

    `slopes[k]` becomes the derivative of state k by every station's held value. A wake's first station is given.
    """
    pair, pair_sites, pair_kinds = np.empty((2, 4)), np.empty((2, sites.shape[1])), np.empty(2, np.int64)
    is_wake, misses = kinds[order[0]] == WAKE, 0
    for position in range(is_wake, len(order)):
        k, before = order[position], order[max(position - 1, 0)]
        length = lengths[position - 1] if position else gradient
        if not position:
            states[k, THETA] = 0.29 / np.sqrt(gradient * sites[k, layer.REYNOLDS])
            states[k, DISPLACEMENT], states[k, THIRD], kinds[k] = 2.23 * states[k, THETA], 0.0, LAMINAR
        pair[0], pair[1], pair_sites[0], pair_sites[1] = states[before], states[k], sites[before], sites[k]
        pair_kinds[0], pair_kinds[1] = kinds[before] if position else STAGNATION, kinds[before]
        if pair_kinds[0] == LAMINAR:
            reached = layer.amplification(layer.station(pair[0], sites[before], LAMINAR), sites[k], length)
            pair_kinds[1] = TURBULENT if reached >= sites[k, NCRIT] else LAMINAR
            if pair_kinds[1] == LAMINAR:
                pair[1, THIRD] = reached
        if pair_kinds[1] == TURBULENT and kinds[k] == LAMINAR:
            pair[1, THIRD] = pair[0, THIRD] if pair_kinds[0] == TURBULENT else 0.03
        hold = HOLD_LAW if position else HOLD_SPEED
        target = _held(pair[1], sites[k], pair_kinds[1], hold)
        if (is_first and position) or not _solve_station(pair, pair_sites, pair_kinds, length, hold, target):
            _solve_afresh(pair, pair_sites, pair_kinds, length, states[k, SPEED])
            misses += 1
        states[k], kinds[k] = pair[1], pair_kinds[1]
        _carry_slopes(slopes, k, before, pair, pair_sites, pair_kinds, length, hold)
    return misses


@compiled
def _carry_slopes(
    slopes: Array, k: int, before: int, pair: Array, sites: Array, kinds: Array, length: float, hold: int
) -> None:
    table = np.zeros((4, 9))
    table[:, :4] = _linearised(1, pair, sites, kinds, length, hold)[:, :4]
    if kinds[0] != STAGNATION:
        table[:, 4:8] = _linearised(0, pair, sites, kinds, length, hold)[:, :4]
    table[3, 8] = 1
    _eliminate(table)
    for i in range(4):
        for j in range(4 if kinds[0] != STAGNATION else 0):
            for column in range(slopes.shape[2]):
                slopes[k, i, column] -= table[i, 4 + j] * slopes[before, j, column]
        slopes[k, i, k] += table[i, 8]
