"""Measure the embedded duct solver's time and grid error, and compare it with plain scikit-fem."""

from time import process_time

import numpy as np
import skfem
from skfem.helpers import ddot, div, dot, grad, mul

from designopt.arrays import one_thread
from parametrization.duct import Bend, Duct
from parametrization.meshing import duct_mesh
from solvers.duct.solver import DuctFlow


def scikit_fem_loss(duct: Duct, reynolds: float, fineness: int) -> float:
    """Return the net flux of total pressure into a 90° bend, from Q2/Q1 elements and Picard iteration.

    It is per unit depth and density, for a parabolic inlet with a mean speed of 1 m/s.
    """
    plane = duct_mesh(duct, (6 * fineness, 22 * fineness, 6 * fineness), 5 * fineness)
    mesh = skfem.MeshQuad(plane.points.T.copy(), plane.cells["quad"].T.copy())
    element, viscosity = (skfem.ElementVector(skfem.ElementQuad2()) * skfem.ElementQuad1(), duct.width / reynolds)
    basis = skfem.Basis(mesh, element, intorder=4)
    inlet, outlet = (mesh.facets_satisfying(lambda x, k=k: abs(x[k]) < 1e-9) for k in (0, 1))
    fixed = basis.get_dofs(np.setdiff1d(mesh.boundary_facets(), outlet)).all(["u^1^1", "u^2^1"])
    state, inlet_dofs = basis.zeros(), basis.get_dofs(inlet).all("u^1^1")
    across = (basis.doflocs[1, inlet_dofs] - duct.inner[0].start[1]) / duct.width
    state[inlet_dofs] = 6 * across * (1 - across)

    @skfem.BilinearForm
    def oseen(u, p, v, q, w):
        return viscosity * ddot(grad(u), grad(v)) + dot(mul(grad(u), w.advecting), v) - p * div(v) - q * div(u)

    for _ in range(30):
        previous, matrix = state, oseen.assemble(basis, advecting=basis.interpolate(state)[0])
        state = skfem.solve(*skfem.condense(matrix, x=state.copy(), D=fixed))
        if np.abs(state - previous).max() < 1e-5:
            break
    ends = skfem.FacetBasis(mesh, element, facets=np.r_[inlet, outlet], intorder=6)
    u, p = ends.interpolate(state)
    return skfem.Functional(lambda w: -(w.p + dot(w.u, w.u) / 2) * dot(w.u, w.n)).assemble(ends, u=u, p=p)


def timed(function, *arguments):
    """Return the function's result, and the CPU time that it took in seconds."""
    started = process_time()
    return function(*arguments), process_time() - started


def main() -> None:
    """Print the time and the grid error for the baseline, the widest bend and two random designs."""
    rng = np.random.default_rng(0)
    designs = np.zeros(16), np.repeat([-0.04, 0.04], 8), *rng.uniform(-0.04, 0.04, (2, 16))
    ducts = [Bend().duct(offsets) for offsets in designs]
    print("| Re | seconds a design | worst change on a grid 1.6 times as fine |\n|---|---|---|")
    for reynolds in (1, 20, 100, 400):
        runs = [timed(lambda d, re=reynolds: DuctFlow(reynolds=re).compute_flow(d).loss(), duct) for duct in ducts]
        finer = [DuctFlow(reynolds=reynolds, refine=1.6).compute_flow(duct).loss() for duct in ducts]
        losses, seconds = np.transpose(runs)
        print(f"| {reynolds} | {np.median(seconds):.2g} | {np.abs(losses / finer - 1).max():.2%} |", flush=True)
    loss, seconds = timed(scikit_fem_loss, ducts[2], 20, 1)
    reference = DuctFlow(refine=2).compute_flow(ducts[2]).loss()
    print(f"\nscikit-fem at Re 20: {seconds:.2g} s, {loss / reference - 1:+.2%} from the fine grid")


if __name__ == "__main__":
    with one_thread():
        main()
