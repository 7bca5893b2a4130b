"""What a run shows of its solver's gradients: which of them are wrong, and what they have cost."""

from functools import lru_cache

from designopt.errors import join_names
from designopt.problem.gradient_trust import GradientMonitor
from designopt.results.stored_run import StoredRun


@lru_cache(1)  # several files of one run need it
def gradient_monitor(run: StoredRun) -> GradientMonitor:
    """Return the monitor that has seen all the run's results."""
    monitor = GradientMonitor(run.problem)
    for result in run.solved:
        monitor.add(result)
    return monitor


def gradient_warnings(run: StoredRun) -> list[str]:
    """Return a warning that names the outputs whose gradients are distrusted, or none."""
    if not (names := list(gradient_monitor(run).distrusted)):
        return []
    advice = " designopt evaluate --check-gradients shows which slopes are wrong." * bool(
        run.history.starts[-1]["source"]
    )
    return [f"The gradient of {join_names(names, 10)} kept disagreeing with the values, so it is not used.{advice}"]


def describe_adjoints(run: StoredRun) -> str:
    """Return a sentence on the number and the time of the adjoints, or "" if the solver has stated none."""
    times = [seconds for e in run.evaluations for seconds in e.adjoint_seconds]
    if not times:
        return ""
    total, adjoints = sum(e.seconds for e in run.evaluations), f"{len(times)} adjoint{'s' * (len(times) > 1)}"
    return f"The calls took {total:.0f} s, of which {sum(times):.0f} s went to {adjoints}."
