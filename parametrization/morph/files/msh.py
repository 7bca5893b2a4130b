"""Read a mesh in Gmsh's format 2.2 or 4.1, as text or binary.

A deformed copy differs only in the nodes' x, y and z. Their parameters u and v, and the entities' bounding boxes, stay
as they were: Gmsh places a node by its coordinates alone.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.morph.files import msh2, msh4
from parametrization.morph.files.msh_sections import Contents, Elements, Link, Section, find_sections
from parametrization.morph.files.numbering import Nodes, decode_name, merge_blocks
from parametrization.morph.files.parsing import FileVectors, clean_text
from parametrization.morph.mesh import Block, Mesh

_FORMAT = re.compile(rb"\$MeshFormat\s+(\d+(?:\.\d*)?)[ \t]+(\d)[ \t]+(\d+)[ \t\r]*\n")


def read_msh(path: Path) -> Mesh:
    """Return the mesh in a .msh file. Raise ValueError if the file is damaged or in another format.

    The groups are the physical groups below three dimensions. One without a name is named by its number. Boundary
    elements of no physical group, and the triangles and quadrilaterals of none, are the group "unnamed".
    """
    contents = _read_sections(path.read_bytes())
    nodes = _join_nodes(contents)
    blocks = {
        found: Block(found.type.kind, nodes.indices(found.nodes), found.type.order) for found in contents.elements
    }
    dimension = max(found.entity[0] for found in blocks)
    cells = merge_blocks(block for found, block in blocks.items() if found.entity[0] == dimension)
    groups = _groups(blocks, contents.names, dimension)
    periodic = _periodic(contents.links, blocks, nodes, dimension)
    return Mesh(nodes.points, cells, groups, nodes.write, periodic, point_of_record=nodes.point_of_record)


def _read_sections(content: bytes) -> Contents:
    header = _FORMAT.search(content)
    if not header or header[2] == b"0":
        content = clean_text(content)
        header = _FORMAT.search(content)
    if not header or not (2 <= float(header[1]) < 3 or float(header[1]) == 4.1):
        advice = "Save it in one of them" if header or content.startswith(b"$NOD") else "Fluent's .msh is not read"
        raise ValueError(f"it is not in Gmsh's format 2.2 or 4.1. {advice}")
    read_section = msh2.read_section if float(header[1]) < 3 else msh4.read_section
    contents, dtypes = Contents(), _binary_types(header)
    for section in find_sections(content):
        try:
            if section.name == "PhysicalNames":
                contents.names |= _physical_names(section)
            read_section(section, dtypes, contents)
        except ValueError as error:
            raise ValueError(f"{section.place}: {error}") from None
    require(contents.vectors and contents.elements, "it is cut short or not meshed: it has no nodes or no elements")
    return contents


def _binary_types(header: re.Match[bytes]) -> dict[str, str]:
    """Return the NumPy types of a binary file's numbers, or nothing for a text file."""
    if header[2] == b"0":
        return {}
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(header.string[header.end() : header.end() + 4])
    require(order and header[3] in (b"4", b"8"), "it is cut short or damaged: $MeshFormat is not that of a binary file")
    return {"int": f"{order}i4", "size": f"{order}i{int(header[3])}", "float": f"{order}f8"}


def _physical_names(section: Section) -> dict[tuple[int, int], str]:
    """Return the names by dimension and tag. Format 2.0 gives no dimension, so there a name holds for all."""
    lines = re.findall(rb'^[ \t]*(?:(\d)[ \t]+)?-?(\d+)[ \t]+"([^"\n]+)"', section.body, re.MULTILINE)
    return {
        (dimension, int(tag)): decode_name(name)
        for given, tag, name in lines
        for dimension in ([int(given)] if given else range(4))
    }


def _join_nodes(contents: Contents) -> Nodes:
    """Return the nodes of all sections. A file with several views may repeat its mesh."""
    first, tags = contents.vectors[0], np.concatenate([np.arange(0), *contents.tags])
    spans, values = (
        np.vstack([part.spans for part in contents.vectors]),
        np.vstack([part.values for part in contents.vectors]),
    )
    nodes = Nodes(tags, FileVectors(first.content, spans, values, first.binary))
    if len(unclear := tags[(nodes.points[nodes.find(tags)] != values).any(axis=1)]):
        raise ValueError(f"$Nodes: node {unclear[0]} is defined twice, with different coordinates")
    return nodes


def _groups(blocks: dict[Elements, Block], names: dict[tuple[int, int], str], dimension: int) -> dict[str, list[Block]]:
    """Return the groups by name, those of the higher dimensions first.

    Each dimension has its own numbers. A number that a higher dimension has taken becomes "curve 1" or "point 1",
    unless it is the boundary's.
    """
    groups, owners = defaultdict(list), dict[str, int]()
    for found in sorted((found for found in blocks if found.entity[0] < 3), key=lambda found: -found.entity[0]):
        own = found.entity[0]
        is_boundary = own >= dimension - 1
        for tag in found.physicals:
            name = names.get((own, tag), str(tag))
            if owners.setdefault(name, own) != own and (own, tag) not in names and not is_boundary:
                name = f"{'curve' if own else 'point'} {tag}"
            groups[name].append(blocks[found])
        if is_boundary and not found.physicals:
            groups["unnamed"].append(blocks[found])
    return {name: merge_blocks(members) for name, members in groups.items()}


def _periodic(links: list[Link], blocks: dict[Elements, Block], nodes: Nodes, dimension: int) -> list[Block]:
    """Return the elements of each periodic entity or, if the file leaves them out, a block of its corner nodes."""
    by_entity, periodic = defaultdict(list), {}
    for found, block in blocks.items():
        by_entity[found.entity].append(block)
    for link in links:
        if link.dimension >= dimension - 1 and not _is_rim(link, links):
            for tag, side in zip(link.tags, link.pairs.T, strict=True):
                listed = nodes.find(side)
                elements = by_entity.get((link.dimension, tag)) or [Block("vertex", listed[listed >= 0, None])]
                periodic[link.dimension, tag] = merge_blocks(elements)
    return [block for side in periodic.values() for block in side]


def _is_rim(link: Link, links: list[Link]) -> bool:
    """Return whether a link only repeats pairs of nodes from a link of higher dimension."""
    higher = (other for other in links if other.dimension > link.dimension)
    return any(np.isin(link.pairs, other.pairs).all() for other in higher)
