"""Dakota's parameters and results files, so that its analysis drivers run unchanged."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from designopt.errors import FailureKind, SolverError, require, suggest
from designopt.evaluation.protocols.base import Protocol, by_order, parse_result_number, read_result
from designopt.plugins import Call, SolverContext
from designopt.problem import Variable
from designopt.problem.failures import kind_from_log
from designopt.text.numbers import fortran_number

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
    """As Dakota lists them, on which drivers rely: the design variables by kind, then the fixed ones likewise."""

    def place(variable: Variable) -> tuple[bool, int]:
        kinds = {type(value) for value in variable.values}
        kind = 0 if variable.type == "real" else 1 if not kinds else 3 if str in kinds else 4 if float in kinds else 2
        return variable.lower == variable.upper, kind

    return [variable.name for variable in sorted(variables, key=place)]


class Dakota(Protocol):
    files = (PARAMETERS, RESULTS)

    def __init__(self, context: SolverContext, aprepro: bool, order: Sequence[str]) -> None:
        self.arguments = [PARAMETERS, RESULTS]
        self.environment = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}
        self._aprepro = aprepro
        self._outputs = context.outputs
        variables = context.problem.variables
        usual = list(dict.fromkeys([*dakota_order(variables), *context.inputs()]))  # formulas come last
        for name in order:
            require(name in usual, f'order: "{name}" is not a variable. {suggest(name, usual)}')
        self.order = list(dict.fromkeys([*order, *usual]))
        free = {v.name for v in variables if v.type == "real" and v.lower < v.upper}
        self._differentiable = [(k, name) for k, name in enumerate(self.order, start=1) if name in free]
        for name in [*self.order, *self._outputs]:
            require(len(name.split()) == 1, f'protocol: Dakota\'s labels cannot hold spaces, as "{name}" does')

    def write(self, call: Call) -> None:
        def heading(value: int, tag: str) -> tuple[object, str]:
            return value, APREPRO_TAGS[tag] if self._aprepro else tag

        entries = [
            heading(len(call.variables), "variables"),
            *((self._written(call.variables[name]), name) for name in self.order),
            heading(len(self._outputs), "functions"),
            *((1, f"ASV_{k}:{name}") for k, name in enumerate(self._outputs, start=1)),
            heading(len(self._differentiable), "derivative_variables"),
            *((place, f"DVV_{k}:{name}") for k, (place, name) in enumerate(self._differentiable, start=1)),
            heading(0, "analysis_components"),
            heading(call.number, "eval_id"),
            heading(0, "metadata"),
        ]
        form = " " * 20 + "{{ {1:<15} = {0:>23} }}\n" if self._aprepro else "{0:>43} {1}\n"
        (call.workdir / PARAMETERS).write_text("".join(form.format(*entry) for entry in entries), encoding="utf-8")

    def _written(self, value: object) -> object:
        if isinstance(value, float):
            return f"{value:.16e}"  # 17 digits round-trip
        return f'"{value}"' if self._aprepro and isinstance(value, str) else value

    def read(self, folder: Path) -> Mapping[str, float]:
        text = read_result(folder / RESULTS)
        if text.lstrip()[:4].lower() == "fail":
            kind = kind_from_log(text, FailureKind.NO_RESULT)
            raise SolverError("reported as failed", f"{RESULTS}: {text.strip():.200}", kind)
        numbers, labels = list[float](), list[str]()
        for word in _GRADIENT.split(text, maxsplit=1)[0].split():
            is_unit = bool(labels) and word[0] in "[("
            if not is_unit and (len(labels) == len(numbers) or not _is_label(word, self._outputs)):
                labels += [""] * (len(numbers) - len(labels))
                numbers.append(parse_result_number(word, RESULTS))
            elif not is_unit:
                labels.append(word)
        # Position decides, as in Dakota, unless the labels are our own names in another order.
        return by_order(numbers, labels if sorted(labels) == sorted(self._outputs) else self._outputs, RESULTS)


def _is_label(word: str, outputs: Sequence[str]) -> bool:
    return word in outputs or (fortran_number(word) is None and not re.match(r"[-+.,*]|\d+[,.]", word))
