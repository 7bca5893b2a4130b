"""Read Gmsh's formats 2.2 and 4.1, as text or binary.

meshio reads the elements. This module also finds where the node coordinates are in the file, so that a deformed copy
can keep everything else. Format 2.2 lists each node as a tag and its coordinates. Format 4.1 has blocks of nodes, each
with a header, then all its tags and then all its coordinates.
"""

import io
import re
import struct
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.cells import CORNER_COUNTS
from parametrization.morph.files.parsing import FileVectors, NumberTable, binary_vectors, clean_text, line_number
from parametrization.morph.part import Part, part_from_mesh, triangulate


def read_gmsh(path: Path) -> Part:
    """Return the part in a .msh file. Raise ValueError if the file is damaged or in another format."""
    content = path.read_bytes()
    is_binary = bool(re.search(rb"\$MeshFormat\s+\S+ 1", content[:2000]))
    content = content if is_binary else clean_text(content)
    if not (version := re.search(rb"\$MeshFormat\s+(2\.\d|4\.1)", content[:2000])):
        raise ValueError("it is not in Gmsh's format 2.2 or 4.1. Fluent's .msh is not read")
    if not (header := re.search(rb"\$Nodes\r?\n", content)) or b"$EndElements" not in content:
        raise ValueError("it is cut short: it lacks $Nodes or $EndElements")
    mesh = _read_with_meshio(content)
    find_nodes = _binary_nodes if is_binary else _text_nodes
    try:
        nodes = find_nodes(content, header.end(), has_blocks=version[1] == b"4.1")
    except ValueError as error:
        raise ValueError(f"$Nodes, from line {line_number(content, header.start())}: {error}") from None
    require(np.array_equal(nodes.values, mesh.points), "its $Nodes are damaged")
    return _build_part(mesh, nodes)


def _build_part(mesh: Any, nodes: FileVectors) -> Part:
    """Return the part for a meshio mesh, with a boundary for each physical group of boundary elements.

    Two-dimensional elements that do not all have the same z are a surface, which has no cells.
    """
    names = {(int(dimension), int(tag)): name for name, (tag, dimension) in mesh.field_data.items()}
    groups = mesh.cell_data.get("gmsh:physical", [np.zeros(len(block), int) for block in mesh.cells])
    dimension = max((block.dim for block in mesh.cells), default=0)
    is_surface = dimension == 2 and np.ptp(nodes.values[:, 2]) > 0
    boundary_dimension = 2 if is_surface else dimension - 1
    cells, faces = defaultdict(list), defaultdict(list)
    for block, tags in zip(mesh.cells, groups, strict=True):
        kind = block.type.rstrip("0123456789")  # a higher-order element lists its corners first
        if block.dim == boundary_dimension > 0:
            for tag in np.unique(tags).tolist():
                name = names.get((block.dim, tag), str(tag or "unnamed"))
                faces[name].append(block.data[tags == tag, : CORNER_COUNTS[kind]])
        elif block.dim == dimension > 1:
            cells[kind].append(block.data[:, : CORNER_COUNTS[kind]].astype(np.int32))
    if is_surface:
        boundaries = {name: np.vstack([triangulate(block) for block in blocks]) for name, blocks in faces.items()}
        return Part("gmsh", nodes.values, boundaries, nodes.save)
    return part_from_mesh("gmsh", nodes.values, {kind: np.vstack(cells[kind]) for kind in cells}, faces, nodes.save)


def _read_with_meshio(content: bytes) -> Any:
    """Return meshio's mesh for a file's content, without letting meshio print anything."""
    import meshio

    with TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        (copy := Path(scratch, "plain.msh")).write_bytes(content)
        try:
            return meshio.gmsh.read(copy)
        except Exception as error:  # a damaged file may raise anything there
            hint = ". Save it without Mesh.SaveAll" if "Incompatible cell data" in str(error) else ""
            raise ValueError(f"it is damaged ({type(error).__name__}: {error!s:.100}){hint}") from None


def _text_nodes(content: bytes, start: int, has_blocks: bool) -> FileVectors:
    """Return the coordinates in a text $Nodes section whose body begins at the offset `start`.

    In format 4.1, the fourth number of a block's header is its count of nodes. meshio ignores the line breaks, so it
    may have accepted a file whose lines are damaged.
    """
    table = NumberTable.read(content, start, content.find(b"$EndNodes", start))
    if not has_blocks:
        return table.vectors(content, slice(1, None), start=1, count=3)
    rows, header = [np.arange(0)], 1
    while header < len(table.first):
        count = int(table.columns(np.array([header]), start=3, count=1).item())
        require(0 <= 2 * count < len(table.first) - header, f"a block has not the {count} nodes that it announces")
        rows.append(np.arange(count) + header + 1 + count)
        header += 1 + 2 * count
    return table.vectors(content, np.concatenate(rows), start=0, count=3)


def _binary_nodes(content: bytes, start: int, has_blocks: bool) -> FileVectors:
    """Return the coordinates in a binary $Nodes section whose body begins at the offset `start`.

    A node's coordinates take 24 bytes. Its tag takes 4 bytes in format 2.2 and 8 in format 4.1. In 4.1 the section's
    header takes 32 bytes and a block's header 20, of which the last 8 are the number of nodes.
    """
    if not has_blocks:
        first = content.index(b"\n", start) + 1
        return binary_vectors(content, first + 4 + 28 * np.arange(int(content[start:first])), "<f8")
    starts, position = list[Array](), start + 32
    for _ in range(struct.unpack_from("<Q", content, start)[0]):
        count = struct.unpack_from("<Q", content, position + 12)[0]
        starts.append(position + 20 + 8 * count + 24 * np.arange(count))
        position += 20 + 32 * count
    return binary_vectors(content, np.concatenate(starts), "<f8")
