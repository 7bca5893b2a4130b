"""An engine's screened offspring, in turn with model steps. What the steps find joins the engine's generation."""

from designopt.engines.base import Context
from designopt.search.descent.descent import Descent
from designopt.search.descent.region import Region
from designopt.search.front.steps import FrontSteps
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter
from designopt.search.screening.generations import Generations

MOST_GUESTS = 12


class WithDescent:
    """Model steps go on for as long as they succeed. After one that fails, the engine has its turn."""

    def __init__(self, context: Context, archive: Archive, fitter: Fitter, generations: Generations) -> None:
        self._context, self._archive, self._fitter, self._generations = context, archive, fitter, generations
        self._descent: Descent | None = None
        self._adopted = 0
        self._invited = -1
        self._idle_turns = self._turns_to_wait = 0

    def propose(self) -> Proposal | None:
        descent = self._updated_descent()
        if descent.centre_row != self._invited:
            self._invited = descent.centre_row
            self._generations.invite([descent.centre_row])
            self._idle_turns = self._turns_to_wait = 0
        if not self._generations.has_queue and not descent.steering.wants_exploring:
            if self._turns_to_wait > 0:
                self._turns_to_wait -= 1
            elif proposal := descent.step():
                return proposal
            else:  # a converged descent is asked ever less often, as each asking costs a fit
                self._idle_turns += 1
                self._turns_to_wait = self._idle_turns // 3
        descent.steering.note_exploration()
        return self._generations.propose() or (descent.explore() if self._archive.is_waiting else None)

    def _updated_descent(self) -> Descent:
        task, archive = self._context.task, self._archive
        new = [self._adopted + int(k) for k in archive.solved[self._adopted :].nonzero()[0]]
        self._adopted = archive.size
        if self._descent is None:
            self._descent = Descent(task, archive, self._fitter, self._context.rng, Region(task.dimension), new)
            return self._descent
        descent, before = self._descent, self._descent.centre
        descent.adopt(new)
        descent.update()
        # The engine may have found better ground far outside a region that had shrunk.
        descent.region.radius = max(
            descent.region.radius, float(descent.region.length(descent.centre - before)) / 2, 1e-9
        )
        return descent


class WithFrontSteps:
    """The calls are shared equally between rounds of model steps and screened generations."""

    def __init__(self, context: Context, archive: Archive, fitter: Fitter, generations: Generations) -> None:
        self._archive, self._generations = archive, generations
        self._steps = FrontSteps(context.task, archive, fitter, context.rng)
        self._found: list[Proposal] = []
        self._balance = 0  # the engine's calls less the steps'

    def propose(self) -> Proposal | None:
        if self._steps.has_queue or (self._balance >= 0 and not self._generations.has_queue):
            proposal = self._steps.propose()
            self._balance -= 1
            if proposal:
                self._found = [proposal, *self._found][:MOST_GUESTS]
                return proposal
        rows = [row for found in self._found if (row := self._archive.row_of(found.point)) is not None]
        self._generations.invite([row for row in rows if self._archive.solved[row]])
        proposal = self._generations.propose()
        self._balance += proposal is not None
        return proposal or self._steps.propose()
