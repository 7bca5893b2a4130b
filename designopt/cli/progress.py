"""Shows a run's progress: as a bar on a terminal, and as occasional lines in a log."""

import sys
from collections import Counter
from datetime import timedelta
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from designopt.cli.console import logger
from designopt.driver.driver import Driver
from designopt.driver.loop import Callback
from designopt.driver.plans import AuxiliaryPlan, FixedPlan
from designopt.problem.records import Evaluation, design_key

LINES_PER_RUN = 20
MAX_SECONDS_BETWEEN_LINES = 60


class Progress:
    """A context that gives the function to call with each of a driver's results."""

    def __init__(self, driver: Driver) -> None:
        self._driver, self._total, earlier = driver, driver.case.search.budget, driver.history.evaluations
        self._is_auxiliary = isinstance(driver.plan, AuxiliaryPlan)  # a sweep or a verification has no best design
        if isinstance(driver.plan, FixedPlan):
            solved, repeats = Counter(e.key for e in earlier if e.ok), driver.case.problem.repeats
            calls_left = sum(max(repeats - solved[key], 0) for key in set(map(design_key, driver.plan.designs)))
            earlier = [] if self._is_auxiliary else earlier
            self._total = min(self._total, len(earlier) + calls_left)
        self._done = self._done_earlier = len(earlier)
        self._failed = sum(evaluation.has_failed for evaluation in earlier)
        self._started = self._last_line = monotonic()
        columns = BarColumn(24), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=Console(stderr=True), refresh_per_second=4) if sys.stderr.isatty() else None

    def __enter__(self) -> Callback:
        if self._bar:
            self._task = self._bar.add_task("starting", total=self._total, completed=self._done)
            self._bar.start()
        return self._update

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def _update(self, evaluation: Evaluation) -> None:
        """Count a result, and move the bar or log a line if one is due."""
        self._done += 1
        self._failed += evaluation.has_failed
        now, calls_per_line = monotonic(), max(1, self._total // LINES_PER_RUN)
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=self._status())
        elif self._done % calls_per_line == 0 or now - self._last_line > MAX_SECONDS_BETWEEN_LINES:
            self._last_line = now
            logger.info(f"{self._done}/{self._total}  {self._status()}")

    def _status(self) -> str:
        """Return the best result so far, the number of failures, and the estimated time left."""
        case, best = self._driver.case, self._driver.incumbents
        name = case.problem.objectives[0].name
        if self._is_auxiliary:
            result = ""
        elif not len(best):
            result = "nothing feasible yet, "
        elif len(case.problem.objectives) == 1:
            result = f"best {name} {case.units.amount(name, f'{best.designs[0].outputs[name]:.7g}')}, "
        else:
            result = f"{len(best)} on the front, "
        elapsed = monotonic() - self._started
        left = elapsed / (self._done - self._done_earlier) * (self._total - self._done)
        if case.search.wall_time:
            left = min(left, case.search.wall_time - elapsed)
        return f"{result}{self._failed} failed, {timedelta(seconds=round(max(left, 0)))} left"
