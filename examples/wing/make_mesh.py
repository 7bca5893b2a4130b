"""Writes wing.su2: half of a swept, tapered wing with a symmetric section, in a coarse mesh of hexahedra.

Each station along the span has a conformal O-grid. Beyond the tip, the section is a slit whose two sides share points.
"""

from pathlib import Path

import numpy as np

AROUND, OUTWARD, ON_WING, BEYOND, FAR = 48, 14, 10, 5, 50
SPAN, TAPER, SWEEP = 2.5, 0.5, np.radians(20)  # the root chord is 1


def section_grid(offset: float, power: float) -> np.ndarray:
    """Return the grid around a Kármán-Trefftz section of unit chord, as complex numbers (outward, around)."""
    radii = (1 + offset) * FAR ** np.linspace(0, 1, OUTWARD + 1) ** 1.35
    circle = radii[:, None] * np.exp(2j * np.pi * np.arange(AROUND) / AROUND) - offset
    ratio = ((circle - 1) / (circle + 1)) ** power
    grid = np.where(np.isclose(circle, -1), -1, (1 + ratio) / (1 - ratio))
    return (grid - grid[0].real.min()) / np.ptp(grid[0].real)


def faces(corners: np.ndarray) -> np.ndarray:
    """Return the quadrilaterals of a sheet of points, whose second axis runs around the section."""
    after = np.roll(corners, -1, axis=1)
    return np.stack([corners[:-1], corners[1:], after[1:], after[:-1]], axis=-1).reshape(-1, 4)


spans = SPAN * np.r_[np.sin(np.linspace(0, 1.3, ON_WING + 1)) / np.sin(1.3), 1 + 0.04 * 3.2 ** np.arange(BEYOND)]
with np.errstate(all="ignore"):
    grids = np.array([section_grid(0.06, 1.93)] * ON_WING + [section_grid(0, 2)] * (BEYOND + 1))
inboard = spans.clip(max=SPAN)[:, None, None]
grids = inboard * np.tan(SWEEP) + (1 - (1 - TAPER) * inboard / SPAN) * grids
points = np.stack([grids.real, spans[:, None, None] + 0 * grids.real, grids.imag], axis=-1).reshape(-1, 3)

index = np.arange(len(points)).reshape(grids.shape)
index[ON_WING:, 0, AROUND // 2 + 1 :] = index[ON_WING:, 0, AROUND // 2 - 1 : 0 : -1]
used, index = np.unique(index, return_inverse=True)
index = index.reshape(grids.shape)
cells = np.vstack([np.hstack([faces(index[k + 1]), faces(index[k])]) for k in range(len(spans) - 1)])
markers = {
    "wing": faces(index[: ON_WING + 1, 0]),
    "symmetry": faces(index[0]),
    "far": np.vstack([faces(index[:, -1]), faces(index[-1])]),
}

lines = ["NDIME= 3", f"NELEM= {len(cells)}", *("12 " + " ".join(map(str, cell)) for cell in cells)]
lines += [f"NPOIN= {len(used)}", *("{:.12f} {:.12f} {:.12f}".format(*point) for point in points[used]), "NMARK= 3"]
for name, quads in markers.items():
    lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(quads)}", *("9 {} {} {} {}".format(*quad) for quad in quads)]
Path(__file__).with_name("wing.su2").write_text("\n".join(lines) + "\n")
