"""The task files of EASY, the evolutionary optimiser of NTUA."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from designopt.evaluation.folders import RUN_FILES
from designopt.evaluation.links import link
from designopt.evaluation.protocols.base import Protocol, by_order, parse_result_number, read_result
from designopt.plugins import Call, SolverContext


class Easy(Protocol):
    files = ("task.dat", "task.id", "task.res", "task.cns")

    def __init__(self, context: SolverContext) -> None:
        self._home = context.home
        problem = context.problem
        of_objectives = problem.formulas.inputs(objective.name for objective in problem.objectives)
        of_constraints = problem.formulas.inputs(constraint.name for constraint in problem.constraints)
        self._objectives = [name for name in context.outputs if name in of_objectives or name not in of_constraints]
        self._constraints = [name for name in of_constraints if name in context.outputs]
        self._linked: Path | None = None

    def write(self, call: Call) -> None:
        lines = [len(call.variables), *call.variables.values()]
        (call.workdir / "task.dat").write_text("".join(f"{value}\n" for value in lines), encoding="utf-8")
        (call.workdir / "task.id").write_text(f"{call.number}\n", encoding="ascii")
        self._link_case(call.workdir.parents[1])

    def _link_case(self, two_up: Path) -> None:
        """EASY's scripts reach their programs as ../../name, so the case's files are linked there."""
        if self._linked != two_up:
            self._linked = two_up
            for source in self._home.iterdir():
                is_ours = source.name in RUN_FILES or source.suffix == ".png" or two_up.is_relative_to(source)
                if not is_ours and not source.name.startswith("."):
                    link(source, two_up / source.name)

    def read(self, folder: Path) -> Mapping[str, float]:
        outputs = _column(folder / "task.res", self._objectives)
        return (_column(folder / "task.cns", self._constraints) if self._constraints else {}) | outputs


def _column(path: Path, names: Sequence[str]) -> dict[str, float]:
    return by_order([parse_result_number(word, path.name) for word in read_result(path).split()], names, path.name)
