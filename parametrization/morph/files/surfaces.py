"""Read triangulated surfaces: STL, as text or binary, and Wavefront OBJ.

Coincident vertices are merged into one point. Each STL solid, and each OBJ group or object, becomes a named boundary. A
binary STL has a header, which is a title and the number of facets, and then the facets. In both kinds of STL, a facet
has four vectors: its normal and its three corners.
"""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.files.parsing import FileVectors, binary_vectors, clean_text, parse_numbers, text_vectors
from parametrization.morph.part import Part, check_indices, triangulate, unit_normals

_THREE_WORDS = rb"[ \t]+(\S+[ \t]+\S+[ \t]+\S+)"
TITLE_BYTES, HEADER_BYTES, FACET_BYTES, VECTOR_BYTES = 80, 84, 50, 12  # fixed by the binary STL format
UNNAMED = "surface"  # the name of a boundary that the file does not name


def read_stl(path: Path) -> Part:
    """Return the part in an STL file. Many binary files also begin with "solid", so the file's size is tested first."""
    content = path.read_bytes()
    count = int.from_bytes(content[TITLE_BYTES:HEADER_BYTES], "little")
    binary_size = HEADER_BYTES + FACET_BYTES * count
    if len(content) != binary_size and re.search(rb"(?i)^\s*solid[^\0]*facet", clean_text(content[:2000])):
        vectors, solids = _parse_text_stl(clean_text(content))
    elif count and len(content) >= binary_size:
        starts = HEADER_BYTES + FACET_BYTES * np.arange(count)[:, None] + VECTOR_BYTES * np.arange(4)
        vectors, solids = binary_vectors(content, starts.ravel(), "<f4"), [(UNNAMED, 0, count)]
    else:
        reason = "it is no text with facets, and too short for its binary count"
        raise ValueError(f"it is cut short, or is not STL: {reason}")
    points, point_of = _merge_points(vectors.values.reshape(-1, 4, 3)[:, 1:].reshape(-1, 3))
    triangles, blocks_by_name = point_of.reshape(-1, 3), defaultdict(list)
    for name, first, last in solids:
        blocks_by_name[name].append(triangles[first:last])
    boundaries = {name: np.vstack(blocks) for name, blocks in blocks_by_name.items()}
    return Part("stl", points, boundaries, partial(_write_stl, vectors, triangles))


def _parse_text_stl(content: bytes) -> tuple[FileVectors, list[tuple[str, int, int]]]:
    """Return the vectors of a text STL, and the name, first facet and end facet of each solid that has facets."""
    require(b"endsolid" in content[-2000:].lower(), "it is cut short: it does not end with endsolid")
    vectors = text_vectors(content, rb"^[ \t]*(?:facet[ \t]+normal|vertex)" + _THREE_WORDS)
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


def read_obj(path: Path) -> Part:
    """Return the part in an OBJ file. Polygons are split into triangles."""
    content = clean_text(path.read_bytes())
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
    points, point_of = _merge_points(vectors.values)
    blocks_by_name = defaultdict(list)
    for (name, size), lines in faces.items():
        polygons = parse_numbers(b" ".join(lines), int).reshape(-1, size) - 1
        check_indices(polygons, vertex_count)
        blocks_by_name[name].append(point_of[triangulate(polygons)])
    boundaries = {name: np.vstack(blocks) for name, blocks in blocks_by_name.items()}
    return Part("obj", points, boundaries, lambda moved, target: vectors.save(moved[point_of], target))


def _absolute_index(word: bytes, vertex_count: int) -> bytes:
    """Return an OBJ vertex index counted from 1. A negative index counts back from the latest vertex."""
    return b"%d" % (vertex_count + 1 + parse_numbers(word, int)[0]) if word.startswith(b"-") else word


def _merge_points(corners: Array) -> tuple[Array, Array]:
    """Return the distinct points among the corners, and the index of each corner's point."""
    order = np.lexsort(corners.T)
    is_new = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    point_of = np.empty(len(corners), np.int32)
    point_of[order] = np.cumsum(is_new) - 1
    return corners[order[is_new]], point_of
