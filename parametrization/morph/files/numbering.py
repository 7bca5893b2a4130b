"""Resolve the numbers and names by which a file refers to its nodes, elements and sets, and merge what it repeats."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.morph.files.parsing import FileVectors
from parametrization.morph.mesh import Block, Kind


class Numbering:
    """The numbers of a file's records, which may have gaps and any order. Of records that share one, the last counts.

    Attributes
    ----------
    kept : array
        The indices of the records that count, in ascending order. Numbers are turned into indices of this array.
    largest : int
        The largest number.
    """

    def __init__(self, numbers: Array) -> None:
        self._sorted, from_end = np.unique(numbers[::-1], return_index=True)
        last = len(numbers) - 1 - from_end
        self.kept, self.largest = np.sort(last), int(numbers.max(initial=0))
        self._indices = np.searchsorted(self.kept, last).astype(np.int32)
        self._table: Array | None = None
        if len(numbers) and self._sorted[0] >= 0 and self.largest < 20 * len(numbers):
            self._table = np.full(self.largest + 2, -1, np.int32)  # many times quicker than a search
            self._table[self._sorted] = self._indices

    def find(self, numbers: Array) -> Array:
        """Return the index for each number, or -1 where there is no such number."""
        if self._table is not None:
            return self._table[np.clip(numbers, -1, len(self._table) - 1)]
        if not len(self._sorted):
            return np.full(numbers.shape, -1, np.int32)
        places = np.searchsorted(self._sorted, numbers).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[places] == numbers, self._indices[places], np.int32(-1))

    def indices(self, numbers: Array) -> Array:
        """Return the index for each number of a node. Raise ValueError if a node is missing."""
        found = self.find(numbers)
        if found.min(initial=0) < 0:
            raise ValueError(f"node {numbers[found < 0][0]} is used but never defined")
        return found


class Nodes(Numbering):
    """The nodes of a file: one point for each number, and the places in the file that hold its coordinates."""

    def __init__(self, numbers: Array, vectors: FileVectors) -> None:
        super().__init__(numbers)
        self.points = vectors.values[self.kept]
        self._vectors = vectors
        self.point_of_record = self.find(numbers)

    def write(self, points: Array, path: Path) -> None:
        """Write the file with new points. A moved node that is defined twice is changed in both places."""
        points = points[:, : self.points.shape[1]]
        has_moved = (points != self.points).any(axis=1, keepdims=True)
        own = self.point_of_record
        self._vectors.save(np.where(has_moved[own], points[own], self._vectors.values), path)


def decode_name(name: bytes) -> str:
    """Return a name that is in UTF-8 or else, as from an older Windows program, in Windows-1252."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def merge_blocks(blocks: Iterable[Block]) -> list[Block]:
    """Return one block for each type of element, in which elements with the same nodes occur once."""
    by_type: dict[tuple[Kind, int, int], list[Array]] = defaultdict(list)
    for block in blocks:
        if len(block.nodes):
            by_type[block.kind, block.order, block.nodes.shape[1]].append(block.nodes)
    return [Block(kind, _distinct(np.vstack(parts)), order) for (kind, order, _), parts in by_type.items()]


def checksums(elements: Array) -> Array:
    """Return a 64-bit hash of each row of nodes that does not depend on their order."""
    sums = np.zeros(len(elements), np.uint64)
    for column in elements.T:
        mixed = column.astype(np.uint64) + np.uint64(1)
        for _ in range(2):
            mixed *= np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
            mixed ^= mixed >> np.uint64(32)
        sums += mixed
    return sums


def _distinct(elements: Array) -> Array:
    """Return the rows without those that repeat the nodes of an earlier row in any order."""
    sums = checksums(elements)  # sorting these is many times quicker than sorting the rows
    ordered = np.sort(sums)
    pairs = np.flatnonzero(ordered[1:] == ordered[:-1])
    if not len(pairs):
        return elements
    order = np.argsort(sums, kind="stable")
    earlier, later = order[pairs], order[pairs + 1]
    is_same = (np.sort(elements[earlier], axis=1) == np.sort(elements[later], axis=1)).all(axis=1)
    return np.delete(elements, later[is_same], axis=0)
