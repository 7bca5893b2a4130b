"""A run as its user sees it, finished or not."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.casefile.design_file import checked_design
from designopt.casefile.stored import stored_measure
from designopt.compat import ReleasedNames
from designopt.drawing import Figure
from designopt.errors import require, suggest
from designopt.report.gallery import figures_of
from designopt.study.prediction import OUTSIDE, Prediction, Predictor, complete_outputs, modelled
from designopt.study.stored_run import StoredRun, read_history


class Run(StoredRun, ReleasedNames):
    def arrays(self) -> dict[str, Array]:
        """The columns of evaluations.csv, with NaN for a failed call's outputs."""
        rows = self.evaluations
        columns: dict[str, list[object]] = {"call": [e.number for e in rows]}
        columns |= {name: [e.variables[name] for e in rows] for name in self.problem.variable_names}
        columns |= {name: [e.outputs.get(name, np.nan) for e in rows] for name in self.output_names}
        columns |= {
            "status": [self.status(e) for e in rows],
            "seconds": [e.seconds for e in rows],
            "cause": [e.cause for e in rows],
        }
        return {name: np.array(column) for name, column in columns.items()}

    def dataframe(self) -> Any:
        """The same as a pandas DataFrame, if pandas is installed."""
        import pandas

        return pandas.DataFrame(self.arrays()).set_index("call")

    def predict(self, design: Mapping[str, Any]) -> Prediction:
        """The metamodel's `value` and standard `error` for each output. Variables left out have their initial value."""
        prediction, is_outside = self._predictor(checked_design(design, self.problem, "the design"))
        if is_outside:
            warnings.warn(OUTSIDE, RuntimeWarning, stacklevel=2)
        return prediction

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self, stored_measure(self.history))

    def regressor(self, output: str | None = None) -> Any:
        """The metamodel of one output, the first objective unless named, as a fitted scikit-learn regressor."""
        from designopt.api.regressor import Metamodel  # noqa: PLC0415  # brings scikit-learn

        name, names = output or self.problem.objectives[0].name, complete_outputs(self)
        require(name in names, f'there is no output "{name}". {suggest(name, names)}')
        regressor = Metamodel(tuple(self.problem.variables))
        regressor.model_, regressor.n_features_in_ = modelled(self, [name]), len(self.problem.variables)
        return regressor

    def figures(self) -> dict[str, Figure]:
        """The report's charts, of: convergence, front, flow, shapes, predictions and importance."""
        return figures_of(self)


def load(directory: str | PathLike[str]) -> Run:
    """Opens a run directory, even while it is being written."""
    return Run(read_history(Path(directory)), Path(directory))
