"""The files that a case names, of which a run directory keeps copies."""

from collections.abc import Iterator
from pathlib import Path

from designopt.driver.case import Case
from designopt.system.layout import JOURNAL
from designopt.system.python_sources import with_local_imports


def input_files(case: Case) -> list[Path]:
    """Return the files and folders of the solvers, the geometry, the measurements and the imported tables."""
    assert case.file is not None
    solvers = [each.solver for each in (case, case.cheap) if each and each.solver]
    own = with_local_imports([path for solver in solvers for path in solver.own_files()])
    words = _words([case.file.tables.get(name) for name in ("geometry", "import")])
    named = [case.file.home / word for word in (*words, *case.file.measured) if word.strip("./\\")]
    return [*own, *(path for path in named if _is_input(path))]


def _words(value: object) -> Iterator[str]:
    """Yield all the text in some tables. A geometry does not say which of its keys are paths."""
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _words(part)
    elif isinstance(value, str):
        yield value


def _is_input(path: Path) -> bool:
    """Return whether a path leads to a file, or to a folder that is no run directory."""
    try:
        return path.exists() and not (path / JOURNAL).exists()
    except OSError:  # the text is no path at all
        return False
