"""Chooses the designs for the explorer, and gathers all its data."""

import numpy as np

from designopt.driver.case import Case
from designopt.problem import Evaluation
from designopt.report.advice import command_for
from designopt.report.explorer.columns import column_names, columns
from designopt.report.explorer.details import curves, shape_files, shapes
from designopt.report.explorer.pictures import pictures
from designopt.report.facts import is_clearly_infeasible
from designopt.results.stored_run import StoredRun
from designopt.text.keys import Table

MAX_DESIGNS, MAX_VALUES = 10_000, 300_000  # these keep the page small and quick
BEST, FEASIBLE, INFEASIBLE, FAILED = range(4)


def explorer_data(run: StoredRun, case: Case | None) -> Table | None:
    """Return the data, whose lists have a *row* for each design in the order of the calls. Return None without any."""
    if not (run.solved and run.directory):
        return None
    names, everyone = column_names(run), _by_importance(run)
    kept = everyone[: min(MAX_DESIGNS, max(MAX_VALUES // (len(names) + 2 * len(run.problem.constraints)), 100))]
    order = sorted(range(len(kept)), key=lambda k: kept[k].number)
    designs, by_row = [kept[k] for k in order], dict(zip(np.argsort(order).tolist(), kept, strict=True))
    row_of, best = {(e.number, e.key): row for row, e in by_row.items()}, {(e.number, e.key) for e in run.best}
    chief = {caption: row_of[e.number, e.key] for caption, e in run.designs_to_show().items()}
    statuses = [BEST if (e.number, e.key) in best else _status(run, e) for e in designs]
    geometry = case.geometry if case else None
    return {
        "total": len(everyone),
        "columns": columns(run, names, designs),
        "statusNames": ["best" if len(run.problem.objectives) == 1 else "front", "feasible", "infeasible", "failed"],
        "statuses": statuses,
        "captions": list(chief.items()),
        "causes": {row: e.cause[:200] for row, e in by_row.items() if e.cause},
        "exportCommand": command_for(run, "export", "--call") if geometry and geometry.formats else "",
        "shapes": shapes(geometry, by_row) if geometry else None,
        "files": shape_files(geometry, {r: e for r, e in by_row.items() if statuses[r] == BEST}) if geometry else {},
        "curves": curves(run, case.solver if case else None, by_row),
        "pictures": pictures(run.directory, by_row),
    }


def _status(run: StoredRun, design: Evaluation) -> int:
    if design.has_failed:
        return FAILED
    return INFEASIBLE if design.is_skipped or is_clearly_infeasible(run, design) else FEASIBLE


def _by_importance(run: StoredRun) -> list[Evaluation]:
    """Return the chief designs, the rest of any front, some runners-up, and all others.

    The front and the others are shuffled, so that any first part of them is a fair sample. Stale results and those
    beyond the present bounds are left out.
    """
    rng, unsolved = np.random.default_rng(0), [e for e in run.skipped + run.failures if not (e.outside or e.is_stale)]
    runners_up = sorted(filter(run.is_feasible, run.solved), key=run.incumbents.costs)[:20]
    front, others = ([group[k] for k in rng.permutation(len(group))] for group in (run.best, run.solved + unsolved))
    chosen = dict[object, Evaluation]()
    for design in [*run.designs_to_show().values(), *front, *runners_up, *others]:
        chosen.setdefault((design.number, design.key), design)
    return list(chosen.values())
