"""What a solver is prepared for if it is one of several steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from designopt.plugins import SolverContext
from designopt.problem import Design
from designopt.problem.derived import is_typo

KEY_PREFIX = "solver."  # of a variable or a formula that only sets one of a solver's keys


@dataclass(frozen=True)
class StepContext(SolverContext):
    """The case, and what the earlier steps leave for this one.

    `earlier_outputs` are those whose names are known before a call. If an earlier step `may_give_more`, as a script
    does, the names of its outputs are not. `local_files` are the files that earlier steps are known to leave in the
    folder. If the user has listed the step's inputs, it is given `only` those.
    """

    earlier_outputs: Sequence[str] = ()
    may_give_more: bool = False
    local_files: Collection[str] = ()
    only: Collection[str] | None = None
    takes_keys: bool = True

    def inputs(self) -> Design:
        """Return the baseline as the step is given it. An earlier output stands there as 1."""
        own = super().inputs()
        return self.select(own | {name: 1.0 for name in self.earlier_outputs if name not in own})

    def select(self, variables: Design) -> Design:
        """Return those of a call's variables and earlier outputs that the step is given."""
        return {
            name: value
            for name, value in variables.items()
            if (self.takes_keys if name.startswith(KEY_PREFIX) else self.only is None or name in self.only)
        }

    def may_be_earlier_output(self, name: str) -> bool:
        """Return whether an earlier step may give an output of this name, which does not look like a typo."""
        is_listed = self.only is None or name in self.only
        if not (self.may_give_more and name.isidentifier() and is_listed):
            return False
        return not any(is_typo(name, other, is_input=True) for other in self.inputs())
