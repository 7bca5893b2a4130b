"""Finding OpenFOAM and running its programs. Success is judged from their logs, never from an exit code alone."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from designopt import SolverError
from designopt.toolkit import read_tail, require, run_program

DEBIAN_HOME = Path("/usr/share/openfoam")
INSTALL = "Install OpenFOAM (on Debian or Ubuntu: apt install openfoam), or source its etc/bashrc first."
# checkMesh also fails a mesh for being skewed or stretched, which a solver can bear. These it cannot.
BROKEN_MESH = re.compile(
    r"\*\*\*.*(negative|incorrectly oriented|Open cells|non-orthogonality errors|Zero).*", re.IGNORECASE
)
_RESIDUAL = re.compile(r"Solving for (\w+), Initial residual = ([^,]+),")


def require_programs(*names: str) -> None:
    for name in names:
        require(shutil.which(name), f"the program {name} is not on the PATH. {INSTALL}")
    require("WM_PROJECT_DIR" in os.environ or DEBIAN_HOME.is_dir(), f"WM_PROJECT_DIR is not set. {INSTALL}")


def require_com_line(*programs: str) -> None:
    """For the cases that we write ourselves. The Foundation's line, from 11 on, is known by its `foamRun`."""
    require_programs("checkMesh")
    beside = Path(shutil.which("checkMesh") or "").parent
    require(
        not shutil.which("foamRun", path=beside),
        f"the OpenFOAM in {beside} is the Foundation's (openfoam.org), which lacks the weightedAverage that this "
        'solver needs. Source one from openfoam.com, or bring a case of your own with kind = "openfoam-case".',
    )
    require_programs(*programs)


def warn_of_faulty_build(case: Path, warn: Callable[[str], object]) -> None:
    home, solution = Path(os.environ.get("WM_PROJECT_DIR", DEBIAN_HOME)), case / "system/fvSolution"
    is_faulty = any(home.glob("conda-meta/openfoam-2412-*")) and solution.is_file()
    if is_faulty and not re.search(r"cache\s*\{[^}]*grad\(U\)", solution.read_text(errors="replace")):
        warn(
            "conda-forge's OpenFOAM v2412 gets viscous stresses wrong unless system/fvSolution has: cache { grad(U); }"
        )


def run_foam(words: Sequence[str], case: Path) -> str:
    """Returns the log."""
    environment = {} if "WM_PROJECT_DIR" in os.environ else {"WM_PROJECT_DIR": str(DEBIAN_HOME)}
    name = Path(words[0]).name
    with tempfile.TemporaryDirectory() as scratch:
        link = Path(scratch) / "case"  # OpenFOAM refuses a path with a space or a quote in it
        with suppress(OSError):  # Windows may not allow it; OpenFOAM then disregards PWD
            link.symlink_to(case.absolute())
        finished = run_program(words, case, f"{name}.", environment | {"PWD": str(link)})
    log, errors = finished.logs[0].read_text(errors="replace"), read_tail(finished.logs[1])
    is_mesher = "Mesh" in name
    if "sigFpe::sigHandler" in errors + log or "Maximum number of iterations exceeded" in errors:
        raise SolverError("diverged", f"{name} met a floating-point error")
    if "FOAM FATAL" in errors + log:
        raise SolverError("bad mesh" if is_mesher else "OpenFOAM error", f"{name}: {finished.log_tail}")
    if failure := finished.failure:
        raise failure
    return log


def check_mesh(case: Path) -> None:
    if fault := BROKEN_MESH.search(run_foam(["checkMesh", "-constant"], case)):
        raise SolverError("bad mesh", fault[0].lstrip("* "))


def require_converged(log: str, tolerance: float, exceptions: Mapping[str, float] | None = None) -> None:
    """Every equation's first residual in the last iteration must be within the tolerance, or within its own."""
    residuals: dict[str, float] = {}
    last_iteration = next((part for part in reversed(log.split("\nTime = ")) if "Solving for" in part), "")
    for name, value in _RESIDUAL.findall(last_iteration):
        residuals.setdefault(name, float(value))
    if not residuals:
        raise SolverError("not converged", "the log shows no residuals")
    late = [
        f"{name} {value:.1e}"
        for name, value in residuals.items()
        if not value <= (exceptions or {}).get(name, tolerance)
    ]
    if late:
        raise SolverError("not converged", f"residuals above {tolerance:g} at the end: {', '.join(late)}")
