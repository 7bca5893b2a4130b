"""Time and memory of morphing large files:  python -m benchmarks.morph_size [POINTS...]"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from itertools import permutations
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from cases.morph import MorphGeometry
from cases.morph_keys import GaugeKeys
from parametrization.meshing import PlaneMesh, quadrilaterals
from parametrization.poly_mesh import write_swept

STL_FACET = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]


def cube(points: int) -> tuple[np.ndarray, np.ndarray]:
    n = round(points ** (1 / 3))
    number = np.arange(n**3, dtype=np.int32).reshape(n, n, n)
    return np.stack(np.unravel_index(number.ravel(), number.shape), axis=1) / (n - 1), number


def tetrahedra(folder: Path, points: int) -> str:
    """Six to a cube."""
    coordinates, number = cube(points)
    steps, first = np.array(number.strides) // 4, number[:-1, :-1, :-1].reshape(-1, 1)
    quads = quadrilaterals(*number.shape[:2])
    sides = [number.take(end, axis).ravel()[quads] for axis in range(3) for end in (0, -1)]
    with (folder / "a.su2").open("w") as file:
        file.write(f"NDIME= 3\nNELEM= {6 * len(first)}\n")
        for order in permutations(steps):
            np.savetxt(file, first + np.cumsum([0, *order]), "10 %d %d %d %d")
        file.write(f"NPOIN= {len(coordinates)}\n")
        np.savetxt(file, coordinates, "%.15e")
        file.write(f"NMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= {12 * len(quads)}\n")
        np.savetxt(file, np.vstack(sides)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), "5 %d %d %d")
    return "a.su2"


def hexahedra(folder: Path, points: int) -> str:
    coordinates, number = cube(points)
    square, n = number[0], len(number)
    rim = np.r_[square[:, 0], square[-1, 1:], square[-2::-1, -1], square[0, -2::-1]]
    plane = PlaneMesh(coordinates[: n * n, 1:], {"quad": quadrilaterals(n, n)}, {"wall": np.c_[rim[:-1], rim[1:]]})
    write_swept(plane, coordinates.reshape(n, -1, 3), folder / "case")
    return "case"


def torus(folder: Path, points: int) -> str:
    n = round(points**0.5)
    u, v = (2 * np.pi * (index.ravel() % n) / n for index in np.indices((n + 1, n + 1)))
    surface = np.c_[(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)].astype(np.float32)
    facets = np.zeros(2 * n * n, STL_FACET)
    facets["corners"] = surface[quadrilaterals(n + 1, n + 1)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
    (folder / "a.stl").write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
    return "a.stl"


def measure(path: Path) -> list[str]:
    """With all points in a lattice of 64."""
    geometry, rng, times = MorphGeometry(file=path.name, lattice=[4, 4, 4]), np.random.default_rng(0), []
    started = time.process_time()
    geometry.prepare(path.parent)
    for _ in range(4):
        times.append(time.process_time())
        shape = geometry.shape({v.name: 0.1 * rng.uniform(v.lower, v.upper) for v in geometry.variables()})
        geometry.measure(shape)
    times.append(time.process_time())
    geometry.write(shape, path.with_name("out"), geometry.formats[0])
    seconds = times[1] - started, (times[-1] - times[1]) / 3, time.process_time() - times[-1]
    return [*(f"{s:.2g} s" for s in seconds), f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2g} GB"]


def local_measures(path: Path) -> list[list[str]]:
    """The time that each adds to a design of the torus, in the mean and at worst. The bodies are like it in size."""
    facets = np.frombuffer(path.read_bytes(), STL_FACET, offset=84).copy()
    corners = facets["corners"].copy()
    axis = 3 * corners * [1, 1, 0] / np.linalg.norm(corners[..., :2], axis=2, keepdims=True)
    for name, share in {"core": 0.5, "tight": 0.97}.items():
        facets["corners"] = axis + share * (corners - axis)
        path.with_name(f"{name}.stl").write_bytes(path.read_bytes()[:84] + facets.tobytes())
    gauges = {name: GaugeKeys(across="z", from_=[x, -1, 0], to=[x, 1, 0]) for name, x in {"a": -3, "b": 3}.items()}
    keys = {
        "nothing": {},
        "two gauges": {"gauges": gauges},
        "a clearance": {"clearances": {"core": "core.stl"}},
        "a clearance that is crossed": {"clearances": {"tight": "tight.stl"}},
    }
    times = {}
    for label, more in keys.items():
        geometry, rng, own = MorphGeometry(file=path.name, lattice=[4, 4, 4], **more), np.random.default_rng(0), []
        geometry.prepare(path.parent)
        for _ in range(11):
            started = time.process_time()
            geometry.measure(
                geometry.shape({v.name: 0.3 * rng.uniform(v.lower, v.upper) for v in geometry.variables()})
            )
            own.append(time.process_time() - started)
        times[label] = np.array(own[1:])
    added = {label: times[label] - times["nothing"] for label in list(keys)[1:]}
    return [[label, f"{own.mean():.2f} s", f"{own.max():.2f} s"] for label, own in added.items()]


def own_process(call: str) -> object:
    """So that the memory is its own."""
    code = f"from benchmarks.morph_size import *; print(json.dumps({call}))"
    return json.loads(subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE).stdout)


def rows(sizes: list[int]) -> object:
    kinds = {"binary STL": "torus", "SU2, tetrahedra": "tetrahedra", "polyMesh, hexahedra": "hexahedra"}
    for label, maker in kinds.items():
        for size in sizes:
            with tempfile.TemporaryDirectory() as scratch:
                name = own_process(f"{maker}(Path({scratch!r}), {size})")
                yield [label, f"{size:,}", *own_process(f"measure(Path({scratch!r}, {name!r}))")]


if __name__ == "__main__":
    sizes = [int(float(word)) for word in sys.argv[1:]] or [100_000, 1_000_000]
    print_table(["file", "points", "opening", "a design, with its measures", "writing", "memory"], rows(sizes))
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["on 200,000 facets", "adds", "at worst"], local_measures(Path(folder, torus(Path(folder), 100_000)))
        )
