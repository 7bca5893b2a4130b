"""Recognises, in a solver's log, the statement that a licence or a server is not available.

Most commercial solvers mention their licence in every log, and a failed call's log has words such as "error" in it. So
a mention counts only if the trouble is said of the licence itself: the two stand in one clause, a few words apart.
"""

import re

_LICENCE = r"(?:\b\w*licen[sc](?:es?|ing)|\bflex(?:lm|net)|\b(?:rlm|lmgrd|dsls|vendor daemon))\b"
_SUCCESS = r"(?:checked[ -]out|granted|acquired|obtained|ok|succe(?:ss\w*|eded))\b"
# Up to five words within a clause. A conjunction starts another clause, and the other words here change the subject.
_OTHER_SUBJECT = (
    r"(?:and|but|then|so|while|because|after|before|despite|converge\w*|releas\w+|return\w*"
    r"|(?:solver|solution|mesh\w*|analysis|simulation|iteration)(?! licen))"
)
_WORD = rf"""(?!{_OTHER_SUBJECT}\b|{_SUCCESS})[\w'"(\[][\w'"()\[\]@/+-]*(?:[.:][\w'"()\[\]@/+-]+)*"""
_GAP = rf"(?: {_WORD}){{0,5}}? "
_CANNOT = r"(?:can ?not|can't|(?:could|did) ?n[o']t|(?:unable|not able|fail\w*) to)"
_TROUBLE = (
    r"(?:un(?:available|reachable)|down|away|offline|busy|denied|refused|rejected|expired|exhausted|lost|missing|invalid"
    r"|fail(?:ed|s|ures?)|errors?|problems?|timed out|queued|(?:limit|count) (?:\w+ ){0,2}(?:reached|exceeded)"
    r"|(?:not|n't) (?:\w+ )?(?:available|found|free|valid|granted|obtained|acquired|checked out|reachable|respond\w*"
    rf"|running|started|answer\w*|exist|support)|{_CANNOT} be)\b"
)
_MESH_PART = r"(?:node|element|edge|face|surface|patch|mesh|cell|vertex|point|block|boundary|curve|body|part)s?\b"

_OUTAGE = re.compile(
    "|".join(
        [
            rf"{_LICENCE}(?:{_GAP}|(?: {_WORD}){{0,3}} ?[:=-] )(?:\w+(?=n't))?{_TROUBLE}",  # the licence server is down
            rf"\b(?:{_CANNOT}|(?:error|failure|failed|timed out|time-?out)(?= \w+ing\b| (?:with|from|in|on|during)\b)"
            rf"|lost|waiting for|queued for){_GAP}{_LICENCE}",  # unable to check out a licence
            rf"\b{_CANNOT} check[ -]?out\b.{{0,60}}{_LICENCE}",
            rf"\b(?:no|insufficient|not enough|too few|out of|invalid|expired|missing){_GAP}{_LICENCE}",
            rf"\bnot (?:have|get|find){_GAP}{_LICENCE}",
            rf"\ball{_GAP}{_LICENCE}{_GAP}(?:in use|taken|reserved|used)\b",
            rf"(?<!\d ){_LICENCE}(?: (?:is|are|all|already|currently|still))* in use\b(?! ?[:=])",
            r"licen[sc]\w*(?:error|exception)\b",  # the name of an exception
            r"licensed number of (?:\w+ )?users|not exist in the licensing pool|no such feature exists",
            r"\bconnect(?:ion)? (?:refused|timed out)\b",
            rf"\b(?:{_CANNOT} (?:\w+ ){{0,2}}|no |lost |error )connect(?:ion|ing)? to\b(?! (?:\w+ )?{_MESH_PART})",
            rf"\bconnect(?:ion)? to{_GAP}(?:failed|refused|denied|lost|timed out)\b",
        ]
    )
)
# Phrases that deny any trouble, or that are legal notices. They are taken out before the search.
_HARMLESS = re.compile(
    rf"\b(?:no|0|zero|without|not)(?: any| an?)?(?: {_LICENCE}(?: \w+)?)? "
    r"(?:errors?|fail\w+|problems?|issues?|expired|down)\b"
    r"|\b(?:errors?|failures?|failed|denied|queued|problems?) ?[:=] ?(?:0|none|no|false)\b"
    rf"|\bno {_LICENCE}(?: \w+){{0,2}} (?:required|needed|necessary)\b"
    rf"|{_LICENCE} (?:agreement|terms|text)\b|\b(?:public|apache|mit|bsd|gpl|lgpl) {_LICENCE}"
)
_RETRYING = re.compile(r"\b(?:re-?try|trying|queue|wait)")
_GRANTED = re.compile(rf"{_LICENCE}{_GAP}{_SUCCESS}|\b{_SUCCESS}{_GAP}{_LICENCE}")


def reports_outage(log: str) -> bool:
    """Return whether a log says that a licence or a server is not available.

    A line on which the solver waits or tries again does not count if a later line says that the licence was granted.
    """
    is_waiting = False
    for raw in log.lower().replace("’", "'").splitlines():
        line = _HARMLESS.sub(";", " ".join(raw.replace("_", " ").split()))
        if not _OUTAGE.search(line):
            is_waiting = is_waiting and not _GRANTED.search(line)
        elif _RETRYING.search(line):
            is_waiting = True
        else:
            return True
    return is_waiting
