"""`designopt evaluate --check-gradients`: print how the gradients compare with finite differences."""

from functools import partial
from math import isnan
from pathlib import Path

from designopt.cli.console import DONE, NO_RESULT, logger
from designopt.driver.case import Case
from designopt.errors import join_names
from designopt.problem import Evaluation
from designopt.report.words import counted, format_table
from designopt.workflows.check_gradients import TOLERANCE, Comparison, GradientCheck
from designopt.workflows.evaluate import evaluate_all


def check_gradients(case: Case, base: Evaluation, directory: Path) -> int:
    """Check the gradients of a result with further calls under `directory`, and return the command's exit code."""
    check = GradientCheck(case, base, partial(evaluate_all, case, directory=directory))
    if missing := [name for name in case.solver_outputs if name not in check.outputs]:
        logger.warning(f"There is no gradient of {join_names(missing, 10)} to check.")
    if not check.outputs:
        return NO_RESULT
    comparisons = sorted(check.run(), key=lambda each: check.outputs.index(each.output))
    print(format_table([["output", "along", "gradient", "differences", "off by", ""], *map(_row, comparisons)]))
    wrong = [each for each in comparisons if not each.agrees and each.is_clear]
    named = {each.output for each in wrong if each.is_variable}
    if wrong:
        pairs = [f"{each.output} by {each.along}" for each in wrong if each.is_variable or each.output not in named]
        is_traced = not all(each.is_variable for each in wrong)
        print(f"\nThese slopes disagree with the differences: {join_names(pairs, 20)}.{' Others may too.' * is_traced}")
    if unclear := [f"{each.output} by {each.along}" for each in comparisons if not each.is_clear]:
        print(f"\nThe differences are too noisy, or their calls failed, to check {join_names(unclear, 20)}.")
    if not (wrong or unclear):
        print(f"\nThe gradients agree with the differences to {TOLERANCE:.0%}, in {counted(check.n_calls, 'call')}.")
    return NO_RESULT if wrong or unclear else DONE


def _row(each: Comparison) -> list[str]:
    if isnan(each.difference):
        return [each.output, each.along, f"{each.gradient:.6g}", "failed", "", ""]
    verdict = "" if each.agrees else "wrong" if each.is_clear else "unclear"
    return [each.output, each.along, f"{each.gradient:.6g}", f"{each.difference:.6g}", f"{each.error:.2%}", verdict]
