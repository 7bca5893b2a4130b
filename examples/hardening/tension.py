"""Pulls one brick element in CalculiX, and returns the force against the strain. Units are mm, N and MPa."""

import re
import subprocess
from itertools import product
from math import exp
from pathlib import Path

SIDE, LAST_STRAIN = 5.0, 0.15
DECK = """\
*NODE, NSET=ALL
{nodes}
*ELEMENT, TYPE=C3D8, ELSET=BAR
1, 1, 5, 7, 3, 2, 6, 8, 4
*NSET, NSET=PULLED
5, 6, 7, 8
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*PLASTIC
{hardening}
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
*BOUNDARY
1, 1, 3
2, 1, 2
3, 1
4, 1
*STEP, INC=1000
*STATIC
0.002, 1, 1e-5, 0.01
*BOUNDARY
PULLED, 1, 1, {travel}
*NODE PRINT, NSET=PULLED, TOTALS=ONLY
RF
*END STEP
"""


def pull(yield_stress: float, saturation: float, rate: float) -> dict[str, object]:
    """Return the curve `force`, at the increments that CalculiX has chosen."""
    nodes = (f"{k}, {x}, {y}, {z}" for k, (x, y, z) in enumerate(product((0, SIDE), repeat=3), start=1))
    strains = [LAST_STRAIN * (k / 100) ** 2 for k in range(101)]
    hardening = (f"{yield_stress + saturation * (1 - exp(-rate * strain)):.10g}, {strain:.10g}" for strain in strains)
    deck = DECK.format(nodes="\n".join(nodes), hardening="\n".join(hardening), travel=SIDE * LAST_STRAIN)
    Path("bar.inp").write_text(deck)
    with Path("ccx.log").open("w") as log:
        subprocess.run(["ccx", "bar"], stdout=log, check=True)
    rows = re.findall(r"total force .* time +(\S+)\s+(\S+)", Path("bar.dat").read_text())
    x, y = [LAST_STRAIN * float(time) for time, _ in rows], [float(force) for _, force in rows]
    return {"force": {"x": [0, *x], "y": [0, *y]}}
