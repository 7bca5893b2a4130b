"""Resuming a search by replay: a new sampler with the same seed is given the stored results in the stored order.

So no engine or metamodel needs to save its state.
"""

from designopt.driver.plans import Sampler
from designopt.storage.history import History

EMPTY_ASK = 0  # among a call's `learnt` numbers: the sampler was asked at this point, and had no design to propose


def replay(sampler: Sampler, history: History) -> list[int] | None:
    """Repeat every ask and tell since the latest restart, and return the calls whose results the sampler has not seen.

    Return None if the sampler proposes a design other than the stored one. The sampler is then of no further use.
    """
    restart = history.restart
    pending = dict.fromkeys(number for number in restart.unfinished if number in history.dispatches)
    for number in sorted(number for number in history.dispatches if number > restart.calls):
        dispatch = history.dispatches[number]
        calls_left = dispatch.budget - number + 1
        for learnt in dispatch.learnt:
            if learnt in history.results and learnt in pending:
                sampler.tell(history.results[learnt])
                del pending[learnt]
            elif learnt != EMPTY_ASK or sampler.ask(calls_left) is not None:
                return None
        suggestion = sampler.ask(calls_left)
        if suggestion is None or suggestion.design != dispatch.trial.variables:
            return None
        pending[number] = None
    return list(pending)
