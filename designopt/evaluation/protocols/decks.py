"""The protocol for programs that read and write files of their own: templates in, and extracted numbers out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from designopt.errors import errors_at, require, suggest
from designopt.evaluation.annotated import AnnotatedOutputs
from designopt.evaluation.folders import SOURCES
from designopt.evaluation.protocols.base import FileProtocol
from designopt.evaluation.protocols.extract import Extract
from designopt.evaluation.protocols.json_files import INPUTS, OUTPUTS, JsonFiles
from designopt.evaluation.protocols.template import Template
from designopt.evaluation.step_context import StepContext
from designopt.plugins import Call, SolverContext
from designopt.problem.answers import read_answer


class Decks(FileProtocol):
    """Fills in templates for the input, and extracts each output from the files that result.

    `sources` maps each file to write to its template's path from the case's folder. `outputs` says where each output
    stands. Without any, they are read from outputs.json. With `has_json`, both JSON files are used besides.
    """

    def __init__(
        self,
        context: SolverContext,
        sources: dict[str, str],
        delimiters: tuple[str, str],
        outputs: dict[str, Extract],
        has_json: bool,
    ) -> None:
        require(all(delimiters), "delimiters must not be empty")
        design, is_step = context.inputs(), isinstance(context, StepContext)
        with errors_at("templates"):
            self._templates = {
                target: Template(context.home / source, delimiters, design, context.may_be_earlier_output)
                for target, source in sources.items()
            }
        for template in self._templates.values():
            template.warn_of_formats(context)
        self._extracts, self._has_json = outputs, has_json
        self._json = JsonFiles(is_optional=is_step or bool(outputs)) if has_json or not outputs else None
        self.reads = None if has_json else {name for template in self._templates.values() for name in template.names}
        if not (has_json or is_step):
            self._require_all_inputs(context)
        for name in context.outputs if outputs and not (has_json or is_step) else ():
            require(name in outputs, f'outputs: nothing says where "{name}" is. {suggest(name, outputs)}')
        self.results = [extract.file for extract in outputs.values()]
        self.files = [*self._templates, *[INPUTS] * has_json, *[OUTPUTS] * bool(self._json)]
        for name in (*self.files, *self.results):
            is_inside = not Path(name).is_absolute() and ".." not in Path(name).parts
            require(is_inside, f'"{name}" must lie inside the call\'s own folder')

    def _require_all_inputs(self, context: SolverContext) -> None:
        """Raise InputError for a free variable that no template or formula uses, unless a geometry may use it."""
        if context.geometry:
            return
        require(self._templates, 'templates: give at least one, as { "in.dat" = "in.template" }')
        used = {*(self.reads or ()), *context.problem.formulas.inputs(context.problem.derived)}
        for variable in context.problem.variables:
            is_valid = variable.name in used or variable.lower == variable.upper
            require(is_valid, f'templates: none uses the variable "{variable.name}", so it would have no effect')

    def write(self, call: Call) -> None:
        for target, template in self._templates.items():
            template.write(call.workdir / target, call.variables)
        if self._json and self._has_json:
            self._json.write(call)

    def read(self, folder: Path) -> Mapping[str, Any]:
        """Return the outputs, and note in the folder where each was read."""
        returned = self._json.read(folder) if self._json else {}
        read_answer(returned, ())  # refuses a file that holds no names
        outputs = AnnotatedOutputs(returned)
        for name, extract in self._extracts.items():
            reading = extract.read(folder)
            outputs[name] = reading.value
            outputs.warnings += [f"The output {name} {reading.doubt}"] if reading.doubt else []
            if reading.source:
                with (folder / SOURCES).open("a", encoding="utf-8") as file:
                    print(f"{name} from {reading.source}", file=file)
        return outputs
