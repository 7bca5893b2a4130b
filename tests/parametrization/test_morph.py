"""Morphing, on files that other programs write and read, and against solid geometry."""

import gzip
import json
import re
import shutil

import meshio
import numpy as np
import pytest
from parts import open_geometry, random_shape, write_block_mesh
from support import ROOT, cli, needs, rows, saved_forms, summary

from designopt.errors import SolverError
from solvers.openfoam.installation import run_foam

CORNERS = np.array([(x, y, z) for x in (0, 4) for y in (0, 2) for z in (0, 0.5)], float)
SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
TRIANGLES = np.array([(a, b, c) for a, *rest in SIDES for b, c in (rest[:2], rest[1:])])


def write_plate(path, triangles=TRIANGLES, **options):
    meshio.Mesh(CORNERS, [("triangle", triangles)]).write(path, **options)
    return path


def stretched_shape(geometry, factor):
    """Along y, by the upper nodes of a lattice that has two there."""
    size = random_shape(geometry).family.lattice.size[1]
    names = [v.name for v in geometry.variables()]
    return geometry.shape({n: (factor - 1) * size * bool(re.match(r"dy_\d+_2", n)) for n in names})


@pytest.mark.parametrize(
    ("name", "options"), [("a.STL", {"binary": True}), ("a.stl", {"binary": False}), ("a.obj", {})]
)
def test_a_surface_comes_back_as_it_was_or_stretched_exactly(name, options, tmp_path):
    geometry = open_geometry(path := write_plate(tmp_path / name, **options), lattice=[2, 2, 2])
    assert geometry.write(random_shape(geometry, 0), tmp_path / "same", "").read_bytes() == path.read_bytes()
    shape = stretched_shape(geometry, 1.5)
    mesh = meshio.read(geometry.write(shape, tmp_path / "wide", ""))
    assert mesh.points[mesh.cells[0].data] == pytest.approx((CORNERS * [1, 1.5, 1])[TRIANGLES])
    wanted = {"volume": 6, "volume_ratio": 1.5, "surface_area": 31, "least_thickness": 0.5, "worst_cell": 1.5}
    assert geometry.measure(shape) == pytest.approx(wanted | {"extent_x": 4, "extent_y": 3, "extent_z": 0.5})


def test_an_stl_keeps_its_solids_names_and_gets_true_normals(tmp_path):
    halves = [
        write_plate(tmp_path / "a.stl", part, binary=False).read_text() for part in (TRIANGLES[:2], TRIANGLES[2:])
    ]
    text = "".join(half.replace("solid", f"solid {name}") for half, name in zip(halves, ("foot", "rest"), strict=True))
    for form in [text.upper().replace("FOOT", "foot").encode(), *saved_forms(text).values()]:
        (tmp_path / "a.stl").write_bytes(form)
        geometry = open_geometry(tmp_path / "a.stl", hold="foot")
        written = geometry.write(random_shape(geometry), tmp_path / "b", "").read_text().lower()
        facets = np.array(re.findall(r"(?:normal|vertex) (\S+) (\S+) (\S+)", written), float).reshape(-1, 4, 3)
        normals = np.cross(facets[:, 2] - facets[:, 1], facets[:, 3] - facets[:, 1])
        assert facets[:, 0] == pytest.approx(normals / np.linalg.norm(normals, axis=1)[:, None])
        assert (facets[:2, 1:] == CORNERS[TRIANGLES[:2]]).all() and (facets[2:4, 1:] != CORNERS[TRIANGLES[2:4]]).all()
        assert re.findall(r"(?m)^solid (\w+)", written) == ["foot", "rest"]


@needs(module="gmsh")
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("name", "options"),
    [("a.su2", {}), *(("a.msh", {"MshFileVersion": v, "Binary": b}) for v in (2.2, 4.1) for b in (0, 1))],
)
def test_in_a_mesh_only_the_points_in_the_box_move(name, options, dimension, gmsh, tmp_path):
    geometry = open_geometry(path := write_block_mesh(gmsh, tmp_path / name, dimension, **options), boundary="body")
    exact = np.pi * 0.16 if dimension == 2 else 2 / 3 * np.pi * 0.064
    assert geometry.measure(random_shape(geometry, 0))["volume"] == pytest.approx(exact, rel=0.03)
    shape = random_shape(geometry)
    old, new = meshio.read(path), meshio.read(geometry.write(shape, tmp_path / "b", ""))
    assert all((a.data == b.data).all() for a, b in zip(old.cells, new.cells, strict=True))
    assert list(old.field_data) == list(new.field_data)
    has_moved, offsets = (old.points != new.points).any(axis=1), np.abs(old.points[:, :2] - [2, 1]).max(axis=1)
    assert has_moved[(offsets < 0.41) & (old.points[:, -1] < 0.41 + (dimension == 2) * 9)].all()
    assert not has_moved[offsets > 0.481].any()
    if dimension == 3:
        assert not new.points[old.points[:, 2] == 0, 2].any()
    cells = old.cells_dict["triangle" if dimension == 2 else "tetra"]
    before, after = (np.linalg.det(np.diff(mesh.points[cells, :dimension], axis=1)) for mesh in (old, new))
    assert geometry.measure(shape)["worst_cell"] == pytest.approx((after / before).min())


@needs(module="gmsh")
def test_a_whole_mesh_stretches_exactly_and_is_no_shape_when_inside_out(gmsh, tmp_path):
    geometry = open_geometry(write_block_mesh(gmsh, tmp_path / "a.msh", 2, RecombineAll=1), lattice=[2, 2])
    found = geometry.measure(stretched_shape(geometry, 0.25))
    assert (found["volume_ratio"], found["worst_cell"], found["extent_y"]) == pytest.approx((0.25, 0.25, 0.5))
    with pytest.raises(SolverError, match="inside out"):
        geometry.measure(stretched_shape(geometry, -0.1))


def test_a_cut_leaves_no_kink(tmp_path):
    x = np.linspace(0, 4, 801)
    strip = np.array([(k, k + 1, k + 801) for k in range(800)])
    points = np.vstack([np.c_[x, 0 * x, 0 * x], np.c_[x, 0 * x + 1, 0 * x + 1]])
    meshio.Mesh(points, [("triangle", strip)]).write(tmp_path / "a.obj")
    geometry = open_geometry(tmp_path / "a.obj", box=[[1, 0, 0], [3, 1, 1]], lattice=[3, 2, 2], move="y")
    shape = geometry.shape({v.name: 0.2 for v in geometry.variables()})
    heights = meshio.read(geometry.write(shape, tmp_path / "b", "")).points[:801, 1]
    assert heights.max() == pytest.approx(0.1) and not heights[:201].any()
    assert heights[[201, 599]] / 0.005 == pytest.approx(0, abs=1e-3)  # the lattice alone would leave a slope of 0.2


@pytest.fixture
def dogleg(tmp_path):
    return shutil.copytree(ROOT / "examples/dogleg/duct", tmp_path / "duct")


@needs("blockMesh")
@pytest.mark.parametrize("keys", ["", "writeFormat binary;", "writeCompression on;"])
def test_openfoam_reads_its_morphed_mesh_with_the_same_volume_and_a_flat_symmetry_plane(keys, dogleg, tmp_path):
    with (dogleg / "system/controlDict").open("a") as file:
        file.write(keys)
    run_foam(["blockMesh"], dogleg)
    geometry = open_geometry(dogleg, hold=["inlet"])
    shape = random_shape(geometry)
    log = run_foam(["checkMesh"], geometry.write(shape, tmp_path / "new", "openfoam"))
    assert "\nMesh OK" in log
    found = geometry.measure(shape)
    assert float(re.search(r"Total volume = (\S+)\.", log)[1]) == pytest.approx(found["volume"], rel=1e-3)
    assert found["volume"] / found["volume_ratio"] == pytest.approx(3.5)
    first = shape.family.part.points
    assert (shape.points[first[:, 0] == 0] == first[first[:, 0] == 0]).all()
    assert not shape.points[first[:, 2] == 0, 2].any()
    whole = open_geometry(dogleg, lattice=[2, 2, 2])
    assert whole.measure(stretched_shape(whole, 0.3))["worst_cell"] == pytest.approx(0.3, rel=1e-4)


@needs("blockMesh")
@pytest.mark.parametrize("name", ["points", "faces", "owner", "neighbour", "boundary"])
def test_a_poly_mesh_that_is_cut_short_is_named(name, dogleg):
    run_foam(["blockMesh"], dogleg)
    content = (path := dogleg / "constant/polyMesh" / name).read_bytes()
    path.write_bytes(content[: len(content) - 300])
    with pytest.raises(ValueError, match=f"{name}: it is cut short"):
        open_geometry(dogleg)
    path.unlink()
    path.with_suffix(".gz").write_bytes(gzip.compress(content)[:-20])
    with pytest.raises(ValueError, match=f"{name}: Compressed file ended"):
        open_geometry(dogleg)


@needs(module="gmsh")
@pytest.mark.parametrize(("name", "binary"), [("a.su2", 0), ("a.msh", 0), ("a.msh", 1), ("a.stl", 0), ("a.stl", 1)])
def test_a_file_cut_anywhere_gets_a_message(name, binary, gmsh, tmp_path):
    content = (path := write_block_mesh(gmsh, tmp_path / name, 2, Binary=binary)).read_bytes()
    for share in np.linspace(0, 0.995, 12):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(ValueError, match=r"cut short|empty|stands where"):
            open_geometry(path)


GMSH_TRIANGLE = (
    "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 3 1 3\n{}\n$EndNodes\n"
    "$Elements\n1 1 1 1\n2 1 2 1\n1 1 2 3\n$EndElements\n"
)


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.su2", "NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= 3\n0 0\n1 0\n0\n", "NPOIN, from line 4: a line has"),
        ("a.msh", GMSH_TRIANGLE.format("2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0 0\n1 0"), "Nodes, from line 4: a line has"),
        ("a.msh", GMSH_TRIANGLE.format("2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0 0 1 0"), "Nodes, from line 4: a block has not"),
        ("a.msh", GMSH_TRIANGLE.format("2 1 0 3\n1\n2\n3\n0 0\n0\n1 0 0\n0 1 0"), "Nodes, from line 4: a line has"),
    ],
    ids=["short last point", "moved line break", "lost line break", "extra line break"],
)
def test_a_damaged_line_of_points_gets_a_message_with_the_file_and_the_place(name, text, complaint, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}: .?{complaint}"):
        open_geometry(tmp_path / name)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"box": [[0, 0, 0], [4, 2]]}, "needs 3 numbers"),
        ({"box": [[0, 2, 0], [4, 0, 1]]}, "lower corner first. In y"),
        ({"box": [[10, 10, 10], [40, 20, 50]]}, r"holds no point .* spans \(0, 0, 0\) to \(4, 2, 0.5\)"),
        ({"box": [[-1, -1, -1], [0, 3, 1]]}, "lie on the box's upper x face"),
        ({"box": [[1, -1, -1], [3, 3, 1]], "lattice": [2, 2, 2]}, "from 3 to 30 points along x"),
        ({"boundary": "surfaec"}, 'Did you mean "surface"'),
        ({"hold": "surface"}, "leaves no point"),
        ({"move": ["w"]}, "must name axes"),
    ],
)
def test_a_lattice_laid_without_sense_is_refused(keys, complaint, tmp_path):
    with pytest.raises(ValueError, match=complaint):
        open_geometry(write_plate(tmp_path / "a.obj"), **keys)


def write_case(folder, tables):
    (folder / "model.py").write_text("def solve(design):\n    return {'nothing': 0}\n")
    geometry = '[geometry]\nkind = "morph"\nfile = "a.stl"\nlattice = [2, 2, 2]\nmove = "z"\nreach = 1\n'
    (folder / "case.toml").write_text(
        f'{geometry}{tables}\n[solver]\nfunction = "model.py:solve"\n[search]\nseed = 1\n'
    )
    return folder


def test_a_surface_that_is_not_closed_has_no_volume(tmp_path):
    triangles, cause = TRIANGLES[1:], "3 edges are open"
    assert cause in json.loads(cli("inspect", write_plate(tmp_path / "a.stl", triangles), "--json").stdout)["boundary"]
    assert cause in cli("evaluate", write_case(tmp_path, '[objectives]\nvolume = "minimize"'), code=2).stderr


def test_no_call_is_spent_on_a_folded_part_and_the_run_outlives_the_users_file(tmp_path):
    write_plate(tmp_path / "a.stl")
    run = tmp_path / "run"
    cli("run", write_case(tmp_path, '[objectives]\nvolume_ratio = "minimize"'), "--out", run, "--budget", 25)
    assert all(row["status"] == "ok" and float(row["worst_cell"]) >= 0.1 for row in rows(run))
    assert summary(run)["best"][0]["outputs"]["volume_ratio"] < 0.3
    write_plate(tmp_path / "a.stl", TRIANGLES[::-1])
    assert "digest" in cli("run", tmp_path, "--out", run, code=2).stderr
    cli("export", run.rename(tmp_path / "moved"))
    mesh = meshio.read(tmp_path / "moved/export/best.stl")
    assert mesh.points[mesh.cells[0].data][..., :2] == pytest.approx(CORNERS[TRIANGLES][..., :2])


def test_stored_designs_are_measured_again_once_their_measures_have_been_corrected(tmp_path):
    write_plate(tmp_path / "a.stl")
    run, case = tmp_path / "run", write_case(tmp_path, '[objectives]\nvolume = "minimize"')
    cli("run", case, "--out", run, "--budget", 3)
    true = [row["volume"] for row in rows(run)]
    journal = run / "journal.jsonl"
    journal.write_text(re.sub(r'"volume": ?[\d.]+', '"volume": 99', journal.read_text()))
    assert "volume was 99 and is now" in cli("export", run).stderr
    assert "measured again" in cli("run", case, "--out", run, "--budget", 3).stderr
    assert [row["volume"] for row in rows(run)] == true
    assert "was 99" not in cli("export", run).stderr
