"""STEP solids on B-spline surfaces: a plane shape extruded, or a pipe. Either is a tube with a flat lid at each end."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.export.placement import Placement
from parametrization.export.step_file import Basis, StepFile
from parametrization.pipe.section import WEIGHT, control_points
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane

PIPE_STATIONS, PIPE_DEGREE = 25, 5
KINK = 1e-3  # radians. Anything less, where the body meets a lead, is the spline's error
Piece = tuple[Basis, Array]  # a length of tube, with its control points: around, then along


def write_step(shape: Plane, path: Path, placement: Placement) -> None:
    file, depth = StepFile(), placement.depth(shape)
    # A face for each segment: OpenCASCADE integrates over a face by one rule, and would miss a volume by 0.5%.
    segments = [(name, points) for name, curve in placement.outline(shape) for points in curve.control]
    around = np.vstack([points[:-1] for _, points in segments])
    net = np.stack([np.column_stack([around, np.full(len(around), z)]) for z in (0, depth)], axis=1)
    arcs = [(name, Basis.bezier(len(points) - 1)) for name, points in segments]
    lids = {"bottom": file.axes((0, 0, 0)), "top": file.axes((0, 0, depth))}
    faces = _tube(file, arcs, [(Basis.bezier(1), net)], lids)
    file.write(path, type(shape).__name__.lower(), faces, placement.units, depth)


def write_pipe_step(pipe: Pipe, path: Path, placement: Placement) -> None:
    """Its sections are exact, and a spline joins them."""
    from scipy.interpolate import make_interp_spline  # noqa: PLC0415  # slow to import

    file, pipe, t = StepFile(), placement.sized(pipe), (1 - np.cos(np.linspace(0, np.pi, PIPE_STATIONS))) / 2
    stations = pipe.stations(np.r_[-1, t, 2])
    sections = stations.placed(control_points(stations.squareness) * stations.sizes[:, None] / 2)
    body = make_interp_spline(t, sections[1:-1], PIPE_DEGREE)
    for end, along in zip((0, -1), pipe.ports.along, strict=True):  # to be offset, faces must be exactly tangent
        handles = body.c[1 + 3 * end] - body.c[end]
        straight = np.outer(handles @ along, along)
        if np.linalg.norm(handles - straight) < KINK * np.linalg.norm(handles):
            body.c[1 + 3 * end] = body.c[end] + straight
    pieces = [(Basis(*(part.tolist() for part in np.unique(body.t, return_counts=True))), body.c)]
    if pipe.lead:
        pieces = [(Basis.bezier(1), sections[:2]), *pieces, (Basis.bezier(1), sections[-2:])]
    ports = pipe.ports
    lids = {
        name: file.axes(ports.centre[k], ports.along[k], ports.side[k]) for k, name in enumerate(("inlet", "outlet"))
    }
    arcs = [("wall", Basis.bezier(2, (1, WEIGHT, 1)))] * 8
    faces = _tube(file, arcs, [(basis, net.swapaxes(0, 1)) for basis, net in pieces], lids)
    file.write(path, "pipe", faces, placement.units, pipe.diameter)


def _tube(
    file: StepFile, arcs: Sequence[tuple[str, Basis]], pieces: Sequence[Piece], lids: dict[str, str]
) -> list[str]:
    """Its faces. The named Bézier arcs go anticlockwise around; the lids' axes both point along."""
    starts = np.cumsum([0, *(basis.degree for _, basis in arcs)])
    spans = [np.arange(starts[k], starts[k + 1] + 1) % starts[-1] for k in range(len(arcs))]
    nets = [np.array([[file.point(point) for point in row] for row in net]) for _, net in pieces]
    joints = [nets[0][:, 0], *(net[:, -1] for net in nets)]
    vertices = [{span[0]: file.add("VERTEX_POINT", joint[span[0]]) for span in spans} for joint in joints]
    rims = [
        [file.edge(at[span[0]], at[span[-1]], joint[span], basis) for span, (_, basis) in zip(spans, arcs, strict=True)]
        for at, joint in zip(vertices, joints, strict=True)
    ]
    faces = []
    for k, (net, (along, _)) in enumerate(zip(nets, pieces, strict=True)):
        seams = {row: file.edge(start, vertices[k + 1][row], net[row], along) for row, start in vertices[k].items()}
        for span, (name, basis), near, far in zip(spans, arcs, rims[k], rims[k + 1], strict=True):
            edges = [(near, True), (seams[span[-1]], True), (far, False), (seams[span[0]], False)]
            faces.append(file.face(name, edges, file.surface(net[span], basis, along)))
    (first, first_axes), (last, last_axes) = lids.items()
    faces.append(file.face(first, [(edge, False) for edge in rims[0][::-1]], file.add("PLANE", first_axes), False))
    faces.append(file.face(last, [(edge, True) for edge in rims[-1]], file.add("PLANE", last_axes)))
    return faces
