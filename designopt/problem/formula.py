"""Arithmetic that a user types. It is compiled to steps for a stack machine, and is never run as Python code."""

import ast
import re
import warnings
from collections.abc import Mapping
from functools import reduce
from math import isfinite, pi
from typing import Any

from designopt.errors import InputError, require, suggest

MAX_LENGTH = 20_000  # characters
MAX_POWER = 1000
CONSTANTS = {"pi": pi}
_UNARY = "sqrt cbrt exp log log10 log2 sin cos tan sinh cosh tanh abs sign floor ceil round radians degrees"
FUNCTIONS: dict[str, tuple[str, int | None]] = {  # NumPy's name, and the number of arguments if that is fixed
    **{name: (name, 1) for name in _UNARY.split()},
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
_SYMBOLS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*"} | {symbol: symbol for symbol in ("**", *"+-*/%(),")}

_Step = float | str | tuple[str, int]  # push a number, push a name's value, or apply a function to the top n values


class Formula:
    """One parsed formula. A name that is not a plain word is written in quotes.

    `names` are the variables and outputs that it uses, and `quoted` are those that were written in quotes.
    """

    def __init__(self, text: str) -> None:
        require(isinstance(text, str) and text.strip(), f'expected a formula in quotes, such as "a / b", not {text!r}')
        require(len(text) <= MAX_LENGTH, f"it is longer than the limit of {MAX_LENGTH} characters")
        self._words: list[str] = []
        self.quoted: set[str] = set()
        self._steps: list[_Step] = []
        for node in reversed(_preorder(self._parse(text))):
            self._compile(node)
        self.names = list(dict.fromkeys(step for step in self._steps if isinstance(step, str)))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return the formula's value for these numbers or arrays. Where it has none, that is NaN or an infinity."""
        return _execute(self._steps, values)

    def _parse(self, text: str) -> ast.expr:
        """Return Python's syntax tree of the text.

        Names are replaced by n0, n1 and so on, as `lambda` is a valid name.
        """
        parts = []
        for number, word, single, double, symbol in _TOKEN.findall(text):
            if symbol:
                hint = " A limit belongs in [constraints]." if symbol in "<>=" else ""
                message = f'"{symbol}" has no place in a formula, which is arithmetic and runs no code.{hint}'
                require(symbol in _SYMBOLS, message)
                parts.append(_SYMBOLS[symbol])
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

    def _compile(self, node: ast.expr) -> None:
        """Append the step for one node, whose operands have been compiled.

        Raise InputError for anything but arithmetic.
        """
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
        """Append a function of the last `count` values.

        If they are constants, compute it now so that a mistake shows.
        """
        last = self._steps[-count:]
        if function == "power" and isinstance(last[-1], float):
            require(abs(last[-1]) <= MAX_POWER, f"the power {last[-1]:g} is beyond the limit of {MAX_POWER}")
        if not all(isinstance(step, float) for step in last):
            self._steps.append((function, count))
            return
        value = float(_execute([*last, (function, count)], {}))
        require(isfinite(value), "a constant part of it is too large, or has no value")
        self._steps[-count:] = [value]


def _execute(steps: list[_Step], values: Mapping[str, Any]) -> Any:
    """Run the steps, and return the value that they leave on the stack."""
    import numpy as np  # noqa: PLC0415  # a worker that has no formula starts much sooner without it

    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                function, arguments = getattr(np, step[0]), stack[-step[1] :]
                stack[-step[1] :] = [reduce(function, arguments) if step[1] > 1 else function(*arguments)]
            else:
                stack.append(1.0 * values[step] if isinstance(step, str) else step)
    return stack[0]


def _operands(node: ast.expr) -> list[ast.expr]:
    """Return a node's operands or arguments, from left to right."""
    if isinstance(node, ast.BinOp):
        return [node.left, node.right]
    if isinstance(node, ast.UnaryOp):
        return [node.operand]
    return node.args if isinstance(node, ast.Call) else []


def _preorder(root: ast.expr) -> list[ast.expr]:
    """Return the tree's nodes, each before its operands and those from right to left. Reversed, that is postfix order.

    This uses no recursion, because the tree of a sum of a thousand terms is a thousand deep.
    """
    nodes, stack = [], [root]
    while stack:
        nodes.append(stack.pop())
        stack += _operands(nodes[-1])
    return nodes
