"""Read the nodes of an Abaqus or CalculiX deck, place them as their instances say, and write them back."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.files.inp_cards import Card, canonical
from parametrization.morph.files.numbering import Numbering
from parametrization.morph.files.parsing import FileVectors, parse_numbers

FIELD_WIDTH = 20  # CalculiX reads no more characters of a number, so it takes 6.123233995736766e-17 for 0.61
_TO_PLAIN = bytes.maketrans(b",Dd", b" ee")


@dataclass(eq=False)
class Instance:
    """Cards that share their numbers and names: an instance of a part or, without a name, the rest of the deck."""

    name: str
    cards: list[Card]
    rotation: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))  # after the rotation

    def having(self, keyword: str) -> list[Card]:
        """Return the cards with a keyword."""
        return [card for card in self.cards if card.keyword == keyword]


def split_instances(cards: list[Card]) -> list[Instance]:
    """Return the instances, and lastly the rest of the deck. A part without an instance is not in the model."""
    rest, instances = Instance("", []), list[Instance]()
    parts, used, current = dict[str, list[Card]](), set[str](), rest.cards
    for card in cards:
        with card.reading():
            if card.keyword == "PART":
                current = parts[canonical(card.name("NAME"))] = []
            elif card.keyword == "INSTANCE":
                instances.append(_instance(card, parts, used))
                current = instances[-1].cards
            elif card.keyword in ("ENDPART", "ENDINSTANCE"):
                current = rest.cards
            else:
                current.append(card)
    if not instances and len(parts) == 1:  # a mesher's export of one part
        rest.cards[:0] = parts.popitem()[1]
    return [*instances, rest]


def _instance(card: Card, parts: dict[str, list[Card]], used: set[str]) -> Instance:
    """Return an instance with its part's cards. Its data are a translation, and then a rotation about an axis."""
    require("INSTANCE" not in card.parameters, "an instance that is imported from another analysis cannot be morphed")
    part = canonical(name := card.name("PART"))
    require(part in parts, f'there is no part "{name}"')
    require(
        part not in used or not any(other.keyword == "NODE" for other in parts[part]),
        f'the instances of "{name}" share its nodes, so they cannot move apart. '
        "Make them independent, or write the deck without parts and assemblies",
    )
    used.add(part)
    rows = [[_real(word) for word in row] for row in card.rows()]
    if rows and any(rows[0][3:]):  # the line of the translation is empty
        rows.insert(0, [])
    shift, axis = (np.array([*row, *[0.0] * 7]) for row in [*rows, [], []][:2])
    rotation, origin = _rotation(axis[3:6] - axis[:3], axis[6]), axis[:3]
    return Instance(card.name("NAME"), list(parts[part]), rotation, rotation @ (shift[:3] - origin) + origin)


def _real(word: str) -> float:
    return float(parse_reals(canonical(word).encode() or b"0").item())


def _rotation(axis: Array, degrees: float) -> Array:
    """Return the matrix of a right-handed rotation, by Rodrigues' formula. Right angles are exact."""
    if not degrees:
        return np.eye(3)
    require(axis.any(), "the two points of its axis of rotation are the same")
    cross, angle = np.cross(np.eye(3), axis / np.linalg.norm(axis)), np.radians(degrees)
    return np.round(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross, 15)


def parse_reals(text: bytes) -> Array:
    """Return the numbers between commas or blanks, which may have Fortran's exponents, as in 1.5D3 and 1.5+3."""
    try:
        return parse_numbers(text.translate(_TO_PLAIN))
    except ValueError:
        if parameter := re.search(rb"<\w+>", text):
            raise ValueError(
                f"a coordinate is the parameter {parameter[0].decode()}. Write its value instead"
            ) from None
        return parse_numbers(re.sub(rb"(?<=[\d.])(?:[Dd]|(?=[-+]))(?=[-+]?\d)", b"e", text).replace(b",", b" "))


@dataclass(frozen=True)
class _NodeLines:
    """What the data lines of *NODE hold, with a row for each."""

    numbers: Array
    coordinates: Array  # (n, 3), in the part's own frame
    spans: Array  # from the end of the node's number to the end of its coordinates
    has_z: Array
    has_normal: Array
    is_cut: Array  # whether CalculiX would cut the exponent off a coordinate

    @classmethod
    def join(cls, parts: list["_NodeLines"]) -> "_NodeLines":
        """Return the lines of all parts, in order."""
        none = cls(np.empty(0, int), np.empty((0, 3)), np.empty((0, 2), int), *np.empty((3, 0), bool))
        return cls(*(np.concatenate([vars(part)[name] for part in [none, *parts]]) for name in vars(none)))


def _read_lines(offset: int, text: bytes) -> _NodeLines:
    """Return the nodes in a piece of text. A coordinate that is empty or left out is zero."""
    characters = np.frombuffer(text, np.uint8)
    commas, line_ends = np.flatnonzero(characters == ord(",")), np.flatnonzero(characters == ord("\n"))
    is_word = (characters > ord(" ")) & (characters != ord(","))
    starts, ends = np.flatnonzero(np.diff(is_word, prepend=False, append=False)).reshape(-1, 2).T

    # Each of these has an entry for every word.
    values, lines = parse_reals(text), np.searchsorted(line_ends, starts)
    require(len(values) == len(starts), "two numbers have run together")
    first_commas = np.append(0, np.searchsorted(commas, line_ends))[lines]
    fields, is_first = np.searchsorted(commas, starts) - first_commas, np.diff(lines, prepend=-1) > 0
    is_wrong = np.where(
        is_first, (fields > 0) | (values % 1 > 0) | (abs(values) > 2**31), np.diff(fields, prepend=0) == 0
    )
    if is_wrong.any():
        line = text.split(b"\n")[lines[is_wrong][0]].strip().decode()
        raise ValueError(f'"{line:.80}" is not a node\'s number and its coordinates, with commas between them')
    is_plausible = b"." in text or (np.abs(values[fields > 3]) <= 1).all()  # a normal may follow the coordinates
    require(is_plausible, "a line has more than three coordinates: save it with decimal points")

    nodes, is_coordinate, is_last = np.cumsum(is_first) - 1, ~is_first & (fields <= 3), np.roll(is_first, -1)
    coordinates = np.zeros((is_first.sum(), 3))
    coordinates[nodes[is_coordinate], fields[is_coordinate] - 1] = values[is_coordinate]
    spans, goes_on = np.column_stack([ends[is_first], ends[is_last]]), fields[is_last] > 3
    spans[goes_on, 1] = commas[first_commas[is_first][goes_on] + 3]

    with_exponent = np.searchsorted(starts, np.flatnonzero(characters >= ord("D")), "right") - 1
    too_long = with_exponent[(ends - starts)[with_exponent] > FIELD_WIDTH]
    has_normal, is_cut = np.zeros((2, len(coordinates)), bool)
    has_normal[nodes[(fields > 3) & (values != 0)]] = is_cut[nodes[too_long]] = True
    numbers = values[is_first].astype(np.int64)
    return _NodeLines(numbers, coordinates, offset + spans, fields[is_last] >= 3, has_normal, is_cut)


def _read_card(card: Card) -> _NodeLines:
    with card.reading():
        system = canonical(card.parameters.get("SYSTEM", "R"))
        require(system.startswith("R"), f"SYSTEM={system} is not read. Give the nodes' x, y and z instead")
        return _NodeLines.join([_read_lines(offset, text) for offset, text in card.chunks()])


@dataclass(frozen=True)
class _Coordinates(FileVectors):
    """The coordinates of a deck, which are written with as many digits as always fit into a field."""

    is_plane: bool = False  # whether no node has a third coordinate

    def _encode(self, vectors: Array) -> list[bytes]:
        width = 2 if self.is_plane and not vectors[:, 2].any() else 3
        fitting = np.where(np.abs(vectors) < 1e-99, 0.0, vectors)[:, :width]  # an exponent may have two digits
        return ((b", %.14g" * width + b"\n") * len(vectors) % tuple(fitting.ravel().tolist())).splitlines()


class DeckNodes:
    """The nodes of all instances of a deck. Of two definitions with one number, the last counts.

    Attributes
    ----------
    points : array
        The coordinates in the assembly's frame, instance after instance, with shape (n, 3).
    numberings : dict of Instance to (Numbering, int)
        Each instance's numbers, and the index of its first point.
    of_cards : dict of Card to array
        The indices of the points that each *NODE card defines.
    point_of_line : array
        The index of the point that each data line of *NODE defines, in the deck's order.
    has_normals : bool
        Whether a line gives the direction of a normal after the coordinates.
    """

    def __init__(self, content: bytes, instances: list[Instance]) -> None:
        self.numberings: dict[Instance, tuple[Numbering, int]] = {}
        self.of_cards: dict[Card, Array] = {}
        parts, points = list[_NodeLines](), list[Array]()
        for instance in instances:
            cards = {card: _read_card(card) for card in instance.having("NODE")}
            parts.append(_NodeLines.join(list(cards.values())))
            numbering, first = self.numberings[instance] = Numbering(parts[-1].numbers), sum(map(len, points))
            self.of_cards |= {card: first + numbering.find(lines.numbers) for card, lines in cards.items()}
            points.append(parts[-1].coordinates[numbering.kept] @ instance.rotation.T + instance.shift)
        lines = _NodeLines.join(parts)
        self.points, self.has_normals = np.vstack(points), bool(lines.has_normal.any())
        order = np.argsort(lines.spans[:, 0], kind="stable")  # instances need not be in the order of their parts
        self.point_of_line = np.concatenate([np.arange(0), *self.of_cards.values()])[order]
        self._original = lines.coordinates[order]
        # NaN differs from any new value, so a coordinate that CalculiX would misread is always written anew.
        stored = np.where(lines.is_cut[order, None], np.nan, self._original)
        self._vectors = _Coordinates(content, lines.spans[order], stored, is_plane=not lines.has_z.any())

    def write(self, points: Array, path: Path) -> None:
        """Write the whole deck as one file, with new points."""
        has_moved, local = (points != self.points).any(axis=1, keepdims=True), np.empty_like(points)
        for instance, (numbering, first) in self.numberings.items():
            own = slice(first, first + len(numbering.kept))
            local[own] = (points[own] - instance.shift) @ instance.rotation
        self._vectors.save(np.where(has_moved[self.point_of_line], local[self.point_of_line], self._original), path)
