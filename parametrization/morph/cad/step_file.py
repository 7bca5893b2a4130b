"""Read and write the solids of a STEP file, with their names, their faces' names and colours, and the file's unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO

from OCP.collections import Sequence_TCollection_AsciiString, Sequence_TDF_Label
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.Message import Message
from OCP.Quantity import Quantity_Color
from OCP.STEPCAFControl import STEPCAFControl_Reader, STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Shape
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_ColorTool, XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from parametrization.checks import require
from parametrization.morph.cad.shapes import faces_of, index_of, parts_of
from parametrization.morph.mesh import CadError

PLACEHOLDERS = ("none", "face", "solid", "compound")  # names that programs give to whatever has none


@dataclass(frozen=True)
class Unit:
    """A unit of length."""

    name: str
    millimetres: float
    code: str  # as Open CASCADE's writer wants it


UNITS = {  # by a part of the name that files give them
    "milli": Unit("millimetres", 1, "MM"),
    "centi": Unit("centimetres", 10, "CM"),
    "micro": Unit("micrometres", 1e-3, "UM"),
    "kilo": Unit("kilometres", 1e6, "KM"),
    "met": Unit("metres", 1e3, "M"),
    "inch": Unit("inches", 25.4, "INCH"),
    "foot": Unit("feet", 304.8, "FT"),
}


@dataclass(frozen=True, eq=False)
class Style:
    """The name and the colour of a solid or a face, where the file gives them."""

    name: str = ""
    colour: Quantity_Color | None = None


@dataclass(frozen=True, eq=False)
class Body:
    """One solid, in its place in the assembly."""

    solid: TopoDS_Shape
    style: Style
    face_styles: list[Style]  # in the order of `faces_of`


@dataclass(frozen=True, eq=False)
class StepFile:
    """The content of a STEP file."""

    bodies: list[Body]
    unit: Unit
    loose_faces: int  # those that belong to no solid


def _new_document() -> TDocStd_Document:
    """Return an empty document in millimetres, after setting the library up to be quiet and to keep faces' names."""
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    for action in ("read", "write"):
        Interface_Static.SetIVal_s(f"{action}.stepcaf.subshapes.name", 1)
    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 1e-3)
    return document


def parse_step(content: bytes) -> StepFile:
    """Return the content of a STEP file. Raise ValueError if it cannot be read."""
    reader, document = STEPCAFControl_Reader(), _new_document()
    require(
        reader.ReadStream("part", BytesIO(content)) == IFSelect_RetDone, "it is damaged, and cannot be read as STEP"
    )
    lengths = Sequence_TCollection_AsciiString()
    reader.ChangeReader().FileUnits(lengths, Sequence_TCollection_AsciiString(), Sequence_TCollection_AsciiString())
    name = lengths.Value(1).ToCString().lower() if lengths.Length() else "millimetre"
    unit = next((unit for word, unit in UNITS.items() if word in name), None)
    if unit is None:
        raise ValueError(f'its unit of length, "{name}", is not known here. Save it in millimetres or inches')
    reader.Transfer(document)
    roots, bodies, loose_faces = Sequence_TDF_Label(), list[Body](), 0
    XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).GetFreeShapes(roots)
    for label, place in (each for root in roots for each in _instances(root, TopLoc_Location())):
        found = list(_bodies(label, place))
        loose_faces += len(faces_of(XCAFDoc_ShapeTool.GetShape_s(label))) - sum(len(b.face_styles) for b in found)
        bodies += found
    return StepFile(bodies, unit, max(loose_faces, 0))


def _instances(label: TDF_Label, place: TopLoc_Location) -> Iterator[tuple[TDF_Label, TopLoc_Location]]:
    """Yield each use of a part within an assembly, or else the part itself, with its place."""
    if not XCAFDoc_ShapeTool.IsAssembly_s(label):
        yield label, place
        return
    components = Sequence_TDF_Label()
    XCAFDoc_ShapeTool.GetComponents_s(label, components)
    for component in components:
        XCAFDoc_ShapeTool.GetReferredShape_s(component, referred := TDF_Label())
        yield from _instances(referred, place.Multiplied(XCAFDoc_ShapeTool.GetLocation_s(component)))


def _bodies(label: TDF_Label, place: TopLoc_Location) -> Iterator[Body]:
    """Yield the solids of one part."""
    shape, labels, own = XCAFDoc_ShapeTool.GetShape_s(label), Sequence_TDF_Label(), _style(label)
    XCAFDoc_ShapeTool.GetSubShapes_s(label, labels)
    faces, solids = index_of(shape, TopAbs_FACE), index_of(shape, TopAbs_SOLID)
    face_styles = {faces.FindIndex(XCAFDoc_ShapeTool.GetShape_s(each)): _style(each) for each in labels}
    solid_styles = {solids.FindIndex(XCAFDoc_ShapeTool.GetShape_s(each)): _style(each) for each in labels}
    for number, solid in enumerate(parts_of(shape, TopAbs_SOLID), start=1):
        style = solid_styles.get(number, own)
        styles = [face_styles.get(faces.FindIndex(face), Style()) for face in faces_of(solid)]
        yield Body(solid.Moved(place), Style(style.name or own.name, style.colour or own.colour), styles)


def _style(label: TDF_Label) -> Style:
    attribute, colour = TDataStd_Name(), Quantity_Color()
    has_name = label.IsAttribute(TDataStd_Name.GetID_s()) and label.FindAttribute(TDataStd_Name.GetID_s(), attribute)
    name = " ".join(attribute.Get().ToExtString().split()) if has_name else ""
    is_placeholder = name.lower() in PLACEHOLDERS or name.lower().startswith("open cascade")
    has_colour = XCAFDoc_ColorTool.GetColor_s(label, XCAFDoc_ColorSurf, colour)
    return Style("" if is_placeholder else name, colour if has_colour else None)


def format_step(bodies: Sequence[Body], unit: Unit) -> bytes:
    """Return a STEP file in which each solid is a part of its own."""
    writer, document = STEPCAFControl_Writer(), _new_document()
    shapes, colours = (
        XCAFDoc_DocumentTool.ShapeTool_s(document.Main()),
        XCAFDoc_DocumentTool.ColorTool_s(document.Main()),
    )
    for body in bodies:
        label = shapes.AddShape(body.solid, False)
        styled = zip(faces_of(body.solid), body.face_styles, strict=True)
        labels = [(shapes.AddSubShape(label, face), style) for face, style in styled if style.name or style.colour]
        for each, style in [(label, body.style), *labels]:
            TDataStd_Name.Set_s(each, TCollection_ExtendedString(style.name, True))
            if style.colour:
                colours.SetColor(each, style.colour, XCAFDoc_ColorSurf)
    Interface_Static.SetCVal_s("write.step.unit", unit.code)
    stream = BytesIO()
    if not (writer.Transfer(document) and writer.WriteStream(stream) == IFSelect_RetDone):
        raise CadError("the morphed solid cannot be written as STEP")
    return stream.getvalue()
