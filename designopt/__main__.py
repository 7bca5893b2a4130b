"""Runs the command as `python -m designopt`."""

import sys

from designopt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
