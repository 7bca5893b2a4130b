"""A number found by a regular expression: the whole number, and the solver's last word on it."""

import re
from contextlib import suppress

from designopt.errors import InputError, require
from designopt.text.numbers import decimal_mark, is_number, is_value, local_number
from designopt.text.tables.cells import is_datum
from designopt.text.tables.picking import nth

_SYNTAX = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\{\d*,\d*\}|\((?!\?)|\(\?P<|\(|\)", re.DOTALL)
_EXPONENT = r"(?:[EeDdQq][-+]?\d+|[-+]\d{3}(?![\d.]))"
_DIGITS = r"(?:\d+(?:['’\u00a0\u202f\u2009]\d{3}(?!\d))*(?:\.\d+|\.(?!\.))?|\.\d+)"
_PLAIN = re.compile(rf"(?:(?<![^\W\d]|[-−])[-+−])?{_DIGITS}{_EXPONENT}?")
_WITH_COMMAS = re.compile(
    rf"(?:(?<![^\W\d]|[-−])[-+−])?(?:\d{{1,3}}(?:\.\d{{3}})+,\d+(?![\d.])|\d+(?:,\d+)+(?:\.\d+)?|{_DIGITS}){_EXPONENT}?"
)
_GOES_ON = re.compile(r"#[A-Z]|\*\*|[EeDd][-+]?$|\s*[x×*·]\s*10(\^|\*\*|[-−⁻])")  # 1.#INF, 1.5E-, 1.5 x 10^3


class Pattern:
    def __init__(self, regex: str) -> None:
        try:
            self._regex = re.compile(regex, re.MULTILINE)
        except re.error as error:
            raise InputError(f"regex: {error}") from None
        require(self._regex.groups == 1, "regex needs exactly one group in round brackets, around the number")
        self._before, self._group, self._after = _parts(regex)

    def number(self, text: str, which: int) -> float:
        matches = {match.start(1): match for match in self._regex.finditer(text)}
        places = sorted({*matches, *self._missed(text, matches)})
        place = nth(places, which, f"it has only {len(places)} matches of {self._regex.pattern}")
        require(place >= 0, f"the group of {self._regex.pattern} matched nothing")
        start, end = (
            text.rfind("\n", 0, place) + 1,
            text.find("\n", matches[place].end(1) if place in matches else place),
        )
        line = text[start : end if end >= 0 else None]
        try:
            require(place in matches, "the regex finds no number here")
            return self._whole(line, place - start, matches[place].end(1) - start)
        except InputError as error:
            cause = str(error).removeprefix("line 0: ")
            raise InputError(f"line {text.count(chr(10), 0, place) + 1}: {cause}\n{line:.300}") from None

    def _missed(self, text: str, matches: dict[int, re.Match[str]]) -> list[int]:
        """Where the solver gave this output in a form that the group does not match, such as `nan`."""
        is_named = bool(re.search(r"[^\W\d_]", _SYNTAX.sub("", self._before)))
        ends = {match.start() for match in matches.values()} | {match.end() for match in matches.values()}
        found = []
        for after in dict.fromkeys([self._after, "" if is_named else self._after]):
            with suppress(re.error):  # the group lies inside another
                for loose in re.finditer(rf"{self._before}[ \t]*(\S*){after}", text, re.MULTILINE):
                    is_known = loose.start() in ends or loose.end() in ends or loose.start(1) < 0
                    if not is_known and _is_an_answer(loose, is_named, after == self._after):
                        found.append(loose.start(1))
        return found

    def _whole(self, line: str, start: int, end: int) -> float:
        caught = line[start:end]
        start, end = end - len(caught.lstrip()), start + len(caught.rstrip().rstrip(",;").removesuffix("."))
        word = line[start:end]
        if re.search(r"\{\d+\}\)$", self._group) or re.fullmatch(r"\(\.+\)", self._group):  # a field of fixed width
            exponent = re.match(_EXPONENT, line[end:])
            word += exponent[0] if exponent else ""
        else:
            parts_fields = "," in _SYNTAX.sub("", self._before + self._after) or "[^," in self._regex.pattern
            for whole in (_PLAIN if parts_fields and "," not in word else _WITH_COMMAS).finditer(line):
                if whole.start() <= start < end <= whole.end():
                    word = self._widened(whole, word)
                    break
        number = local_number(word, decimal_mark([(0, word)]))
        if number is None or not is_value(number):
            raise InputError(f'"{word:.60}" is not a number, or stands for none')
        return number

    def _widened(self, whole: re.Match[str], caught: str) -> str:
        word, before, after = whole[0], whole.string[: whole.start()], whole.string[whole.end() :]
        is_grouped = re.fullmatch(r"\D?\d{1,3}(,\d{3})+\.\d+", word)
        is_spaced = re.fullmatch(r"\D?\d{1,3}", word) and re.match(r" \d{3}(?!\d)", after) and not self._after
        require(
            ("," not in word or "," in caught or is_grouped)
            and not (is_spaced and before.rstrip().endswith(("=", ":"))),
            f'"{caught}" may be a number or part of one: let the regex take all of it, or name what follows',
        )
        require(not _GOES_ON.match(after), f'"{word}" is only the start of what stands there')
        return word.lstrip("-−") if re.search(r"-\??$", self._before) else word  # the regex leaves the sign out


def _is_an_answer(loose: re.Match[str], is_named: bool, is_whole: bool) -> bool:
    text, start = loose.string, loose.start(1)
    word, before = loose[1].rstrip(",;"), text[text.rfind("\n", 0, start) + 1 : start]
    if is_number(word) and word[-1].isdigit():
        return is_named and is_whole
    if is_datum(word):
        return bool(word.strip("-#*") or (before.strip() and not before.lstrip().startswith(("*", "-", "#"))))
    is_last = text[loose.end(1) : loose.end(1) + 1] in ("", "\n")
    return is_named and before.rstrip().endswith(("=", ":")) and is_last and (not word or word.isalpha())


def _parts(regex: str) -> tuple[str, str, str]:
    """What stands before the group, the group, and what follows."""
    opened: list[re.Match[str]] = []
    for sign in _SYNTAX.finditer(regex):
        if sign[0].startswith("("):
            opened.append(sign)
        elif sign[0] == ")" and opened:
            start = opened.pop().start()
            if not regex.startswith("(?", start) or regex.startswith("(?P<", start):
                return regex[:start], regex[start : sign.end()], regex[sign.end() :]
    return regex, "", ""
