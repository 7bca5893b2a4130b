"""A solver's outputs, together with what designopt's own solvers know about how they came about."""

from collections.abc import Mapping
from typing import Any

from designopt.errors import SolverError


class AnnotatedOutputs(dict[str, Any]):
    """The outputs of one call, by name.

    `warnings` are sentences for the user. `step_seconds` has the time of each step that ran. If later steps were left
    out, `skip` says why, and their outputs are missing.
    """

    def __init__(self, outputs: Mapping[str, Any] | None = None) -> None:
        super().__init__(outputs or {})
        self.warnings: list[str] = []
        self.step_seconds: dict[str, float] = {}
        self.skip: SolverError | None = None


def warnings_of(outputs: object) -> list[str]:
    """Return the warnings that go with whatever a solver has returned."""
    return outputs.warnings if isinstance(outputs, AnnotatedOutputs) else []
