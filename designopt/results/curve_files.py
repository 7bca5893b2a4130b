"""Writes curves as CSV files, which a spreadsheet opens and a `[measured]` table reads."""

import re
from collections.abc import Mapping
from pathlib import Path

from designopt.problem import Curve, Evaluation
from designopt.results.summary import csv_text

OWN_FILE = re.compile(r"(baseline|best|knee|distinct)-.+\.csv")


def write_curves(folder: Path, curves: Mapping[str, Curve], caption: str) -> list[Path]:
    """Write each curve of the design with this caption, under the headings x and y, and return the paths."""
    paths: list[Path] = []
    for name, curve in curves.items():
        stem = re.sub(r"[^\w.-]+", "-", f"{caption}-{name}")[:100]
        is_taken = any(path.stem.casefold() == stem.casefold() for path in paths)
        paths.append(folder / f"{stem}{f'-{len(paths) + 1}' * is_taken}.csv")
        folder.mkdir(exist_ok=True)
        rows = zip(curve.x.tolist(), curve.y.tolist(), strict=True)
        paths[-1].write_text(csv_text([("x", "y"), *rows]), encoding="utf-8")
    return paths


def replace_curves(folder: Path, designs: Mapping[str, Evaluation]) -> None:
    """Write the curves of a run's designs, given by caption, in place of those of an earlier start."""
    for path in folder.iterdir() if folder.is_dir() else ():
        if OWN_FILE.fullmatch(path.name) and path.is_file() and path.read_bytes().split()[:1] == [b"x,y"]:
            path.unlink()
    for caption, evaluation in designs.items():
        write_curves(folder, evaluation.curves, caption)
