"""What the off-design sweeps show. A run ends with them if its solver offers a range of other conditions.

The *design points* are the swept key's values at the case's operating points, and the *cost* is the output that gets
worse away from them.
"""

from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import Sweep, read_sweeps

MUCH_WORSE = 1.25  # the cost over the baseline's, above which the user is warned


def current_sweeps(run: StoredRun) -> list[Sweep]:
    """Return the off-design sweeps of the run's present designs, in the order of their design points."""
    current = [sweep for sweep in read_sweeps(run, off_design=True) if not sweep.outdated]
    return sorted(current, key=lambda sweep: min(sweep.off_design.design_points.values()) if sweep.off_design else 0)


def off_design_warnings(run: StoredRun) -> list[str]:
    """Return a warning wherever the best design or the knee is much worse than the baseline just off design."""
    warnings = []
    for sweep in current_sweeps(run):
        steps = {curve.caption: {step.value: step.outputs for step in curve.steps} for curve in sweep.curves}
        plot = sweep.off_design
        caption = "best" if "best" in steps else "knee"
        if not plot or not {caption, "baseline"} <= set(steps):
            continue
        for value in plot.neighbours:
            old, new = (steps[which].get(value, {}).get(plot.cost) for which in ("baseline", caption))
            where = f"At {sweep.name} {value:g}" + (f" ({sweep.label})" if sweep.label else "")
            if old and not new:
                warnings.append(f"{where}, the {caption} design has no solution, though the baseline has one")
            elif old and new and new > MUCH_WORSE * old:
                rise = f"{new / old - 1:.0%}"
                warnings.append(f"{where}, the {caption} design's {plot.cost} is {rise} above the baseline's")
    return warnings
