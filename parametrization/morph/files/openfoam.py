"""OpenFOAM's polyMesh, as text or binary, and compressed or not."""

import gzip
import re
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.morph.cells import Polyhedra
from parametrization.morph.files.text import Lines, Sites, binary_sites, numbers
from parametrization.morph.part import Part, Role, area_vectors, fanned, require_points

FILES = ("points", "faces", "owner", "neighbour", "boundary")
ROLES: dict[str, Role] = {"empty": "empty", "wedge": "wedge", "symmetry": "symmetry", "cyclic": "periodic"}
_COMMENT = rb"//[^\n]*|/\*.*?\*/"
_LIST = re.compile(rb"(?:\s|" + _COMMENT + rb")*+(\d+)\s*(\(?)", re.DOTALL)


class _File:
    def __init__(self, folder: Path, name: str) -> None:
        if not (paths := [path for path in (folder / name, folder / f"{name}.gz") if path.is_file()]):
            raise ValueError("it is missing")
        self.content = gzip.decompress(paths[0].read_bytes()) if paths[0].suffix else paths[0].read_bytes()
        if not (header := re.search(rb"FoamFile\s*\{[^}]*\}", self.content[:5000])):
            raise ValueError("it has no FoamFile header")
        self.header, self.at = header[0], header.end()
        self.is_binary = bool(re.search(rb"format\s+binary", self.header))

    def _open(self) -> int:
        """The next list, whose length it returns."""
        if not (found := _LIST.match(self.content, self.at)):
            raise ValueError("its list does not begin with its length")
        self.at = found.end()
        return int(found[1])

    def _end(self) -> int:
        """Of a last list, as text."""
        return max(self.content.rfind(b")"), self.at)

    def labels(self) -> Array:
        count, start = self._open(), self.at
        if self.is_binary:
            kind = np.dtype("<i8" if b"label=64" in self.header else "<i4")
            self.at += count * kind.itemsize + 1
            found = np.frombuffer(self.content, kind, min(count, (len(self.content) - start) // kind.itemsize), start)
        else:
            self.at = self.content.find(b")", start) + 1 or len(self.content)
            found = numbers(self.content[start : self.at - 1], np.int32)
        return _counted(found, count).astype(np.int32, copy=False)

    def points(self) -> Sites:
        count = self._open()
        if self.is_binary:
            size = 4 if b"scalar=32" in self.header else 8
            return binary_sites(
                self.content, self.at + 3 * size * np.arange(min(count, len(self.content))), f"<f{size}"
            )
        lines = Lines.read(self.content, self.at, self._end())
        values = _counted(lines.values[: len(lines.values) // 3 * 3].reshape(-1, 3), count)
        return Sites(self.content, lines.spans.reshape(-1, 6)[:, [0, 5]], values)

    def faces(self) -> tuple[Array, Array]:
        """Where each starts, among the labels of all."""
        if b"faceCompactList" in self.header:
            return self.labels(), self.labels()
        count = self._open()
        flat = numbers(self.content[self.at : self._end()].replace(b"(", b" -1 ").replace(b")", b" "), np.int32)
        marks = _counted(np.flatnonzero(flat == -1), count)
        return np.r_[0, np.cumsum(flat[marks - 1])], np.delete(flat, np.r_[marks, marks - 1])

    def patches(self) -> list[tuple[str, str, int, int]]:
        """Each one's name, type, first face and count."""
        count, found = self._open(), []
        text = re.sub(_COMMENT, b"", self.content[self.at :], flags=re.DOTALL).decode(errors="replace")
        for name, body in re.findall(r"([^\s{}]+)\s*\{((?:[^{}]|\{[^{}]*\})*)\}", text):
            keys = dict(re.findall(r"(\w+)\s+([^;]*);", body))
            if not all(keys.get(key, "").strip().isdigit() for key in ("startFace", "nFaces")):
                raise ValueError(f"{name} lacks its startFace or nFaces")
            found.append((name, keys.get("type", ""), int(keys["startFace"]), int(keys["nFaces"])))
        _counted(np.empty(len(found)), count)
        return found


def _counted(items: Array, count: int) -> Array:
    if len(items) != count:
        raise ValueError(f"it is cut short or damaged: it announces {count} entries, but has {len(items)}")
    return items


@contextmanager
def _opened(folder: Path, name: str) -> Iterator[_File]:
    try:
        yield _File(folder, name)
    except (ValueError, EOFError, zlib.error) as error:
        raise ValueError(f"{name}: {error}") from None


def read_poly_mesh(folder: Path) -> Part:
    with _opened(folder, "points") as file:
        sites = file.points()
    with _opened(folder, "faces") as file:
        starts, labels = file.faces()
        require_points(labels, len(sites.values))
        if len(starts) < 2 or starts[0] or starts[-1] != len(labels) or np.diff(starts).min() < 3:
            raise ValueError("a face has not as many points as it announces")
    with _opened(folder, "owner") as file:
        owners = _counted(file.labels(), len(starts) - 1)
    with _opened(folder, "neighbour") as file:
        neighbours = file.labels()
    with _opened(folder, "boundary") as file:
        patches = [patch for patch in file.patches() if patch[3]]
    cells = np.r_[owners, neighbours]
    is_whole = len(neighbours) + sum(count for *_, count in patches) == len(owners) >= max(sum(p[2:]) for p in patches)
    if not is_whole or not 0 <= cells.min() <= cells.max() < len(owners):
        raise ValueError("faces, owner, neighbour and boundary are not of one mesh")

    boundaries = {name: _triangles(starts[first : first + count + 1], labels) for name, _, first, count in patches}
    roles = {name: role for name, kind, *_ in patches for stem, role in ROLES.items() if kind.startswith(stem)}
    thin = [
        np.abs(area_vectors(sites.values, boundaries[n])).sum(axis=0) for n in roles if roles[n] in ("empty", "wedge")
    ]
    axes = tuple(axis for axis in range(3) if not thin or axis != thin[0].argmax())
    polyhedra = Polyhedra(sites.values, starts.astype(np.int64), labels, owners, neighbours)
    return Part("openfoam", sites.values, boundaries, partial(_write, folder, sites), polyhedra, axes, roles)


def _triangles(starts: Array, labels: Array) -> Array:
    sizes = np.diff(starts)
    return np.vstack([fanned(labels[starts[:-1][sizes == n, None] + np.arange(n)]) for n in np.unique(sizes)])


def _write(folder: Path, sites: Sites, points: Array, case: Path) -> None:
    target = case / "constant/polyMesh"
    target.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)
    if (target / "points").exists():
        sites.save(points, target / "points")
    else:
        with gzip.open(target / "points.gz", "wb", compresslevel=1) as file:
            sites.write(points, file)  # type: ignore[arg-type]
