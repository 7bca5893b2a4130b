"""Each format is opened by a reader that shares no code with its writer, where there is one."""

import json
from collections import Counter

import ezdxf
import meshio
import numpy as np
import pytest
from scipy.interpolate import BPoly
from support import cli, needs, summary

from cases.sections import open_section
from parametrization.airfoil.bezier import bezier_section, fit_section
from parametrization.airfoil.naca import naca_section
from parametrization.duct import Bend
from parametrization.export import DUCT_FORMATS, SECTION_FORMATS
from parametrization.export.placement import Placement
from parametrization.meshing import section_mesh
from solvers.openfoam.installation import run_foam

pytestmark = needs(module="gmsh")
BLADE = bezier_section(fit_section(naca_section("65-(12)10"), 9).values)
DUCT = Bend().duct(np.random.default_rng(0).uniform(-0.04, 0.04, 16))
SHAPES = {"blade": BLADE, "duct": DUCT, "blunt": naca_section("4412")}
every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def write_shape(shape, stem, format, placement=None):
    return (DUCT_FORMATS if shape is DUCT else SECTION_FORMATS)[format].write(shape, stem, placement)


def area_of(points):
    x, y = points.T[:2]
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def area(shape):
    return area_of(np.vstack([curve.at(np.linspace(0, 1, 20_000)) for _, curve in shape.outline()]))


@every_shape
@pytest.mark.parametrize(("units", "millimetres"), [("mm", 1), ("m", 1000), ("in", 25.4)])
def test_step_is_one_solid_whose_volume_is_area_times_span(shape, units, millimetres, gmsh, tmp_path):
    placement = Placement(units=units, span=3, stagger=30, chord=None if shape is DUCT else 2)
    gmsh.model.occ.importShapes(str(write_shape(shape, tmp_path / "s", "step", placement)))
    [solid] = gmsh.model.occ.getEntities(3)
    scale = 1000 if shape is DUCT else 2 * millimetres / (1 if shape is BLADE else shape.chord)
    assert gmsh.model.occ.getMass(*solid) == pytest.approx(area(shape) * scale**2 * 3 * millimetres, rel=1e-4)


@every_shape
def test_dxf_holds_the_exact_curves(shape, tmp_path):
    drawing = ezdxf.readfile(write_shape(shape, tmp_path / "s", "dxf"))
    assert not drawing.audit().has_errors
    assert len(drawing.modelspace()) == len(shape.outline())
    for entity, (name, curve) in zip(drawing.modelspace(), shape.outline(), strict=True):
        assert entity.dxf.layer == name
        if curve.degree > 1:
            spline = entity.construction_tool()
            assert np.array(spline.point(0.37 * spline.max_t))[:2] == pytest.approx(
                curve.at(np.array([0.37]))[0], abs=1e-12
            )


@every_shape
def test_stl_is_watertight_and_faces_outward(shape, gmsh, tmp_path):
    gmsh.open(str(write_shape(shape, tmp_path / "s", "stl", Placement(span=0.5))))
    triangles = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)
    edges = Counter((a, b) for row in triangles.tolist() for a, b in zip(row, np.roll(row, -1), strict=True))
    assert all(count == 1 == edges[b, a] for (a, b), count in edges.items())
    corners = np.array([[gmsh.model.mesh.getNode(tag)[0] for tag in row] for row in triangles])
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(0.5 * area(shape), rel=1e-3)


def test_json_control_points_rebuild_the_blade(tmp_path):
    upper = json.loads(write_shape(BLADE, tmp_path / "s", "json").read_text())["outline"][0]["bezier_segments"][0]
    assert BPoly(np.array(upper)[:, None], [0, 1])(np.linspace(0, 1, 101)) == pytest.approx(BLADE.points[:101])


@pytest.mark.parametrize("format", ["selig", "lednicer", "mises", "csv"])
def test_a_list_of_points_reads_back(format, tmp_path):
    assert open_section(write_shape(BLADE, tmp_path / "s", format))[0].points == pytest.approx(BLADE.points, abs=1e-11)


def test_a_duct_mesh_fills_the_duct_and_names_its_boundaries(gmsh, tmp_path):
    names = {"inlet", "outlet", "inner_wall", "outer_wall"}
    gmsh.open(str(write_shape(DUCT, tmp_path / "s", "gmsh")))
    assert {gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups(1)} == names
    assert set(meshio.read(write_shape(DUCT, tmp_path / "s", "vtu")).cell_data) >= names
    su2 = meshio.read(path := write_shape(DUCT, tmp_path / "s", "su2"))
    assert sum(area_of(su2.points[cell]) for cell in su2.cells_dict["quad"]) == pytest.approx(area(DUCT), rel=1e-3)
    assert "MARKER_TAG= inner_wall" in path.read_text()


@needs("checkMesh")
@pytest.mark.parametrize(("shape", "pitch"), [(DUCT, None), (BLADE, 0.65), (BLADE, None), (SHAPES["blunt"], None)])
def test_a_poly_mesh_passes_openfoams_own_check(shape, pitch, tmp_path):
    case = write_shape(shape, tmp_path / "s", "openfoam", Placement(pitch=pitch, design_stagger=30))
    assert "\nMesh OK" in run_foam(["checkMesh"], case)


def test_a_cascade_mesh_has_sides_that_match_node_for_node(tmp_path):
    mesh = meshio.read(write_shape(BLADE, tmp_path / "s", "gmsh", Placement(chord=2, pitch=0.65, design_stagger=30)))
    tags = mesh.cell_data_dict["gmsh:physical"]["line"]
    lower, upper = (
        np.unique(mesh.points[mesh.cells_dict["line"][tags == mesh.field_data[f"periodic_{side}"][0]].ravel()], axis=0)
        for side in ("lower", "upper")
    )
    assert upper - lower == pytest.approx(np.tile([0, 1.3, 0], (len(lower), 1)), abs=1e-6)


def test_a_fine_passage_is_filled_exactly_though_its_usual_wall_layer_folds():
    mesh = section_mesh(BLADE, 30, 0.65, refine=2, first_cell=4e-5)
    fluid = sum(area_of(mesh.points[cell]) for cells in mesh.cells.values() for cell in cells)
    assert fluid == pytest.approx(0.65 * np.ptp(mesh.points[:, 0]) - area_of(BLADE.points), abs=1e-5)


@pytest.mark.long
def test_an_exported_section_solves_to_the_same_figures(airfoil_run, tmp_path):
    best = summary(airfoil_run)["best"]
    cli("export", airfoil_run, "--format", "selig", "--to", tmp_path, "--units", "mm", "--chord", 65)
    assert len(list(tmp_path.iterdir())) == len(best)
    again = json.loads(cli("evaluate", "airfoil", "--shape", tmp_path / "front-001.dat").stdout)
    for name in ("loss", "pressure_ratio", "turning"):
        assert again[name] == pytest.approx(best[0]["outputs"][name], rel=1e-5)


def test_any_design_is_exported_by_its_number(bend_run, tmp_path):
    cli("export", bend_run, "--call", 1, "--format", "CSV", "--units", "mm", "--to", tmp_path)
    assert np.loadtxt(tmp_path / "call-1.csv", delimiter=",", skiprows=1)[0] == pytest.approx([0, 800, 0, 1000])
    assert "calls 1 to 30" in cli("export", bend_run, "--call", 31, code=2).stderr
    assert 'Did you mean "step"' in cli("export", bend_run, "--format", "stepp", code=2).stderr


def test_stl_caps_use_every_corner_once_around_for_any_duct(tmp_path):
    for seed in range(20):
        duct = Bend(walls=["spline", "bezier"][seed % 2]).duct(np.random.default_rng(seed).uniform(-0.04, 0.04, 16))
        mesh = meshio.read(DUCT_FORMATS["stl"].write(duct, tmp_path / "s"))
        edges = Counter(map(tuple, mesh.cells[0].data[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
        assert all(count == 1 == edges[b, a] for (a, b), count in edges.items())


def test_an_outline_that_crosses_itself_makes_no_stl(tmp_path):
    crossed = Bend().duct(0.15 * (np.eye(16)[3] - np.eye(16)[11]))
    with pytest.raises(ValueError, match="crosses itself"):
        DUCT_FORMATS["stl"].write(crossed, tmp_path / "s")
