"""designopt inspect"""

import json
from argparse import Namespace

from designopt.cli.console import DONE
from designopt.plugins import installed, load


def main(arguments: Namespace) -> int:
    # Any text file may hold a section, so that comes last. The others pass over a file that is not theirs.
    names = sorted(installed("inspectors"), key=lambda name: name == "section")
    facts = next(filter(None, (load("inspectors", name)(arguments.file) for name in names)))
    if arguments.json:
        print(json.dumps(facts))
        return DONE
    for name, value in facts.items():
        if isinstance(value, dict):
            print(name, *(f"  {key:18} {entry}" for key, entry in value.items()), sep="\n")
            continue
        text = f"{value:.5g}" if isinstance(value, float) else "; ".join(value) if isinstance(value, list) else value
        print(f"{name:20} {text}")
    return DONE
