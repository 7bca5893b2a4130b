"""Values and limits as people read them."""

from collections.abc import Sequence

from designopt.problem import Constraint
from designopt.results.monte_carlo import FailureEstimate


def format_value(value: object) -> str:
    """Return a real number with six digits, and any other value as it is."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def two_digits(value: float) -> str:
    """Return a number rounded to two digits, as "1200" and not as "1.2e+03"."""
    return f"{float(f'{value:.2g}'):g}"


def percent_change(old: float, new: float) -> str:
    """Return the signed change in per cent, or "" if the old value is zero."""
    return f"{(new - old) / abs(old):+.2%}" if old else ""


def capitalise(clause: str) -> str:
    """Return the clause with a capital first letter. Unlike `str.capitalize`, this leaves names in it as they are."""
    return clause[:1].upper() + clause[1:]


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines of text, with their cells in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def counted(number: int, noun: str) -> str:
    """Return a phrase such as "1 call" or "3 calls"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def describe_limits(constraint: Constraint) -> str:
    """Return a constraint in words, such as "at most 150, in 99% of parts"."""
    sides = ", ".join(f"{'at most' if c.is_upper else 'at least'} {c.bound:g}" for c in constraint.inequalities)
    words = f"equal to {constraint.equal:g}" if constraint.equal is not None and not constraint.tolerance else sides
    return words + (f", in {100 * constraint.reliability:.12g}% of parts" if constraint.reliability else "")


def describe_estimate(estimate: FailureEstimate, samples: int) -> str:
    """Return a Monte Carlo estimate of a failure probability in words, with the probability that is allowed.

    A *part* is the design as it is made, with random errors. Most of the `samples` are drawn where failure is expected.
    """
    found = f"{100 * estimate.probability:.3g}% ± {100 * estimate.error:.2g}% fail"
    if not estimate.failures:
        found = f"none of the {samples} parts failed"
    return found + (f"; {100 * estimate.allowed:.3g}% may" if estimate.allowed else "")
