"""`designopt list`: print the installed cases, each with its file's first line, and the other plug-ins."""

from argparse import Namespace
from pathlib import Path

from designopt.cli.console import DONE
from designopt.engines import engine_names
from designopt.metamodels import METAMODELS
from designopt.plugins import installed, load


def main(_: Namespace) -> int:
    """Run the command, and return its exit code."""
    print("Cases")
    for name in installed("cases"):
        first_line = Path(load("cases", name)).read_text(encoding="utf-8").partition("\n")[0]
        print(f"  {name:16} {first_line.lstrip('# ')}")
    solvers = dict.fromkeys(name.rpartition(".")[2] for name in installed("solvers"))
    print(f"\nEngines     {', '.join(engine_names())}")
    print(f"Metamodels  {', '.join(METAMODELS)}")
    print(f"Geometries  {', '.join(installed('geometries'))}")
    print(f"Solvers     {', '.join(solvers)}")
    return DONE
