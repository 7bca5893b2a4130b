"""The `[derived]` table: a problem's named formulas, which may use one another."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from math import isclose
from typing import Any

from designopt.errors import InputError, SolverError, errors_at, require
from designopt.problem.formula import CONSTANTS, Formula

MAX_FORMULAS = 2000
CONSTANT_TOLERANCE = 1e-3  # relative, so that 3.14 and 22/7 pass for pi


class FormulaSet:
    """Parsed formulas by name. `formulas` has them in an order in which each comes after those that it uses."""

    def __init__(self, texts: Mapping[str, str], is_binary: bool = False) -> None:
        require(len(texts) <= MAX_FORMULAS, f"[derived]: there are more formulas than the limit of {MAX_FORMULAS}")
        formulas = {}
        for name, text in texts.items():
            with errors_at(f"[derived] {name}"):
                formulas[name] = Formula(text, is_binary)
        try:
            order = list(TopologicalSorter({name: each.names for name, each in formulas.items()}).static_order())
        except CycleError as error:
            cycle = " needs ".join(reversed(error.args[1]))
            raise InputError(f"[derived]: the formulas run in a circle: {cycle:.300}") from None
        self.formulas = {name: formulas[name] for name in order if name in formulas}
        self._texts = dict(texts)
        self._inputs: dict[str, list[str]] = {}
        for name, formula in self.formulas.items():
            self._inputs[name] = self.inputs(formula.names)

    def inputs(self, names: Iterable[str]) -> list[str]:
        """Return the names, with each formula replaced by the variables and outputs that it finally depends on."""
        return list(dict.fromkeys(part for name in names for part in self._inputs.get(name, [name])))

    def computable_from(self, known: Collection[str]) -> list[str]:
        """Return the names of the formulas that need only the `known` names."""
        return [name for name in self._texts if all(part in known for part in self._inputs[name])]

    def values(self, known: Mapping[str, Any], errors: dict[str, SolverError] | None = None) -> dict[str, Any]:
        """Return the value of each formula that can be computed from the `known` numbers, arrays or curves.

        A formula that cannot use its curves is left out, and so is any that needs it. The reasons go into `errors`.
        """
        found = {name: value for name, value in known.items() if name not in self.formulas} if self.formulas else {}
        errors = {} if errors is None else errors
        for name, formula in self.formulas.items():
            if all(part in found for part in formula.names):
                try:
                    found[name] = formula(found)
                except SolverError as error:
                    detail = f"{name} = {self._texts[name]:.200}: {error.detail}"
                    errors[name] = SolverError(error.cause, detail, error.kind)
            elif errors and (failed := [part for part in formula.names if part in errors]):
                errors[name] = errors[failed[0]]
        return {name: found[name] for name in self._texts if name in found}

    def refuse_reduced_numbers(self, numbers: Collection[str]) -> None:
        """Raise InputError if a formula takes something for a curve that is made of these `numbers` alone."""
        for name, formula in self.formulas.items():
            for reduction in formula.split_reductions()[1].values():
                needs = "max and min of one argument, mean, integral and at need a curve from the solver"
                require(any(part not in numbers for part in self.inputs(reduction.names)), f"[derived] {name}: {needs}")

    def ambiguous_constant(self, values: Mapping[str, object]) -> str:
        """Return why a formula's constant, such as pi, may as well mean something else of that name, or else "".

        `values` has the other things by name, with None for a value that is not fixed. One that equals the constant is
        no rival. Nor is one that some formula names in quotes, because the user then tells the two apart.
        """
        for word, constant in CONSTANTS.items():
            value = values.get(word, constant)
            if isinstance(value, int | float) and isclose(value, constant, rel_tol=CONSTANT_TOLERANCE):
                continue
            users = [name for name, formula in self.formulas.items() if word in formula.constants]
            if users and not any(word in formula.quoted for formula in self.formulas.values()):
                return (
                    f'[derived] {users[0]}: "{word}" is a constant, and also names a variable, a formula or an output. '
                    f"Write '{word}' in single quotes for that, or {constant!r} for the constant"
                )
        return ""

    def refuse_typos(self, known: Collection[str], inputs: Collection[str]) -> None:
        """Raise InputError if a formula uses a name that seems to be a typo of a `known` one.

        Any other unknown name is taken for an output of the solver. `inputs` are the known names that are not outputs.
        """
        for name, formula in self.formulas.items():
            for word in (word for word in formula.names if word not in known and word not in formula.quoted):
                meant = next((other for other in known if is_typo(word, other, other in inputs)), None)
                advice = "If it is an output of the solver, put it in single quotes."
                require(not meant, f'[derived] {name}: there is no "{word}". Did you mean "{meant}"? {advice}')


def is_typo(word: str, other: str, is_input: bool) -> bool:
    """Return whether `word` looks like a typo of `other`: another letter case, or two neighbouring letters swapped.

    If `other` is an input, a letter that is doubled, dropped or wrong inside the word counts too. For an output it does
    not, because outputs come in families, such as force_x and force_y. In short names, only a doubled letter counts.
    """
    shorter, longer = sorted((word, other), key=len)
    dropped = [k for k in range(len(longer)) if longer[:k] + longer[k + 1 :] == shorter and longer[k].isalpha()]
    if len(dropped) > 1 or len(longer) < 4:  # a doubled letter can be dropped at two places
        return len(dropped) > 1 and is_input
    if len(word) != len(other):
        return bool(dropped) and is_input and dropped[0] < len(shorter)
    differing = [k for k, (a, b) in enumerate(zip(word, other, strict=True)) if a != b]
    is_swap = len(differing) == 2 and differing[1] == differing[0] + 1 and sorted(word) == sorted(other)
    is_inner = len(differing) == 1 and 0 < differing[0] < len(word) - 1 and len(word) > 4 and is_input
    return word.lower() == other.lower() or ((is_swap or is_inner) and word[differing[0]].isalpha())
