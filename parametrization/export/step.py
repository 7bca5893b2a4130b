"""Write a STEP solid with B-spline faces: an extruded plane shape, or a pipe.

Both solids are a tube with a flat cap at each end. Around the tube runs a closed chain of Bézier arcs, and along it are
one or more pieces. Each arc on each piece is one face. A net is a piece's control points, with shape (around, along,
3).
"""

from pathlib import Path

import numpy as np

from parametrization.curves import Array, cosine_spacing
from parametrization.export.placement import Placement
from parametrization.export.step_file import Basis, StepFile
from parametrization.pipe.section import WEIGHT, control_points
from parametrization.pipe.shape import Pipe
from parametrization.plane import Plane

PIPE_STATIONS, PIPE_DEGREE = 25, 5  # the spline along a pipe: how many cross-sections it interpolates, and its degree
MIN_KINK = 1e-3  # radians. A smaller angle between a pipe's body and its straight end is only interpolation error
Piece = tuple[Basis, Array]  # the basis along one length of the tube, and its net


def write_step(shape: Plane, path: Path, placement: Placement) -> None:
    """Write a plane shape extruded along z.

    Each Bézier segment gets its own face. OpenCASCADE integrates over a face with a single quadrature rule, so with one
    face for a whole curve it would be 0.5% wrong in the volume.
    """
    file, depth = StepFile(), placement.depth(shape)
    segments = [(name, points) for name, curve in placement.outline(shape) for points in curve.control]
    around = np.vstack([points[:-1] for _, points in segments])
    net = np.stack([np.column_stack([around, np.full(len(around), z)]) for z in (0, depth)], axis=1)
    arcs = [(name, Basis.bezier(len(points) - 1)) for name, points in segments]
    caps = {"bottom": file.axes((0, 0, 0)), "top": file.axes((0, 0, depth))}
    faces = _add_tube(file, arcs, [(Basis.bezier(1), net)], caps)
    file.write(path, type(shape).__name__.lower(), faces, placement.units, depth)


def write_pipe_step(pipe: Pipe, path: Path, placement: Placement) -> None:
    """Write the fluid in a pipe. The cross-sections are exact conic arcs, and a spline interpolates between them.

    Where the body meets a straight end almost smoothly, it is made exactly tangent. Otherwise a CAD program cannot
    offset the faces to give the pipe a wall.
    """
    from scipy.interpolate import make_interp_spline  # noqa: PLC0415  # slow to import

    file, pipe, t = StepFile(), placement.scale_pipe(pipe), cosine_spacing(PIPE_STATIONS)
    stations, ports = pipe.stations(np.r_[-1, t, 2]), pipe.ports
    sections = stations.to_global(control_points(stations.squareness) * stations.sizes[:, None] / 2)
    body = make_interp_spline(t, sections[1:-1], PIPE_DEGREE)
    for end, next_to_end in ((0, 1), (-1, -2)):
        handles = body.c[next_to_end] - body.c[end]
        axial = np.outer(handles @ ports.along[end], ports.along[end])
        if np.linalg.norm(handles - axial) < MIN_KINK * np.linalg.norm(handles):
            body.c[next_to_end] = body.c[end] + axial
    pieces = [(Basis(*(part.tolist() for part in np.unique(body.t, return_counts=True))), body.c)]
    if pipe.lead:
        pieces = [(Basis.bezier(1), sections[:2]), *pieces, (Basis.bezier(1), sections[-2:])]
    inlet, outlet = map(file.axes, ports.centre, ports.along, ports.side)
    arcs = [("wall", Basis.bezier(2, (1, WEIGHT, 1)))] * 8
    pieces = [(basis, net.swapaxes(0, 1)) for basis, net in pieces]
    faces = _add_tube(file, arcs, pieces, {"inlet": inlet, "outlet": outlet})
    file.write(path, "pipe", faces, placement.units, pipe.diameter)


def _add_tube(file: StepFile, arcs: list[tuple[str, Basis]], pieces: list[Piece], caps: dict[str, str]) -> list[str]:
    """Add the faces of a capped tube to the file, and return their references.

    `arcs` has the boundary name and the basis of each arc, anticlockwise. `caps` maps the names of the first and the
    last cap to their axes, whose normals both point along the tube. A joint is the ring of control points at the end of
    a piece. Rims are the edges around a joint, and seams are the edges along a piece.
    """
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
    (first, first_axes), (last, last_axes) = caps.items()
    faces.append(file.face(first, [(edge, False) for edge in rims[0][::-1]], file.add("PLANE", first_axes), False))
    faces.append(file.face(last, [(edge, True) for edge in rims[-1]], file.add("PLANE", last_axes)))
    return faces
