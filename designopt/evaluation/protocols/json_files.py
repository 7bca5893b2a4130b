"""The default protocol: the command reads inputs.json and writes outputs.json."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from designopt.evaluation.protocols.base import FileProtocol, read_result
from designopt.plugins import Call
from designopt.problem.failures import bad_result

INPUTS, OUTPUTS = "inputs.json", "outputs.json"


class JsonFiles(FileProtocol):
    """Two JSON objects: one with the variables by name, and one with the outputs by name.

    The second `is_optional` for a step, which may only make files for the next.
    """

    files = (INPUTS, OUTPUTS)

    def __init__(self, is_optional: bool = False) -> None:
        self._is_optional = is_optional

    def write(self, call: Call) -> None:
        (call.workdir / INPUTS).write_text(json.dumps(call.variables, indent=1) + "\n", encoding="ascii")

    def read(self, folder: Path) -> Mapping[str, Any]:
        return {} if self._is_optional and not (folder / OUTPUTS).exists() else read_json(folder / OUTPUTS)


def read_json(path: Path) -> Any:
    """Return the content of a JSON file that a solver wrote. Raise SolverError if it is missing or invalid."""
    try:
        return json.loads(read_result(path))
    except (ValueError, RecursionError) as error:
        raise bad_result("unreadable result", f"{path.name} is not JSON: {error}") from None
