"""Numbers out of files that may be large, and back into their places."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from parametrization.curves import Array

CHUNK = 1 << 22  # bytes


def plain(content: bytes) -> bytes:
    """Of a text file, whatever saved it."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in content[:2]:
        content = content.decode("utf-16-be" if content[0] == 0 else "utf-16", "replace").encode()
    content = content.removeprefix(b"\xef\xbb\xbf")
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def line_of(content: bytes, at: int) -> int:
    return content.count(b"\n", 0, at) + 1


def numbers(text: bytes, kind: type = float) -> Array:
    with warnings.catch_warnings(action="error"):  # older NumPy only warns of a word that is no number
        try:
            found: Array | None = np.fromstring(text, kind, sep=" ") if text.strip() else np.empty(0, kind)
        except (ValueError, DeprecationWarning):
            found = None
    if found is not None and np.isfinite(found).all():
        return found
    form = rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?" if kind is float else rb"[-+]?\d+"
    word = next((word for word in text.split() if not re.fullmatch(form, word)), b"").decode(errors="replace")
    hint = ": save it with decimal points" * bool(re.match(r"-?\d+,\d", word))
    raise ValueError(f'"{word:.40}" stands where {"a" if kind is float else "a whole"} number should{hint}')


@dataclass(frozen=True)
class Lines:
    """Of numbers. Empty ones are left out."""

    values: Array
    first: Array  # of each line, in `values`
    counts: Array
    spans: Array  # of each value's text, where they were asked for

    @classmethod
    def read(cls, content: bytes, start: int, end: int, kind: type = float) -> "Lines":
        values: list[Array] = [np.empty(0, kind)]
        counts, spans = [np.empty(0, int)], [np.empty((0, 2), int)]
        for at, text in _chunks(content, start, end):
            letters = np.frombuffer(text, np.uint8)
            edges = np.flatnonzero(np.diff(letters > 32, prepend=False, append=False)).reshape(-1, 2)
            values.append(numbers(text, kind))
            if len(values[-1]) != len(edges):
                raise ValueError(f"after line {line_of(content, at)}, two numbers have run together")
            per_line = np.diff(
                np.searchsorted(edges[:, 0], np.flatnonzero(letters == 10)), prepend=0, append=len(edges)
            )
            counts.append(per_line[per_line > 0])
            spans += [at + edges] if kind is float else []
        lengths = np.concatenate(counts)
        return cls(np.concatenate(values), np.cumsum(lengths) - lengths, lengths, np.concatenate(spans))

    def columns(self, rows: Array | slice, start: int, count: int) -> Array:
        if (self.counts[rows] < start + count).any():
            raise ValueError(f"a line has fewer than the {start + count} numbers that it needs")
        return np.stack([self.values[self.first[rows] + start + k] for k in range(count)], axis=1)

    def spans_of(self, rows: Array | slice, start: int, count: int) -> Array:
        first = self.first[rows] + start
        return np.column_stack([self.spans[first, 0], self.spans[first + count - 1, 1]])


def _chunks(content: bytes, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """Whole lines, with comments and brackets as blanks."""
    while start < end:
        stop = content.find(b"\n", start + CHUNK, end) + 1 or end
        text = content[start:stop].translate(bytes.maketrans(b"()", b"  "))
        yield start, re.sub(rb"%.*", lambda found: b" " * len(found[0]), text) if b"%" in text else text
        start = stop


@dataclass(frozen=True)
class Sites:
    """Where a file's vectors stand in it. All else, and each vector that has not changed, is written as it was."""

    content: bytes
    spans: Array  # in order
    values: Array
    binary: str = ""  # their NumPy type, unless they are text

    def write(self, values: Array, file: BinaryIO) -> None:
        values = values[:, : self.values.shape[1]]
        changed, done = np.flatnonzero((values != self.values).any(axis=1)), 0
        for rows in np.array_split(changed, len(changed) // 50_000 + 1):
            pieces = []
            for (start, end), vector in zip(self.spans[rows].tolist(), self._encoded(values[rows]), strict=True):
                pieces += [self.content[done:start], vector]
                done = end
            file.write(b"".join(pieces))
        file.write(memoryview(self.content)[done:])

    def _encoded(self, vectors: Array) -> list[bytes]:
        if self.binary:
            return [vector.tobytes() for vector in vectors.astype(self.binary)]
        return [" ".join(map(repr, vector)).encode() for vector in vectors.tolist()]

    def save(self, points: Array, path: Path) -> None:
        with path.open("wb") as file:
            self.write(points, file)


def binary_sites(content: bytes, starts: Array, kind: str) -> Sites:
    size = 3 * np.dtype(kind).itemsize
    if len(starts) and starts[-1] + size > len(content):
        raise ValueError("it ends in the midst of its points")
    at_each_byte = np.ndarray((len(content) - size + 1, 3), kind, content, strides=(1, size // 3))
    values = at_each_byte[starts].astype(float)
    if not np.isfinite(values).all():
        raise ValueError("a coordinate is not a number")
    return Sites(content, np.column_stack([starts, starts + size]), values, kind)


def matched_sites(content: bytes, pattern: bytes) -> Sites:
    """Each match's first group is three numbers."""
    matches = re.finditer(pattern, content, re.IGNORECASE | re.MULTILINE)
    spans = np.fromiter((found.span(1) for found in matches), (int, 2))
    values = [
        numbers(b" ".join(content[start:end] for start, end in part.tolist()))
        for part in np.array_split(spans, len(spans) // 50_000 + 1)
    ]
    return Sites(content, spans, np.concatenate(values).reshape(-1, 3))
