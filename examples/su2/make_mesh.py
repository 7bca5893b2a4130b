"""Writes section.su2: a symmetric Kármán-Trefftz section, about 14% thick, in a conformal O-grid."""

from pathlib import Path

import numpy as np

AROUND, OUTWARD, FAR, POWER = 96, 36, 80, 1.92

radii = 1.07 * FAR ** np.linspace(0, 1, OUTWARD + 1) ** 1.2
circle = radii[:, None] * np.exp(2j * np.pi * np.arange(AROUND) / AROUND) - 0.07
ratio = ((circle - 1) / (circle + 1)) ** POWER
grid = (1 + ratio) / (1 - ratio)
grid = (grid - grid[0].real.min()) / np.ptp(grid[0].real)

here = np.arange(grid.size).reshape(grid.shape)
after = np.roll(here, -1, axis=1)
cells = np.stack([here[:-1], here[1:], after[1:], after[:-1]], axis=-1).reshape(-1, 4)
lines = ["NDIME= 2", f"NELEM= {len(cells)}", *("9 {} {} {} {}".format(*cell) for cell in cells)]
lines += [f"NPOIN= {grid.size}", *(f"{point.real:.12f} {point.imag:.12f}" for point in grid.ravel()), "NMARK= 2"]
for name, ring in (("section", 0), ("far", -1)):
    lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {AROUND}"]
    lines += [f"3 {a} {b}" for a, b in zip(here[ring], after[ring], strict=True)]
Path(__file__).with_name("section.su2").write_text("\n".join(lines) + "\n")
