"""A bar on a terminal; plain lines in a log."""

import sys
from collections import Counter
from datetime import timedelta
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from designopt.cli.console import say
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation, design_key
from designopt.study.case import Case
from designopt.study.loop import Watcher

LINES_IN_A_RUN = 20
SECONDS_BETWEEN_LINES = 60


class Progress:
    def __init__(self, case: Case, earlier: list[Evaluation]) -> None:
        self._case = case
        self._budget, self._is_aside = case.search.budget, case.is_aside
        if case.designs is not None:
            solved = Counter(e.key for e in earlier if e.ok)
            left = sum(max(case.problem.repeats - solved[key], 0) for key in set(map(design_key, case.designs)))
            earlier = [] if self._is_aside else earlier
            self._budget = min(self._budget, len(earlier) + left)
        self._done = self._done_earlier = len(earlier)
        self._failed = sum(not evaluation.ok for evaluation in earlier)
        self._started = self._last_line = monotonic()
        columns = BarColumn(24), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=Console(stderr=True), refresh_per_second=4) if sys.stderr.isatty() else None

    def __enter__(self) -> Watcher:
        if self._bar:
            self._task = self._bar.add_task("starting", total=self._budget, completed=self._done)
            self._bar.start()
        return self.show

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, evaluation: Evaluation, best: Incumbents) -> None:
        self._done += 1
        self._failed += not evaluation.ok
        budget, now = self._budget, monotonic()
        is_due = self._done % max(1, budget // LINES_IN_A_RUN) == 0 or now - self._last_line > SECONDS_BETWEEN_LINES
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=self._words(best))
        elif is_due:
            self._last_line = now
            say(f"{self._done}/{budget}  {self._words(best)}")

    def _words(self, best: Incumbents) -> str:
        search, objectives = self._case.search, self._case.problem.objectives
        if self._is_aside:
            standing = ""
        elif not len(best):
            standing = "nothing feasible yet, "
        elif len(objectives) == 1:
            standing = f"best {objectives[0].name} {best.designs[0].outputs[objectives[0].name]:.7g}, "
        else:
            standing = f"{len(best)} on the front, "
        elapsed = monotonic() - self._started
        left = elapsed / (self._done - self._done_earlier) * (self._budget - self._done)
        if search.wall_time:
            left = min(left, search.wall_time - elapsed)
        return f"{standing}{self._failed} failed, {timedelta(seconds=round(max(left, 0)))} left"
