"""The built-in cases, and the plug-ins that connect the shapes in `parametrization` to designopt.

Each constant is the path of a case file, and is registered in the entry-point group "designopt.cases".
"""

from pathlib import Path
from pkgutil import extend_path

# The name is a common word: a user's own folder of that name stays importable through ours.
__path__ = extend_path(__path__, __name__)

_FILES = Path(__file__).parent / "files"

BEND = _FILES / "bend.toml"
BEND_COMPACT = _FILES / "bend-compact.toml"
ELBOW = _FILES / "elbow.toml"
S_DUCT = _FILES / "s-duct.toml"
AIRFOIL = _FILES / "airfoil.toml"
WING_SECTION = _FILES / "wing-section.toml"
GLIDER = _FILES / "glider.toml"
COMPRESSOR = _FILES / "compressor.toml"
NOSE = _FILES / "own-part" / "nose.toml"
OWN_PART = _FILES / "own-part" / "case.toml"
OWN_SOLVER = _FILES / "own-solver" / "case.toml"
CALIBRATE = _FILES / "calibrate" / "case.toml"
TRUSS = _FILES / "truss.toml"
WELDED_BEAM = _FILES / "welded-beam.toml"
SPEED_REDUCER = _FILES / "speed-reducer.toml"
SPRING = _FILES / "spring.toml"
PRESSURE_VESSEL = _FILES / "pressure-vessel.toml"
GEAR_TRAIN = _FILES / "gear-train.toml"
I_BEAM = _FILES / "i-beam.toml"
ZDT1 = _FILES / "zdt1.toml"
ZDT3 = _FILES / "zdt3.toml"
