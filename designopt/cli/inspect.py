"""designopt inspect"""

import json
from argparse import Namespace

from designopt.cli.console import DONE
from designopt.plugins import installed, load


def main(arguments: Namespace) -> int:
    inspectors = [load("inspectors", name) for name in installed("inspectors")]
    inspectors.sort(key=lambda inspector: getattr(inspector, "is_fallback", False))
    facts = next(filter(None, (inspector(arguments.file) for inspector in inspectors)))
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
