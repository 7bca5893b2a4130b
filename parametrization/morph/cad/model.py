"""The solids of a STEP file as a part: triangles to measure, and a morphed STEP file for each design."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.IMeshTools import IMeshTools_Parameters
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Face

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.export.stl import write_named_stl
from parametrization.morph.cad.geometry import GeometryMover
from parametrization.morph.cad.rebuilding import Rebuilder
from parametrization.morph.cad.shapes import coordinates, faces_of
from parametrization.morph.cad.step_file import Body, format_step, parse_step
from parametrization.morph.facets import bisect_long_edges, is_collapsed
from parametrization.morph.mesh import Block, CadError, Mesh
from parametrization.morph.topology import merge_points

AIM, LIMIT = 1e-5, 2e-4  # how far a face should, and may, lie from the exact movement, in diagonals of the part's box
SAG, LONGEST_EDGE = 1e-4, 1 / 40  # of the triangles, likewise
EDGE_ANGLE, INTERIOR_ANGLE = 0.15, 0.3  # the most that a curved edge or face turns within one triangle, in radians
UNREADABLE = "the CAD library cannot use it"


@contextmanager
def _library_errors(kind: type[Exception], problem: str) -> Iterator[None]:
    """Raise `kind` in place of any of Open CASCADE's exceptions, which have no common base in Python."""
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith("OCP"):
            raise
        raise kind(f"{problem} ({error or type(error).__name__})") from None


class CadModel:
    """The solids in a STEP file. The constructor raises ValueError if it has none, or an invalid one."""

    @_library_errors(ValueError, UNREADABLE)
    def __init__(self, content: bytes) -> None:
        self._content, self._file = content, parse_step(content)
        self.millimetres, bodies, box = self._file.unit.millimetres, self._file.bodies, Bnd_Box()
        loose = f"only {self._file.loose_faces} loose faces. Close them into a solid in your CAD, or save them as STL"
        require(bodies, f"it holds no solid, {loose if self._file.loose_faces else 'nor any face'}")
        for number, body in enumerate(bodies, start=1):
            name = f'"{body.style.name}"' if body.style.name else f"number {number}"
            require(BRepCheck_Analyzer(body.solid).IsValid(), f"its solid {name} is not valid. Repair it in your CAD")
            BRepBndLib.AddOptimal_s(body.solid, box, False)
        self._diagonal = float(np.sqrt(box.SquareExtent()))

    def notes(self) -> Iterator[str]:
        """Yield sentences on what was read, and on how exactly it is written."""
        bodies, unit = self._file.bodies, self._file.unit
        solids = "one solid" if len(bodies) == 1 else f"{len(bodies)} solids"
        aim, limit = (f"{share * self._diagonal / unit.millimetres:.2g}" for share in (AIM, LIMIT))
        yield (
            f"The STEP file has {solids} with {sum(len(body.face_styles) for body in bodies)} faces, in {unit.name}. "
            f"Morphed faces follow the movement to about {aim}, and never miss it by more than {limit}."
        )
        if len(bodies) > 1:
            yield "The solids move together, and are written in their places as separate parts, without the assembly."
        if self._file.loose_faces:
            yield f"Faces that belong to no solid are left out: there are {self._file.loose_faces}."

    @_library_errors(ValueError, UNREADABLE)
    def mesh(self) -> Mesh:
        """Return the triangles, in the file's unit. Each face is a boundary, and so is each of several solids."""
        points, by_face, by_solid, count = list[Array](), defaultdict(list), defaultdict(list), 0
        for number, body in enumerate(self._file.bodies, start=1):
            corners, owners = self._triangles(body)
            own, point_of = merge_points(corners.reshape(-1, 3))
            triangles = point_of.reshape(-1, 3) + sum(map(len, points))
            for k, style in enumerate(body.face_styles):
                of_face = triangles[owners == k]
                by_face[style.name or f"face_{count + k + 1}"].append(of_face[~is_collapsed(of_face)])
                by_solid[body.style.name or f"solid_{number}"].append(of_face[~is_collapsed(of_face)])
            points.append(own / self.millimetres)
            count += len(body.face_styles)
        faces = {name: np.vstack(blocks) for name, blocks in by_face.items()}
        solids = {name: np.vstack(blocks) for name, blocks in by_solid.items() if len(self._file.bodies) > 1}
        groups = {name: [Block("triangle", triangles)] for name, triangles in (faces | solids | faces).items()}

        def write(moved: Array, path: Path) -> None:
            write_named_stl({name: moved[triangles] for name, triangles in faces.items()}, path)

        triangles = np.vstack(list(faces.values()))
        return Mesh(
            np.vstack(points),
            [Block("triangle", triangles)],
            groups,
            write,
            is_shell=True,
            point_of_record=triangles.ravel(),
        )

    def _triangles(self, body: Body) -> tuple[Array, Array]:
        """Return a solid's triangles, with shape (n, 3, 3), and the index of each one's face."""
        settings = IMeshTools_Parameters()
        settings.Deflection, settings.Angle, settings.AngleInterior = SAG * self._diagonal, EDGE_ANGLE, INTERIOR_ANGLE
        BRepMesh_IncrementalMesh(body.solid, settings)
        by_face = [_triangles_of(face) for face in faces_of(body.solid)]
        corners, parents = bisect_long_edges(np.vstack(by_face), LONGEST_EDGE * self._diagonal)
        return corners, np.arange(len(by_face)).repeat(list(map(len, by_face)))[parents]

    @_library_errors(CadError, "the morphed STEP solid cannot be built")
    def write(self, move: Callable[[Array], Array] | None, path: Path) -> None:
        """Write the solids, moved by a function of points in the file's unit. Raise CadError if that spoils them."""
        if move is None:
            path.write_bytes(self._content)
            return
        mover = GeometryMover(lambda points: self.millimetres * move(points / self.millimetres), AIM * self._diagonal)
        bodies = [
            replace(b, solid=Rebuilder(b.solid, mover, 3 * AIM * self._diagonal).solid()) for b in self._file.bodies
        ]
        if mover.worst_error > LIMIT * self._diagonal:
            error = mover.worst_error / self.millimetres
            raise CadError(f"a STEP face misses the movement by {error:.2g}, as that bends too sharply")
        content = format_step(bodies, self._file.unit)
        written = parse_step(content).bodies  # as another program will find them
        if [len(body.face_styles) for body in written] != [len(body.face_styles) for body in bodies]:
            raise CadError("the morphed STEP solid does not keep its faces")
        if not all(BRepCheck_Analyzer(body.solid).IsValid() for body in written):
            raise CadError("the morphed STEP solid is not valid")
        path.write_bytes(content)


def _triangles_of(face: TopoDS_Face) -> Array:
    """Return the triangles of a face that has been meshed, with shape (n, 3, 3). They face out of the solid."""
    place = TopLoc_Location()
    mesh = BRep_Tool.Triangulation_s(face, place)
    require(mesh is not None, "one of its faces cannot be divided into triangles. Repair the solid in your CAD")
    motion = place.Transformation()
    nodes = coordinates(mesh.Node(k + 1).Transformed(motion) for k in range(mesh.NbNodes()))
    corners = nodes[np.array([mesh.Triangle(k + 1).Get() for k in range(mesh.NbTriangles())]) - 1]
    return np.asarray(corners[:, ::-1] if face.Orientation() == TopAbs_REVERSED else corners)
