"""Tests of the embedded duct solver, against exact solutions and scikit-fem."""

import meshio
import numpy as np
import pytest
from support import needs

from designopt import SolverError
from designopt.plugins import Call
from parametrization.curves import Curve
from parametrization.duct import Bend, Duct
from solvers.duct.elements import ORDER
from solvers.duct.grid import grid_nodes
from solvers.duct.navier_stokes import solve_flow
from solvers.duct.solver import DuctFlow

WAVY = Bend().duct(np.random.default_rng(0).uniform(-0.04, 0.04, 16))


def test_poiseuille_flow_is_reproduced_exactly():
    walls = [tuple(Curve.line([x, y], [x + 1, y]) for x in range(3)) for y in (0, 0.5)]
    nodes = grid_nodes(Duct(*walls), [np.array([0, 0.3, 1])] * 3, np.array([0, 0.2, 1]))
    x, y = nodes[..., 0], nodes[..., 1]
    exact = np.stack([24 * y * (0.5 - y), 0 * y], axis=-1)
    flow = solve_flow(nodes, np.where(x[..., None] == 0, exact, 0), 0.01)
    assert flow.velocity == pytest.approx(exact, abs=1e-10)
    assert flow.pressure == pytest.approx(12 * 0.01 / 0.5**2 * (3 - x), abs=1e-10)
    assert flow.loss() == pytest.approx(12 * 0.01 * 3 / 0.5)


def kovasznay(points, reynolds=40):
    """Return the velocity of Kovasznay's exact Navier-Stokes solution at the points."""
    decay = reynolds / 2 - np.hypot(reynolds / 2, 2 * np.pi)
    growth, angle = np.exp(decay * points[..., 0]), 2 * np.pi * points[..., 1]
    return np.stack([1 - growth * np.cos(angle), decay / (2 * np.pi) * growth * np.sin(angle)], axis=-1)


def test_the_velocity_converges_at_fourth_order_on_a_curved_grid():
    errors = []
    for count in (6, 12):
        x, y = np.meshgrid(*[np.linspace(0, 1, count * ORDER + 1)] * 2, indexing="ij")
        nodes = np.stack([x + 0.1 * y**2, y + 0.1 * np.sin(3 * x)], axis=-1)
        flow = solve_flow(nodes, kovasznay(nodes), 1 / 40, outlet_is_free=False)
        error = flow.elements.velocity(flow.state)[0] - kovasznay(flow.elements.points)
        errors.append(np.sqrt((flow.elements.weights * (error**2).sum(axis=-1)).sum()))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.25)


@needs(module="skfem")
def test_the_loss_agrees_with_scikit_fem():
    from benchmarks.duct_solver import scikit_fem_loss

    duct = Bend(walls="bezier", control_points=2).duct([0.02, -0.05, 0.06, 0.01])
    assert DuctFlow().compute_flow(duct).loss() == pytest.approx(scikit_fem_loss(duct, 20, 2), rel=3e-3)


@pytest.mark.parametrize("reynolds", [1, 30, 100])
def test_a_finer_grid_moves_the_loss_of_a_wavy_duct_by_under_a_hundredth(reynolds):
    coarse, fine = (DuctFlow(reynolds=reynolds, refine=refine).compute_flow(WAVY).loss() for refine in (1, 1.6))
    assert coarse == pytest.approx(fine, rel=0.01)


@pytest.mark.parametrize("inlet", ["parabolic", "uniform"])
def test_all_that_enters_leaves(inlet):
    flow = DuctFlow(inlet=inlet).compute_flow(WAVY)
    x, v = flow.elements.nodes[-1, :, 0], flow.velocity[-1, :, 1]
    by_three_eighths_rule = (v[:-1:3] + 3 * v[1::3] + 3 * v[2::3] + v[3::3]) / 8 @ np.diff(x[::3])
    assert by_three_eighths_rule == pytest.approx(-0.2, rel=1e-9)


def test_crossed_walls_are_a_failure_and_not_a_number():
    with pytest.raises(SolverError, match="bad mesh"):
        DuctFlow().compute_flow(Bend(control_points=1).duct([0.15, -0.15]))


def test_a_run_leaves_the_flow_before_and_after(bend_run):
    for name in ("baseline", "best"):
        field = meshio.read(bend_run / f"geometry/{name}-flow.vtu")
        assert field.point_data["velocity"][field.points[:, 0] == 0, 0].max() == pytest.approx(1.5, rel=0.03)
    assert (bend_run / "flow.png").exists()


@pytest.mark.parametrize("inlet", ["parabolic", "uniform"])
def test_a_gentle_bends_coefficient_is_its_own_friction_at_any_size(inlet):
    for width in (0.2, 30):
        duct = Bend(width=width, radius=20 * width, angle=10, inlet_leg=3 * width, outlet_leg=2 * width).duct(
            np.zeros(16)
        )
        found = DuctFlow(inlet=inlet).solve(Call(1, {}, duct, None))["loss_coefficient"]
        assert found == pytest.approx(24 / 20 * 20 * np.radians(10), rel=0.01)  # Poiseuille's, over the arc
