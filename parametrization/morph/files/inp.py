"""Read the mesh of an Abaqus or CalculiX deck.

A deformed copy is one file, in which the included files stand in the place of the lines that name them. Otherwise it
differs only in coordinates.
"""

import re
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.files.inp_cards import Card, Deck, canonical
from parametrization.morph.files.inp_elements import Elements
from parametrization.morph.files.inp_nodes import DeckNodes, Instance, split_instances
from parametrization.morph.files.inp_sets import Model, full_name
from parametrization.morph.files.numbering import merge_blocks
from parametrization.morph.mesh import DIMENSIONS, Block, Mesh

_MAKE_MESH = {
    "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION",
    "PARAMETERSHAPEVARIATION",
}  # fmt: skip
AXIS = "x = 0"  # the group of the nodes on the axis of an axisymmetric deck
_PERIODIC_TIES = {"CYCLICSYMMETRY", "FLUIDPERIODIC", "FLUIDCYCLIC"}


def read_inp(path: Path) -> Mesh:
    """Return the mesh of a deck. Raise ValueError if it is damaged, or if its solver would not see the new points.

    The groups are the node sets, the surfaces and the sets of elements below three dimensions. The points are in the
    assembly's frame.
    """
    deck = Deck(path)
    instances = split_instances(deck.cards())
    for card in (card for instance in instances for card in instance.cards):
        with card.reading():
            _check_keyword(card)
    nodes = DeckNodes(deck.content, instances)
    require(len(nodes.points), "it has no nodes: it lacks *NODE, or is not an Abaqus or CalculiX deck")
    model = Model(instances, nodes)
    cells = _cells(model.elements)
    require(
        all(found.family != "shell" for found in cells)
        or not (nodes.has_normals or any(instance.having("NORMAL") for instance in instances)),
        "its shells have normals, in *NORMAL or in *NODE, that would not follow the new shape. Remove them",
    )
    names = model.names()
    groups = {names[name]: blocks for name in names if (blocks := model.group(name))}
    declared = [(names[name], axis) for name, axis in _symmetry_sets(instances[-1]) if names.get(name) in groups]
    symmetry = list(dict.fromkeys(name for name, axis in declared if _is_normal_to(axis, groups[name], nodes.points)))
    blocks = merge_blocks(found.block for found in cells)
    if any(found.is_axisymmetric for found in cells) and len(on_axis := _axis_nodes(nodes.points)):
        groups[AXIS], symmetry = [Block("vertex", on_axis[:, None])], [*symmetry, AXIS]
    is_shell = any(found.family != "plane" for found in cells)
    periodic = _periodic(instances, model)
    return Mesh(nodes.points, blocks, groups, nodes.write, periodic, symmetry, is_shell, nodes.point_of_line)


def _axis_nodes(points: Array) -> Array:
    """Return the indices of the nodes on the axis of an axisymmetric deck."""
    return np.flatnonzero(np.abs(points[:, 0]) <= 1e-6 * np.abs(points[:, 0]).max())


def flattened(path: Path) -> bytes:
    """Return the deck as one text that needs none of the files that it includes."""
    return Deck(path).content


def _check_keyword(card: Card) -> None:
    """Raise ValueError for a card that makes or moves nodes or elements when the solver reads it."""
    if card.keyword == "SYSTEM":  # without data, it returns to the global system
        has_data = any(any(row) for row in card.rows())
        require(not has_data, "nodes in a local system are not read. Give their global x, y and z instead")
    require(
        card.keyword not in _MAKE_MESH and not (card.keyword == "RESTART" and "READ" in card.parameters),
        "the solver would make or move a part of the mesh itself. Use a deck that lists every node and element",
    )


def _cells(elements: list[Elements]) -> list[Elements]:
    """Return the elements of the highest dimension. Rigid and surface elements count only if no others have an area."""
    ranks = {found: (DIMENSIONS[found.block.kind], found.family != "tool") for found in elements if len(found.numbers)}
    require(ranks, "it has no solid, shell, plane or beam elements")
    highest = max(ranks.values())
    return [found for found, rank in ranks.items() if rank == highest]


def _symmetry_sets(assembly: Instance) -> list[tuple[str, int]]:
    """Return the full name and the axis of each node set that *BOUNDARY makes symmetric or antisymmetric."""
    rows = [list(map(canonical, row)) for card in assembly.having("BOUNDARY") for row in card.rows() if len(row) > 1]
    return [(name, "XYZ".index(kind[0])) for name, kind, *_ in rows if re.fullmatch("[XYZ]A?SYMM", kind)]


def _is_normal_to(axis: int, group: list[Block], points: Array) -> bool:
    """Return whether a set of several nodes lies in one plane normal to an axis, and the whole deck does not.

    The same conditions also serve as supports, and to hold a slab in plane strain.
    """
    nodes = np.unique(np.concatenate([block.nodes.ravel() for block in group]))
    return bool(len(nodes) > 1 and np.ptp(points[nodes, axis]) < 1e-5 * np.ptp(points[:, axis]))


def _periodic(instances: list[Instance], model: Model) -> list[Block]:
    """Return the faces or nodes of the surfaces that cyclic or periodic ties join."""
    surfaces = {}
    for instance in instances:
        for card in (card for card in instance.having("TIE") if _PERIODIC_TIES & card.parameters.keys()):
            for name in (name for row in card.rows() for name in row[:2] if name):
                with card.reading():
                    require(
                        full_name(instance, name) in model.surfaces, f'there is no surface "{name}" of nodes or faces'
                    )
                surfaces[full_name(instance, name)] = merge_blocks(model.surfaces[full_name(instance, name)])
    return [block for surface in surfaces.values() for block in surface]
