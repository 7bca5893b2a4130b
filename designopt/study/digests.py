"""Digests of the user's solver, by which a resumed run sees that it was edited."""

import hashlib
import os
from types import CodeType

from designopt.evaluation.function import ArrayFunction, NamedFunction
from designopt.study.case import Case

LARGEST_WATCHED = 20_000_000  # bytes; a mesh would take long to read at every start


def solver_digests(case: Case) -> dict[str, str]:
    """Of its own files, by their paths from the case file; or of the code of a function given in Python."""
    if isinstance(case.solver, NamedFunction | ArrayFunction):
        code = getattr(case.solver.function, "__code__", None)  # not every callable has any
        return {"the function": _digest(_essence(code).encode())} if code else {}
    if case.solver is None or case.source is None:
        return {}
    return {
        os.path.relpath(path, case.source["home"]): _digest(path.read_bytes())
        for path in dict.fromkeys(case.solver.own_files())
        if os.access(path, os.R_OK) and path.is_file() and path.stat().st_size <= LARGEST_WATCHED
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _essence(part: object) -> str:
    """Without line numbers, addresses or the order of a set, which differ between runs of the same code."""
    if isinstance(part, CodeType):
        return repr((part.co_code, part.co_names, [_essence(constant) for constant in part.co_consts]))
    return repr(sorted(map(repr, part)) if isinstance(part, frozenset) else part)
