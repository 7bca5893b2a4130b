"""STL, as text or binary, and Wavefront OBJ."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.morph.files.text import Sites, binary_sites, matched_sites, numbers, plain
from parametrization.morph.part import Part, area_vectors, fanned, require_points

_THREE = rb"[ \t]+(\S+[ \t]+\S+[ \t]+\S+)"
UNNAMED = "surface"


def read_stl(path: Path) -> Part:
    content = path.read_bytes()
    count = int.from_bytes(content[80:84], "little")
    # Many binary files also begin with "solid".
    if len(content) != 84 + 50 * count and re.search(rb"(?i)^\s*solid[^\0]*facet", plain(content[:2000])):
        sites, solids = _text_stl(plain(content))
    elif count and len(content) >= 84 + 50 * count:
        starts = 84 + 50 * np.arange(count)[:, None] + 12 * np.arange(4)
        sites, solids = binary_sites(content, starts.ravel(), "<f4"), [(UNNAMED, 0, count)]
    else:
        raise ValueError(
            "it is cut short, or is not STL: it is no text with facets, and too short for its binary count"
        )
    points, which = _merged(sites.values.reshape(-1, 4, 3)[:, 1:].reshape(-1, 3))
    triangles, named = which.reshape(-1, 3), defaultdict(list)
    for name, first, last in solids:
        named[name].append(triangles[first:last])
    boundaries = {name: np.vstack(blocks) for name, blocks in named.items()}
    return Part("stl", points, boundaries, partial(_write_stl, sites, triangles))


def _text_stl(content: bytes) -> tuple[Sites, list[tuple[str, int, int]]]:
    """A facet's sites are its normal and its three corners."""
    if b"endsolid" not in content[-2000:].lower():
        raise ValueError("it is cut short: it does not end with endsolid")
    sites = matched_sites(content, rb"^[ \t]*(?:facet[ \t]+normal|vertex)" + _THREE)
    facets = sum(1 for _ in re.finditer(rb"(?i)endfacet", content))
    if not facets or len(sites.values) != 4 * facets:
        raise ValueError("a facet does not have a normal and three vertices of three numbers each")
    solids = list(re.finditer(rb"(?im)^[ \t]*solid\b(.*)", content))
    firsts = [*np.searchsorted(sites.spans[:, 0], [solid.start() for solid in solids]) // 4, facets]
    names = [solid[1].decode(errors="replace").strip() or UNNAMED for solid in solids]
    return sites, [row for row in zip(names, firsts, firsts[1:], strict=False) if row[1] < row[2]]


def _write_stl(sites: Sites, triangles: Array, points: Array, path: Path) -> None:
    values = sites.values.reshape(-1, 4, 3).copy()
    has_moved = (values[:, 1:] != points[triangles]).any(axis=(1, 2))
    normals = area_vectors(points, triangles[has_moved])
    values[has_moved, 0] = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    values[:, 1:] = points[triangles]
    sites.save(values.reshape(-1, 3), path)


def read_obj(path: Path) -> Part:
    content = plain(path.read_bytes())
    sites = matched_sites(content, rb"^[ \t]*v" + _THREE)
    faces: dict[tuple[str, int], list[bytes]] = defaultdict(list)
    name, seen = UNNAMED, 0
    for found in re.finditer(rb"(?im)^[ \t]*([vfgo])[ \t]+([^#\r\n]*)", content):
        key = found[1].lower()
        if key == b"v":
            seen += 1
        elif key == b"f":
            words = [word.partition(b"/")[0] for word in found[2].split()]
            words = [b"%d" % (seen + 1 + numbers(word, int)[0]) if word[:1] == b"-" else word for word in words]
            faces[name, len(words)].append(b" ".join(words))
        else:
            name = found[2].decode(errors="replace").strip() or UNNAMED
    if seen != len(sites.values) or not faces or min(size for _, size in faces) < 3:
        raise ValueError("a vertex or a face has fewer than three numbers" if faces else "it has no faces")
    points, which = _merged(sites.values)
    named = defaultdict(list)
    for (name, size), lines in faces.items():
        polygons = numbers(b" ".join(lines), int).reshape(-1, size) - 1
        require_points(polygons, seen)
        named[name].append(which[fanned(polygons)])
    boundaries = {name: np.vstack(blocks) for name, blocks in named.items()}
    return Part("obj", points, boundaries, lambda moved, target: sites.save(moved[which], target))


def _merged(corners: Array) -> tuple[Array, Array]:
    """Each point once, and which of them each corner is."""
    order = np.lexsort(corners.T)
    is_new = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    which = np.empty(len(corners), np.int32)
    which[order] = np.cumsum(is_new) - 1
    return corners[order[is_new]], which
