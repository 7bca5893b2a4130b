from pathlib import Path

from designopt import SolverError


def simulate(width, height):
    folder = Path.cwd()
    if folder.parent.parent.name == "run" and folder.name in ("000003", "000004"):
        raise SolverError("no licence", "the licence server is down")
    if folder.parent.parent.name == "run" and folder.name == "000007":
        raise ZeroDivisionError("singular matrix")
    return {"area": width * height, "stress": 3e7 / (width * height**2)}
