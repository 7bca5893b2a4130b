"""Dakota's parameters and results files, so that its analysis drivers run unchanged."""

import re
from collections.abc import Mapping
from pathlib import Path

from designopt.errors import SolverError, require
from designopt.evaluation.protocols.base import Protocol, by_order, result_number, result_text
from designopt.plugins import Call, Setting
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


class Dakota(Protocol):
    files = (PARAMETERS, RESULTS)

    def __init__(self, setting: Setting, aprepro: bool) -> None:
        self.arguments = [PARAMETERS, RESULTS]
        self.environment = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}
        self._aprepro = aprepro
        self._outputs = setting.outputs
        # Dakota lists continuous variables first, then integers, words and catalogues. Drivers rely on it.
        self._reals = [v.name for v in setting.problem.variables if v.type == "real"]
        discrete = [v for v in setting.problem.variables if v.type != "real"]
        self._others = [v.name for v in sorted(discrete, key=lambda v: [int, str, float].index(type(v.start)))]
        for name in [*self._reals, *self._others, *self._outputs]:
            require(len(name.split()) == 1, f'protocol: Dakota\'s labels cannot hold spaces, as "{name}" does')

    def write(self, call: Call) -> None:
        def heading(value: int, tag: str) -> tuple[object, str]:
            return value, APREPRO_TAGS[tag] if self._aprepro else tag

        entries = [
            heading(len(call.variables), "variables"),
            *((f"{call.variables[name]:.16e}", name) for name in self._reals),  # 17 digits round-trip
            *((self._discrete(call.variables[name]), name) for name in self._others),
            heading(len(self._outputs), "functions"),
            *((1, f"ASV_{k}:{name}") for k, name in enumerate(self._outputs, start=1)),
            heading(len(self._reals), "derivative_variables"),
            *((k, f"DVV_{k}:{name}") for k, name in enumerate(self._reals, start=1)),
            heading(0, "analysis_components"),
            heading(call.number, "eval_id"),
            heading(0, "metadata"),
        ]
        form = " " * 20 + "{{ {1:<15} = {0:>23} }}\n" if self._aprepro else "{0:>43} {1}\n"
        (call.place / PARAMETERS).write_text("".join(form.format(*entry) for entry in entries), encoding="utf-8")

    def _discrete(self, value: object) -> object:
        return f'"{value}"' if self._aprepro and isinstance(value, str) else value

    def read(self, folder: Path) -> Mapping[str, float]:
        text = result_text(folder / RESULTS)
        if text.lstrip()[:4].lower() == "fail":
            raise SolverError("reported as failed", f"{RESULTS}: {text.strip():.200}")
        numbers, may_be_label = [], False
        for word in text.partition("[")[0].split():  # gradients and Hessians follow in brackets
            if may_be_label and fortran_number(word) is None and not re.match(r"[-+.,*]|\d+[,.]", word):
                may_be_label = False
            else:
                numbers.append(result_number(word, RESULTS))
                may_be_label = True
        return by_order(numbers, self._outputs, RESULTS)
