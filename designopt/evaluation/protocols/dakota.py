"""Dakota's parameters and results files, so that its analysis drivers run unchanged.

A line of the parameters file is "value tag", or "{ tag = value }" in the APREPRO format. The file lists the variables,
the active set vector (ASV), and the derivative variables (DVV). In the ASV, 1 asks for a function's value, and 3 for
its gradient too. The results file holds the values, each perhaps followed by a label, and then each gradient in square
brackets, with a slope for each derivative variable.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from designopt.errors import FailureKind, SolverError, require, suggest
from designopt.evaluation.protocols.base import FileProtocol, name_by_position, parse_result_number, read_result
from designopt.plugins import Call, SolverContext
from designopt.problem import Variable
from designopt.problem.failures import detect_outage
from designopt.problem.gradient import GRADIENTS
from designopt.problem.point_outputs import without_point
from designopt.text.numbers import parse_number

PARAMETERS, RESULTS = "params.in", "results.out"
APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}
_GRADIENT = re.compile(r"(?:^|(?<=\s)|(?<=[\d.]))\[+\s*(?=[-+.\d]|nan\b|inf\b)(?![\d.]+[/*]|-\])", re.IGNORECASE)


def dakota_order(variables: Sequence[Variable]) -> list[str]:
    """Return the variables' names in Dakota's order, on which drivers rely: the free ones by type, then the fixed."""
    return [variable.name for variable in sorted(variables, key=lambda v: (v.lower == v.upper, _type_rank(v)))]


def _type_rank(variable: Variable) -> int:
    """Return a variable's rank in the order: continuous, integer range, set of integers, of strings, of reals."""
    types = {type(value) for value in variable.values}
    if variable.type == "real":
        return 0
    if str in types:
        return 3
    if float in types:
        return 4
    return 2 if types else 1


class Dakota(FileProtocol):
    """Dakota's fork interface. The command gets the two files' names as arguments and as environment variables.

    `aprepro` chooses the APREPRO format. `order` names the variables that are to be written first. The attribute
    `order` lists them all: those, then the others in Dakota's order, and last the formulas that need no solver.
    """

    files = (PARAMETERS, RESULTS)

    def __init__(self, context: SolverContext, aprepro: bool, order: Sequence[str], outputs: Sequence[str]) -> None:
        self.arguments = [PARAMETERS, RESULTS]
        self.environment = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}
        self._aprepro = aprepro
        self._outputs = outputs
        inputs = context.inputs()
        variables = [variable for variable in context.problem.variables if variable.name in inputs]
        default_order = list(dict.fromkeys([*dakota_order(variables), *inputs]))
        for name in order:
            require(name in default_order, f'order: "{name}" is not a variable. {suggest(name, default_order)}')
        self.order = list(dict.fromkeys([*order, *default_order]))
        free = {v.name for v in variables if v.type == "real" and v.lower < v.upper}
        self._asked: list[str] = []  # the outputs whose gradients the latest parameters file asks for
        self._differentiable = [(k, name) for k, name in enumerate(self.order, start=1) if name in free]
        for name in [*self.order, *self._outputs]:
            require(len(name.split()) == 1, f'protocol: Dakota\'s labels cannot hold spaces, as "{name}" does')

    def write(self, call: Call) -> None:
        """Write the parameters file. Each section starts with the number of its entries."""

        def heading(value: int, tag: str) -> tuple[object, str]:
            return value, APREPRO_TAGS[tag] if self._aprepro else tag

        self._asked = [name for name in self._outputs if name in call.wanted_gradients]
        entries = [
            heading(len(self.order), "variables"),
            *((self._format_value(call.variables[name]), name) for name in self.order),
            heading(len(self._outputs), "functions"),
            *((3 if name in self._asked else 1, f"ASV_{k}:{name}") for k, name in enumerate(self._outputs, start=1)),
            heading(len(self._differentiable), "derivative_variables"),
            *((index, f"DVV_{k}:{name}") for k, (index, name) in enumerate(self._differentiable, start=1)),
            heading(0, "analysis_components"),
            heading(call.number, "eval_id"),
            heading(0, "metadata"),
        ]
        line_format = " " * 20 + "{{ {1:<15} = {0:>23} }}\n" if self._aprepro else "{0:>43} {1}\n"
        text = "".join(line_format.format(*entry) for entry in entries)
        (call.workdir / PARAMETERS).write_text(text, encoding="utf-8")

    def _format_value(self, value: object) -> object:
        """Return a variable's value as the parameters file spells it."""
        if isinstance(value, float):
            return f"{value:.16e}"  # 17 digits round-trip
        return f'"{value}"' if self._aprepro and isinstance(value, str) else value

    def read(self, folder: Path) -> Mapping[str, Any]:
        """Return the outputs in the results file. Raise SolverError if the file starts with "fail", as Dakota allows.

        Values are named by position, as in Dakota, unless the labels are the outputs' names in another order.
        """
        text = read_result(folder / RESULTS)
        if text.lstrip()[:4].lower() == "fail":
            kind = detect_outage(text, FailureKind.NO_RESULT)
            raise SolverError("reported as failed", f"{RESULTS}: {text.strip():.200}", kind)
        numbers, labels = list[float](), list[str]()
        values = _GRADIENT.split(text, maxsplit=1)[0]
        for word in values.split():
            if labels and word[0] in "[(":  # a unit
                continue
            if len(labels) < len(numbers) and _is_label(word, self._outputs):
                labels.append(word)
            else:
                labels += [""] * (len(numbers) - len(labels))
                numbers.append(parse_result_number(word, RESULTS))
        # Under operating points, the solver's own T_max is asked for as T.
        labels = [without_point(label, (), self._outputs) for label in labels]
        names = labels if sorted(labels) == sorted(self._outputs) else self._outputs
        outputs = name_by_position(numbers, names, RESULTS)
        return {**outputs, GRADIENTS: self._read_gradients(text[len(values) :], names)} if self._asked else outputs

    def _read_gradients(self, text: str, outputs: Sequence[str]) -> dict[str, object]:
        """Return each output's slopes, or an error in their place. A driver that ignores the ASV gives all of them."""
        vectors = [body.split() for body in re.findall(r"\[([^\[\]]*)\]", text.partition("[[")[0])]
        asked, variables = [name for name in outputs if name in self._asked], [n for _, n in self._differentiable]
        if len(vectors) not in (len(asked), len(outputs)):
            return dict.fromkeys(asked, ValueError(f"{RESULTS} has {len(vectors)} gradients, for {len(asked)}"))
        return {
            name: dict(zip(variables, map(parse_number, words), strict=True))
            if len(words) == len(variables)
            else ValueError(f"it has {len(words)} slopes in {RESULTS}, for {len(variables)} derivative variables")
            for name, words in zip(asked if len(vectors) == len(asked) else outputs, vectors, strict=True)
        }


def _is_label(word: str, outputs: Sequence[str]) -> bool:
    """Return whether a word is an output's name, or at least is neither a number nor the start of a damaged one."""
    return word in outputs or (parse_number(word) is None and not re.match(r"[-+.,*]|\d+[,.]", word))
