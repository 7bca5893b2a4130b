"""Reading a number from a solver's output with the user's regular expression, guarding against two common mistakes.

- The group may capture only part of a number, as `([0-9.]+)` does of -1.5e3. The capture is extended to the whole
  number, or refused if its extent is ambiguous.
- The group may not match what a failing solver prints, such as "Cd = nan", so that an earlier line would pass for the
  last. Such a place counts as a match, and selecting it is an error.

The *prefix* and the *suffix* are the parts of the regular expression before and after its one group.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

from designopt.errors import InputError, require
from designopt.text.numbers import find_decimal_mark, is_number, is_valid_number, parse_localised
from designopt.text.tables.cells import is_data_cell
from designopt.text.tables.column import pick

# A regex's escapes, character classes, repetition counts and round brackets.
_SYNTAX = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\{\d*,\d*\}|\((?!\?)|\(\?P<|\(|\)", re.DOTALL)
_EXPONENT = r"(?:[EeDdQq][-+]?\d+|[-+]\d{3}(?![\d.]))"
_DIGITS = r"(?:\d+(?:['’\u00a0\u202f\u2009]\d{3}(?!\d))*(?:\.\d+|\.(?!\.))?|\.\d+)"
_NUMBER = re.compile(rf"(?:(?<![^\W\d]|[-−])[-+−])?{_DIGITS}{_EXPONENT}?")
_NUMBER_WITH_COMMAS = re.compile(
    rf"(?:(?<![^\W\d]|[-−])[-+−])?(?:\d{{1,3}}(?:\.\d{{3}})+,\d+(?![\d.])|\d+(?:,\d+)+(?:\.\d+)?|{_DIGITS}){_EXPONENT}?"
)
_CONTINUATION = re.compile(r"#[A-Z]|\*\*|[EeDd][-+]?$|\s*[x×*·]\s*10(\^|\*\*|[-−⁻])")  # 1.#INF, 1.5E-, 1.5 x 10^3


class Pattern:
    """A regular expression with one group around a number. An invalid one raises InputError."""

    def __init__(self, regex: str) -> None:
        try:
            self._regex = re.compile(regex, re.MULTILINE)
        except re.error as error:
            raise InputError(f"regex: {error}") from None
        require(self._regex.groups == 1, "regex needs exactly one group in round brackets, around the number")
        self._prefix, self._group, self._suffix = _split_at_group(regex)

    def number(self, text: str, which: int) -> float:
        """Return the number at match `which`, from 1 or back from -1. Raise InputError if there is no sound number."""
        start, matches, _ = self._select_match(text, which)
        return self._number_at(text, start, matches)

    def numbers(self, text: str) -> list[float]:
        """Return the numbers at all matches. Raise InputError if there is no match, or if one has no sound number."""
        starts, matches = self._find_all(text)
        require(starts, f"it has no match of {self._regex.pattern}")
        return [self._number_at(text, start, matches) for start in starts]

    def _number_at(self, text: str, start: int, matches: Mapping[int, re.Match[str]]) -> float:
        require(start >= 0, f"the group of {self._regex.pattern} matched nothing")
        end = matches[start].end(1) if start in matches else start
        line_start, line_end = text.rfind("\n", 0, start) + 1, text.find("\n", end)
        line = text[line_start : line_end if line_end >= 0 else None]
        try:
            require(start in matches, "the regex finds no number here")
            return self._read_number(line, start - line_start, end - line_start)
        except InputError as error:
            line_number = text.count("\n", 0, start) + 1
            raise InputError(f"line {line_number}: {error}\n{line:.300}") from None

    def locate(self, text: str, which: int) -> tuple[int, int]:
        """Return the number of the line that `number` reads, from 1, and the number of matches in the text."""
        start, _, n_matches = self._select_match(text, which)
        return text.count("\n", 0, start) + 1, n_matches

    def _select_match(self, text: str, which: int) -> tuple[int, dict[int, re.Match[str]], int]:
        """Return where the chosen number starts, the true matches by that position, and the count with near misses."""
        starts, matches = self._find_all(text)
        return pick(starts, which, f"it has only {len(starts)} matches of {self._regex.pattern}"), matches, len(starts)

    def _find_all(self, text: str) -> tuple[list[int], dict[int, re.Match[str]]]:
        """Return where each number starts, near misses included, and the true matches by that position."""
        matches = {match.start(1): match for match in self._regex.finditer(text)}
        return sorted({*matches, *self._find_near_misses(text, matches.values())}), matches

    def _find_near_misses(self, text: str, matches: Collection[re.Match[str]]) -> Iterator[int]:
        """Yield each position where the solver printed this output in a form that the group does not match.

        The search replaces the group by any word. If the prefix has letters, and so names the output, it is repeated
        without the suffix, because a solver that prints no number may print no unit either.
        """
        has_name = bool(re.search(r"[^\W\d_]", _SYNTAX.sub("", self._prefix)))
        edges = {edge for match in matches for edge in match.span()}
        suffixes = [self._suffix, ""] if has_name and self._suffix else [self._suffix]
        for suffix in suffixes:
            with suppress(re.error):  # the group lies inside another, so the parts are no valid regex
                for loose in re.finditer(rf"{self._prefix}[ \t]*(\S*){suffix}", text, re.MULTILINE):
                    is_new = edges.isdisjoint(loose.span()) and loose.start(1) >= 0
                    if is_new and _reports_output(loose, has_name, has_suffix=suffix == self._suffix):
                        yield loose.start(1)

    def _read_number(self, line: str, start: int, end: int) -> float:
        """Return the whole number of which the group captured `line[start:end]`.

        A group of fixed width is trusted, and gains only an exponent that follows it. If the regex treats commas as
        delimiters, the number is not extended across one.
        """
        captured = line[start:end]
        start, end = end - len(captured.lstrip()), start + len(captured.rstrip().rstrip(",;").removesuffix("."))
        word = line[start:end]
        if re.search(r"\{\d+\}\)$", self._group) or re.fullmatch(r"\(\.+\)", self._group):  # as (.{8}) or (....)
            exponent = re.match(_EXPONENT, line[end:])
            word += exponent[0] if exponent else ""
        else:
            commas_delimit = "," in _SYNTAX.sub("", self._prefix + self._suffix) or "[^," in self._regex.pattern
            number_regex = _NUMBER if commas_delimit and "," not in word else _NUMBER_WITH_COMMAS
            for whole in number_regex.finditer(line):
                if whole.start() <= start < end <= whole.end():
                    word = self._extend_capture(word, whole)
                    break
        number = parse_localised(word, find_decimal_mark([(None, word)]))
        if number is None or not is_valid_number(number):
            raise InputError(f'"{word:.60}" is not a number, or stands for none')
        return number

    def _extend_capture(self, captured: str, whole: re.Match[str]) -> str:
        """Return the text of `whole`, the number around the capture. Raise InputError if its extent is unclear.

        It is unclear in "0,75" if the comma was not captured, and in "= 1 245", where the space may separate thousands.
        A minus sign is dropped if the prefix ends with one, since the user then chose to leave it out.
        """
        word, before, after = whole[0], whole.string[: whole.start()], whole.string[whole.end() :]
        has_stray_comma = "," in word and "," not in captured and not re.fullmatch(r"\D?\d{1,3}(,\d{3})+\.\d+", word)
        may_continue = re.fullmatch(r"\D?\d{1,3}", word) and re.match(r" \d{3}(?!\d)", after) and not self._suffix
        if has_stray_comma or (may_continue and before.rstrip().endswith(("=", ":"))):
            advice = "let the regex take all of it, or name what follows"
            raise InputError(f'"{captured}" may be a number or part of one: {advice}')
        require(not _CONTINUATION.match(after), f'"{word}" is only the start of what stands there')
        return word.lstrip("-−") if re.search(r"-\??$", self._prefix) else word


def _reports_output(loose: re.Match[str], has_name: bool, has_suffix: bool) -> bool:
    """Return whether the word in a loose match's group is a value of the output, and not unrelated text.

    A number is one if the output's name and the whole suffix stand around it. A placeholder such as "nan" or "*****"
    is one unless it is part of a banner or a rule. So is a plain word, or nothing, that ends a line after "name =".
    """
    text, start = loose.string, loose.start(1)
    word, before = loose[1].rstrip(",;"), text[text.rfind("\n", 0, start) + 1 : start].strip()
    if is_number(word) and word[-1].isdigit():
        return has_name and has_suffix
    if is_data_cell(word):
        return bool(word.strip("-#*") or (before and not before.startswith(("*", "-", "#"))))
    ends_line = text[loose.end(1) : loose.end(1) + 1] in ("", "\n")
    return has_name and before.endswith(("=", ":")) and ends_line and (not word or word.isalpha())


def _split_at_group(regex: str) -> tuple[str, str, str]:
    """Return a regex's prefix, its capturing group with the brackets, and its suffix."""
    opened: list[re.Match[str]] = []
    for token in _SYNTAX.finditer(regex):
        if token[0].startswith("("):
            opened.append(token)
        elif token[0] == ")" and opened:
            start = opened.pop().start()
            if not regex.startswith("(?", start) or regex.startswith("(?P<", start):
                return regex[:start], regex[start : token.end()], regex[token.end() :]
    return regex, "", ""
