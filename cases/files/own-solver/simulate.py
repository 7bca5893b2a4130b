"""A steel cantilever with a load at its tip. Put your own solver in its place."""

import json
from pathlib import Path

LENGTH, LOAD, MODULUS, DENSITY = 1000.0, 5000.0, 210e3, 7.85e-6  # mm, N, MPa, kg/mm³

design = json.loads(Path("inputs.json").read_text())
width, height = design["width"], design["height"]
inertia = width * height**3 / 12
outputs = {
    "mass": DENSITY * width * height * LENGTH,
    "stress": LOAD * LENGTH * height / 2 / inertia,
    "deflection": LOAD * LENGTH**3 / (3 * MODULUS * inertia),
}
Path("outputs.json").write_text(json.dumps(outputs))
