"""The conditions of an operating point that act through the variables, and not as plain keys of the solver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from designopt.errors import InputError, require, suggest
from designopt.evaluation.step_context import KEY_PREFIX
from designopt.evaluation.wrapper import SolverWrapper
from designopt.plugins import Call, Solver, SolverContext, measure_function
from designopt.problem import Design, Problem, Variable
from designopt.problem.derived import FormulaSet
from designopt.problem.failures import formula_error


def fixed_at(variable: Variable, value: float | str) -> Variable:
    """Return a fixed variable with another value. A whole number stays one, as a template may need that."""
    if isinstance(value, str):
        return Variable(variable.name, values=[value])
    is_whole = isinstance(variable.start, int) and value == round(value)
    return Variable(variable.name, value, value, type="integer" if is_whole else "real")


class WithConditions(SolverWrapper):
    """Solves with other `values` for some fixed variables, and with `formulas` for some of the solver's keys.

    Each of those formulas is named `solver.<key>`. After `prepare`, `problem` is the case's own with both changes.
    """

    def __init__(self, solver: Solver, values: Mapping[str, float | str], formulas: Mapping[str, str]) -> None:
        self.inner, self._values, self._formulas = solver, values, formulas

    @property
    def conditions(self) -> Design:
        """Return the values and the formulas, by the names that the user gave them."""
        return {**self._values, **{name.removeprefix(KEY_PREFIX): text for name, text in self._formulas.items()}}

    def prepare(self, context: SolverContext) -> None:
        """Check the conditions, and prepare the inner solver for the problem as it stands under them."""
        self.inner.prepare(self._adapt_context(context))
        formulas, reads, self.provides = self.problem.formulas.formulas, self.inner.reads, self.inner.provides
        if reads is not None:
            own = (formulas[name].names if name in self._formulas else [name] for name in reads)
            self.reads = {name for names in own for name in names}

    def _adapt_context(self, context: SolverContext) -> SolverContext:
        """Return the context for the inner solver. Raise InputError for a condition that cannot be applied."""
        problem, self._geometry = context.problem, context.geometry
        for name in context.geometry.shape_variable_names() if context.geometry else ():
            require(name not in self._values, f"{name} sets the shape, which all points share")
        variables = [fixed_at(v, self._values[v.name]) if v.name in self._values else v for v in problem.variables]
        constraints = [replace(constraint, reliability=None) for constraint in problem.constraints]
        derived = {**problem.derived, **self._formulas}
        self.problem: Problem = replace(problem, variables=variables, constraints=constraints, derived=derived)
        self._scattered = {v.name: v.start for v in problem.variables if v.name in self._values and v.scatter}
        self._design = {v.name: v.start for v in variables if v.name in self._values}
        known = {*problem.variable_names, *measure_function(context.geometry)(problem.baseline())}
        for name in self._formulas:
            unknown = [each for each in self.problem.formulas.inputs([name]) if each not in known]
            for each in unknown:
                hint = suggest(each, problem.variable_names)
                raise InputError(f'{name.removeprefix(KEY_PREFIX)}: "{each}" is not a variable. {hint}')
        computable = self.problem.formulas.computable_from(known)
        self._needs_measures = not set(self.problem.formulas.inputs(computable)) <= set(problem.variable_names)
        return replace(context, problem=self.problem)

    def changed_inputs(self) -> set[str]:
        """Return the variables that these conditions set, and the formulas that then have other values."""
        formulas = self.problem.formulas
        following = (name for name in self.problem.derived if self._values.keys() & set(formulas.inputs([name])))
        return {*self._values, *self._formulas, *following}

    def design(self, variables: Design) -> Design:
        """Return the design as it stands under these conditions. A variable's scatter is added to its new value."""
        design = {name: variables[name] for name in self.problem.variable_names} | self._design
        return design | {name: design[name] + variables[name] - nominal for name, nominal in self._scattered.items()}

    def key_values(self, design: Design) -> Design:
        """Return the changed variables, and the keys that follow from the variables alone. This needs no `prepare`."""
        return {**self._values, **FormulaSet(self._formulas).values({**design, **self._values})}

    def adapt_call(self, call: Call) -> Call:
        """Return the call for the inner solver. Raise SolverError if a formula has no value under these conditions."""
        design = self.design(call.variables)
        measures = self._geometry.measure(call.shape) if self._geometry and self._needs_measures else {}
        derived = {name: float(value) for name, value in self.problem.formulas.values(measures | design).items()}
        for name, value in derived.items():
            if not abs(value) < float("inf"):
                raise formula_error(f"{name} = {self.problem.derived[name]} is {value}")
        return replace(call, variables=design | derived)

    def solve(self, call: Call) -> Mapping[str, Any]:
        return self.inner.solve(self.adapt_call(call))
