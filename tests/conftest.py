import os

import pytest
from support import BIN, cli

from designopt.system.threads import THREAD_VARIABLES

os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))  # the tests themselves run side by side
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each of their many processes would compile the project again


@pytest.fixture(scope="session")
def bend_run(tmp_path_factory):
    """Copy it before changing it."""
    directory = tmp_path_factory.mktemp("bend") / "run"
    cli("run", "bend", "--out", directory, "--budget", 30, "--set", "geometry.control_points=3")
    return directory


@pytest.fixture(scope="session")
def airfoil_run(tmp_path_factory):
    directory = tmp_path_factory.mktemp("airfoil") / "run"
    cli("run", "airfoil", "--out", directory, "--budget", 100)
    return directory


@pytest.fixture
def gmsh():
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()
