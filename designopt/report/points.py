"""The table of the chief design's outputs at each operating point."""

from dataclasses import dataclass

from designopt.problem import Evaluation
from designopt.problem.point_outputs import without_point
from designopt.report.facts import ROUND_OFF, Cell, Row
from designopt.report.words import format_value
from designopt.results.stored_run import StoredRun

MIN_OUTPUTS, MAX_OUTPUTS = 5, 12  # outputs that the problem does not use fill the table up to the first


@dataclass(frozen=True)
class PointTable:
    """A row for each operating point, and a column for each output of the design with this caption."""

    caption: str
    headings: list[str]
    rows: list[Row]


def point_table(run: StoredRun) -> PointTable | None:
    """Return the table, with the baseline's values in small print, or None for a run without operating points."""
    points, designs = run.tables.get("points", {}), run.designs_to_show()
    if not (points and designs):
        return None
    caption = next((each for each in ("knee", "best") if each in designs), list(designs)[-1])
    design, first = designs[caption], next(iter(points))
    stems = [name.removesuffix(f"_{first}") for name in design.outputs if name.endswith(f"_{first}")]
    stems = [stem for stem in stems if all(f"{stem}_{point}" in design.outputs for point in points)]
    used = [without_point(name, points, stems) for name in run.problem.solver_outputs()]
    keys = {key for each in points.values() for key in each}
    varying = [s for s in stems if len({design.outputs[f"{s}_{point}"] for point in points}) > 1 and s not in keys]
    names = [name for name in dict.fromkeys(used) if name in stems][:MAX_OUTPUTS]
    names += [name for name in varying if name not in names][: max(MIN_OUTPUTS - len(names), 0)]
    defaults = {name: value for name, value in design.variables.items() if name in keys}
    rows = [
        Row(point, _conditions(run, defaults | own, design), [_cell(run, design, name, point) for name in names])
        for point, own in points.items()
    ]
    return PointTable(caption, list(map(run.units.label, names)), rows) if names else None


def _conditions(run: StoredRun, keys: dict[str, object], design: Evaluation) -> str:
    """Return what a point sets, with the value of any variable that stands for a number."""

    def text(key: str, value: object) -> str:
        value = design.variables.get(value, value) if isinstance(value, str) else value
        return f"{key} {run.units.amount(key, format_value(value)):.40}"

    return ", ".join(text(key, value) for key, value in keys.items() if not isinstance(value, dict | list))


def _cell(run: StoredRun, design: Evaluation, output: str, point: str) -> Cell:
    """Return one value, which is marked if it is beyond a limit on it, on its extreme or on its mean."""
    name, baseline = f"{output}_{point}", run.baseline
    value, limited = design.outputs[name], (name, output)
    limits = [c for c in run.problem.inequalities if c.name in (*limited, f"{output}_{'max' if c.is_upper else 'min'}")]
    is_beyond = any(c.sign * (value - c.bound) > ROUND_OFF * abs(c.bound) for c in limits)
    was = f"was {baseline.outputs[name]:.4g}" if baseline and baseline != design and name in baseline.outputs else ""
    return Cell(f"{value:.5g}", "; ".join(filter(None, ["beyond the limit" * is_beyond, was])), is_beyond)
