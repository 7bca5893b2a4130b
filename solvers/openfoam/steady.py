"""What the generated steady OpenFOAM cases share: controls, schemes, and the fluid and turbulence models."""

from pathlib import Path

from designopt.toolkit import require
from parametrization.foam import Entries, write_file
from solvers.openfoam.fields import CALCULATED_ENDS, FIXED_INLET, write_field

WALL = '"(blade|.*wall)"'  # matches the name of every wall patch
TURBULENCE_FIELDS = "k|omega|epsilon|ReThetat|gammaInt"
GAMG = {"solver": "GAMG", "smoother": "DICGaussSeidel"}  # multigrid
FIELD_LIBRARY = ['"libfieldFunctionObjects.so"']


def check_resolution(refine: float, iterations: int, min_refine: float = 0.5, max_refine: float = 4) -> None:
    """Raise InputError unless the solver keys `refine` and `iterations` are in range."""
    message = f"refine must be from {min_refine} to {max_refine}, and iterations positive"
    require(min_refine <= refine <= max_refine and iterations > 0, message)


def patch_function(patch: str, operation: str, field: str) -> Entries:
    """Return a function object that reduces a field over a patch. A weighted operation is weighted by the flux."""
    function = {"type": "surfaceFieldValue", "libs": FIELD_LIBRARY, "regionType": "patch", "name": patch}
    function |= {"operation": operation, "fields": [field], "writeFields": "false", "writeControl": "writeTime"}
    return function | ({"weightField": "phi"} if operation.startswith("weighted") else {})


def write_system(
    case: Path, end_time: int, functions: Entries, convection: Entries, solution: Entries, p_solver: Entries = GAMG
) -> None:
    """Write controlDict, fvSchemes and fvSolution.

    Parameters
    ----------
    case : Path
        The case's folder.
    end_time : int
        The iteration at which the run ends and writes its fields. It starts from the last one written.
    functions : mapping
        The function objects, by name.
    convection : mapping
        Further entries of divSchemes.
    solution : mapping
        Further entries of fvSolution, such as SIMPLE and relaxationFactors.
    p_solver : mapping
        The settings of the linear solver for pressure.
    """
    control = {"startFrom": "latestTime", "stopAt": "endTime", "endTime": end_time, "deltaT": 1}
    control |= {"writeControl": "timeStep", "writeInterval": end_time, "writePrecision": 12}
    write_file(case / "system/controlDict", control | {"runTimeModifiable": "false", "functions": functions})
    turbulence_convection = {f'"div\\(phi,({TURBULENCE_FIELDS})\\)"': "bounded Gauss upwind"}
    schemes = {
        "ddtSchemes": {"default": "steadyState"},
        "gradSchemes": {"default": "Gauss linear", "limited": "cellLimited Gauss linear 1"},
        "divSchemes": {"default": "Gauss linear", **turbulence_convection, **convection},
        "laplacianSchemes": {"default": "Gauss linear corrected"},
        "interpolationSchemes": {"default": "linear"},
        "snGradSchemes": {"default": "corrected"},
        "wallDist": {"method": "meshWave"},
    }
    write_file(case / "system/fvSchemes", schemes)
    other_solver = {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-14, "relTol": 0.1}
    solvers = {"p": {"tolerance": 1e-12, "relTol": 0.05, **p_solver}, f'"(U|h|{TURBULENCE_FIELDS})"': other_solver}
    # Unless it is cached, the gradient is transposed in place, which conda-forge's build of v2412 gets wrong.
    write_file(case / "system/fvSolution", {"solvers": solvers, "cache": {"grad(U)": ""}, **solution})


def write_viscosity(case: Path, viscosity: float) -> None:
    """Write the properties of an incompressible Newtonian fluid with this kinematic viscosity."""
    write_file(case / "constant/transportProperties", {"transportModel": "Newtonian", "nu": viscosity})


def write_rans_model(case: Path, model: str) -> None:
    """Select the turbulence model that has this name in OpenFOAM."""
    settings = {"simulationType": "RAS", "RAS": {"RASModel": model, "turbulence": "on"}}
    write_file(case / "constant/turbulenceProperties", settings)


def write_sst(case: Path, speed: float, intensity: float, eddy_viscosity: float, transition: bool = False) -> None:
    """Select the k-ω SST model, with Langtry and Menter's transition model if asked, and write its initial fields.

    `speed` (m/s), the turbulence `intensity` (a fraction) and the kinematic `eddy_viscosity` (m²/s) are the inlet's.
    The walls use Spalding's law, which holds wherever in the boundary layer the first cell lies.
    """
    write_rans_model(case, "kOmegaSSTLM" if transition else "kOmegaSST")
    if transition:
        write_field(case, "gammaInt", "1", 1, FIXED_INLET | {WALL: "zeroGradient"})
        write_field(case, "ReThetat", "1", _onset_re_theta(100 * intensity), FIXED_INLET | {WALL: "zeroGradient"})
    k = 1.5 * (intensity * speed) ** 2
    write_field(case, "k", "m^2 s^-2", k, FIXED_INLET | {WALL: "kqRWallFunction"})
    write_field(case, "omega", "s^-1", k / eddy_viscosity, FIXED_INLET | {WALL: "omegaWallFunction"})
    write_field(case, "nut", "m^2 s^-1", eddy_viscosity, CALCULATED_ENDS | {WALL: "nutUSpaldingWallFunction"})


def _onset_re_theta(percent: float) -> float:
    """Return Re_θ at the onset of transition, for a turbulence intensity in percent (Langtry and Menter 2009)."""
    if percent > 1.3:
        return float(331.5 * (percent - 0.5658) ** -0.671)
    return 1173.51 - 589.428 * percent + 0.2196 / max(percent, 0.027) ** 2
