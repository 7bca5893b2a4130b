"""Arithmetic that a user types. It is compiled to steps for a stack machine, and is never run as Python code.

The parser is Dijkstra's shunting-yard algorithm, with Python's precedence. It uses no recursion, so only the length of
a formula limits its number of terms and the depth of its brackets.
"""

import re
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from itertools import chain
from math import isfinite, pi
from typing import Any

from designopt.errors import InputError, require, suggest

MAX_LENGTH = 20_000  # characters
MAX_POWER = 1000
CONSTANTS = {"pi": pi}
_UNARY = "sqrt cbrt exp log log10 log2 sin cos tan sinh cosh tanh abs sign floor ceil trunc radians degrees"
FUNCTIONS: dict[str, tuple[str, tuple[int, ...]]] = {  # NumPy's name, and the numbers of arguments; () is two or more
    **{name: (name, (1,)) for name in _UNARY.split()},
    **{f"a{name}": (f"arc{name}", (1,)) for name in ("sin", "cos", "tan")},
    "ln": ("log", (1,)),
    "round": ("round", (1, 2)),
    "atan2": ("arctan2", (2,)),
    "pow": ("power", (2,)),
    "hypot": ("hypot", ()),
    "min": ("minimum", ()),
    "max": ("maximum", ()),
    "mean": ("add", ()),
    "integral": ("integral", (1,)),
    "at": ("at", (2,)),
}
REDUCTIONS = ("max", "min", "mean", "integral", "at")  # of a curve to a number. The first three take one argument then
_INT_ADVICE = (
    "Write floor to round down, as a spreadsheet's INT does, or trunc to round towards zero, as Python's does."
)
_BINARY_OPERATORS = {  # NumPy's name, and the precedence
    "+": ("add", 1),
    "-": ("subtract", 1),
    "*": ("multiply", 2),
    "/": ("divide", 2),
    "//": ("floor_divide", 2),
    "%": ("mod", 2),
    "**": ("power", 4),
}
_SIGNS = {"-": ("negative", 3), "+": ("positive", 3)}
_TOKEN = re.compile(r"""((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([^\W\d]\w*)|'([^']+)'|"([^"]+)"|(\*\*|//|\S)""")
_SYMBOLS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*"} | {
    symbol: symbol for symbol in ("**", "//", *"+-*/%(),")
}

Step = float | str | tuple[str, int]  # push a number, push a name's value, or apply a function to the top n values


@dataclass(frozen=True)
class _Name:
    """A token that names a value or a function."""

    word: str
    is_quoted: bool


@dataclass(frozen=True)
class _Operator:
    """An operator that waits for its right operand."""

    function: str  # NumPy's name
    precedence: int
    n_operands: int


@dataclass
class _Bracket:
    """An open bracket."""

    function: str = ""  # as the user wrote it, or "" if the bracket only groups
    n_arguments: int = 0  # that are complete


_Token = float | _Name | str  # a number, a name or a symbol


class Formula:
    """One parsed formula. A name that is not a plain word is written in quotes.

    `names` are the variables and outputs that it uses, and `quoted` are those that were written in quotes.
    `constants` are the words, such as pi, that it takes for constants. It rounds as on paper, unless `is_binary` asks
    for plain floating-point arithmetic.
    """

    def __init__(self, text: str, is_binary: bool = False) -> None:
        self._is_binary = is_binary
        require(isinstance(text, str) and text.strip(), f'expected a formula in quotes, such as "a / b", not {text!r}')
        require(len(text) <= MAX_LENGTH, f"it is longer than the limit of {MAX_LENGTH} characters")
        self.quoted: set[str] = set()
        self.constants: set[str] = set()
        self.steps: list[Step] = []
        self._pending: list[_Operator | _Bracket] = []
        self._syntax_message = f'"{text:.80}" is not a formula. Is an operator missing, or a bracket, or one too many?'
        self._compile([_read_token(match) for match in _TOKEN.finditer(text)])
        self.names = _names_in(self.steps)

    def with_steps(self, steps: list[Step]) -> "Formula":
        """Return a formula of other steps, in the same arithmetic."""
        other = copy(self)
        other.steps, other.names = steps, _names_in(steps)
        return other

    def split_reductions(self) -> tuple["Formula", dict[str, "Formula"]]:
        """Return the formula with a new name in place of each outermost reduction of a curve, and those by name."""
        if self.functions.isdisjoint(REDUCTIONS):
            return self, {}
        stack: list[tuple[list[Step], list[Step]]] = []  # each operand's steps: as they are, and with the new names
        reductions = {}
        for step in self.steps:
            operands = [stack.pop() for _ in range(step[1])][::-1] if isinstance(step, tuple) else []
            whole, outer = ([*chain.from_iterable(operand[k] for operand in operands), step] for k in (0, 1))
            if isinstance(step, tuple) and step[0] in REDUCTIONS:
                reductions[repr(whole)], outer = self.with_steps(whole), [repr(whole)]
            stack.append((whole, outer))
        formula = self.with_steps(stack[0][1])
        return formula, {name: each for name, each in reductions.items() if name in formula.names}

    @property
    def functions(self) -> set[str]:
        """Return NumPy's names for the functions and operators that it applies."""
        return {step[0] for step in self.steps if isinstance(step, tuple)}

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return the formula's value for these numbers, arrays or curves. It is NaN or an infinity if it has none.

        Raise SolverError if a curve is too short for it, or if a number stands where it needs a curve.
        """
        return _execute(self.steps, values, self._is_binary)

    def _compile(self, tokens: list[_Token]) -> None:
        """Append the steps for all the tokens. Raise InputError for anything but arithmetic."""
        remaining, needs_operand = tokens[::-1], True
        while remaining:
            token = remaining.pop()
            if needs_operand and isinstance(token, _Name) and remaining[-1:] == ["("]:
                if token.word.lower() not in FUNCTIONS:
                    advice = _INT_ADVICE if token.word.lower() == "int" else suggest(token.word, FUNCTIONS)
                    raise InputError(f'there is no function "{token.word}". {advice}')
                self._pending.append(_Bracket(token.word))
                remaining.pop()
            else:
                needs_operand = self._take_operand(token) if needs_operand else self._take_operator(token)
        require(not needs_operand, self._syntax_message)
        self._apply_operators(0)
        require(not self._pending, self._syntax_message)

    def _take_operand(self, token: _Token) -> bool:
        """Compile a token that stands where an operand should start, and return whether one is still needed."""
        if isinstance(token, float):
            self.steps.append(token)
        elif isinstance(token, _Name):
            self._take_name(token)
        elif token == ")":  # as in "max(a, b,)"
            bracket = self._pending.pop() if self._pending else None
            if not isinstance(bracket, _Bracket) or not bracket.function:
                raise InputError(self._syntax_message)
            self._call(bracket.function, bracket.n_arguments)
        else:
            require(token == "(" or token in _SIGNS, self._syntax_message)
            self._pending.append(_Bracket() if token == "(" else _Operator(*_SIGNS[token], 1))
            return True
        return False

    def _take_name(self, name: _Name) -> None:
        """Append the step that pushes a name's value. A name in quotes is never a constant."""
        if name.is_quoted:
            self.quoted.add(name.word)
        elif name.word in CONSTANTS:
            self.constants.add(name.word)
        self.steps.append(name.word if name.is_quoted else CONSTANTS.get(name.word, name.word))

    def _take_operator(self, token: _Token) -> bool:
        """Compile a token that follows an operand, and return whether another operand must follow it."""
        if isinstance(token, str) and token in _BINARY_OPERATORS:
            operator = _Operator(*_BINARY_OPERATORS[token], 2)
            if token != "**":  # powers group from the right, and nothing binds more tightly
                self._apply_operators(operator.precedence)
            self._pending.append(operator)
            return True
        require(token in (",", ")"), self._syntax_message)
        self._apply_operators(0)
        bracket = self._pending[-1] if self._pending else None
        if not isinstance(bracket, _Bracket) or not bracket.function:
            require(token != ",", "a comma stands outside a function's brackets. Write decimals with a point.")
            require(bracket, self._syntax_message)
            self._pending.pop()
            return False
        bracket.n_arguments += 1
        if token == ")":
            self._pending.pop()
            self._call(bracket.function, bracket.n_arguments)
        return token == ","

    def _apply_operators(self, min_precedence: int) -> None:
        """Apply the pending operators that bind at least so tightly, back to the innermost open bracket."""
        while self._pending and isinstance(top := self._pending[-1], _Operator) and top.precedence >= min_precedence:
            self._pending.pop()
            self._apply(top.function, top.n_operands)

    def _call(self, word: str, n_arguments: int) -> None:
        """Append the step for a function whose arguments have been compiled."""
        name, (function, counts) = word.lower(), FUNCTIONS[word.lower()]
        if name in REDUCTIONS and n_arguments == (counts or (1,))[0]:
            require(not isinstance(self.steps[-1], float) or name == "at", f"{word} of one argument needs a curve")
            self.steps.append((name, n_arguments))
            return
        expected = " or ".join(map(str, counts)) or "two or more"
        require(n_arguments in counts if counts else n_arguments >= 2, f"{word} takes {expected} argument(s)")
        self._apply(function, n_arguments)
        if name == "mean":
            self.steps.append(float(n_arguments))
            self._apply("divide", 2)

    def _apply(self, function: str, count: int) -> None:
        """Append a function of the last `count` values.

        If they are constants, compute it now so that a mistake shows.
        """
        last = self.steps[-count:]
        if function == "power" and isinstance(last[-1], float):
            require(abs(last[-1]) <= MAX_POWER, f"the power {last[-1]:g} is beyond the limit of {MAX_POWER}")
        if not all(isinstance(step, float) for step in last):
            self.steps.append((function, count))
            return
        value = float(_execute([*last, (function, count)], {}, self._is_binary))
        require(isfinite(value), "a constant part of it is too large, or has no value")
        self.steps[-count:] = [value]


def _names_in(steps: list[Step]) -> list[str]:
    return list(dict.fromkeys(step for step in steps if isinstance(step, str)))


def _execute(steps: list[Step], values: Mapping[str, Any], is_binary: bool) -> Any:
    """Run the steps, and return the value that they leave on the stack."""
    from designopt.problem.stack_machine import execute  # noqa: PLC0415  # a plug-in starts much sooner without NumPy

    return execute(steps, values, is_binary)


def _read_token(match: re.Match[str]) -> _Token:
    """Return the token for a match of `_TOKEN`. Raise InputError for a symbol that is no arithmetic."""
    number, word, single, double, symbol = match.groups()
    if symbol:
        hint = " A limit belongs in [constraints]." if symbol in "<>=" else ""
        require(
            symbol in _SYMBOLS, f'"{symbol}" has no place in a formula, which is arithmetic and runs no code.{hint}'
        )
        return _SYMBOLS[symbol]
    if number:
        require(isfinite(float(number)), f"{number:.30} is too large a number")
        return float(number)
    return _Name(word or single or double, is_quoted=not word)


def spell_out_constants(text: str) -> str:
    """Return a formula with each constant written as its number, which no name can be mistaken for."""
    return _TOKEN.sub(lambda match: repr(CONSTANTS[match[2]]) if match[2] in CONSTANTS else match[0], text)
