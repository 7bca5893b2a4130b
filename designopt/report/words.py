"""Values and limits as people read them."""

from designopt.problem import Constraint


def shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def change(old: float, new: float) -> str:
    return f"{(new - old) / abs(old):+.2%}" if old else ""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def limits_in_words(constraint: Constraint) -> str:
    return ", ".join(f"{'at most' if c.sign > 0 else 'at least'} {c.bound:g}" for c in constraint.limits)
