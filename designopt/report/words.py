"""Values and limits as people read them."""

from designopt.problem import Constraint
from designopt.study.scatter_check import Share


def shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def change(old: float, new: float) -> str:
    return f"{(new - old) / abs(old):+.2%}" if old else ""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def limits_in_words(constraint: Constraint) -> str:
    sides = ", ".join(f"{'at most' if c.sign > 0 else 'at least'} {c.bound:g}" for c in constraint.inequalities)
    words = f"equal to {constraint.equal:g}" if constraint.equal is not None and not constraint.tolerance else sides
    return words + (f", in {100 * constraint.reliability:.12g}% of parts" if constraint.reliability else "")


def failing_in_words(share: Share, parts: int) -> str:
    found = f"{100 * share.share:.3g}% ± {100 * share.error:.2g}% fail"
    if not share.seen:
        found = f"none of the {parts} parts failed"
    return found + (f"; {100 * share.allowed:.3g}% may" if share.allowed else "")
