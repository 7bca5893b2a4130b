"""The case of a stored run, from the copy in its journal: the case file itself may be gone."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from designopt.casefile.reader import geometry_of, solver_of
from designopt.plugins import Geometry, Solver
from designopt.study.history import History
from designopt.text.keys import Table


@dataclass(frozen=True)
class StoredCase:
    """The geometry can make and write shapes, and the solver can draw, but neither is prepared."""

    name: str
    home: Path
    tables: Table
    geometry: Geometry | None
    solver: Solver


def stored_case(history: History) -> StoredCase | None:
    """None for a run made from Python."""
    source = history.starts[-1]["source"]
    if source is None:
        return None
    name, tables = source["name"], deepcopy(source["tables"])
    return StoredCase(name, Path(source["home"]), tables, geometry_of(tables, name), solver_of(tables, name)[0])
