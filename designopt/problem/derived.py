"""A problem's named formulas, which may use one another."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from designopt.errors import InputError, errors_at, require
from designopt.problem.formula import Formula

MOST_FORMULAS = 2000


class FormulaSet:
    def __init__(self, texts: Mapping[str, str]) -> None:
        require(len(texts) <= MOST_FORMULAS, f"[derived]: there are more formulas than the limit of {MOST_FORMULAS}")
        formulas = {}
        for name, text in texts.items():
            with errors_at(f"[derived] {name}"):
                formulas[name] = Formula(text)
        try:
            order = list(TopologicalSorter({name: each.names for name, each in formulas.items()}).static_order())
        except CycleError as error:
            circle = " needs ".join(reversed(error.args[1]))
            raise InputError(f"[derived]: the formulas run in a circle: {circle:.300}") from None
        self.formulas = {name: formulas[name] for name in order if name in formulas}
        self._given_order = list(texts)
        self._inputs: dict[str, list[str]] = {}
        for name, formula in self.formulas.items():
            self._inputs[name] = self.inputs(formula.names)

    def inputs(self, names: Iterable[str]) -> list[str]:
        """These names, with each formula's replaced by all that it is made of."""
        return list(dict.fromkeys(part for name in names for part in self._inputs.get(name, [name])))

    def computable_from(self, known: Collection[str]) -> list[str]:
        """The formulas that need nothing else."""
        return [name for name in self._given_order if all(part in known for part in self._inputs[name])]

    def values(self, known: Mapping[str, Any]) -> dict[str, Any]:
        """Of all formulas for which enough is known."""
        found = {name: value for name, value in known.items() if name not in self.formulas} if self.formulas else {}
        for name, formula in self.formulas.items():
            if all(part in found for part in formula.names):
                found[name] = formula(found)
        return {name: found[name] for name in self._given_order if name in found}

    def refuse_typos(self, known: Collection[str], inputs: Collection[str]) -> None:
        """Any name not `known` is taken for an output of the solver, unless it is plainly a slip for one that is."""
        for name, formula in self.formulas.items():
            for word in (word for word in formula.names if word not in known and word not in formula.quoted):
                meant = next((other for other in known if _is_slip(word, other, other in inputs)), None)
                require(not meant, f'[derived] {name}: there is no "{word}". Did you mean "{meant}"? '
                        f"If it is an output of the solver, put it in single quotes.")  # fmt: skip


def _is_slip(word: str, other: str, is_input: bool) -> bool:
    """Outputs come in families, such as cl and cd, or force_x and force_y. Those must pass."""
    shorter, longer = sorted((word, other), key=len)
    dropped = [k for k in range(len(longer)) if longer[:k] + longer[k + 1 :] == shorter and longer[k].isalpha()]
    if len(dropped) > 1 or len(longer) < 4:  # a doubled letter
        return len(dropped) > 1 and is_input
    differing = [k for k, (a, b) in enumerate(zip(word, other, strict=False)) if a != b]
    if len(word) != len(other):
        return bool(dropped) and is_input and dropped[0] < len(shorter)
    is_swap = len(differing) == 2 and differing[1] == differing[0] + 1 and sorted(word) == sorted(other)
    is_inner = len(differing) == 1 and 0 < differing[0] < len(word) - 1 and len(word) > 4 and is_input
    return word.lower() == other.lower() or ((is_swap or is_inner) and word[differing[0]].isalpha())
