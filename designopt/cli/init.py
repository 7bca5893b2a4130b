"""`designopt init`: copy a case into a folder as case.toml, with any files that belong to it."""

import shutil
from argparse import Namespace
from pathlib import Path

from designopt.casefile.document import case_file
from designopt.cli.console import DONE
from designopt.errors import require
from designopt.plugins import installed
from designopt.system.command_line import join_command


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code. No file is overwritten."""
    source, directory = case_file(arguments.case), arguments.directory
    has_own_folder = source.with_name("case.toml").exists() and not Path(arguments.case).exists()  # a built-in one
    cases = {case_file(name) for name in installed("cases")}
    beside = source.parent.iterdir() if has_own_folder else ()
    companions = [path for path in beside if path.is_file() and path not in cases]
    copies = {directory / "case.toml": source} | {directory / path.name: path for path in companions}
    require(not directory.is_file(), f"{directory} is a file, not a folder")
    for target in copies:
        require(not target.exists(), f"{target} exists already, and is left as it is")
    directory.mkdir(parents=True, exist_ok=True)
    for target, path in copies.items():
        shutil.copyfile(path, target)
        print(f"Wrote {target}")
    case = join_command([str(directory / "case.toml")])
    print(f"Edit, then:\n  designopt evaluate {case}\n  designopt run {case}")
    return DONE
