"""Finds what a Python solver depends on beside its own code, so that a resumed run notices edits there too."""

import ast
import dis
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from hashlib import sha256
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

MAX_SCRIPT_BYTES = 2_000_000


def with_local_imports(paths: Iterable[Path]) -> list[Path]:
    """Return the paths, and the modules and packages beside any Python script among them that it imports in turn."""
    found = list(dict.fromkeys(paths))
    for script in found:  # the list grows
        for name in _imported_names(script):
            candidates = script.with_name(f"{name}.py"), script.with_name(name) / "__init__.py"
            local = (path.parent if path.stem == "__init__" else path for path in candidates if path.is_file())
            found += [path for path in local if path not in found]
    return found


def _imported_names(script: Path) -> Iterator[str]:
    """Yield the top-level modules that a Python file imports. Yield none for any other file."""
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        is_script = script.suffix == ".py" and script.stat().st_size < MAX_SCRIPT_BYTES
        for node in ast.walk(ast.parse(script.read_bytes() if is_script else "")):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]


def function_constants(function: object) -> list[object]:
    """Return the values that a callable has captured: numbers, text, arrays, and the code of functions that it calls.

    They come from its closure, its defaults, the globals that it names, and a partial's arguments or an object's
    attributes. Lists, dictionaries and names that the function assigns to are left out: they are mostly logs and
    counters.
    """
    functions, values = [function], list[object]()
    for each in functions:  # the list grows
        for value in _captured(each):
            if _is_constant(value):
                values.append(sha256(value.tobytes()).hexdigest() if getattr(value, "ndim", 0) else value)
            elif isinstance(value, FunctionType | MethodType | partial) and value not in functions:
                functions.append(value)
                values.append(getattr(value, "__code__", None))
    return values


def _captured(function: Any) -> list[Any]:
    """Return the objects that a callable refers to and never assigns. Functions of other modules are left out."""
    if isinstance(function, partial):
        return [function.func, *function.args, *function.keywords.values()]
    if not isinstance(function, FunctionType):  # a bound method, or an object with __call__
        method = getattr(function, "__func__", type(function).__call__)
        if not isinstance(method, FunctionType):
            return []
        attributes = getattr(getattr(function, "__self__", function), "__dict__", {})
        return [method, *(attributes[name] for name in _names_only_read(method.__code__) if name in attributes)]
    scope = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the cell is empty
            scope[name] = cell.cell_contents
    named = [scope[name] for name in _names_only_read(function.__code__) if name in scope]
    values = [*named, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [v for v in values if not isinstance(v, FunctionType) or v.__module__ == function.__module__]


def _names_only_read(code: CodeType) -> list[str]:
    """Return the global, enclosing and attribute names that the code, or code nested in it, reads and never assigns.

    A name that only decides whether to raise an exception is left out, because it cannot change a result.
    """
    codes, read, assigned = [code], set[str](), set[str]()
    for each in codes:  # the list grows
        codes += [constant for constant in each.co_consts if isinstance(constant, CodeType)]
        instructions = list(dis.get_instructions(each))
        for k, instruction in enumerate(instructions):
            action, _, scope = instruction.opname.partition("_")
            if scope in ("GLOBAL", "DEREF", "ATTR", "METHOD") and not _leads_only_to_raise(instructions, k):
                (read if action == "LOAD" else assigned).add(instruction.argval)
    return sorted(read - assigned)


def _leads_only_to_raise(instructions: list[dis.Instruction], start: int) -> bool:
    """Return whether an instruction is part of a statement such as `if condition: raise error`."""
    farthest_jump = 0
    for k in range(start, len(instructions) - 1):
        instruction = instructions[k]
        if instruction.opname == "RAISE_VARARGS":
            return farthest_jump <= instructions[k + 1].offset
        if instruction.opname.startswith(("STORE", "DELETE", "RETURN", "YIELD", "POP_TOP")):
            return False
        if instruction.opcode in dis.hasjrel:
            farthest_jump = max(farthest_jump, instruction.argval)
    return False


def _is_constant(value: Any) -> bool:
    """Return whether the value is a number, text, None, a numeric array, or a tuple of such values."""
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    is_array = type(value).__module__ == "numpy" and getattr(getattr(value, "dtype", None), "kind", "O") in "biufc"
    return value is None or is_array or isinstance(value, Number | str | bytes)
