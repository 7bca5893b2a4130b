"""A run as its user sees it, finished or not."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from designopt.api.frames import designs_in, is_frame
from designopt.arrays import Array
from designopt.casefile.design_file import validate_design
from designopt.casefile.stored import stored_measure
from designopt.compat import ReleasedNames
from designopt.drawing import Figure
from designopt.errors import require, suggest
from designopt.problem.answers import from_series
from designopt.report.brief import describe_briefly, html_summary
from designopt.report.gallery import all_figures
from designopt.results.assessment import Assessment, Verdict
from designopt.results.fit import estimate_fit
from designopt.results.prediction import EXTRAPOLATION_WARNING, Prediction, Predictor, build_model, complete_outputs
from designopt.results.stored_run import StoredRun
from designopt.workflows.export import export
from designopt.workflows.sweep import SweepRequest, sweep_run
from designopt.workflows.verify import verify


class Run(StoredRun, ReleasedNames):
    """The results of an optimisation or a sample. `load`, `optimize`, `sample` and `run_case` return one.

    Attributes
    ----------
    problem : Problem
        The problem as it was last run.
    evaluations : list of Evaluation
        The solver calls, in the order of their numbers.
    failures, imported : list of Evaluation
        The calls that failed, and the results that were imported.
    best : list of Evaluation
        The best feasible design, or the Pareto front. It is empty if nothing is feasible.
    distinct : list of Evaluation
        Separate optima, if the search was asked for several.
    baseline : Evaluation or None
        The result of the initial design.
    stop_reason : str
        Why the run ended. It is empty if the run goes on, or was killed.
    directory : Path or None
        Where the run is stored.
    """

    def __repr__(self) -> str:
        return f"<Run{f' in {self.directory}' if self.directory else ''}: {describe_briefly(self)}>"

    def _repr_html_(self) -> str:
        """Return the run's state and its chief designs, for a notebook."""
        return html_summary(self)

    @property
    def warnings(self) -> list[str]:
        """Return every reason to doubt the result, as sentences."""
        return Assessment(self).warnings

    @property
    def converged(self) -> bool:
        """Return whether there is evidence that the search has reached a local optimum."""
        return Assessment(self).convergence.is_converged

    @property
    def verified(self) -> bool | None:
        """Return whether verification has confirmed the present best designs, or None if it has not decided."""
        return Assessment(self).verdict.holds

    @property
    def fit(self) -> dict[str, dict[str, Any]]:
        """Return each variable's "value" and standard "error", which is None if unknown. It is empty but for a fit."""
        fit = estimate_fit(self)
        return fit.by_variable() if fit else {}

    def arrays(self) -> dict[str, Array]:
        """Return the columns of evaluations.csv by name, with NaN for a failed call's outputs."""
        rows = self.evaluations
        columns: dict[str, list[object]] = {"call": [e.number for e in rows]}
        columns |= {name: [e.variables[name] for e in rows] for name in self.problem.variable_names}
        columns |= {name: [e.outputs.get(name, np.nan) for e in rows] for name in self.output_names}
        columns["status"] = [self.status(e) for e in rows]
        columns |= {"seconds": [e.seconds for e in rows], "cause": [e.cause for e in rows]}
        return {name: np.array(column) for name, column in columns.items()}

    def dataframe(self) -> Any:
        """Return the `arrays` as a pandas DataFrame, indexed by call number. This needs pandas."""
        import pandas

        return pandas.DataFrame(self.arrays()).set_index("call")

    def predict(self, design: Any) -> Any:
        """Return what metamodels of this run expect of a design, and warn if that is an extrapolation.

        Parameters
        ----------
        design : dict, Series or DataFrame
            The variables by name. Those that are left out have their initial value. A pandas DataFrame has a design in
            each row, and a column for each variable that is not fixed.

        Returns
        -------
        dict or DataFrame
            For each output, its "value" and its standard "error". For a DataFrame, these are the columns NAME and
            NAME_error of one with the same index.
        """
        if is_frame(design):
            designs = list(designs_in(design, self.problem, "the designs").values())
        else:
            designs = [validate_design(from_series(design), self.problem, "the design")]
        found = [self._predictor.predict(each) for each in designs]
        if any(is_extrapolation for _, is_extrapolation in found):
            warn(EXTRAPOLATION_WARNING, RuntimeWarning, stacklevel=2)
        if not is_frame(design):
            return found[0][0]
        return type(design)([_as_row(prediction) for prediction, _ in found], index=design.index)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self, stored_measure(self.history))

    def regressor(self, output: str | None = None) -> Any:
        """Return the metamodel of one output, as a fitted scikit-learn regressor with a column for each variable.

        Parameters
        ----------
        output : str, optional
            The output's name. The default is the first objective.
        """
        from designopt.api.regressor import Metamodel  # noqa: PLC0415  # brings scikit-learn

        name, names = output or self.problem.objectives[0].name, complete_outputs(self)
        require(name in names, f'there is no output "{name}". {suggest(name, names)}')
        regressor = Metamodel(tuple(self.problem.variables))
        regressor.model_, regressor.n_features_in_ = build_model(self, [name]), len(self.problem.variables)
        return regressor

    def figures(self) -> dict[str, Figure]:
        """Return the report's charts as matplotlib figures, by names such as "convergence", "fit" and "shapes"."""
        return all_figures(self)

    def export(
        self,
        folder: str | PathLike[str] | None = None,
        format: str | Sequence[str] = (),
        *,
        call: int | None = None,
        **options: Any,
    ) -> list[Path]:
        """Write the best design, or the front, for CAD or a mesher, and return the paths written.

        Parameters
        ----------
        folder : path, optional
            Where to write. The default is export/ in the run directory.
        format : str or list of str, optional
            One or more of the geometry's formats, such as "stl". The default is "step", or else the geometry's first.
        call : int, optional
            The number of a call, whose design is written instead.
        **options
            The other flags of `designopt export`, such as ``units="mm"``.

        Raises
        ------
        InputError
            If the run has no geometry, or no feasible design.
        """
        formats = [format] if isinstance(format, str) else format
        return export(self, None if folder is None else Path(folder), formats, call, options)

    def sweep(
        self,
        name: str,
        values: Iterable[float | str],
        *,
        solver: str | None = None,
        settings: Mapping[str, Any] | None = None,
        shape: str | PathLike[str] | None = None,
        workers: int | None = None,
    ) -> list[dict[str, Any]]:
        """Solve the baseline and the best designs while one thing varies, and return the rows of `designopt sweep`.

        Parameters
        ----------
        name : str
            A variable, or a solver's key such as "solver.reynolds".
        values : iterable of float or str
            The values that it takes. They may lie beyond a variable's bounds.
        solver, settings, workers
            As for `verify`.
        shape : path, optional
            A coordinate file, whose shape is solved in place of the designs.

        Returns
        -------
        list of dict
            For each design and value: "design", the value under `name`, each output or NaN, and "status".
        """
        require(np.iterable(values) and not isinstance(values, str), f"values must be a list, not {values!r:.60}")
        path = None if shape is None else Path(shape)
        request = SweepRequest(name, [str(value) for value in values], solver, _listed(settings), path, workers)
        return sweep_run(self, request).rows(missing=np.nan)

    def verify(
        self,
        *,
        solver: str | None = None,
        settings: Mapping[str, Any] | None = None,
        repeats: int | None = None,
        samples: int | None = None,
        workers: int | None = None,
    ) -> Verdict:
        """Solve the baseline and the best designs again, as `designopt verify` does, and return the verdict.

        Without `solver`, `settings` or `repeats`, the run's own solver is used with a finer grid.

        Parameters
        ----------
        solver : str, optional
            Another kind of solver than the run's.
        settings : dict, optional
            Changes to the solver's keys: ``{"solver.refine": 3}``.
        repeats : int, optional
            The number of calls for each design, for a noisy solver.
        samples : int, optional
            The number of Monte Carlo samples of each best design. The default is 100 if a variable has a scatter.
        workers : int, optional
            The number of calls at the same time. The default is the run's.

        Returns
        -------
        Verdict
            Its `holds` is True if these checks confirm the result, False if one refutes it, and otherwise None.
        """
        return verify(self, solver, _listed(settings), repeats, samples, workers)


def _as_row(prediction: Prediction) -> dict[str, float]:
    """Return each output's value under its name, and its error under that name with "_error"."""
    errors = {f"{name}_error": each["error"] for name, each in prediction.items()}
    require(errors.keys().isdisjoint(prediction), "an output's name ends in _error: predict one design at a time")
    return {name: each["value"] for name, each in prediction.items()} | errors


def _listed(settings: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    """Return the user's settings as pairs of "table.key" and value."""
    require(isinstance(settings or {}, Mapping), 'settings must be a dict, such as {"solver.refine": 2}')
    return list((settings or {}).items())


def load(directory: str | PathLike[str]) -> Run:
    """Return the run in a directory, even while it is being written.

    Parameters
    ----------
    directory : path
        A run directory of this or any earlier release.
    """
    return Run.read(Path(directory))
