"""Reads its variables by position, in the order in which the first release wrote them."""

import sys
from pathlib import Path

length, width, ribs = (float(line.split()[0]) for line in Path(sys.argv[1]).read_text().splitlines()[1:4])
Path(sys.argv[2]).write_text("fail" if width < 1 else f"{100 * width + 10 * ribs + length} cost")
