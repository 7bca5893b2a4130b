"""designopt predict"""

import json
from argparse import Namespace

from designopt.casefile.design_file import read_design
from designopt.casefile.stored import stored_measure
from designopt.cli.console import DONE, say
from designopt.errors import InputError, SolverError
from designopt.study.prediction import OUTSIDE, Predictor
from designopt.study.stored_run import StoredRun, read_history


def main(arguments: Namespace) -> int:
    run = StoredRun(read_history(arguments.directory), arguments.directory)
    design = read_design(arguments.design, run.problem)
    try:
        prediction, is_outside = Predictor(run, stored_measure(run.history))(design)
    except SolverError as error:
        raise InputError(f"{arguments.design}: the design has no valid shape: {error}") from None
    say(f"A prediction from {len(run.solved)} solved designs, not a result. Each error is a standard deviation.")
    if is_outside:
        say(f"Warning: {OUTSIDE}")
    print(json.dumps(prediction))
    return DONE
