"""The task files of EASY, the evolutionary optimiser of NTUA, so that its evaluation scripts run unchanged."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from designopt.evaluation.links import link
from designopt.evaluation.protocols.base import FileProtocol, name_by_position, parse_result_number, read_result
from designopt.plugins import Call, SolverContext
from designopt.system.layout import RUN_FILES


class Easy(FileProtocol):
    """EASY's protocol, in which values are identified by their order alone.

    The command reads task.dat (the number of variables, then one value on each line) and task.id (the call's number).
    It writes to task.cns the outputs that the constraints need. It writes to task.res those that the objectives need,
    and any others.
    """

    files = ("task.dat", "task.id", "task.res", "task.cns")

    def __init__(self, context: SolverContext) -> None:
        self._home, self._inputs = context.home, list(context.inputs())
        problem = context.problem
        for_objectives = problem.formulas.inputs(objective.name for objective in problem.objectives)
        for_constraints = problem.formulas.inputs(constraint.name for constraint in problem.constraints)
        self._objectives = [name for name in context.outputs if name in for_objectives or name not in for_constraints]
        self._constraints = [name for name in for_constraints if name in context.outputs]
        self.result_files = {"task.res": self._objectives, "task.cns": self._constraints}
        self._linked_into: Path | None = None

    def write(self, call: Call) -> None:
        """Write task.dat and task.id, and link the case's files where EASY's scripts expect them."""
        lines = [len(self._inputs), *(call.variables[name] for name in self._inputs)]
        (call.workdir / "task.dat").write_text("".join(f"{value}\n" for value in lines), encoding="utf-8")
        (call.workdir / "task.id").write_text(f"{call.number}\n", encoding="ascii")
        self._link_case_files(call.workdir.parents[1])

    def _link_case_files(self, target: Path) -> None:
        """Link the files beside the case into `target`, once, because EASY's scripts call their programs as ../../name.

        Hidden files, names that the run itself writes, and the folder that holds the run are left out.
        """
        if self._linked_into != target:
            self._linked_into = target
            for source in self._home.iterdir():
                is_reserved = source.name in RUN_FILES or source.suffix == ".png" or target.is_relative_to(source)
                if not is_reserved and not source.name.startswith("."):
                    link(source, target / source.name)

    def read(self, folder: Path) -> Mapping[str, float]:
        """Return the outputs in task.res and task.cns. For an output that is in both, task.res counts."""
        outputs = _read_values(folder / "task.res", self._objectives)
        return (_read_values(folder / "task.cns", self._constraints) if self._constraints else {}) | outputs


def _read_values(path: Path, names: Sequence[str]) -> dict[str, float]:
    """Return a file's numbers, named in order. The file must hold exactly one number for each name."""
    numbers = [parse_result_number(word, path.name) for word in read_result(path).split()]
    return name_by_position(numbers, names, path.name)
