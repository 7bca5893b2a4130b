"""`designopt predict`: print what a run's metamodels expect of a design, as JSON."""

import json
from argparse import Namespace

from designopt.casefile.design_file import read_design
from designopt.casefile.stored import stored_measure
from designopt.cli.console import DONE, logger
from designopt.errors import InputError, SolverError
from designopt.results.prediction import EXTRAPOLATION_WARNING, Predictor
from designopt.results.stored_run import StoredRun


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    run = StoredRun.read(arguments.directory)
    design = read_design(arguments.design, run.problem)
    try:
        prediction, is_extrapolation = Predictor(run, stored_measure(run.history)).predict(design)
    except SolverError as error:
        raise InputError(f"{arguments.design}: the design has no valid shape: {error}") from None
    count = len(run.training_results)
    logger.info(f"A prediction from {count} solved designs, not a result. Each error is a standard deviation.")
    if is_extrapolation:
        logger.warning(EXTRAPOLATION_WARNING)
    print(json.dumps(prediction))
    return DONE
