"""Input decks with the variables filled in, in the manner of Dakota's dprepro but without running code."""

import ast
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

from designopt.errors import InputError, errors_at, require, suggest
from designopt.evaluation.protocols.base import Protocol
from designopt.evaluation.protocols.extract import Extract
from designopt.evaluation.protocols.fields import Field
from designopt.plugins import Call, SolverContext
from designopt.problem import Design
from designopt.text.decoding import read_text_and_encoding
from designopt.text.numbers import fortran_number

_STATEMENT = re.compile(r"^[ \t]*%[ \t]*((?:if|for|while)\b.*:|[^\W\d]\w*[ \t]*[-+*/]?=[^=].*?)[ \t\r]*$", re.MULTILINE)
_END = re.compile(r"^[ \t]*%[ \t]*end(if|for|while)?[ \t\r]*$", re.MULTILINE)


class Template:
    """Text with `{name}`, `{name:10.4f}` and `{name = default}` in it. A backslash protects a delimiter."""

    def __init__(self, path: Path, delimiters: tuple[str, str], example: Design) -> None:
        text, self._encoding = read_text_and_encoding(path, keep_line_ends=True)
        _refuse_statements(path, text, example)
        opening, closing = map(re.escape, delimiters)
        self._parts: list[str | Field] = []
        self._defaults: dict[str, str] = {}
        position = 0
        for match in re.finditer(rf"\\({opening}|{closing})|{opening}(.*?)(?:{closing}|($))", text, re.MULTILINE):
            self._parts.append(text[position : match.start()])
            position = match.end()
            try:
                require(match[3] is None, f"{delimiters[0]} is not closed. If the deck uses that sign itself, "
                        "put a backslash before it or choose other delimiters.")  # fmt: skip
                self._parts.append(match[1] or self._field(match[2].strip(), example))
            except ValueError as error:
                line = text.count("\n", 0, match.start()) + 1
                raise InputError(f"{path.name}, line {line}: {error}") from None
        self._parts.append(text[position:])
        self._name = path.name
        self._fields = dict.fromkeys(part for part in self._parts if isinstance(part, Field))
        self.names = {field.name for field in self._fields}

    def warn_of_formats(self, context: SolverContext) -> None:
        variables = {variable.name: variable for variable in context.problem.variables}
        for field in self._fields:
            if field.name in variables and (caution := field.caution(variables[field.name])):
                context.warn(f"{self._name}: {caution}")

    def _field(self, content: str, example: Design) -> str | Field:
        if content in example:
            return Field(content)
        name, is_assignment, default = (part.strip() for part in content.partition("="))
        if is_assignment and (fortran_number(default) is not None or re.fullmatch(r"""(["']).*\1""", default)):
            return Field(name) if name in example else self._defaults.setdefault(name, default.strip("\"'"))
        name, _, form = (part.strip() for part in content.rpartition(":"))
        if name in example:
            format(example[name], form)  # a wrong format fails here, before any call
            return Field(name, form)
        if content in self._defaults:
            return self._defaults[content]
        require(re.fullmatch(r"\w+", content), f'"{content:.60}" is an expression, and templates run no code')
        raise InputError(f'"{content}" is not a variable. {suggest(content, example)}')

    def write(self, path: Path, design: Design) -> None:
        text = "".join(part if isinstance(part, str) else part.text(design[part.name]) for part in self._parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(self._encoding))


def _refuse_statements(path: Path, text: str, example: Design) -> None:
    """pyprepro runs a line that begins with %. To SU2 and MATLAB it is a comment, which must pass."""
    for match in _STATEMENT.finditer(text):
        is_block = match[1].endswith(":")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(match[1] + " pass" * is_block)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        read = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        is_used = is_block or re.search(r"[{<]\s*" + re.split(r"\W", match[1])[0] + r"\b", text)
        if (is_block and _END.search(text, match.end())) or (is_used and read & set(example)):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f'{path.name}, line {line}: "% {match[1]:.60}" is a line of a program, and templates run no code. '
                "Let your command run pyprepro, or use a [derived] formula."
            )


class Templates(Protocol):
    def __init__(
        self, context: SolverContext, sources: dict[str, str], delimiters: tuple[str, str], outputs: dict[str, Extract]
    ) -> None:
        require(all(delimiters), "delimiters must not be empty")
        require(sources or context.geometry, 'templates: give at least one, as { "in.dat" = "in.template" }')
        design = context.inputs()
        with errors_at("templates"):
            self._templates = {
                target: Template(context.home / source, delimiters, design) for target, source in sources.items()
            }
        for template in self._templates.values():
            template.warn_of_formats(context)
        self.reads = used = {name for template in self._templates.values() for name in template.names}
        in_formulas = context.problem.formulas.inputs(context.problem.derived)
        for variable in [] if context.geometry else context.problem.variables:
            is_idle = variable.name not in {*used, *in_formulas} and variable.lower < variable.upper
            require(not is_idle, f'templates: none uses the variable "{variable.name}", so it would have no effect')
        self._extracts = outputs
        for name in context.outputs:
            require(name in self._extracts, f'outputs: nothing says where "{name}" is. {suggest(name, self._extracts)}')
        self.files = [*self._templates, *(extract.file for extract in self._extracts.values())]
        for name in self.files:
            is_inside = not Path(name).is_absolute() and ".." not in Path(name).parts
            require(is_inside, f'"{name}" must lie inside the call\'s own folder')

    def write(self, call: Call) -> None:
        for target, template in self._templates.items():
            template.write(call.workdir / target, call.variables)

    def read(self, folder: Path) -> Mapping[str, float]:
        return {name: extract.read(folder) for name, extract in self._extracts.items()}
