"""Reads a case file as a *document*, a dictionary of its TOML tables, and applies `--set` to it.

The names of tables and keys are put into lower case, except the names that the user chose.
"""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from designopt.errors import InputError, require, suggest
from designopt.plugins import load
from designopt.storage.kept_case import kept_case_file
from designopt.system.layout import JOURNAL
from designopt.text.decoding import read_text
from designopt.text.keys import Table

TABLES: tuple[str, ...] = ("variables", "geometry", "derived", "objectives", "constraints", "measured")  # what is asked
TABLES += ("solver", "cheap_solver", "points", "search", "import", "cluster")  # how it is solved
TABLES += ("units",)
NAMED_BY_USER = ("variables", "derived", "objectives", "constraints", "measured", "points", "units")  # case matters
FILE_KEYS = (("geometry", "baseline"), ("import", "files"))  # their values are paths
MAX_BYTES = 1_000_000  # of a case file

Setting = str | tuple[str, object]  # "table.key=value", or ("table.key", value) from Python

_PATH_HINT = "Write a path with forward slashes, or in 'single quotes'."
_HINTS = (  # for a syntax error: a pattern for its line, and the advice
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, not a comma."),
    (r"[“”„‘’]", 'Use straight quotes ("), not typographic ones.'),
    (r'"[^"]*\\', _PATH_HINT),
    (r"=\s*[-+]?\.\d|\d\.(?!\d)", "A number needs a digit on both sides of its point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Text needs quotes around it."),
    (r"^[^=\[#]+$", "A line of plain text needs a # before it."),
    (r"^[^=\"']*[^\x00-\x7f][^=\"']*=", "A name with letters beyond a to z needs quotes around it."),
)


def case_file(name: str) -> Path:
    """Return the path of a case, given a file, a folder with case.toml, a run directory or a built-in name."""
    path = Path(name)
    for candidate in (path, path / "case.toml"):
        if candidate.is_file():
            return candidate
    if kept := kept_case_file(path):
        return kept
    if path.suffix or len(path.parts) > 1:
        require(not (path / JOURNAL).is_file(), f"{name} is a run, not a case. To resume it: CASE --out {name}")
        raise InputError(f"there is no case file {name}")
    return Path(load("cases", name))


def is_run_directory(name: str) -> bool:
    """Return whether a case's name is that of a run directory, which has a copy of its case."""
    return case_file(name) == kept_case_file(Path(name))


def read_document(path: Path) -> Table:
    """Return the tables of a case file. Raise InputError for bad syntax or an unknown table."""
    text = read_text(path, MAX_BYTES)
    # No-break spaces come with text that was pasted from a document. Outside quotes they become plain spaces.
    text = re.sub(r"\"[^\"\n]*\"|'[^'\n]*'|\u00a0", lambda match: match[0] if len(match[0]) > 1 else " ", text)
    try:
        parsed = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, text, str(error))) from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply") from None
    document: Table = {}
    for name, table in parsed.items():
        key = name.lower()
        require(isinstance(table, dict), f'{path}: "{name}" must stand under a table heading, such as [search]')
        require(key in TABLES, f"{path}, [{name}]: there is no such table. {suggest(name, TABLES)}")
        require(key not in document, f"{path}: [{key}] is there twice")
        document[key] = table if key in NAMED_BY_USER else lower_keys(table, f"{path}, [{name}]")
    return document


@contextmanager
def explain_backslashes(path: Path) -> Iterator[None]:
    r"""Add advice to an InputError that quotes a path such as "meshes\new.stl", in which TOML reads a line break."""
    try:
        yield
    except InputError as error:
        for before, letter, after in re.findall(r"([\w:.]{1,20})\\([btnfr])(?=(\w))", read_text(path, MAX_BYTES)):
            if before + json.loads(f'"\\{letter}"') + after in str(error):
                raise InputError(f"{error}\nIn double quotes, \\{letter} is one character. {_PATH_HINT}") from None
        raise


def lower_keys(table: Table, place: str) -> Table:
    """Return the table with its keys in lower case. Raise InputError if two become the same."""
    lowered = {key.lower(): value for key, value in table.items()}
    require(len(lowered) == len(table), f"{place}: a key is there twice, in different letter case")
    return lowered


def _syntax_message(path: Path, text: str, message: str) -> str:
    """Return TOML's message with the line at fault, and advice if the mistake is a common one."""
    lines = text.rstrip().split("\n")
    position = re.search(r"at line (\d+)", message)
    number = min(int(position[1]), len(lines)) if position else len(lines)
    line = lines[number - 1].strip()
    is_repeat = "overwrite" in message or "twice" in message
    hint = "" if is_repeat else next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return f"{path}, line {number}: {message.split(' (at ')[0]}. {hint}".rstrip() + f"\n    {line:.200}"


def setting_text(setting: Setting) -> str:
    """Return a setting as `table.key=value`, for a message or a label."""
    if isinstance(setting, str):
        return setting
    return f"{setting[0]}={setting[1]:.15g}" if isinstance(setting[1], float) else f"{setting[0]}={setting[1]}"


def apply_settings(document: Table, settings: Iterable[Setting]) -> None:
    """Change the document in place. A value in `table.key=value` is TOML if it parses as such, and text otherwise."""
    for change in settings:
        setting = setting_text(change)
        path, has_value, text = setting.partition("=")
        name, *keys = (part.strip() for part in path.split("."))
        name = name.lower()
        require(has_value and keys, f"--set {setting}: expected table.key=value, such as variables.x.initial=4")
        require(name in TABLES, f"--set {setting}: there is no table [{name}]. {suggest(name, TABLES)}")
        if name not in NAMED_BY_USER:
            keys[0] = keys[0].lower()
        table = document.setdefault(name, {})
        if name == "solver" and len(keys) > 2 and keys[0] == "steps":  # the same as solver.NAME.key
            keys = [keys[1].lower(), *keys[2:]]
        if name == "solver" and len(keys) == 1:
            remove_from_steps(table, keys[0])
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            require(isinstance(table, dict), f"--set {setting}: {key} is not a table")
        value = _parse_value(text.strip()) if isinstance(change, str) else _as_toml_value(change[1])
        is_file = (name, *keys) in FILE_KEYS or (name, *keys[1:]) == ("measured", "file")
        table[keys[-1]] = _resolve_file(value) if is_file else value


def remove_from_steps(solver: Table, key: str) -> None:
    """Remove a key from each step of a [solver] table, so that the table's own value applies to them all."""
    steps = solver.get("steps") if key not in ("name", "kind", "timeout", "abort_on") else None
    for step in (step for step in (steps if isinstance(steps, list) else ()) if isinstance(step, dict)):
        for own in [own for own in step if own.lower() == key]:
            del step[own]


def _as_toml_value(value: object) -> object:
    """Return a value that a Python program gave, with text for its paths and plain numbers for NumPy's."""
    return json.loads(json.dumps(value, default=lambda part: part.tolist() if hasattr(part, "tolist") else str(part)))


def _resolve_file(value: object) -> object:
    """Return a path as absolute if it exists from the current folder. Any other is later looked for beside the case."""
    if isinstance(value, list):
        return [_resolve_file(part) for part in value]
    return os.path.abspath(value) if isinstance(value, str) and os.path.exists(value) else value  # noqa: PTH100, PTH110


def _parse_value(text: str) -> object:
    """Return the value that was typed after `=`. Unlike in TOML, `.5`, `True` and unquoted text are allowed."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[-+]?(\d+\.|\.\d+)([eE][-+]?\d+)?", text):
            return float(text)
        return {"true": True, "false": False}.get(text.lower(), text)
