"""What is to be optimised: variables, objectives and constraints, by name and in the user's units."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from designopt.compat import ReleasedNames
from designopt.errors import require
from designopt.problem.derived import FormulaSet
from designopt.problem.formula import CONSTANTS, spell_out_constants
from designopt.problem.goals import Constraint, Inequality, Objective
from designopt.problem.measurement import Measurement, misfit_parts
from designopt.problem.usage import check_conditions, conditional_order, usage
from designopt.problem.variable import MAX_VARIABLES, Design, Variable

RESERVED_NAMES = ("call", "status", "cause", "seconds")  # the other columns of evaluations.csv

Measure = Callable[[Design], Mapping[str, float]]  # gives the outputs that cost no solver call


@dataclass(frozen=True)
class Problem(ReleasedNames):
    """What is to be optimised.

    Parameters
    ----------
    variables : sequence of Variable
        What a design may vary.
    objectives : sequence of Objective
        With more than one, the result is a Pareto front.
    constraints : sequence of Constraint, optional
        What a feasible design must meet.
    repeats : int, default 1
        The number of solver calls for each design. Their mean is its result.
    derived : dict of str to str, optional
        Formulas by name, of the variables, the outputs and one another. They can be objectives and constraints.
    measured : sequence of Measurement, optional
        Points that the solver's curves should match. They give the output `misfit`, the sum of all squared residuals.
    """

    variables: Sequence[Variable]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()
    repeats: int = 1
    derived: Mapping[str, str] = field(default_factory=dict)
    measured: Sequence[Measurement] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "measured", tuple(self.measured))
        require(self.variables, "there are no variables")
        require(self.objectives, "there is no objective")
        require(1 <= self.repeats <= 1000, "repeats must be from 1 to 1000")
        count = len(self.variables)
        require(count <= MAX_VARIABLES, f"{count} variables are more than the limit of {MAX_VARIABLES}")
        self._check_names()
        self._check_measurements()
        check_conditions(self.variables)
        has_scatter = any(variable.scatter for variable in self.variables)
        for name in (constraint.name for constraint in self.constraints if constraint.reliability):
            require(has_scatter, f"[constraints] {name}: a reliability needs a scatter on some variable")

    def _check_names(self) -> None:
        """Raise InputError for a name that is empty, reserved or used twice, or for a category in a formula."""
        for names in (self.variable_names, [objective.name for objective in self.objectives]):
            name, uses = Counter(names).most_common(1)[0]
            require(uses == 1, f'the name "{name}" is used twice')
        for name in [*self.variable_names, *self.output_names, *self.derived]:
            require(name.strip() and name.isprintable(), f"the name {name!r} is empty or not printable")
            require(name not in RESERVED_NAMES, f'the name "{name}" is taken by a column of evaluations.csv')
        outputs, in_formulas = set(self.output_names), set(self.formulas.inputs(self.derived))
        for variable in self.variables:
            name = variable.name
            require(name not in outputs, f'"{name}" names both a variable and an output')
            require(name not in self.derived, f'"{name}" names both a variable and a formula')
            is_misused = variable.is_category and name in in_formulas
            require(not is_misused, f'[derived]: "{name}" is a category, and words cannot be reckoned with')
        ambiguity = _ambiguous_constant(self.variables, self.output_names, self.formulas)
        require(not ambiguity, ambiguity)

    def _check_measurements(self) -> None:
        """Raise InputError if the name of a misfit is taken, or if a measurement is compared with no solver's curve."""
        misfits, variables = misfit_parts(self.measured), set(self.variable_names)
        require(not self.measured or len(misfits) == len(self.measured) + 1, "two measurements have the same name")
        for name in misfits:
            require(name.isprintable(), f"the name {name!r} is not printable")
            require(name not in {*variables, *self.derived}, f'the name "{name}" is taken by a misfit of [measured]')
        for each in self.measured:
            inputs = set(self.formulas.inputs([each.output]))
            is_valid = not inputs <= variables and inputs.isdisjoint(misfits)
            require(is_valid, f'[measured.{each.name}]: "{each.output}" must be a curve that the solver gives')

    @cached_property
    def formulas(self) -> FormulaSet:
        """Return the `derived` formulas, parsed."""
        return FormulaSet(self.derived)

    def solver_outputs(self, measured: Collection[str] = ()) -> list[str]:
        """Return the outputs that a solver must give, in the order of positional results.

        A formula stands for its inputs, and a misfit for the measured curves.

        Parameters
        ----------
        measured : collection of str, optional
            Outputs that come from the geometry, and so are left out.
        """
        given = {*self.variable_names, *measured, *misfit_parts(self.measured)}
        used = [*self.output_names, *self.derived, *(each.output for each in self.measured)]
        return [name for name in self.formulas.inputs(used) if name not in given]

    @property
    def fitted(self) -> Sequence[Measurement]:
        """Return the measurements whose misfit is minimised as the only objective. Otherwise there are none."""
        first, *others = self.objectives
        return () if others or first.sign < 0 else misfit_parts(self.measured).get(first.name, ())

    @property
    def variable_names(self) -> list[str]:
        """Return the names of the variables, in order."""
        return [variable.name for variable in self.variables]

    @property
    def output_names(self) -> list[str]:
        """Return the names of the objectives and then of the constraints, each once."""
        names = [objective.name for objective in self.objectives] + [c.name for c in self.constraints]
        return list(dict.fromkeys(names))

    @property
    def inequalities(self) -> list[Inequality]:
        """Return all the constraints as one-sided limits."""
        return [limit for constraint in self.constraints for limit in constraint.inequalities]

    def why_outside(self, design: Design) -> str:
        """Return why a design is not one of the problem's, as for a value beyond its bounds, or "" if it is one.

        Parameters
        ----------
        design : dict
            A value for each variable.
        """
        unused = self.unused_variables(design)
        for variable in self.variables:
            if variable.name not in unused and not variable.admits(design[variable.name]):
                return f"{variable.name} is {design[variable.name]!r:.60}, and must be {variable.range_in_words:.200}"
        places = [(v.permutation, design[v.name]) for v in self.variables if v.permutation]
        return "" if len(set(places)) == len(places) else "a permutation has one value twice"

    def broken_limits(self, outputs: Mapping[str, float]) -> list[Inequality]:
        """Return the limits that some outputs break. A limit whose output is missing is not among them.

        Parameters
        ----------
        outputs : dict
            A design's outputs, by name.
        """
        return [limit for limit in self.inequalities if limit.name in outputs and limit.violation(outputs) > 0]

    @cached_property
    def _conditional(self) -> list[Variable]:
        return conditional_order(self.variables)

    def unused_variables(self, design: Design) -> list[str]:
        """Return the names of the variables whose `when` a design does not meet.

        Parameters
        ----------
        design : dict
            A value for each variable.
        """
        return [name for name, is_used in usage(self._conditional, design).items() if not is_used]

    def used_variables(self, design: Design) -> Design:
        """Return a design without the variables that it does not use.

        Parameters
        ----------
        design : dict
            A value for each variable.
        """
        unused = self.unused_variables(design)
        return {name: value for name, value in design.items() if name not in unused}

    def hold_unused(self, design: Design) -> Design:
        """Return the design with each variable that it does not use at its one value.

        Parameters
        ----------
        design : dict
            A value for each variable.
        """
        unused = self.unused_variables(design)
        return design | {v.name: v.start for v in self._conditional if v.name in unused} if unused else design

    def cast(self, design: Design) -> Design:
        """Return a design as a call is given it: in the variables' own order and types, with the unused ones held.

        Parameters
        ----------
        design : dict
            A value for each variable.
        """
        held = self.hold_unused(design)
        return {variable.name: variable.cast(held[variable.name]) for variable in self.variables}

    def baseline(self) -> Design:
        """Return the design of the initial values. A variable without one is in the middle of its range."""
        return {variable.name: variable.start for variable in self.variables}

    @property
    def has_baseline(self) -> bool:
        """Return whether any variable has an initial value."""
        return any(variable.initial is not None for variable in self.variables)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Problem":
        """Return the problem that a journal holds.

        Parameters
        ----------
        record : dict
            What `dataclasses.asdict` made of a problem.
        """
        variables = [Variable(**fields) for fields in record["variables"]]
        objectives = [Objective(**fields) for fields in record["objectives"]]
        constraints = [Constraint(**fields) for fields in record["constraints"]]
        derived = record.get("derived", {})
        outputs = [fields["name"] for fields in record["objectives"] + record["constraints"]]
        may_clash = CONSTANTS.keys() & {*outputs, *derived, *(variable.name for variable in variables)}
        if may_clash and _ambiguous_constant(variables, outputs, FormulaSet(derived)):
            # Earlier releases accepted this, and their results were computed with the constant.
            derived = {name: spell_out_constants(text) for name, text in derived.items()}
        measured = [Measurement(**fields) for fields in record.get("measured", ())]
        return cls(variables, objectives, constraints, record["repeats"], derived, measured)


def _ambiguous_constant(variables: Sequence[Variable], outputs: Sequence[str], formulas: FormulaSet) -> str:
    """Return why a formula's constant may as well mean one of the problem's own names, or "" if none may."""
    values: dict[str, object] = dict.fromkeys([*outputs, *formulas.formulas, *(v.name for v in variables)])
    if not CONSTANTS.keys() & values.keys():
        return ""
    fixed = {v.name: v.start for v in variables if v.lower == v.upper and not v.is_category}
    return formulas.ambiguous_constant(values | fixed | formulas.values(fixed))
