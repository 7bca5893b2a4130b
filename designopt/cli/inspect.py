"""designopt inspect"""

import json
from argparse import Namespace

from designopt import plugins
from designopt.cli.main import DONE


def main(arguments: Namespace) -> int:
    facts = plugins.load("inspectors", "section")(arguments.file)
    if arguments.json:
        print(json.dumps(facts))
        return DONE
    for name, value in facts.items():
        text = f"{value:.5g}" if isinstance(value, float) else "; ".join(value) if isinstance(value, list) else value
        print(f"{name:20} {text}")
    return DONE
