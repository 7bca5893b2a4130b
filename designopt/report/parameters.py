"""The tables of a fit's parameters, for the report and the closing summary."""

import numpy as np

from designopt.problem.units import Units
from designopt.report.words import format_value
from designopt.results.fit import Fit

MAX_CORRELATED = 12  # parameters in the table of correlations: those with the strongest


def parameter_table(fit: Fit, units: Units) -> list[list[str]]:
    """Return a heading, and a row for each variable that is not fixed, with its error and its confidence interval."""
    rows = [["parameter", "value", "standard error", "95% interval"]]
    for (name, error), is_fixed in zip(fit.errors.items(), (fit.covariance == 0).all(axis=1), strict=True):
        value = fit.values[name]
        if error is not None and isinstance(value, float) and not is_fixed:
            interval = " to ".join(format_value(value + side * fit.coverage_factor * error) for side in (-1, 1))
            rows.append([units.label(name), format_value(value), f"{error:.2g}", interval])
        elif error is None:
            rows.append([units.label(name), format_value(value), "not known", ""])
    return rows


def correlation_table(fit: Fit) -> list[list[str]]:
    """Return the correlations as a heading and rows, or nothing unless two parameters have an error."""
    correlations, names = fit.correlations, list(fit.values)
    strongest = np.nan_to_num(np.abs(correlations - np.eye(len(names)))).max(axis=1)
    known = np.flatnonzero(np.isfinite(correlations.diagonal()))
    shown = np.sort(known[np.argsort(-strongest[known], kind="stable")[:MAX_CORRELATED]])
    rows = [[names[i], *(f"{correlations[i, k]:.3f}" for k in shown)] for i in shown]
    return [["", *(names[k] for k in shown)], *rows] if len(shown) > 1 else []
