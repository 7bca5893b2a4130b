"""Keeps the names of outputs that a solver returns by position, when a resumed run has changed its problem.

By default, positional results are the objectives and then the constraints. If a constraint becomes an objective, that
default order changes but the user's solver does not. So a run keeps its order, through the key `output_order`.
"""

import logging
from pathlib import Path

from designopt.errors import join_names, require
from designopt.plugins import Geometry, measure_function
from designopt.problem import Problem
from designopt.problem.point_outputs import without_point
from designopt.storage.fingerprint import Fingerprint
from designopt.storage.history import History
from designopt.text.keys import Table

logger = logging.getLogger(__name__)


def keep_output_order(document: Table, problem: Problem, geometry: Geometry | None, home: Path, run: History) -> None:
    """Set `[solver] output_order` in the document if the run's order is not the problem's default order.

    If the solver was edited together with that change, nobody can tell its order. The key is then set to an empty list,
    which refuses positional results.
    """
    table, start = document.get("solver", {}), run.starts[-1]
    is_python = str(table.get("kind", "python")).lower() == "python" and "function" in table
    if not start["source"] or not (is_python or str(table.get("protocol")).lower() == "dakota"):
        return
    measures = measure_function(geometry)(problem.baseline())
    old_default, default = (
        list(dict.fromkeys(without_point(name, document.get("points", {})) for name in each.solver_outputs(measures)))
        for each in (run.problem, problem)
    )
    stored = start["source"]["tables"]["solver"].get("output_order", old_default)
    is_edited = Fingerprint.of_start(start).edited_on_disk(home)
    if "output_order" in table:
        is_allowed = (
            is_edited or not isinstance(table["output_order"], list) or _same_order(stored, table["output_order"])
        )
        require(is_allowed, f"[solver] output_order: the stored results were read as {join_names(stored)}")
        return
    order = stored and list(dict.fromkeys([*stored, *default]))
    if is_edited and default != old_default:
        order = default if stored and _same_order(stored, default) else []
    if order != default:
        table["output_order"] = order
    if order and default != old_default and order != default:
        logger.info(f"Any results that come by position are still read as: {join_names(order)}.")


def _same_order(first: list[str], second: list[str]) -> bool:
    """Return whether the names that both lists have stand in the same order."""
    return [name for name in first if name in second] == [name for name in second if name in first]
