"""What our steady cases share: controls, schemes and the k-ω SST model with or without transition."""

from pathlib import Path

from parametrization.foam import Entries, write_file
from solvers.openfoam.fields import write_field

WALLS = '"(blade|.*wall)"'
TURBULENCE = "k|omega|epsilon|ReThetat|gammaInt"
MULTIGRID = {"solver": "GAMG", "smoother": "DICGaussSeidel"}
FIELD_LIBRARY = ['"libfieldFunctionObjects.so"']


def on_patch(patch: str, operation: str, *fields: str) -> Entries:
    """A function object; a weighted operation is weighted by the flux."""
    return {
        "type": "surfaceFieldValue",
        "libs": FIELD_LIBRARY,
        "regionType": "patch",
        "name": patch,
        "operation": operation,
        "fields": fields,
        "writeFields": "false",
        "writeControl": "writeTime",
    } | ({"weightField": "phi"} if operation.startswith("weighted") else {})


def write_system(
    case: Path,
    iterations: int,
    functions: Entries,
    convection: Entries,
    solution: Entries,
    pressure: Entries = MULTIGRID,
) -> None:
    control = {"startFrom": "latestTime", "stopAt": "endTime", "endTime": iterations, "deltaT": 1}
    writing = {
        "writeControl": "timeStep",
        "writeInterval": iterations,
        "writePrecision": 12,
        "runTimeModifiable": "false",
    }
    write_file(case / "system/controlDict", control | writing | {"functions": functions})
    schemes = {
        "ddtSchemes": {"default": "steadyState"},
        "gradSchemes": {"default": "Gauss linear", "limited": "cellLimited Gauss linear 1"},
        "divSchemes": {
            "default": "Gauss linear",
            f'"div\\(phi,({TURBULENCE})\\)"': "bounded Gauss upwind",
            **convection,
        },
        "laplacianSchemes": {"default": "Gauss linear corrected"},
        "interpolationSchemes": {"default": "linear"},
        "snGradSchemes": {"default": "corrected"},
        "wallDist": {"method": "meshWave"},
    }
    write_file(case / "system/fvSchemes", schemes)
    solvers = {
        "p": {"tolerance": 1e-12, "relTol": 0.05, **pressure},
        f'"(U|h|{TURBULENCE})"': {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-14, "relTol": 0.1},
    }
    # Unless it is cached, the gradient is transposed in place, which conda-forge's build of v2412 gets wrong.
    write_file(case / "system/fvSolution", {"solvers": solvers, "cache": {"grad(U)": ""}, **solution})


def write_laminar(case: Path) -> None:
    write_file(case / "constant/turbulenceProperties", {"simulationType": "laminar"})


def write_turbulence(
    case: Path, speed: float, intensity: float, eddy_viscosity: float, transition: bool = False
) -> None:
    """Spalding's wall function holds wherever in the layer the first cell lies."""
    model = {"RASModel": "kOmegaSSTLM" if transition else "kOmegaSST", "turbulence": "on"}
    write_file(case / "constant/turbulenceProperties", {"simulationType": "RAS", "RAS": model})
    energy, ends = 1.5 * (intensity * speed) ** 2, {"inlet": "fixedValue", "outlet": "zeroGradient"}
    if transition:
        write_field(case, "gammaInt", "0 0 0 0", 1, ends | {WALLS: "zeroGradient"})
        write_field(case, "ReThetat", "0 0 0 0", _onset(100 * intensity), ends | {WALLS: "zeroGradient"})
    write_field(case, "k", "0 2 -2 0", energy, ends | {WALLS: "kqRWallFunction"})
    write_field(case, "omega", "0 0 -1 0", energy / eddy_viscosity, ends | {WALLS: "omegaWallFunction"})
    write_field(
        case, "nut", "0 2 -1 0", eddy_viscosity, dict.fromkeys(ends, "calculated") | {WALLS: "nutUSpaldingWallFunction"}
    )


def _onset(percent: float) -> float:
    """The momentum thickness's Reynolds number at transition in such turbulence (Langtry and Menter 2009)."""
    if percent > 1.3:
        return float(331.5 * (percent - 0.5658) ** -0.671)
    return 1173.51 - 589.428 * percent + 0.2196 / max(percent, 0.027) ** 2
