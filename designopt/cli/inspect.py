"""designopt inspect"""

import json
from argparse import Namespace

from designopt.cli.console import DONE
from designopt.plugins import load


def main(arguments: Namespace) -> int:
    facts = load("inspectors", "section")(arguments.file)
    if arguments.json:
        print(json.dumps(facts))
        return DONE
    for name, value in facts.items():
        text = f"{value:.5g}" if isinstance(value, float) else "; ".join(value) if isinstance(value, list) else value
        print(f"{name:20} {text}")
    return DONE
