"""The drag of a convex part in hypersonic flow along x, by Newton's impact rule. Put your own solver in its place."""

import json
import math
import re
import struct
from pathlib import Path

content = Path("shape.stl").read_bytes()
if b"endsolid" in content:
    numbers = [float(word) for line in re.findall(rb"vertex(.*)", content) for word in line.split()]
    facets = [numbers[k : k + 9] for k in range(0, len(numbers), 9)]
else:
    facets = [list(facet) for facet in struct.iter_unpack("<12x9f2x", content[84:])]

drag_area = 0.0  # the drag over the dynamic pressure
for ax, ay, az, bx, by, bz, cx, cy, cz in facets:
    ux, uy, uz, vx, vy, vz = bx - ax, by - ay, bz - az, cx - ax, cy - ay, cz - az
    normal = (uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx)  # as long as twice the area
    if normal[0] < 0:
        pressure_coefficient = 2 * (normal[0] / math.hypot(*normal)) ** 2
        drag_area -= pressure_coefficient * normal[0] / 2
Path("outputs.json").write_text(json.dumps({"drag_area": drag_area}))
