"""designopt init"""

import shlex
import shutil
from argparse import Namespace

from designopt.casefile.document import case_file
from designopt.cli.main import DONE
from designopt.errors import require


def main(arguments: Namespace) -> int:
    source, directory = case_file(arguments.case), arguments.directory
    copies = {directory / "case.toml": source}
    companions = source.with_suffix("")  # a built-in case keeps its other files in a folder of its name
    if companions.is_dir():
        copies |= {directory / path.name: path for path in companions.iterdir() if path.is_file()}
    require(not directory.is_file(), f"{directory} is a file, not a folder")
    for target in copies:
        require(not target.exists(), f"{target} exists already, and is left as it is")
    directory.mkdir(parents=True, exist_ok=True)
    for target, path in copies.items():
        shutil.copyfile(path, target)
        print(f"Wrote {target}")
    case = shlex.quote(str(directory / "case.toml"))
    print(f"Edit, then:\n  designopt evaluate {case}\n  designopt run {case}")
    return DONE
