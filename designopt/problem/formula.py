"""Arithmetic that a user types. It is parsed into steps for a stack, and never run as code."""

import ast
import re
import warnings
from collections.abc import Mapping
from functools import reduce
from math import isfinite, pi
from typing import Any

from designopt.errors import InputError, require, suggest

LONGEST = 20_000  # characters
HIGHEST_POWER = 1000
CONSTANTS = {"pi": pi}
_OF_ONE = "sqrt cbrt exp log log10 log2 sin cos tan sinh cosh tanh abs sign floor ceil round radians degrees"
FUNCTIONS: dict[str, tuple[str, int | None]] = {  # NumPy's name, and the number of arguments if that is fixed
    **{name: (name, 1) for name in _OF_ONE.split()},
    **{f"a{name}": (f"arc{name}", 1) for name in ("sin", "cos", "tan")},
    "ln": ("log", 1),
    "atan2": ("arctan2", 2),
    "pow": ("power", 2),
    "hypot": ("hypot", None),
    "min": ("minimum", None),
    "max": ("maximum", None),
}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_TOKEN = re.compile(r"""((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([^\W\d]\w*)|'([^']+)'|"([^"]+)"|(\*\*|\S)""")
_SIGNS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*"} | {sign: sign for sign in ("**", *"+-*/%(),")}

_Step = float | str | tuple[str, int]  # a number, a name, or a function of the last so many values


class Formula:
    """A name that is no plain word stands in quotes."""

    def __init__(self, text: str) -> None:
        require(isinstance(text, str) and text.strip(), f'expected a formula in quotes, such as "a / b", not {text!r}')
        require(len(text) <= LONGEST, f"it is longer than the limit of {LONGEST} characters")
        self._words: list[str] = []
        self.quoted: set[str] = set()
        self._steps: list[_Step] = []
        for node in reversed(_operands_last(self._parsed(text))):
            self._add(node)
        self.names = list(dict.fromkeys(step for step in self._steps if isinstance(step, str)))

    def __call__(self, known: Mapping[str, Any]) -> Any:
        """Of numbers or arrays. Where it has no value, NaN or an infinity."""
        return _worked_out(self._steps, known)

    def _parsed(self, text: str) -> ast.expr:
        """Python parses it, with stand-ins for the names, as `lambda` and `yield` are good ones."""
        parts = []
        for number, word, single, double, sign in _TOKEN.findall(text):
            if sign:
                hint = " A limit belongs in [constraints]." * (sign in "<>=")
                require(
                    sign in _SIGNS, f'"{sign}" has no place in a formula, which is arithmetic and runs no code.{hint}'
                )
                parts.append(_SIGNS[sign])
            elif number:
                require(isfinite(float(number)), f"{number:.30} is too large a number")
                parts.append(repr(float(number)))
            else:
                parts.append(f"n{len(self._words)}")
                self._words.append(word or single or double)
                self.quoted |= {single or double} - {""}
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(" ".join(parts), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise InputError(f'"{text:.80}" is not a formula. Is an operator missing, or a bracket?') from None

    def _add(self, node: ast.expr) -> None:
        match node:
            case ast.Constant(value=float(number)):
                self._steps.append(number)
            case ast.Name(id=name):
                word = self._words[int(name[1:])]
                self._steps.append(word if word in self.quoted else CONSTANTS.get(word, word))
            case ast.BinOp(op=operator) | ast.UnaryOp(op=operator) if type(operator) in _OPERATORS:
                self._apply(_OPERATORS[type(operator)], len(_operands(node)))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                word = self._words[int(name[1:])]
                require(word.lower() in FUNCTIONS, f'there is no function "{word}". {suggest(word, FUNCTIONS)}')
                function, count = FUNCTIONS[word.lower()]
                wanted = count or max(len(arguments), 2)
                require(len(arguments) == wanted, f"{word} takes {count or 'two or more'} argument(s)")
                self._apply(function, len(arguments))
            case ast.Tuple():
                raise InputError("a comma stands outside a function's brackets. Write decimals with a point.")
            case _:
                raise InputError("it is not plain arithmetic. Is an operator missing, or one too many?")

    def _apply(self, function: str, count: int) -> None:
        """What is constant is worked out now, so that a mistake in it shows now."""
        last = self._steps[-count:]
        if function == "power" and isinstance(last[-1], float):
            require(abs(last[-1]) <= HIGHEST_POWER, f"the power {last[-1]:g} is beyond the limit of {HIGHEST_POWER}")
        if not all(isinstance(step, float) for step in last):
            self._steps.append((function, count))
            return
        value = float(_worked_out([*last, (function, count)], {}))
        require(isfinite(value), "a constant part of it is too large, or has no value")
        self._steps[-count:] = [value]


def _worked_out(steps: list[_Step], known: Mapping[str, Any]) -> Any:
    import numpy as np  # noqa: PLC0415  # a worker that has no formula starts much sooner without it

    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                function, arguments = getattr(np, step[0]), stack[-step[1] :]
                stack[-step[1] :] = [reduce(function, arguments) if step[1] > 1 else function(*arguments)]
            else:
                stack.append(1.0 * known[step] if isinstance(step, str) else step)
    return stack[0]


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp):
        return [node.left, node.right]
    return [node.operand] if isinstance(node, ast.UnaryOp) else node.args if isinstance(node, ast.Call) else []


def _operands_last(root: ast.expr) -> list[ast.expr]:
    """Without recursion: a sum of a thousand terms is as deep."""
    nodes, open_nodes = [], [root]
    while open_nodes:
        nodes.append(open_nodes.pop())
        open_nodes += _operands(nodes[-1])
    return nodes
