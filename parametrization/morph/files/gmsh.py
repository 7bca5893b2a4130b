"""Gmsh's formats 2.2 and 4.1, as text or binary. meshio reads the elements; we find where the nodes stand."""

import io
import re
import struct
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from parametrization.curves import Array
from parametrization.morph.cells import SIZES
from parametrization.morph.files.text import Lines, Sites, binary_sites, plain
from parametrization.morph.part import Part, fanned, meshed_part


def read_gmsh(path: Path) -> Part:
    content = path.read_bytes()
    is_binary = bool(re.search(rb"\$MeshFormat\s+\S+ 1", content[:2000]))
    content = content if is_binary else plain(content)
    version = re.search(rb"\$MeshFormat\s+(2\.\d|4\.1)", content[:2000])
    if not version:
        raise ValueError("it is not in Gmsh's format 2.2 or 4.1. Fluent's .msh is not read")
    nodes = re.search(rb"\$Nodes\r?\n", content)
    if not nodes or b"$EndElements" not in content:
        raise ValueError("it is cut short: it lacks $Nodes or $EndElements")
    mesh, find = _parsed(content), _binary_nodes if is_binary else _text_nodes
    sites = find(content, nodes.end(), version[1] == b"4.1")
    if not np.array_equal(sites.values, mesh.points):
        raise ValueError("its $Nodes are damaged")

    names = {(int(dimension), int(tag)): name for name, (tag, dimension) in mesh.field_data.items()}
    groups = mesh.cell_data.get("gmsh:physical", [np.zeros(len(block), int) for block in mesh.cells])
    top = max((block.dim for block in mesh.cells), default=0)
    is_surface = top == 2 and np.ptp(sites.values[:, 2]) > 0
    cells, faces = defaultdict(list), defaultdict(list)
    for block, tags in zip(mesh.cells, groups, strict=True):
        kind = block.type.rstrip("0123456789")  # of higher order, the corners come first
        if block.dim == top - (not is_surface) > 0:
            for tag in np.unique(tags).tolist():
                faces[names.get((block.dim, tag), str(tag or "unnamed"))].append(block.data[tags == tag, : SIZES[kind]])
        elif block.dim == top > 1:
            cells[kind].append(block.data[:, : SIZES[kind]].astype(np.int32))
    if is_surface:
        return Part("gmsh", sites.values, {n: np.vstack(list(map(fanned, b))) for n, b in faces.items()}, sites.save)
    return meshed_part("gmsh", sites.values, {kind: np.vstack(rows) for kind, rows in cells.items()}, faces, sites.save)


def _parsed(content: bytes) -> Any:
    import meshio

    with TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        (copy := Path(scratch, "plain.msh")).write_bytes(content)
        try:
            return meshio.gmsh.read(copy)
        except Exception as error:  # a damaged file may raise anything there
            hint = ". Save it without Mesh.SaveAll" * ("Incompatible cell data" in str(error))
            raise ValueError(f"it is damaged ({type(error).__name__}: {error!s:.100}){hint}") from None


def _text_nodes(content: bytes, start: int, has_blocks: bool) -> Sites:
    lines = Lines.read(content, start, content.find(b"$EndNodes", start))
    rows, at = [] if has_blocks else [np.arange(1, len(lines.first))], 1
    while has_blocks and at < len(lines.first):
        count = int(lines.values[lines.first[at] + 3])
        rows.append(np.arange(count) + at + 1 + count)
        at += 1 + 2 * count
    chosen, column = np.concatenate(rows), int(not has_blocks)
    return Sites(content, lines.spans_of(chosen, column, 3), lines.columns(chosen, column, 3))


def _binary_nodes(content: bytes, start: int, has_blocks: bool) -> Sites:
    if not has_blocks:
        first = content.index(b"\n", start) + 1
        return binary_sites(content, first + 4 + 28 * np.arange(int(content[start:first])), "<f8")
    starts, at = list[Array](), start + 32
    for _ in range(struct.unpack_from("<Q", content, start)[0]):
        count = struct.unpack_from("<Q", content, at + 12)[0]
        starts.append(at + 20 + 8 * count + 24 * np.arange(count))
        at += 20 + 32 * count
    return binary_sites(content, np.concatenate(starts), "<f8")
