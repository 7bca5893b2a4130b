"""Writing a solver's input files from templates, in the manner of Dakota's dprepro but without running any code."""

import ast
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from designopt.errors import InputError, require, suggest
from designopt.evaluation.protocols.fields import Field
from designopt.plugins import SolverContext
from designopt.problem import Design
from designopt.problem.failures import misnamed_output
from designopt.text.decoding import read_text_and_encoding
from designopt.text.numbers import parse_number

_PYPREPRO_STATEMENT = re.compile(
    r"^[ \t]*%[ \t]*((?:if|for|while)\b.*:|[^\W\d]\w*[ \t]*[-+*/]?=[^=].*?)[ \t\r]*$", re.MULTILINE
)
_PYPREPRO_END = re.compile(r"^[ \t]*%[ \t]*end(if|for|while)?[ \t\r]*$", re.MULTILINE)


class Template:
    """An input file with placeholders for the variables.

    A placeholder is `{name}`, `{name:10.4f}` with a Python format, or `{name = default}`. A default counts only if the
    name is not a variable, and a later `{name}` then repeats it. A backslash before a delimiter makes it plain text.

    Parameters
    ----------
    path : Path
        The template. Its encoding and line ends are kept in the files that are written.
    delimiters : pair of str
        What opens and what closes a placeholder, such as ("{", "}").
    example : dict
        A value for every name that may be used, as `SolverContext.inputs` returns. Each format is tried on it.
    may_come_later : callable, optional
        Returns whether a name that `example` lacks may be used all the same, as an earlier step's output.

    Attributes
    ----------
    names : set of str
        The names that the template uses.

    Raises
    ------
    InputError
        If the file cannot be read, or holds an unclosed placeholder, an unknown name, an invalid format or code.
    """

    def __init__(
        self,
        path: Path,
        delimiters: tuple[str, str],
        example: Design,
        may_come_later: Callable[[str], bool] = lambda _: False,
    ) -> None:
        text, self._encoding = read_text_and_encoding(path)
        _refuse_pyprepro_code(path, text, example)
        opening, closing = map(re.escape, delimiters)
        self._parts: list[str | Field] = []
        self._defaults: dict[str, str] = {}
        position = 0
        for match in re.finditer(rf"\\({opening}|{closing})|{opening}(.*?)(?:{closing}|($))", text, re.MULTILINE):
            self._parts.append(text[position : match.start()])
            position = match.end()
            try:
                require(match[3] is None, f"{delimiters[0]} is not closed.")
                self._parts.append(match[1] or self._parse_placeholder(match[2].strip(), example, may_come_later))
            except ValueError as error:
                line = text.count("\n", 0, match.start()) + 1
                other = '["@@", "@@"]' if delimiters[0].startswith("<") else '["<<", ">>"]'
                advice = (
                    f"\nIf the file uses {delimiters[0]} itself, put a backslash before it, or choose other signs for "
                    f"the placeholders: delimiters = {other}"
                )
                raise InputError(f"{path.name}, line {line}: {error}{advice}") from None
        self._parts.append(text[position:])
        self._name = path.name
        self._fields = dict.fromkeys(part for part in self._parts if isinstance(part, Field))
        self.names = {field.name for field in self._fields}

    def warn_of_formats(self, context: SolverContext) -> None:
        """Warn the user of each format that is too narrow or too coarse for its variable.

        Parameters
        ----------
        context : SolverContext
            Gives the variables' bounds, and shows the warnings.
        """
        variables = {variable.name: variable for variable in context.problem.variables}
        for field in self._fields:
            if field.name in variables and (warning := field.format_warning(variables[field.name])):
                context.warn(f"{self._name}: {warning}")

    def _parse_placeholder(self, content: str, example: Design, may_come_later: Callable[[str], bool]) -> str | Field:
        """Return a Field for a placeholder that names a variable, or the text of its default for any other."""
        if content in example:
            return Field(content)
        name, is_assignment, default = (part.strip() for part in content.partition("="))
        if is_assignment and (parse_number(default) is not None or re.fullmatch(r"""(["']).*\1""", default)):
            return Field(name) if name in example else self._defaults.setdefault(name, default.strip("\"'"))
        name, _, format_spec = (part.strip() for part in content.rpartition(":"))
        if name in example:
            format(example[name], format_spec)  # a wrong format fails here, before any call
            return Field(name, format_spec)
        if content in self._defaults:
            return self._defaults[content]
        if may_come_later(name or content):
            format(1.0, format_spec if name else "")
            return Field(name, format_spec) if name else Field(content)
        require(re.fullmatch(r"\w+", content), f'"{content:.60}" is an expression, and templates run no code.')
        raise InputError(f'"{content}" is not a variable. {suggest(content, example)}')

    def write(self, path: Path, design: Design) -> None:
        """Write the template with a design's values filled in.

        Parameters
        ----------
        path : Path
            The file to write. Missing folders are created.
        design : dict
            A value for each of `names`, as in `Call.variables`.

        Raises
        ------
        SolverError
            If a value is missing, or cannot be made to fit the width of its format.
        """
        for name in sorted(name for name in self.names if not isinstance(design.get(name), int | float | str)):
            hint = "It is a curve." if name in design else suggest(name, design)
            raise misnamed_output(f'{self._name}: "{name}" is no variable, and no number from an earlier step. {hint}')
        text = "".join(part if isinstance(part, str) else part.format_value(design[part.name]) for part in self._parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(self._encoding))


def _refuse_pyprepro_code(path: Path, text: str, example: Design) -> None:
    """Raise InputError if the template has a line of Python that Dakota's pyprepro would run.

    Such a line begins with %, but so do the comments of SU2 and MATLAB, which must pass. A line therefore counts as
    code only if it is valid Python and either opens a block that a later "% end" closes, or reads a variable. An
    assignment must also set a name that a placeholder uses.
    """
    for match in _PYPREPRO_STATEMENT.finditer(text):
        is_block = match[1].endswith(":")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(f"{match[1]} pass" if is_block else match[1])
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        loaded = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        is_used = is_block or re.search(r"[{<]\s*" + re.split(r"\W", match[1])[0] + r"\b", text)
        if (is_block and _PYPREPRO_END.search(text, match.end())) or (is_used and loaded & set(example)):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f'{path.name}, line {line}: "% {match[1]:.60}" is a line of a program, and templates run no code. '
                "Let your command run pyprepro, or use a [derived] formula."
            )
