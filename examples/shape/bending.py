"""The second moment of a solid section about its own horizontal axis."""

import json
from itertools import pairwise
from pathlib import Path

points = [tuple(map(float, line.split())) for line in Path("shape.dat").read_text().splitlines()[1:]]
area = first = second = 0.0
for (x0, y0), (x1, y1) in pairwise([*points, points[0]]):
    twice_swept = x0 * y1 - x1 * y0
    area += twice_swept / 2
    first += twice_swept * (y0 + y1) / 6
    second += twice_swept * (y0**2 + y0 * y1 + y1**2) / 12
Path("outputs.json").write_text(json.dumps({"stiffness": second - first**2 / area}))
