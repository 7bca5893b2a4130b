"""SU2's own mesh format, of one zone."""

import re
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.morph.cells import SIZES
from parametrization.morph.files.text import Lines, Sites, line_of, plain
from parametrization.morph.part import Part, meshed_part

KINDS = {3: "line", 5: "triangle", 9: "quad", 10: "tetra", 12: "hexahedron", 13: "wedge", 14: "pyramid"}


def read_su2(path: Path) -> Part:
    content = plain(path.read_bytes())
    dimension, name, sites, cells, faces, markers = 0, "", None, dict[str, Array](), dict[str, list[Array]](), 0
    for key, value, start, end in _sections(content):
        try:
            if key == "NZONE" and _count(value) > 1:
                raise ValueError("it has several zones, and only one can be read")
            if key == "NDIME":
                dimension = _count(value)
            elif key == "NMARK":
                markers = _count(value)
            elif key == "MARKER_TAG":
                name = value
            elif key == "NPOIN" and dimension in (2, 3):
                lines = _lines(content, value, start, end, float)
                sites = Sites(
                    content, lines.spans_of(slice(None), 0, dimension), lines.columns(slice(None), 0, dimension)
                )
            elif key == "NELEM":
                cells = _elements(_lines(content, value, start, end, np.int32))
            elif key == "MARKER_ELEMS":
                faces.setdefault(name, []).extend(_elements(_lines(content, value, start, end, np.int32)).values())
        except ValueError as error:
            raise ValueError(f"{key}, from line {line_of(content, start)}: {error}") from None
    if sites is None or not cells:
        raise ValueError("it is cut short, or is no SU2 mesh: it lacks NDIME, NPOIN or NELEM")
    if len(faces) < markers:
        raise ValueError(f"it is cut short: it has {len(faces)} of its {markers} markers")
    return meshed_part("su2", sites.values, cells, faces, sites.save)


def _sections(content: bytes) -> list[tuple[str, str, int, int]]:
    """Each keyword with its value, and the span of the lines below it."""
    lines = []
    for sign in re.finditer(rb"=[^\n]*", content):
        start = content.rfind(b"\n", 0, sign.start()) + 1
        key, value = (text.decode(errors="replace").strip() for text in (content[start : sign.start()], sign[0][1:]))
        if not key.startswith("%"):
            lines.append((key.upper(), value.partition("%")[0].strip(), start, sign.end()))
    ends = [*(start for *_, start, _ in lines[1:]), len(content)]
    return [(key, value, below, end) for (key, value, _, below), end in zip(lines, ends, strict=False)]


def _count(value: str) -> int:
    if not (found := re.match(r"\d+", value)):
        raise ValueError(f'"{value:.40}" is not a count')
    return int(found[0])


def _lines(content: bytes, value: str, start: int, end: int, kind: type) -> Lines:
    lines = Lines.read(content, start, end, kind)
    if len(lines.counts) != _count(value):
        hint = ": it is cut short" * (end == len(content))
        raise ValueError(f"it announces {_count(value)} lines, but has {len(lines.counts)}{hint}")
    return lines


def _elements(lines: Lines) -> dict[str, Array]:
    codes, found = lines.values[lines.first], {}
    for code in np.unique(codes).tolist():
        if code not in KINDS:
            raise ValueError(f"{code} is not a kind of element")
        found[KINDS[code]] = lines.columns(np.flatnonzero(codes == code), 1, SIZES[KINDS[code]])
    return found
