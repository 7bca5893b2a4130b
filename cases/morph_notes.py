"""Sentences that tell the user how a morph's keys were understood."""

from collections.abc import Iterator

import numpy as np

from designopt.toolkit import join_names
from parametrization.morph.facets import format_box, format_point
from parametrization.morph.family import ShapeFamily
from parametrization.morph.modes import PlacedMode

ROLE_NOTES = {
    "symmetry": "Kept flat, for symmetry",
    "wedge": "Kept flat, as the sides of a wedge",
    "empty": "Kept flat, as the front and back",
    "periodic": "Held still, as periodic",
}


def describe_family(family: ShapeFamily, name: str, has_boundary: bool) -> Iterator[str]:
    """Yield sentences on the variables, the symmetry, the boundaries' roles and the measures of the part `name`."""
    yield from family.part.notes
    yield _describe_variables(family)
    yield from (_describe_mode(placed, family.part.axes) for placed in family.modes.placed)
    yield from _describe_idle_stations(family)
    yield from _describe_symmetry(family)
    for role, text in ROLE_NOTES.items():
        if names := [name for name in family.roles if family.roles[name] == role]:
            yield f"{text}: {join_names(names, 10)}."
    yield from family.notes
    yield from _describe_volume(family, name, has_boundary)
    for gauge in family.local_measures.gauges:
        low, high = (f"{value:.4g}" for value in (gauge.first_thicknesses.min(), gauge.first_thicknesses.max()))
        thickness = low if low == high else f"from {low} to {high}"
        yield f"Along the gauge {gauge.name}, the first shape is {thickness} thick."


def _describe_variables(family: ShapeFamily) -> str:
    lattice, axes, symmetry = family.lattice, list(family.part.axes), family.symmetry
    box, moving = format_box(family.box[:, axes]), join_names(family.moving_boundaries, 10)
    if not family.lattice_variables:
        return f"The modes act in the box from {box}, and move: {moving}."
    if symmetry.round is None:
        layout = f"{' x '.join(str(lattice.counts[axis]) for axis in axes)} from {box}"
    else:
        (low, high), radial = lattice.box[:, symmetry.round], symmetry.radial_axes[0]
        along = f"{lattice.counts[symmetry.round]} from {'xyz'[symmetry.round]} = {low:.5g} to {high:.5g}"
        layout = f"{along}, by {lattice.counts[radial]} from the axis to a radius of {lattice.size[radial]:.5g}"
    fixed = ", whose points stay on the faces that cut the part" if lattice.is_cut.any() else ""
    count = len(family.lattice_variables.names)
    return (
        f"A lattice of {layout}{fixed}. Its {'variable moves' if count == 1 else f'{count} variables move'}: {moving}."
    )


def _describe_mode(placed: PlacedMode, axes: tuple[int, ...]) -> str:
    mode, about = placed.mode, format_point(placed.about[list(axes)])
    letters, along = " and ".join("xyz"[axis] for axis in mode.axes), "xyz"[mode.along]
    action = {
        "rotate": f"rotates about the {letters} axis through {about}, in degrees",
        "scale": f"scales {letters} about {about}",
        "shift": f"shifts along {letters}",
    }[mode.kind]
    stations = join_names([f"{knot:.5g}" for knot in placed.knots[1:]], 10)
    subject = "variable is" if mode.stations == 1 else "variables are"
    start = f"It is 0 at {along} = {placed.knots[0]:.5g}"
    return f"The mode {mode.name} {action}. {start}, and its {subject} at {along} = {stations}."


def _describe_idle_stations(family: ShapeFamily) -> Iterator[str]:
    """Yield a sentence for each mode whose last stations lie so far out that they move none of the measured points."""
    points = family.symmetry.reduce(family.part.points[family.measurer.point_indices])
    for placed in family.modes.placed:
        last = int(np.ceil(placed.places(points).max() - 0.02))
        if idle := [f"{placed.mode.name}_{k + 1}" for k in range(last, placed.mode.stations)]:
            yield f"Beyond the part, and so of no use: {join_names(idle, 10)}. End the box nearer to the part."


def _describe_symmetry(family: ShapeFamily) -> Iterator[str]:
    symmetry = family.symmetry
    centre = np.where(np.abs(symmetry.centre) < 1e-12 * np.abs(family.box).max(), 0, symmetry.centre)
    planes = [f"{name} = {value:.5g}" for name, value in zip("xyz", centre, strict=True)]
    if symmetry.radial_axes:
        yield f"The part stays round about the line {' and '.join(planes[axis] for axis in symmetry.radial_axes)}."
    if symmetry.whole:
        noun = "plane" if len(symmetry.whole) == 1 else "planes"
        yield f"The part stays symmetric about the {noun} {', '.join(planes[axis] for axis in symmetry.whole)}."
    if symmetry.halves:
        piece, ends = ("half", "quarter", "eighth")[len(symmetry.halves) - 1], [planes[k] for k in symmetry.halves]
        yield f"The model is one {piece}, cut at {' and '.join(ends)}. Its volume and area are the {piece}'s."


def _describe_volume(family: ShapeFamily, name: str, has_boundary: bool) -> Iterator[str]:
    """Yield sentences on what the volume is that of, where the user may expect something else."""
    solid = family.measurer.solid
    if solid is None:
        yield f"There is no volume of {name}, as {family.measurer.why_no_volume}."
        if not family.symmetry and not family.part.cells:
            yield "If it is a half that is open in its plane of symmetry, set mirror."
        return
    if solid.is_whole_part and has_boundary:
        yield f"The volume is that of the whole part, as {name} is not closed."
    elif solid.is_whole_part and family.part.cells:
        yield "The volume is that of all the cells. For a body among them, name its walls in boundary."
    if solid.is_outside_cells:
        yield f"The volume is that of the body or hole that {name} encloses, and not of the cells."
    if solid.cavities:
        yield f"Shells that lie within others are measured as cavities: there are {solid.cavities}."
    if solid.assembly:
        yield "Its shells cross or touch, and are measured as one body."
