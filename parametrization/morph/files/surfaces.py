"""Read triangulated surfaces: STL, as text or binary, and Wavefront OBJ.

Coincident vertices are merged into one point. Each STL solid, and each OBJ group or object, becomes a named boundary. A
binary STL has a header, which is a title and the number of facets, and then the facets. In both kinds of STL, a facet
has four vectors: its normal and its three corners.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import mapbox_earcut
import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.facets import area_vectors, fan, unit_normals
from parametrization.morph.files.parsing import (
    FileVectors,
    binary_vectors,
    clean_text,
    parse_numbers,
    read_bytes,
    text_vectors,
)
from parametrization.morph.mesh import Block, Mesh, Writer
from parametrization.morph.part import check_indices
from parametrization.morph.topology import merge_points

_THREE_WORDS = rb"[ \t]+(\S+[ \t]+\S+[ \t]+\S+)"
TITLE_BYTES, HEADER_BYTES, FACET_BYTES, VECTOR_BYTES = 80, 84, 50, 12  # fixed by the binary STL format
UNNAMED = "surface"  # the name of a boundary that the file does not name
NORMALS = slice(0, None, 4)  # among an STL's vectors; that of a facet without area is often NaN


def read_stl(path: Path) -> Mesh:
    """Return the surface in an STL file. Many binary files also begin with "solid", so the size is tested first."""
    content = read_bytes(path)
    count = int.from_bytes(content[TITLE_BYTES:HEADER_BYTES], "little")
    binary_size = HEADER_BYTES + FACET_BYTES * count
    if len(content) != binary_size and re.search(rb"(?i)^\s*solid[^\0]*facet", clean_text(content[:2000])):
        vectors, solids = _parse_text_stl(clean_text(content))
    elif count and len(content) >= binary_size:
        starts = HEADER_BYTES + FACET_BYTES * np.arange(count)[:, None] + VECTOR_BYTES * np.arange(4)
        vectors, solids = binary_vectors(content, starts.ravel(), "<f4", NORMALS), [(UNNAMED, 0, count)]
    else:
        reason = "it is no text with facets, and too short for its binary count"
        raise ValueError(f"it is cut short, or is not STL: {reason}")
    points, point_of = merge_points(vectors.values.reshape(-1, 4, 3)[:, 1:].reshape(-1, 3))
    triangles, blocks_by_name = point_of.reshape(-1, 3), defaultdict(list)
    for name, first, last in solids:
        blocks_by_name[name].append(triangles[first:last])
    return _surface(points, point_of, blocks_by_name, partial(_write_stl, vectors, triangles))


def _surface(points: Array, point_of: Array, triangles: Mapping[str, list[Array]], write: Writer) -> Mesh:
    """Return the mesh that has these blocks of triangles under each name."""
    groups = {name: [Block("triangle", np.vstack(blocks))] for name, blocks in triangles.items()}
    return Mesh(points, [block for [block] in groups.values()], groups, write, is_shell=True, point_of_record=point_of)


def _parse_text_stl(content: bytes) -> tuple[FileVectors, list[tuple[str, int, int]]]:
    """Return the vectors of a text STL, and the name, first facet and end facet of each solid that has facets."""
    require(b"endsolid" in content[-2000:].lower(), "it is cut short: it does not end with endsolid")
    vectors = text_vectors(content, rb"^[ \t]*(?:facet[ \t]+normal|vertex)" + _THREE_WORDS, NORMALS)
    facets = sum(1 for _ in re.finditer(rb"(?i)endfacet", content))
    if not facets or len(vectors.values) != 4 * facets:
        raise ValueError("a facet does not have a normal and three vertices of three numbers each")
    solids = list(re.finditer(rb"(?im)^[ \t]*solid\b(.*)", content))
    firsts = [*np.searchsorted(vectors.spans[:, 0], [solid.start() for solid in solids]) // 4, facets]
    names = [solid[1].decode(errors="replace").strip() or UNNAMED for solid in solids]
    return vectors, [(name, a, b) for name, a, b in zip(names, firsts, firsts[1:], strict=False) if a < b]


def _write_stl(vectors: FileVectors, triangles: Array, points: Array, path: Path) -> None:
    """Write the original file with new points, and with a new normal for each facet that has moved."""
    values = vectors.values.reshape(-1, 4, 3).copy()
    has_moved = (values[:, 1:] != points[triangles]).any(axis=(1, 2))
    values[has_moved, 0] = unit_normals(points, triangles[has_moved])
    values[:, 1:] = points[triangles]
    vectors.save(values.reshape(-1, 3), path)


def read_obj(path: Path) -> Mesh:
    """Return the surface in an OBJ file. Polygons are split into triangles."""
    content = clean_text(read_bytes(path))
    vectors = text_vectors(content, rb"^[ \t]*v" + _THREE_WORDS)
    faces: dict[tuple[str, int], list[bytes]] = defaultdict(list)
    name, vertex_count = UNNAMED, 0
    for match in re.finditer(rb"(?im)^[ \t]*([vfgo])[ \t]+([^#\r\n]*)", content):
        key = match[1].lower()
        if key == b"v":
            vertex_count += 1
        elif key == b"f":
            words = [word.partition(b"/")[0] for word in match[2].split()]
            faces[name, len(words)].append(b" ".join(_absolute_index(word, vertex_count) for word in words))
        else:
            name = match[2].decode(errors="replace").strip() or UNNAMED
    if vertex_count != len(vectors.values) or not faces or min(size for _, size in faces) < 3:
        raise ValueError("a vertex or a face has fewer than three numbers" if faces else "it has no faces")
    points, point_of = merge_points(vectors.values)
    blocks_by_name = defaultdict(list)
    for (name, size), lines in faces.items():
        polygons = parse_numbers(b" ".join(lines), int).reshape(-1, size) - 1
        check_indices(polygons, vertex_count)
        blocks_by_name[name].append(_triangulate(points, point_of[polygons]))
    return _surface(points, point_of, blocks_by_name, lambda moved, target: vectors.save(moved[point_of], target))


def _triangulate(points: Array, polygons: Array) -> Array:
    """Return the triangles of polygons of shape (n, corners): fans, apart from where a fan would fold over."""
    fans = polygons[:, fan(polygons.shape[1])]
    if polygons.shape[1] == 3:
        return polygons
    areas = area_vectors(points, fans.reshape(-1, 3)).reshape(fans.shape)
    normals = areas.sum(axis=1)
    is_folded = (np.einsum("ptk,pk->pt", areas, normals) < 0).any(axis=1)
    triangles = [fans[~is_folded].reshape(-1, 3)]
    for polygon, normal in zip(polygons[is_folded], normals[is_folded], strict=True):
        outline = np.ascontiguousarray(np.delete(points[polygon], np.abs(normal).argmax(), axis=1))
        triangles.append(
            polygon[mapbox_earcut.triangulate_float64(outline, np.array([len(polygon)], np.uint32))].reshape(-1, 3)
        )
    return np.vstack(triangles)


def _absolute_index(word: bytes, vertex_count: int) -> bytes:
    """Return an OBJ vertex index counted from 1. A negative index counts back from the latest vertex."""
    return b"%d" % (vertex_count + 1 + parse_numbers(word, int)[0]) if word.startswith(b"-") else word
