"""A part's measures, against solid geometry and against Gmsh's own integrals."""

import gzip
import struct
from itertools import product

import numpy as np
import pytest
from parts import box, open_geometry, random_shape, write_stl
from scipy.spatial.transform import Rotation
from support import cli, needs, rows

from cases.morph import MorphGeometry, inspect_part


def measures(path, *names, **keys):
    geometry = open_geometry(path, **keys)
    found = geometry.measure(random_shape(geometry, 0))
    return tuple(found.get(name) for name in names or ("volume", "surface_area", "least_thickness"))


# Surfaces


def write_binary_stl(path, triangles, normal=0.0):
    facets = (struct.pack("<12fH", *[normal] * 3, *corners.ravel(), 0) for corners in triangles)
    path.write_bytes(bytes(80) + struct.pack("<I", len(triangles)) + b"".join(facets))
    return path


CUBE = box((0, 0, 0), (10, 10, 10))
ASSEMBLIES = {  # the shells, and the volume, area and least thickness of the solid that they make
    "one": ([CUBE], (1000, 600, 10)),
    "saved twice": ([CUBE, CUBE], (1000, 600, 10)),
    "apart": ([CUBE, box((11, 0, 0), (13, 2, 2))], (1008, 624, 2)),
    "hollow": ([CUBE, box((2, 2, 2), (8, 8, 8))], (784, 816, 2)),
    "a core in a cavity": ([CUBE, box((2, 2, 2), (8, 8, 8)), box((4, 4, 4), (5, 5, 5))], (785, 822, 1)),
    "crossing": ([CUBE, box((5, 5, 5), (15, 15, 15))], (1875, 1050, 10)),
    "a pin right through": ([CUBE, box((4, 4, -5), (6, 6, 15))], (1040, 680, 2)),
    "a flush insert": ([CUBE, box((4, 4, 0), (6, 6, 5))], (1000, 600, 10)),
    "standing on it": ([CUBE, box((3, 3, 10), (7, 7, 11))], (1016, 616, 4)),
    "sharing a face": ([CUBE, box((10, 0, 0), (12, 10, 10))], (1200, 680, 10)),
    "sharing a face, divided otherwise": ([CUBE, box((10, 0, 0), (12, 10, 10), True)], (1200, 680, 10)),
    "with a partition": ([CUBE, box((10, 0, 0), (12, 10, 10))[2:]], (1200, 680, 10)),
    "sharing an edge": ([CUBE, box((10, 10, 0), (12, 12, 10))], (1040, 688, 2)),
    "an L of two bars": ([box((0, 0, 0), (10, 2, 3)), box((0, 0, 0), (2, 10, 3))], (108, 192, 2)),
}


@pytest.mark.parametrize("name", ASSEMBLIES)
def test_shells_make_one_solid_however_they_are_wound_ordered_placed_and_saved(name, tmp_path):
    shells, exact = ASSEMBLIES[name]
    assert measures(write_stl(tmp_path / "plain.stl", part=np.vstack(shells))) == pytest.approx(exact, rel=1e-4)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        triangles = rng.permutation(np.vstack(shells))
        triangles = np.where(rng.random((len(triangles), 1, 1)) < 0.5, triangles[:, ::-1], triangles)
        triangles = triangles @ Rotation.random(rng=rng).as_matrix() + rng.normal(0, 10, 3)
        path = tmp_path / f"{seed}.stl"
        if seed % 2:
            write_binary_stl(path, triangles)
        else:
            write_stl(path, some=triangles[:5], others=triangles[5:])
        assert measures(path) == pytest.approx(exact, rel=1e-3), seed


def test_crossing_shells_are_united_anew_for_each_design(tmp_path):
    geometry = open_geometry(
        write_stl(tmp_path / "a.stl", part=np.vstack(ASSEMBLIES["crossing"][0])), lattice=[2, 2, 2]
    )
    found = geometry.measure(geometry.shape({v.name: 15.0 * v.name.startswith("dx_2") for v in geometry.variables()}))
    assert (found["volume"], found["surface_area"], found["least_thickness"]) == pytest.approx((3750, 1750, 10))


def test_what_touching_bodies_hide_stays_hidden_when_they_are_deformed(tmp_path):
    path = write_stl(tmp_path / "a.stl", part=np.vstack(ASSEMBLIES["standing on it"][0]))
    geometry = open_geometry(path, lattice=[3, 3, 3])
    assert geometry.measure(random_shape(geometry, 1e-3))["surface_area"] == pytest.approx(616, rel=1e-3)


@pytest.mark.parametrize("offset", [3000, 5e6])
def test_thin_walls_and_narrow_gaps_are_kept_far_from_the_origin(offset, tmp_path):
    hollow = np.vstack([CUBE, box((0.05,) * 3, (9.95,) * 3)]) + offset
    assert measures(write_stl(tmp_path / "a.stl", part=hollow), "volume") == pytest.approx((1000 - 9.9**3,))
    apart = np.vstack([CUBE, box((10.02, 0, 0), (20.02, 10, 10))]) + offset
    assert measures(write_stl(tmp_path / "b.stl", part=apart)) == pytest.approx((2000, 1200, 10))


def test_only_its_winding_tells_a_rib_in_a_cavity_from_more_cavity(tmp_path):
    cavity, rib = box((2, 2, 2), (8, 8, 8)), box((4, 4, 1), (6, 6, 5))
    for volume, shells in {
        796: (cavity[:, ::-1], rib),
        780: (cavity[:, ::-1], rib[:, ::-1]),
        None: (cavity, rib),
    }.items():
        path = write_stl(tmp_path / f"{volume}.stl", part=np.vstack([CUBE, *shells]))
        assert measures(path, "volume") == pytest.approx((volume,))


def test_a_hollow_half_body_that_is_open_to_its_plane_has_a_cavity(tmp_path):
    walls = np.vstack([CUBE[2:], box((0, 2, 2), (8, 8, 8))[2:]])
    path = write_stl(tmp_path / "a.stl", symmetry=box((0, -9, -9), (1, 20, 20))[:2], wall=walls)
    assert measures(path, "volume", "least_thickness") == pytest.approx((712, 2))


def test_a_space_that_touching_bodies_shut_in_is_ambiguous(tmp_path):
    blocks = [box(corner, np.add(corner, 1)) for corner in np.ndindex(3, 3, 3) if corner != (1, 1, 1)]
    geometry = open_geometry(write_stl(tmp_path / "a.stl", part=np.vstack(blocks)))
    assert "unclear what is solid" in geometry.unavailable_measures()["volume"]


def test_points_that_differ_by_rounding_are_one_but_the_file_keeps_them(tmp_path):
    path = write_stl(tmp_path / "a.stl", part=CUBE + np.random.default_rng(0).normal(0, 5e-6, CUBE.shape))
    assert measures(path) == pytest.approx((1000, 600, 10), rel=1e-5)
    geometry = open_geometry(path)
    assert geometry.write(random_shape(geometry, 0), tmp_path / "same", "").read_bytes() == path.read_bytes()


def test_a_foil_that_is_thinner_than_the_welding_distance_is_not_welded_shut(tmp_path):
    path = write_stl(tmp_path / "a.stl", part=box((0, 0, 0), (1, 1, 1e-6)))
    assert measures(path) == pytest.approx((1e-6, 2 + 4e-6, 1e-6))


@pytest.mark.parametrize("normal", ["nan nan nan", "-nan(ind) -nan(ind) -nan(ind)", "-1.#IND00 1.#QNAN0 inf", None])
def test_the_normal_of_a_facet_without_area_need_not_be_a_number(normal, tmp_path):
    triangles, path = np.vstack([CUBE, CUBE[:1, [0, 0, 1]]]), tmp_path / "a.stl"
    write_stl(path, normal, part=triangles) if normal else write_binary_stl(path, triangles, np.nan)
    assert measures(path) == pytest.approx((1000, 600, 10))
    geometry = open_geometry(path)
    assert geometry.write(random_shape(geometry, 0), tmp_path / "same", "").read_bytes() == path.read_bytes()


def test_a_compressed_surface_reads_as_the_plain_one(tmp_path):
    plain = write_stl(tmp_path / "a.stl", part=CUBE).read_bytes()
    (path := tmp_path / "b.stl.gz").write_bytes(gzip.compress(plain))
    geometry = open_geometry(path)
    assert geometry.write(random_shape(geometry, 0), tmp_path / "same", "").read_bytes() == plain
    path.write_bytes(gzip.compress(plain)[:-20])
    with pytest.raises(ValueError, match="Compressed file ended"):
        open_geometry(path)


def test_a_concave_polygon_has_its_own_area(tmp_path):
    outline = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
    lines = [f"v {x} {y} {z}" for z in (0, 0.5) for x, y in outline] + ["f 6 5 4 3 2 1", "f 7 8 9 10 11 12"]
    lines += [f"f {k + 1} {(k + 1) % 6 + 1} {(k + 1) % 6 + 7} {k + 7}" for k in range(6)]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    assert measures(tmp_path / "a.obj") == pytest.approx((1.5, 10, 0.5))


def test_a_half_surface_is_closed_by_its_plane_and_as_thick_as_the_whole(tmp_path):
    half, beyond = box((0, 0, 0), (1, 10, 10)), box((0, -9, -9), (1, 20, 20))
    for name, plane in {"fitting": half[:2], "larger": beyond[:2]}.items():
        assert measures(write_stl(tmp_path / f"{name}.stl", symmetry=plane, wall=half[2:])) == pytest.approx(
            (100, 140, 2)
        )


def test_the_box_around_an_unclosed_body_is_not_measured_in_its_place(tmp_path):
    body = box((4, 4, 4), (5, 6, 7))
    path = write_stl(tmp_path / "a.stl", far=CUBE, tip=body[:2], wing=body[2:])
    assert measures(path, "volume", boundary=["wing", "tip"]) == pytest.approx((6,))
    assert 'It meets "tip"' in open_geometry(path, boundary="wing").unavailable_measures()["volume"]


# Meshes


def save(gmsh, path, size=0.6, **options):
    gmsh.model.occ.synchronize()
    for key, value in {"MeshSizeMax": size, **options}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    gmsh.write(str(path))
    return path


def name_boundaries(gmsh, name_at):
    """Name the cells, and each boundary by its centre. A boundary whose name is None stays unnamed."""
    gmsh.model.occ.synchronize()
    dimension, groups = gmsh.model.getDimension(), {}
    for _, tag in gmsh.model.getEntities(dimension - 1):
        groups.setdefault(name_at(*np.round(gmsh.model.occ.getCenterOfMass(dimension - 1, tag), 9)), []).append(tag)
    for name, tags in groups.items():
        if name:
            gmsh.model.addPhysicalGroup(dimension - 1, tags, name=name)
    gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in gmsh.model.getEntities(dimension)], name="cells")


def integral(gmsh, entities):
    """The size of the entities' elements, by Gmsh's own Jacobians and quadrature."""
    total = 0.0
    for dimension, tag in entities:
        for kind in gmsh.model.mesh.getElementTypes(dimension, abs(tag)):
            places, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss8")
            determinants = gmsh.model.mesh.getJacobians(kind, places, abs(tag))[1]
            total += np.abs(determinants.reshape(-1, len(weights)) @ weights).sum()
    return total


def random_solid(gmsh, cells, rng):
    """Two materials side by side, with a hole through the first. They are turned and moved at random."""
    occ, radius = gmsh.model.occ, rng.uniform(0.3, 0.6)
    holed, _ = occ.cut([(2, occ.addRectangle(0, 0, 0, 2, 2))], [(2, occ.addDisk(1, 1, 0, radius, radius))])
    faces, _ = occ.fragment(holed, [(2, occ.addRectangle(2, 0, 0, rng.uniform(0.5, 1), 2))])
    axis = (0, 0, 1) if cells in ("triangle", "quad") else rng.normal(size=3)
    occ.rotate(faces, *rng.normal(size=3), *axis, angle := rng.uniform(0, 6))
    if cells not in ("triangle", "quad"):
        step = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).apply([0, 0, 0.7])
        occ.extrude(faces, *step, *(([2], [], True) if cells in ("wedge", "hexahedron") else ()))
    occ.synchronize()
    if cells in ("quad", "hexahedron"):
        gmsh.option.setNumber("Mesh.RecombineAll", 1)
    if cells == "pyramid":
        gmsh.model.mesh.setRecombine(*faces[-1])


@needs(module="gmsh")
@pytest.mark.parametrize(
    ("cells", "order"),
    [
        *product(["triangle", "quad", "tetra", "pyramid", "wedge", "hexahedron"], [1]),
        *product(["triangle", "quad"], [2]),
        ("triangle", 3),
        *(pytest.param(*case, marks=pytest.mark.long) for case in product(["tetra", "hexahedron"], [2, 3])),
        *(pytest.param(*case, marks=pytest.mark.long) for case in product(["pyramid", "wedge"], [2])),
    ],
)
def test_measures_are_gmshs_own_in_any_format_numbering_and_grouping(cells, order, gmsh, tmp_path):
    rng = np.random.default_rng([order, len(cells)])
    random_solid(gmsh, cells, rng)
    name_boundaries(gmsh, lambda *_: rng.choice([None, "clamp", "load"]))
    dimension = gmsh.model.getDimension()
    gmsh.model.addPhysicalGroup(dimension - 1, [1, -2, 3], name="again")
    first = save(gmsh, tmp_path / "a.msh", ElementOrder=order, SecondOrderIncomplete=int(cells == "wedge"))
    solid = gmsh.model.getEntities(dimension)
    truth = integral(gmsh, solid), integral(gmsh, gmsh.model.getBoundary(solid))
    found = measures(first)
    assert found[:2] == pytest.approx(truth, rel=1e-9 if order == 1 else 1e-3)

    tags = gmsh.model.mesh.getNodes()[0]
    gmsh.model.mesh.renumberNodes(tags, rng.permutation(tags) + 100)
    gmsh.model.mesh.reverse(solid[:1])
    for version, binary, save_all in ((2.2, 0, 0), (2.2, 1, 0), (4.1, 1, 1)):
        for key, value in {"MshFileVersion": version, "Binary": binary, "SaveAll": save_all}.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.write(str(other := tmp_path / f"b{version}{binary}.msh"))
        assert measures(other)[:2] == pytest.approx(found[:2], rel=1e-9 if order < 3 else 1e-4)
        assert measures(other)[2] == pytest.approx(found[2], rel=1e-3)
    if order == 1:
        gmsh.option.setNumber("Mesh.SaveAll", 0)
        gmsh.model.mesh.renumberNodes()
        gmsh.write(str(tmp_path / "c.su2"))
        assert measures(tmp_path / "c.su2") == pytest.approx(found)


@needs(module="gmsh")
@pytest.mark.parametrize(("cells", "order"), [("tetra", 2), ("hexahedron", 1), ("hexahedron", 2), ("quad", 2)])
def test_a_morphed_mesh_has_the_volume_that_gmsh_finds_in_its_file(cells, order, gmsh, tmp_path):
    random_solid(gmsh, cells, np.random.default_rng(1))
    name_boundaries(gmsh, lambda *_: None)
    geometry = open_geometry(save(gmsh, tmp_path / "a.msh", ElementOrder=order))
    shape = random_shape(geometry, 0.8)
    gmsh.clear()
    gmsh.open(str(geometry.write(shape, tmp_path / "b", "")))
    found = geometry.measure(shape)
    assert abs(found["volume_ratio"] - 1) > 0.01
    assert found["volume"] == pytest.approx(integral(gmsh, gmsh.model.getEntities(gmsh.model.getDimension())), rel=1e-3)


@needs(module="gmsh")
def test_a_held_face_keeps_its_mid_side_nodes(gmsh, tmp_path):
    gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
    name_boundaries(gmsh, lambda x, y, z: "clamp" if x == 0 else None)
    shape = random_shape(open_geometry(save(gmsh, tmp_path / "a.msh", ElementOrder=2), hold="clamp"), 0.5)
    has_moved = (shape.points != shape.family.part.points).any(axis=1)
    assert (has_moved == (shape.family.part.points[:, 0] > 1e-9)).all()


def half_wing(gmsh, path, root, tip="wing"):
    """A wing of 2 by 1 by 0.25 that stands on the wall y = 0 of a box of fluid."""
    occ = gmsh.model.occ
    occ.cut([(3, occ.addBox(-3, 0, -3, 8, 6, 6))], [(3, occ.addBox(0, 0, 0, 2, 1, 0.25))])
    name_boundaries(gmsh, lambda x, y, z: root if y == 0 else "far" if y > 1 else tip if y == 1 else "wing")
    return save(gmsh, path, 2)


@needs(module="gmsh")
def test_a_half_wing_has_its_own_volume_or_none(gmsh, tmp_path):
    path = half_wing(gmsh, tmp_path / "a.su2", root="root")
    assert measures(path, boundary="wing", symmetry="root") == pytest.approx((0.5, 5, 0.25))
    reasons = open_geometry(path, boundary="wing").unavailable_measures()
    assert 'It meets "root"' in reasons["volume"] and "symmetry" in reasons["volume_ratio"]
    gmsh.clear()
    path = half_wing(gmsh, tmp_path / "b.su2", root="symmetry", tip="tip")
    assert measures(path, "volume", boundary=["wing", "tip"]) == pytest.approx((0.5,))
    assert measures(path, "volume", boundary="wing") == measures(path, "volume", boundary="tip") == (None,)


@needs(module="gmsh")
def test_a_solver_can_declare_a_plane_of_symmetry_and_a_run_stores_it(gmsh, tmp_path):
    geometry = MorphGeometry(file=half_wing(gmsh, tmp_path / "a.su2", root="root").name, boundary="wing")
    geometry.declare_roles({"root": "symmetry", "of another mesh": "periodic"})
    geometry.prepare(tmp_path)
    assert "Kept flat, for symmetry: root." in geometry.notes()
    geometry.archive_inputs(tmp_path / "inputs")
    stored = MorphGeometry(file="a.su2", boundary="wing", **geometry.embedded_inputs())
    stored.restore_inputs(tmp_path / "inputs", tmp_path / "gone")
    shape = random_shape(stored, 0.3)
    assert (shape.points == random_shape(geometry, 0.3).points).all()
    assert not shape.points[shape.family.part.points[:, 1] == 0, 1].any()


@needs(module="gmsh")
def test_either_wall_of_a_bend_has_the_volume_of_the_whole_duct(gmsh, tmp_path):
    occ = gmsh.model.occ
    occ.cut([(2, occ.addRectangle(0, 0, 0, 5, 5))], [(2, occ.addRectangle(1, 1, 0, 4, 4))])
    name_boundaries(gmsh, lambda x, y, z: "outer" if x * y == 0 else "ends" if 5 in (x, y) else "inner")
    path = save(gmsh, tmp_path / "a.msh")
    for walls, length in {"inner": 8, "outer": 10, ("inner", "outer"): 18}.items():
        assert measures(path, boundary=walls) == pytest.approx((9, length, 1))


@needs(module="gmsh")
def test_all_the_walls_of_a_channel_have_its_volume_but_a_long_body_on_its_floor_has_none(gmsh, tmp_path):
    occ = gmsh.model.occ
    occ.cut([(2, occ.addRectangle(0, 0, 0, 12, 3))], [(2, occ.addRectangle(1, 0, 0, 10, 1))])
    name_boundaries(gmsh, lambda x, y, z: "ends" if x in (0, 12) else "walls" if y in (0, 3) else "hull")
    path = save(gmsh, tmp_path / "a.msh")
    assert measures(path, "volume", boundary=["walls", "HULL"]) == pytest.approx((26,))
    assert measures(path, "volume", boundary="hull") == (None,)


@needs(module="gmsh")
def test_an_eighth_of_a_body_is_closed_by_three_planes(gmsh, tmp_path):
    occ = gmsh.model.occ
    occ.cut([(3, occ.addBox(1, 1, 1, 5, 5, 5))], [(3, occ.addBox(1, 1, 1, 1, 2, 0.25))])
    name_boundaries(gmsh, lambda *centre: "symmetry" if 1 in centre else "far" if 6 in centre else "body")
    assert measures(save(gmsh, tmp_path / "a.msh", 2), boundary="body") == pytest.approx((0.5, 2.75, 0.5))


@needs(module="gmsh")
def test_an_inclusion_is_measured_by_its_faces_within_the_mesh(gmsh, tmp_path):
    occ = gmsh.model.occ
    occ.fragment([(3, occ.addBox(0, 0, 0, 4, 4, 4))], [(3, occ.addBox(1, 1, 1, 2, 1, 0.5))])
    name_boundaries(gmsh, lambda *centre: None if {0, 4} & set(centre) else "interface")
    path = save(gmsh, tmp_path / "a.msh", 2)
    assert measures(path) == pytest.approx((64, 96, 4))
    assert measures(path, boundary="interface") == pytest.approx((1, 7, 0.5))


@needs(module="gmsh")
@pytest.mark.parametrize(("degrees", "sides"), [(5, "symmetry"), *product([40, 90], ["symmetry", "periodic"])])
def test_a_sector_of_a_rod_is_as_thick_as_its_diameter(degrees, sides, gmsh, tmp_path):
    gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 3, 1, angle=np.radians(degrees))
    name_boundaries(gmsh, lambda x, y, z: sides if z == 1.5 and np.hypot(x, y) < 0.6 else "wall")
    path = save(gmsh, tmp_path / "a.msh", 0.3)
    assert measures(path, "least_thickness") == pytest.approx((2,), rel=0.02)  # flat facets cut the circle short


@needs(module="gmsh")
def test_the_axis_of_a_plane_mesh_stays_and_doubles_the_thickness(gmsh, tmp_path):
    gmsh.model.occ.addRectangle(0, 0, 0, 3, 0.1)
    name_boundaries(gmsh, lambda x, y, z: "axis" if y == 0 else "wall")
    assert measures(save(gmsh, tmp_path / "a.msh")) == pytest.approx((0.3, 3.2, 0.2))


@needs(module="gmsh")
@pytest.mark.parametrize(("name", "version"), [("sides", 2.2), ("sides", 4.1), (None, 4.1)])
def test_boundaries_that_the_mesh_links_stay_still(name, version, gmsh, tmp_path):
    gmsh.model.occ.addRectangle(0, 0, 0, 3, 1)
    name_boundaries(gmsh, lambda x, y, z: name if y in (0, 1) else "ends")
    gmsh.model.mesh.setPeriodic(1, [3], [1], [1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 1])
    geometry = open_geometry(path := save(gmsh, tmp_path / "a.msh", 0.3, MshFileVersion=version))
    shape, old = random_shape(geometry, 0.3), random_shape(geometry, 0).points
    assert ((shape.points != old).any(axis=1) == (old[:, 1] % 1 != 0)).all()
    assert inspect_part(path)["boundaries"][name or "$Periodic"].endswith("periodic")


@needs(module="gmsh")
def test_round_off_in_z_leaves_a_mesh_plane_except_in_a_run_that_took_it_for_a_surface(gmsh, tmp_path):
    occ = gmsh.model.occ
    occ.rotate([(2, occ.addRectangle(0, 0, 0, 2, 1))], 0, 0, 0, 1, 0, 0, np.pi)
    geometry = open_geometry(path := save(gmsh, tmp_path / "a.msh"))
    assert measures(path) == pytest.approx((2, 6, 1))
    for keys, first in ((geometry.embedded_inputs(), "dx_1_1"), ({"digest": geometry.digest}, "dx_1_1_1")):
        stored = MorphGeometry(file="a.msh", **keys)
        stored.restore_inputs(tmp_path / "gone", tmp_path)
        assert stored.variables()[0].name == first


def test_a_morphed_su2_mesh_loses_the_ffd_boxes_of_its_first_shape(tmp_path):
    mesh = "NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= 3\n0 0\n1 0\n0 1\nNMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 1\n3 0 1\n"
    boxes = "FFD_NBOX= 1\nFFD_TAG= BOX\nBSPLINE_ORDER_I= 2\nFFD_SURFACE_POINTS= 1\nwall\t0\t0.1\t0.2\t0.5\n"
    (tmp_path / "a.su2").write_text(mesh + boxes)
    geometry = open_geometry(tmp_path / "a.su2")
    assert geometry.write(random_shape(geometry, 0), tmp_path / "same", "").read_text() == mesh + boxes
    moved = geometry.write(random_shape(geometry, 0.1), tmp_path / "moved", "")
    assert moved.read_text().endswith("MARKER_ELEMS= 1\n3 0 1\n")
    assert measures(moved, "volume") == pytest.approx((geometry.measure(random_shape(geometry, 0.1))["volume"],))


# Decks

PLATE = "*NODE\n1, 0., 0.\n2, 2., 0.\n3, 2., 9.\n4, 0., 9.\n*ELEMENT, TYPE={}, ELSET=Plate\n1, 1, 2, 3, 4\n"


def test_a_decks_elements_decide_whether_it_is_plane_axisymmetric_or_a_shell(tmp_path):
    for kind, exact in {"CPS4": (18, 22, 2), "CAX4": (18, 13, 4), "S4": (None, 18, None)}.items():
        (tmp_path / "a.inp").write_text(PLATE.format(kind))
        assert measures(tmp_path / "a.inp") == pytest.approx(exact)
    (tmp_path / "a.inp").write_text(PLATE.format("S4") + "*NSET, NSET=Edge\n1, 4\n*BOUNDARY\nEdge, XSYMM\n")
    points = random_shape(open_geometry(tmp_path / "a.inp"), 0.2).points
    assert not points[[0, 3], 0].any() and points[:, 2].all()


def test_a_decks_conditions_make_a_plane_of_symmetry_only_of_a_set_that_is_normal_to_their_axis(tmp_path):
    sets = "*NSET, NSET=Left\n1, 4\n*NSET, NSET=All\n1, 2, 3, 4\n*NODE\n9, 500., 500.\n*BOUNDARY\n"
    for condition, thickness in {"Left, XSYMM": 4, "Left, YSYMM": 2, "All, XSYMM": 2, "All, ZSYMM": 2}.items():
        (tmp_path / "a.inp").write_text(PLATE.format("CPS4") + sets + condition)
        assert measures(tmp_path / "a.inp", "least_thickness") == pytest.approx((thickness,))
    assert "from (0, 0) to (2, 9)" in open_geometry(tmp_path / "a.inp").notes()[0]
    (tmp_path / "a.inp").write_text(PLATE.format("CPS4") + "*NSET, NSET=Nsymx\n1, 4\n*BOUNDARY\nNsymx, 1, 1\n")
    assert measures(tmp_path / "a.inp", "least_thickness") == pytest.approx((4,))


@pytest.mark.long
@needs("ccx", module="gmsh")
def test_calculix_solves_a_morphed_deck_and_the_run_outlives_its_included_files(gmsh, tmp_path):
    """CalculiX prints the volume of the elements that it has read."""
    gmsh.model.occ.addBox(0, 0, 0, 4, 1, 1)
    name_boundaries(gmsh, lambda x, y, z: None)
    gmsh.model.addPhysicalGroup(0, [1, 2, 3, 4], name="clamp")
    (tmp_path / "mesh").mkdir()
    save(gmsh, tmp_path / "mesh/bar.inp", 1, ElementOrder=2, SaveGroupsOfNodes=1)
    (tmp_path / "job.inp").write_text(
        "*INCLUDE, INPUT=mesh/bar.inp\n*MATERIAL, NAME=Steel\n*ELASTIC\n1000., 0.3\n*DENSITY\n1.\n"
        "*SOLID SECTION, ELSET=cells, MATERIAL=Steel\n*BOUNDARY\nclamp, 1, 3\n*STEP\n*STATIC\n"
        "*EL PRINT, ELSET=cells, TOTALS=ONLY\nEVOL\n*END STEP\n"
    )
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "morph"\nfile = "job.inp"\nhold = "clamp"\nlattice = [2, 2, 2]\nmove = "y"\nreach = 0.2\n'
        '[objectives]\nsolved = "minimize"\n[solver]\ncommand = "ccx shape"\nprotocol = "template"\n'
        "outputs.solved = { file = 'shape.dat', regex = 'time\\s+\\S+\\s+(\\S+)' }\n"
    )
    cli("sample", tmp_path, "--out", run := tmp_path / "run", "--budget", 3, "--seed", 1)
    solved, measured = np.array([(row["solved"], row["volume"]) for row in rows(run)], float).T
    assert measured == pytest.approx(solved, rel=1e-4) and np.ptp(solved) > 0.01
    (tmp_path / "mesh/bar.inp").unlink()
    cli("export", run)
    assert measures(run / "export/best.inp", "volume") == pytest.approx((solved.min(),), rel=1e-4)
