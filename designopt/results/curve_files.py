"""Writes curves as CSV files, which a spreadsheet opens and a `[measured]` table reads."""

import re
from collections.abc import Mapping
from pathlib import Path

from designopt.problem import Curve
from designopt.results.summary import csv_text


def write_curves(folder: Path, curves: Mapping[str, Curve], prefix: str = "") -> list[Path]:
    """Write each curve with the headings x and y, in a file named after it, and return the paths."""
    paths: list[Path] = []
    for name, curve in curves.items():
        stem = re.sub(r"[^\w.-]+", "-", prefix + name)[:100]
        is_taken = any(path.stem.casefold() == stem.casefold() for path in paths)
        paths.append(folder / f"{stem}{f'-{len(paths) + 1}' * is_taken}.csv")
        folder.mkdir(exist_ok=True)
        rows = zip(curve.x.tolist(), curve.y.tolist(), strict=True)
        paths[-1].write_text(csv_text([("x", "y"), *rows]), encoding="utf-8")
    return paths
