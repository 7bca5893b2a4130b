"""A run as its user sees it, finished or not."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.drawing import Figure
from designopt.report.gallery import figures_of
from designopt.study.stored_run import StoredRun, read_history


class Run(StoredRun):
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

    def figures(self) -> dict[str, Figure]:
        """The report's charts, of: convergence, front, flow, shapes, predictions and importance."""
        return figures_of(self)


def load(directory: str | PathLike[str]) -> Run:
    """Opens a run directory, even while it is being written."""
    return Run(read_history(Path(directory)), Path(directory))
