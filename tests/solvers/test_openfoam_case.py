"""Tests of `openfoam-case` with the real OpenFOAM: the design's shape must be the one that is solved.

The flow is laminar, through a short duct. The reference for a morphed mesh is the same duct, widened in blockMeshDict.
"""

import gzip
import itertools
import json
import os
import re
import shutil

import numpy as np
import pytest
from support import cli, needs, posix_only

from parametrization.morph.files.openfoam import read_points
from solvers.openfoam.installation import run_foam

pytestmark = [needs("simpleFoam"), posix_only, pytest.mark.long]

BLOCKS = """
vertices ((0 0 0) (3 0 0) (3 HEIGHT 0) (0 HEIGHT 0) (0 0 1) (3 0 1) (3 HEIGHT 1) (0 HEIGHT 1));
blocks (hex (0 1 2 3 4 5 6 7) (9 4 4) simpleGrading (1 1 1)); defaultPatch { name walls; type wall; }
boundary (inlet { type patch; faces ((0 4 7 3)); } outlet { type patch; faces ((1 2 6 5)); });"""
FILES = {
    "system/controlDict": """startFrom startTime; startTime 0; stopAt endTime; endTime 300; deltaT 1;
        writeControl timeStep; writeInterval 300; writePrecision 8;
        functions { inlet { type surfaceFieldValue; libs ("libfieldFunctionObjects.so"); regionType patch; name inlet;
        operation areaAverage; fields (p); writeFields false; writeControl writeTime; } }""",
    "system/blockMeshDict": BLOCKS.replace("HEIGHT", "1"),
    "system/fvSchemes": """ddtSchemes { default steadyState; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; div(phi,U) bounded Gauss upwind; } snGradSchemes { default corrected; }
        laplacianSchemes { default Gauss linear corrected; } interpolationSchemes { default linear; }""",
    "system/fvSolution": """
        solvers { "p|U" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-12; relTol 0.01; } }
        SIMPLE { consistent yes; residualControl { ".*" 1e-6; } } relaxationFactors { equations { U 0.8; } }
        cache { grad(U); }""",
    "system/decomposeParDict": "numberOfSubdomains 2; method simple; simpleCoeffs { n (2 1 1); delta 0.001; }",
    "system/surfaceFeatureExtractDict": """post.stl { extractionMethod extractFromSurface; includedAngle 150;
        extractFromSurfaceCoeffs { includedAngle 150; } }""",
    "system/snappyHexMeshDict": """castellatedMesh true; snap true; addLayers false; mergeTolerance 1e-6;
        geometry { post.stl { type triSurfaceMesh; name post; } }
        castellatedMeshControls { maxLocalCells 9999; maxGlobalCells 9999; minRefinementCells 0; nCellsBetweenLevels 1;
            features ({ file "post.eMesh"; level 0; });
            refinementSurfaces { post { level (1 1); } } refinementRegions {}
            resolveFeatureAngle 30; locationInMesh (0.11 0.12 0.13); allowFreeStandingZoneFaces true; }
        snapControls { nSmoothPatch 1; tolerance 2; nSolveIter 10; nRelaxIter 3; nFeatureSnapIter 5; }
        addLayersControls {}
        meshQualityControls { maxNonOrtho 65; maxBoundarySkewness 20; maxInternalSkewness 4; maxConcave 80;
            minTetQuality 1e-15; minArea -1; minTwist 0.02; minDeterminant 0.001; minFaceWeight 0.05; minVolRatio 0.01;
            minVol 1e-13; minTriangleTwist -1; nSmoothScale 4; errorReduction 0.75; }""",
    "constant/transportProperties": "transportModel Newtonian; nu 0.1;",
    "constant/turbulenceProperties": "simulationType laminar;",
    "0/U": """dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0); boundaryField { "walls|post" { type noSlip; }
        inlet { type fixedValue; value uniform (1 0 0); } outlet { type zeroGradient; } }""",
    "0/p": """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
        boundaryField { "walls|post|inlet" { type zeroGradient; } outlet { type fixedValue; value uniform 0; } }""",
}
WIDER = {f"dy_{i}_2_{k}": 0.2 for i in (1, 2) for k in (1, 2)}  # raises the top of the part by 0.2
SOLVE = "simpleFoam > log.simpleFoam"
MPI = "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 mpirun -np 2"


def write_dictionary(path, body):
    kind = {"U": "volVectorField", "p": "volScalarField"}.get(path.name, "dictionary")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def box_stl(top):
    """A box that stands in the duct, from y = 0.25 up to `top`."""
    corners = list(itertools.product((1.0, 1.6667), (0.25, top), (0.25, 0.75)))
    sides = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    loops = [
        "".join("vertex {} {} {}\n".format(*corners[side[k]]) for k in half)
        for side in sides
        for half in ((0, 1, 2), (0, 2, 3))
    ]
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid post\n{facets}endsolid post\n"


def pressure_by_hand(case, *commands):
    for command in commands:
        log = run_foam(command.split(), case)
    return float(re.findall(r"of p = (\S+)", log)[-1])


@pytest.fixture(scope="module")
def meshed(tmp_path_factory):
    case = tmp_path_factory.mktemp("meshed")
    for name, body in FILES.items():
        write_dictionary(case / name, body)
    run_foam(["blockMesh"], case)
    return case


@pytest.fixture
def case(meshed, tmp_path):
    return shutil.copytree(meshed, tmp_path / "foam")


@pytest.fixture(scope="module")
def wider_pressure(meshed, tmp_path_factory):
    case = shutil.copytree(meshed, tmp_path_factory.mktemp("wider") / "foam")
    write_dictionary(case / "system/blockMeshDict", BLOCKS.replace("HEIGHT", "1.2"))
    return pressure_by_hand(case, "blockMesh", "simpleFoam")


@pytest.fixture(scope="module")
def taller_post_pressure(meshed, tmp_path_factory):
    case = shutil.copytree(meshed, tmp_path_factory.mktemp("taller") / "foam")
    (case / "constant/triSurface").mkdir()
    (case / "constant/triSurface/post.stl").write_text(box_stl(0.7))
    return pressure_by_hand(case, "surfaceFeatureExtract", "snappyHexMesh -overwrite", "simpleFoam")


def evaluate(case, run, *, file="foam", design=WIDER, code=0):
    """Return the inlet's pressure, or else the error. `run` is a list of commands, or the text of a script."""
    home = case.parent
    if isinstance(run, str):
        (case / "Allrun").write_text(f"#!/bin/sh\n{run}\n")
    (home / "case.toml").write_text(
        f'[geometry]\nkind = "morph"\nfile = "{file}"\nlattice = [2, 2, 2]\nmove = ["y"]\nreach = 0.3\n'
        '[objectives]\nf = "minimize"\n[solver]\nkind = "openfoam-case"\ncase = "foam"\n'
        f"run = {json.dumps(['./Allrun'] if isinstance(run, str) else run)}\n"
        'outputs.f = { function = "inlet", column = 2 }\n'
    )
    (home / "design.json").write_text(json.dumps(design))
    words = ["--design", home / "design.json"] if design else []
    done = cli("evaluate", home / "case.toml", *words, "--keep", home / "kept", code=code)
    return done.stderr if code else json.loads(done.stdout)["f"]


@pytest.mark.parametrize(
    ("copy", "first"),
    [
        ("constant/polyMesh.orig", "rm -r constant/polyMesh; cp -r constant/polyMesh.orig constant/polyMesh"),
        ("0/polyMesh", "[ -d constant/polyMesh ] || blockMesh"),
    ],
)
def test_every_copy_of_the_mesh_is_morphed(copy, first, case, wider_pressure):
    shutil.copytree(case / "constant/polyMesh", case / copy)
    assert evaluate(case, f"{first}\n{SOLVE}") == pytest.approx(wider_pressure, rel=1e-4)


def test_the_morphed_mesh_may_be_renumbered_turned_and_decomposed(case, wider_pressure):
    (case / "processor0/constant").mkdir(parents=True)
    steps = "renumberMesh -overwrite\ntransformPoints -rollPitchYaw '(90 0 0)'\ndecomposePar\n"
    script = f"{steps}{MPI} simpleFoam -parallel > run.out"
    assert evaluate(case, script) == pytest.approx(wider_pressure, rel=1e-4)


def test_the_morphed_mesh_keeps_its_sets_and_may_be_refined(case):
    write_dictionary(case / "constant/polyMesh/sets/near", "2(0 1)")
    path = case / "constant/polyMesh/sets/near"
    path.write_text(path.read_text().replace("dictionary", "cellSet"))
    write_dictionary(
        case / "system/refineMeshDict",
        "set near; coordinateSystem global; globalCoeffs { tan1 (1 0 0); tan2 (0 1 0); } directions (tan1);"
        "useHexTopology true; geometricCut false; writeMesh false;",
    )
    evaluate(case, ["refineMesh -overwrite", "simpleFoam"])
    [mesh] = case.parent.glob("kept/**/constant/polyMesh")
    assert len(read_points(mesh)) > 250
    assert read_points(mesh)[:, 1].max() == pytest.approx(1.2)


def test_a_mesher_in_a_nested_script_is_refused_before_any_call(case):
    (case / "Allrun.pre").write_text('cd "${0%/*}" || exit\nrunApplication blockMesh\n')
    assert "blockMesh would replace" in evaluate(case, f"./Allrun.pre\n{SOLVE}", design={}, code=2)
    assert not list(case.parent.glob("kept/**/log.*"))


def test_a_mesher_that_only_its_log_shows_is_found_at_the_baseline(case):
    script = f"for step in blockMesh; do $step > log.mesh; done\n{SOLVE}"
    assert "blockMesh replaced it, as log.mesh shows" in evaluate(case, script, design={}, code=2)


@pytest.mark.parametrize("then", ["", "transformPoints -scale 0.5"])
def test_a_mesh_that_is_fetched_from_outside_is_refused(then, case, meshed):
    design = {"dy_1_2_1": 0.2}
    script = f"cp -r '{meshed}/constant/polyMesh' constant\n{then}\n{SOLVE}"
    assert "copied it from elsewhere" in evaluate(case, script, design=design, code=2)


def test_a_result_from_before_convergence_is_no_result(case):
    control = case / "system/controlDict"
    control.write_text(control.read_text().replace("writeControl writeTime;", "timeEnd 3;"))
    assert "last wrote at time 3" in evaluate(case, ["simpleFoam"], code=1)


@pytest.fixture
def post(case):
    """The case with a compressed surface and its feature edges, beside the user's plain file."""
    (case.parent / "post.stl").write_text(box_stl(0.5))
    (case / "constant/triSurface").mkdir()
    (case / "constant/triSurface/post.stl.gz").write_bytes(gzip.compress(box_stl(0.5).encode()))
    run_foam(["surfaceFeatureExtract"], case)
    return case


@needs(module="OCP")
def test_a_step_part_replaces_its_own_export_for_snappy(post, taller_post_pressure, gmsh):
    gmsh.model.occ.addBox(1, 0.25, 0.25, 0.6667, 0.25, 0.5)
    gmsh.model.occ.synchronize()
    gmsh.write(str(post.parent / "post.step"))
    for name in ("0/U", "0/p"):  # each face becomes a patch
        (post / name).write_text((post / name).read_text().replace("|post", "|post.*"))
    pressure = evaluate(post, ["snappyHexMesh -overwrite", "simpleFoam"], file="post.step")
    assert pressure == pytest.approx(taller_post_pressure, rel=0.01)


def test_a_compressed_surface_behind_a_link_is_morphed_with_its_feature_edges(post, taller_post_pressure):
    surfaces = (post / "constant/triSurface").rename(post.parent / "surfaces")
    (post / "constant/triSurface").symlink_to(surfaces)
    before = {path: path.read_bytes() for path in surfaces.iterdir()}
    pressure = evaluate(post, ["snappyHexMesh -overwrite", "simpleFoam"], file="post.stl")
    assert pressure == pytest.approx(taller_post_pressure, rel=1e-3)
    assert before == {path: path.read_bytes() for path in surfaces.iterdir()}
    [edges] = post.parent.glob("kept/**/post.eMesh")
    heights = np.array(re.findall(r"\(\S+ (\S+) [^\s)]+\)", edges.read_text()), float)
    assert np.unique(heights.round(6)).tolist() == [0.25, 0.7]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (["simpleFoam"], "no command makes a mesh"),
        (["surfaceFeatureExtract", "blockMesh", "simpleFoam"], "no command makes a mesh"),
        (["snappyHexMesh", "simpleFoam"], "reads the background mesh"),
    ],
)
def test_a_surface_that_misses_the_solver_is_refused_before_the_baseline_is_solved(run, message, post):
    assert message in evaluate(post, run, file="post.stl", design={}, code=2)
    assert list(post.parent.glob("kept/**/controlDict"))
    assert not list(post.parent.glob("kept/**/simpleFoam.stdout.txt"))


def test_a_mesh_that_is_snapped_to_the_original_surface_must_be_made_anew(post, taller_post_pressure):
    run = ["snappyHexMesh -overwrite", "simpleFoam"]
    run_foam(run[0].split(), post)
    assert "already snapped" in evaluate(post, run, file="post.stl", design={}, code=2)
    assert evaluate(post, ["blockMesh", *run], file="post.stl") == pytest.approx(taller_post_pressure, rel=1e-3)


def test_a_surface_that_no_command_reads_is_refused_at_the_baseline(post):
    probe = post / "0/p"
    os.utime(probe, (1, probe.stat().st_mtime))
    probe.read_bytes()
    if probe.stat().st_atime == 1:
        pytest.skip("this file system does not record reads")
    assert "no command read" in evaluate(post, ["blockMesh", "simpleFoam"], file="post.stl", design={}, code=2)


def test_a_surface_that_a_script_fetches_from_outside_is_refused_at_the_baseline(post):
    script = f"cp '{post.parent}/post.stl' constant/triSurface\nsnappyHexMesh -overwrite > log.snappy\n{SOLVE}"
    assert "post.stl is not morphed" in evaluate(post, script, file="post.stl", design={}, code=2)


def test_a_script_that_goes_on_after_its_mesher_failed_gives_no_result(post):
    (post / "constant/triSurface/post.eMesh").unlink()
    script = f"snappyHexMesh -overwrite > log.snappy 2>&1\n{SOLVE}"
    assert "snappyHexMesh failed" in evaluate(post, script, file="post.stl", code=1)
