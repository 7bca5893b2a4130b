"""inputs.json in, outputs.json out."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from designopt.errors import SolverError
from designopt.evaluation.protocols.base import Protocol, result_text
from designopt.plugins import Call


class JsonFiles(Protocol):
    files = ("inputs.json", "outputs.json")

    def write(self, call: Call) -> None:
        (call.place / "inputs.json").write_text(json.dumps(call.variables, indent=1) + "\n", encoding="ascii")

    def read(self, folder: Path) -> Mapping[str, float]:
        outputs: Mapping[str, float] = read_json(folder / "outputs.json")
        return outputs


def read_json(path: Path) -> Any:
    try:
        return json.loads(result_text(path))
    except (ValueError, RecursionError) as error:
        raise SolverError("unreadable result", f"{path.name} is not JSON: {error}") from None
