"""What a run records of the program that made it."""

import json
import platform
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from designopt.system.command_line import join_command

PACKAGES = ("designopt", "numpy", "scipy", "scikit-learn")  # those whose versions can change the search's course


def own_command() -> str:
    """Return the command line of this process, without the program's folder."""
    program, *words = sys.argv or [""]
    path = Path(program)
    if "designopt" in (path.stem, path.parent.name if path.stem == "__main__" else ""):
        return join_command(["designopt", *words])
    return join_command(["python", path.name, *words]) if path.suffix == ".py" and "kernel" not in path.name else ""


@cache
def versions() -> dict[str, str]:
    """Return the versions of the main packages, of Python and of the system, by name."""
    return {name: _version(name) for name in PACKAGES} | {
        "Python": platform.python_version(),
        platform.system(): platform.release(),
    }


def _version(name: str) -> str:
    """Return a package's version, with its commit if it was installed from git."""
    try:
        package = distribution(name)
    except PackageNotFoundError:
        return "not installed"
    commit = json.loads(package.read_text("direct_url.json") or "{}").get("vcs_info", {}).get("commit_id")
    return f"{package.version} ({commit[:7]})" if commit else package.version
