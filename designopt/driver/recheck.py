"""After an edit to the solver, chooses the designs to solve again, and tells the user what that has shown.

Each state of the solver's files is a *version*. Results of an earlier version count only once a design has given the
same outputs in the current one, and the best designs must themselves have been solved by the current one.
"""

from collections import Counter

from designopt.driver.reliability import find_incumbents, reliability_of
from designopt.errors import join_names
from designopt.problem import Design
from designopt.problem.repeats import average_repeats
from designopt.storage.fingerprint import edited_names
from designopt.storage.history import History
from designopt.storage.versions import Standing

OUTCOMES = {
    Standing.AGREES: "Solving a design again gave the same outputs, so the earlier results are kept.",
    Standing.DIFFERS: "Solving a design again gave other outputs, so the earlier results no longer count. "
    "They only guide the search. Undoing the edit brings them back.",
    Standing.UNCHECKED: "The earlier results do not count until their best design has been solved again. "
    "The same command does that, if the budget has a call left.",
}
UNCHECKED_BUT_USED = "The earlier results are still used. The same command with a larger budget checks them."


def best_designs_to_recheck(history: History) -> list[Design]:
    """Return the designs that would be reported if every unchecked version agreed, and that the current one lacks.

    These are the best design, or a front's extremes and knee, or else the design nearest to feasible.
    """
    if len(history.standings) < 2:
        return []
    hopeful = history.with_versions(history.versions_with(Standing.AGREES, Standing.UNCHECKED))
    incumbents = find_incumbents(hopeful, reliability_of(hopeful))
    inside = [e for e in hopeful.imported + hopeful.evaluations if not e.outside]
    solved = average_repeats(inside, history.problem.repeats)
    best = list(incumbents.best_by_caption().values()) or sorted(solved, key=incumbents.total_violation)[:1]
    current = Counter(e.key for e, version in history.versioned() if e.ok and version == history.version)
    is_done = {e.key: current[e.key] >= (1 if e.is_imported else history.problem.repeats) for e in best}
    return [e.variables for e in best if not is_done[e.key]]


def describe_edits(history: History) -> list[str]:
    """Return a message for each standing of the earlier versions: what was edited, and whether their results count."""
    messages = []
    for standing, outcome in OUTCOMES.items():
        versions = sorted(history.versions_with(standing) - {history.version})
        if versions:  # each of them has a successful result
            results = [e for e, version in history.versioned() if e.ok and version in versions]
            current = history.digests[history.version]
            names = dict.fromkeys(name for v in versions for name in edited_names(history.digests[v], current))
            last_call = max(e.number for e in results)
            when = f"after call {last_call}" if last_call else "since the imported results were solved"
            text = UNCHECKED_BUT_USED if standing is Standing.UNCHECKED and history.trusts_unchecked else outcome
            messages.append(f"{join_names(names, 10) or 'The solver'} changed {when}. " + text)
    return messages
