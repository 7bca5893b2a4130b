"""Designs that are solved beside a run, through the same loop, in a run directory of their own."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Design
from designopt.problem.records import Evaluation, Key
from designopt.problem.repeats import average
from designopt.search.settings import MAX_CALLS, SearchSettings
from designopt.study.case import Case
from designopt.study.digests import digest_of
from designopt.study.ledger import Ledger
from designopt.study.loop import Watching, drive, unwatched

NOT_TRIED = "not tried, as the solver kept failing"


def folder_name(stem: str, meaning: object) -> str:
    """Another for each `meaning`, so that results of different settings never meet."""
    return f"{stem}-{digest_of(meaning)[:6]}"


def solve_aside(
    case: Case, directory: Path | None, designs: Sequence[Design], say: Say, watching: Watching = unwatched
) -> dict[Key, list[Evaluation]]:
    """All the calls there, by design. None that has been made before is made again."""
    search = SearchSettings(budget=MAX_CALLS, workers=case.search.workers, asynchronous=True, seed=0)
    case = replace(case, designs=designs, search=search)
    with (
        closing(case.executor(directory, say)) as executor,
        closing(Ledger(case, directory, say)) as ledger,
        watching(case, ledger.history.evaluations) as watch,
    ):
        run = drive(ledger, executor, watch)
    calls: dict[Key, list[Evaluation]] = {}
    for evaluation in run.imported + run.evaluations:
        calls.setdefault(evaluation.key, []).append(evaluation)
    return calls


def outcome(calls: Sequence[Evaluation], design: Design) -> Evaluation:
    """Of all calls for one design: the mean of those that worked, or else the last failure."""
    good = [call for call in calls if call.ok]
    return average(good) if good else calls[-1] if calls else Evaluation(0, design, cause=NOT_TRIED)
