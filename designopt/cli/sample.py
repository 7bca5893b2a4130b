"""designopt sample"""

from argparse import Namespace

from designopt.casefile.design_table import tabled_designs
from designopt.cli.console import DONE, NO_RESULT, say
from designopt.cli.run import opened, shown_run
from designopt.errors import require
from designopt.study.samples import planned, tabled


def main(arguments: Namespace) -> int:
    case, directory, history = opened(arguments)
    if path := arguments.designs:
        rows = list(tabled_designs(path, case.problem, say))
        require(rows, f"{path} holds no designs")
        for entry, design in rows:
            require(
                not case.problem.why_outside(design), f"{path}, line {entry.line}: {case.problem.why_outside(design)}"
            )
        designs = [{v.name: v.cast(design[v.name]) for v in case.problem.variables} for _, design in rows]
        case = tabled(case, history, designs, arguments.budget, say)
    else:
        case = planned(case, history, arguments.plan or "lhs", arguments.budget, say)
    return DONE if shown_run(case, directory) else NO_RESULT
