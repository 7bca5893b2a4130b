import json
from math import pi
from pathlib import Path

design = json.loads(Path("inputs.json").read_text())
radius, height = design["radius"], design["height"]
outputs = {"area": 2 * pi * radius * (radius + height), "volume": pi * radius**2 * height}
Path("outputs.json").write_text(json.dumps(outputs))
