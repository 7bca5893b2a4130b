"""Write the outline of a plane shape as a DXF drawing."""

from pathlib import Path

import numpy as np

from parametrization.export.placement import Placement
from parametrization.plane import Plane

UNIT_CODES = {"in": 1, "mm": 4, "cm": 5, "m": 6}  # the values of DXF's $INSUNITS


def write_dxf(shape: Plane, path: Path, placement: Placement) -> None:
    """Write each curve of the outline as a line or an exact spline, on a layer that is named after its boundary."""
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=UNIT_CODES[placement.units])
    for name, curve in placement.outline(shape):
        if name not in drawing.layers:
            drawing.layers.add(name)
        if curve.degree == 1:
            drawing.modelspace().add_line(curve.start.tolist(), curve.end.tolist(), dxfattribs={"layer": name})
            continue
        points, multiplicities = curve.as_bspline()
        knots = np.repeat(np.arange(len(multiplicities), dtype=float), multiplicities)
        drawing.modelspace().add_open_spline(points.tolist(), curve.degree, knots.tolist(), dxfattribs={"layer": name})
    drawing.saveas(path)
