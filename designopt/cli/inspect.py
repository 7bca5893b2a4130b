"""`designopt inspect`: print what is read from a geometry file.

Plug-ins register *inspectors*: functions from a path to a dictionary of facts, or to None for a file of another kind.
One that `is_fallback` is tried last, and raises InputError for a file that it cannot read.
"""

import json
from argparse import Namespace

from designopt.cli.console import DONE
from designopt.plugins import installed, load


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    inspectors = [load("inspectors", name) for name in installed("inspectors")]
    inspectors.sort(key=lambda inspector: getattr(inspector, "is_fallback", False))
    facts = next(filter(None, (inspector(arguments.file) for inspector in inspectors)))
    if arguments.json:
        print(json.dumps(facts))
        return DONE
    for name, value in facts.items():
        if isinstance(value, dict):
            print(name, *(f"  {key:18} {entry}" for key, entry in value.items()), sep="\n")
        elif isinstance(value, float):
            print(f"{name:20} {value:.5g}")
        else:
            print(f"{name:20} {'; '.join(value) if isinstance(value, list) else value}")
    return DONE
