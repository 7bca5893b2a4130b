"""designopt list"""

from argparse import Namespace
from pathlib import Path

from designopt import plugins
from designopt.cli.main import DONE
from designopt.engines import engine_names
from designopt.metamodels import METAMODELS


def main(_: Namespace) -> int:
    print("Cases")
    for name in plugins.installed("cases"):
        first_line = Path(plugins.load("cases", name)).read_text(encoding="utf-8").partition("\n")[0]
        print(f"  {name:16} {first_line.lstrip('# ')}")
    solvers = dict.fromkeys(name.rpartition(".")[2] for name in plugins.installed("solvers"))
    print(f"\nEngines     {', '.join(engine_names())}")
    print(f"Metamodels  {', '.join(METAMODELS)}")
    print(f"Geometries  {', '.join(plugins.installed('geometries'))}")
    print(f"Solvers     {', '.join(solvers)}")
    return DONE
