"""Compares the measures of a stored design with those that its geometry gives now.

They differ if the geometry's code has been corrected since the design was solved, or if the user has changed a key
that only decides the measures.
"""

from math import isclose

from designopt.driver.case import Case
from designopt.plugins import Geometry, measure_function
from designopt.problem.records import Evaluation
from designopt.text.keys import Table


def changed_measures(geometry: Geometry, evaluation: Evaluation) -> list[str]:
    """Return a clause for each measure of a solved design whose value is no longer the stored one."""
    stored, measures = evaluation.outputs, measure_function(geometry)(evaluation.variables)
    changed = [
        name
        for name in measures
        if not isclose(stored.get(name, measures[name]), measures[name], rel_tol=1e-6, abs_tol=1e-12)
    ]
    return [f"{name} was {stored[name]:.7g} and is now {measures[name]:.7g}" for name in changed]


def changed_measuring_keys(case: Case, start: Table) -> list[str]:
    """Return those of the geometry's `measuring_keys` that differ from those in one of a run's start records."""
    if not (case.geometry and case.file and start.get("source")):
        return []
    tables = start["source"]["tables"].get("geometry", {}), case.file.tables["geometry"]
    old, new = ({key.lower(): value for key, value in table.items()} for table in tables)
    return [key for key in case.geometry.measuring_keys if old.get(key) != new.get(key)]
