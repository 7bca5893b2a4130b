"""Input decks with the variables filled in, in the manner of Dakota's dprepro but without running code."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError, choices, located, require
from designopt.evaluation.protocols.base import Protocol
from designopt.evaluation.protocols.extract import Extract
from designopt.plugins import Call, Setting
from designopt.problem import Design
from designopt.text.decoding import read_text_and_encoding
from designopt.text.numbers import fortran_number


@dataclass(frozen=True)
class Field:
    name: str
    format: str = ""

    def text(self, design: Design) -> str:
        value = design[self.name]
        return format(value, self.format) if self.format else str(value)


class Template:
    """Text with `{name}`, `{name:10.4f}` and `{name = default}` in it. A backslash protects a delimiter."""

    def __init__(self, path: Path, delimiters: tuple[str, str], example: Design) -> None:
        text, self._encoding = read_text_and_encoding(path, keep_line_ends=True)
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
        self.names = {part.name for part in self._parts if isinstance(part, Field)}

    def _field(self, content: str, example: Design) -> str | Field:
        if content in example:
            return Field(content)
        name, is_assignment, default = (part.strip() for part in content.partition("="))
        if is_assignment and (fortran_number(default) is not None or re.fullmatch(r"""(["']).*\1""", default)):
            return Field(name) if name in example else self._defaults.setdefault(name, default.strip("\"'"))
        name, _, form = (part.strip() for part in content.rpartition(":"))
        if name in example:
            Field(name, form).text(example)  # a wrong format fails here, before any call
            return Field(name, form)
        if content in self._defaults:
            return self._defaults[content]
        require(re.fullmatch(r"\w+", content), f'"{content:.60}" is an expression, and templates run no code')
        raise InputError(f'"{content}" is not a variable. {choices(content, example)}')

    def write(self, path: Path, design: Design) -> None:
        text = "".join(part if isinstance(part, str) else part.text(design) for part in self._parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(self._encoding))


class Templates(Protocol):
    def __init__(
        self, setting: Setting, sources: dict[str, str], delimiters: tuple[str, str], outputs: dict[str, Extract]
    ) -> None:
        require(all(delimiters), "delimiters must not be empty")
        require(sources or setting.geometry, 'templates: give at least one, as { "in.dat" = "in.template" }')
        design = setting.problem.baseline()
        with located("templates"):
            self._templates = {
                target: Template(setting.home / source, delimiters, design) for target, source in sources.items()
            }
        used = {name for template in self._templates.values() for name in template.names}
        for variable in [] if setting.geometry else setting.problem.variables:
            is_idle = variable.name not in used and variable.lower < variable.upper
            require(not is_idle, f'templates: none uses the variable "{variable.name}", so it would have no effect')
        self._extracts = outputs
        for name in setting.outputs:
            require(name in self._extracts, f'outputs: nothing says where "{name}" is. {choices(name, self._extracts)}')
        self.files = [*self._templates, *(extract.file for extract in self._extracts.values())]
        for name in self.files:
            is_inside = not Path(name).is_absolute() and ".." not in Path(name).parts
            require(is_inside, f'"{name}" must lie inside the call\'s own folder')

    def write(self, call: Call) -> None:
        for target, template in self._templates.items():
            template.write(call.place / target, call.variables)

    def read(self, folder: Path) -> Mapping[str, float]:
        return {name: extract.read(folder) for name, extract in self._extracts.items()}
