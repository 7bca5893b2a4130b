"""Tests of the embedded blade solver, against exact solutions and conservation laws."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from support import rows, summary

from designopt import SolverError
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import Section
from solvers.blade.flow import BladeFlow, FlowConditions
from solvers.blade.gas import Gas, mix_out
from solvers.blade.outer_flow import OuterFlow
from solvers.blade.panelling import panel_nodes

BLADE = naca_section("65-(08)10")
STATOR = FlowConditions(inlet_angle=47, stagger=30, pitch=0.65, mach=0.54, reynolds=8.41e5, ncrit=1)


def test_a_stalled_flow_has_a_high_shape_factor():
    for alpha in (11, 12, 13, 14):
        with suppress(SolverError):
            flow = BladeFlow(naca_section("0006"), FlowConditions(inlet_angle=alpha, mach=0, reynolds=2e5, ncrit=9))
            break
    assert flow.drag() > 0.08
    assert flow.shape_factor > 4


def symmetric_section(thickness):
    """Return a symmetric NACA section of this thickness, in chords."""
    return Section(naca_section("0010").points * [1, 10 * thickness])


def weinig(pitch, stagger):
    """Return Weinig's lift of a lattice of flat plates, divided by that of one plate at the mean flow angle."""

    def root(r):
        return np.sqrt(1 + 2 * r**2 * np.cos(2 * stagger) + r**4)

    def solidity(r):
        along, across = np.cos(stagger), np.sin(stagger)
        return (
            2
            / np.pi
            * (along * np.log((root(r) + 2 * r * along) / (1 - r**2)) + across * np.arctan(2 * r * across / root(r)))
        )

    r = brentq(lambda r: solidity(r) - 1 / pitch, 1e-9, 1 - 1e-12)
    return 4 / np.pi * pitch * r / root(r)


@pytest.mark.parametrize(("pitch", "degrees"), [(0.65, 30), (1.0, 60), (2.0, 0)])
def test_thin_blades_tend_to_weinigs_lattice(pitch, degrees):
    stagger, ratios = np.radians(degrees), []
    for thickness in (0.02, 0.01):
        nodes = panel_nodes(symmetric_section(thickness), 400) * np.exp(1j * stagger)
        lifts = []
        for incidence in (0.0, 0.05):  # thickness gives a staggered blade some lift of its own
            outer = OuterFlow(nodes, stagger + incidence, pitch)
            outlet = outer.exit_velocity(outer.inviscid_speeds[: len(nodes)], 0)
            lifts.append(
                [(outer.inlet - outlet).imag * pitch, np.pi * ((outer.inlet + outlet) / 2 * np.exp(-1j * stagger)).imag]
            )
        ratios.append(np.divide(*np.diff(lifts, axis=0)[0]))
    assert 2 * ratios[1] - ratios[0] == pytest.approx(weinig(pitch, stagger), rel=0.005)


def test_a_joukowski_airfoil_has_its_exact_lift():
    centre = -0.08 + 0.06j
    circle = centre + (1 - centre) * np.exp(1j * np.linspace(0, 2 * np.pi, 401))
    section = Section(np.column_stack([(circle + 1 / circle).real, (circle + 1 / circle).imag]))
    outer = OuterFlow(panel_nodes(section, 240), 0.1, np.inf)
    exact = 4 * np.pi * abs(1 - centre) * np.sin(0.1 - np.angle(1 - centre)) / section.chord
    assert -outer.panel_circulations(outer.inviscid_speeds[:241]).sum() == pytest.approx(exact, rel=0.003)


def test_the_panels_conserve_mass_through_the_passage():
    nodes = panel_nodes(BLADE, 320) * np.exp(1j * np.radians(30))
    outer = OuterFlow(nodes, np.radians(47), 0.65)
    nose = nodes.real.argmin()
    upper, lower = (np.interp(0.4, side.real, side.imag) for side in (nodes[nose::-1], nodes[nose:]))
    across, weights = np.polynomial.legendre.leggauss(24)
    half = (lower + 0.65 - upper) / 2
    speeds = outer.velocity(0.4 + 1j * (upper + half * (1 + across)), outer.inviscid_speeds[:321]).real
    assert half * speeds @ weights == pytest.approx(0.65 * np.cos(np.radians(47)), rel=0.002)


@pytest.mark.parametrize("contraction", [1.0, 1.1])
def test_the_compressible_flow_beside_the_wake_carries_the_inlets_mass(contraction):
    flow = BladeFlow(BLADE, replace(STATOR, contraction=contraction))
    speed, angle = flow.speed[-1], np.angle(flow.outer.wake[-1] - flow.outer.wake[-2])
    mass_flow = flow.gas.density(speed) * speed * (0.65 * np.cos(angle) - flow.layers.states[-1, 1]) / contraction
    mixed = flow.mixed_out()
    assert mass_flow == pytest.approx(0.65 * np.cos(np.radians(47)), rel=0.025)
    assert mixed.density * mixed.velocity.real / contraction == pytest.approx(np.cos(np.radians(47)))
    assert abs(mixed.velocity) == pytest.approx(speed, rel=0.04)


def test_mixing_out_gives_the_loss_of_a_sudden_expansion_and_none_without_a_wake():
    assert mix_out(Gas(0.003), 1.0, 0.0, 0.2, 0.0).loss == pytest.approx((1 / 0.8 - 1) ** 2, rel=1e-3)  # Borda-Carnot
    assert mix_out(Gas(0.6), 0.7, 0.3, 0.0, 0.0).loss == pytest.approx(0, abs=1e-12)


def test_a_thin_laminar_section_has_blasius_layer():
    surface = BladeFlow(
        symmetric_section(0.01), FlowConditions(inlet_angle=0, mach=0, reynolds=2e5, ncrit=12)
    ).surface()
    k = np.abs(surface["x"][:80] - 0.4).argmin()
    assert surface["momentum_thickness"][k] == pytest.approx(0.664 * np.sqrt(surface["x"][k] / 2e5), rel=0.04)
    assert surface["shape_factor"][k] == pytest.approx(2.59, rel=0.04)


def test_a_very_wide_cascade_loses_what_a_lone_section_drags():
    wing = FlowConditions(inlet_angle=0, mach=0, reynolds=5e5, ncrit=9)
    assert 500 * BladeFlow(symmetric_section(0.1), replace(wing, pitch=500)).mixed_out().loss == pytest.approx(
        BladeFlow(symmetric_section(0.1), wing).drag(), rel=0.02
    )


def test_twice_the_panels_move_the_loss_by_under_a_twentieth():
    coarse, fine = (BladeFlow(BLADE, replace(STATOR, panels=count)).mixed_out().loss for count in (160, 320))
    assert coarse == pytest.approx(fine, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"inlet_angle": 20, "mach": 0.8}, "choked"), ({"pitch": 0.2, "stagger": 60}, "blades touch")],
)
def test_a_flow_beyond_the_model_is_a_failure(changes, cause):
    with pytest.raises(SolverError, match=cause):
        BladeFlow(BLADE, replace(STATOR, **changes))


@pytest.mark.long
def test_a_short_run_beats_the_baseline_in_both_objectives(airfoil_run):
    baseline, front = rows(airfoil_run)[0], [design["outputs"] for design in summary(airfoil_run)["best"]]
    assert baseline["status"] == "ok"
    assert any(
        o["loss"] < float(baseline["loss"]) and o["pressure_ratio"] > float(baseline["pressure_ratio"]) for o in front
    )
    assert len(list((airfoil_run / "geometry").glob("front-*.dat"))) == len(front)
