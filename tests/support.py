"""What many tests need: the command as a user runs it, and small cases with scripted solvers."""

import csv
import importlib.util
import io
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import psutil
import pytest

from designopt.cli.main import main

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
COMMAND = [sys.executable, "-P", "-m", "designopt"]
IS_WINDOWS = sys.platform == "win32"
posix_only = pytest.mark.skipif(IS_WINDOWS, reason="needs a POSIX system")
windows_only = pytest.mark.skipif(not IS_WINDOWS, reason="needs Windows")

SCRIPT = """\
import json, os, pathlib, signal, subprocess, sys, time
home = pathlib.Path(__file__).parent
def log(name, line):
    with (home / name).open("a") as file:
        print(line, file=file)
def reply(**outputs):
    json.dump(outputs, open("outputs.json", "w"))
number = int(os.getcwd().rpartition(os.sep + "work" + os.sep)[2][:6])
if os.path.exists("inputs.json"):
    x, y, *_ = json.load(open("inputs.json")).values()
    cost = 2 + (x - 1) ** 2 + 3 * (y + 0.5) ** 2
"""


def scripted_case(folder, body="reply(cost=cost)", solver="", search="", more="", budget=20):
    """The script's `cost` is least, 2, at (1, -0.5)."""
    folder.mkdir(exist_ok=True)
    (folder / "solver.py").write_text(SCRIPT + body + "\n")
    (folder / "case.toml").write_text(
        "[variables]\nx = { lower = -2.0, upper = 2.0 }\ny = { lower = -2.0, upper = 2.0 }\n"
        f'[objectives]\ncost = "minimize"\n[solver]\ncommand = ["python3", "-S", "solver.py"]\n{solver}\n'
        f"[search]\nbudget = {budget}\nseed = 5\n{search}\n{more}\n"
    )
    return folder / "case.toml"


def case_of_steps(folder, steps, more="", variables="", budget=20):
    """By name, each step has its script's body and its keys. The scripts are `scripted_case`'s, with `given`."""
    folder.mkdir(exist_ok=True)
    tables = ""
    for name, (body, keys) in steps.items():
        head = f"{SCRIPT}given = json.load(open('inputs.json'))\nlog('{name}.log', number)\n"
        (folder / f"{name}.py").write_text(head + body + "\n")
        tables += f'[[solver.steps]]\nname = "{name}"\ncommand = ["python3", "-S", "{name}.py"]\n{keys}\n'
    (folder / "case.toml").write_text(
        "[variables]\nx = { lower = -2.0, upper = 2.0, initial = 0.5 }\n"
        "y = { lower = -2.0, upper = 2.0, initial = 1.5 }\n"
        f'{variables}\n[objectives]\ncost = "minimize"\n[search]\nbudget = {budget}\nseed = 5\n{more}\n{tables}'
    )
    return folder / "case.toml"


def evaluated(*words, **options):
    return json.loads(cli("evaluate", *words, **options).stdout)


def cli(*words, code=0, **options):
    """In this process, which saves seconds of imports; with any option of `subprocess.run`, in one of its own."""
    words = list(map(str, words))
    if options:
        done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, timeout=600, **options)
    else:
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            try:
                returned = main(words)
            except SystemExit as stop:
                returned = stop.code
        done = subprocess.CompletedProcess(words, returned, out.getvalue(), err.getvalue())
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def start(*words):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, words)], text=True, **pipes)


def logged(folder, name):
    return (folder / name).read_text().splitlines() if (folder / name).exists() else []


def summary(directory):
    return json.loads((directory / "result.json").read_text())


def rows(directory):
    return list(csv.DictReader((directory / "evaluations.csv").read_text("utf-8-sig").splitlines()))


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def needs(*programs, module=None):
    """Skips without them, except in CI, where the test then fails."""
    missing = [name for name in programs if not shutil.which(name)]
    missing += [module] if module and not importlib.util.find_spec(module) else []
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"not installed: {', '.join(missing)}")


def saved_forms(text):
    """The same text as various editors save it."""
    crlf = text.replace("\n", "\r\n")
    return {
        "bom": text.encode("utf-8-sig"),
        "crlf": crlf.encode(),
        "cr": text.replace("\n", "\r").encode(),
        "utf-16": crlf.encode("utf-16"),
        "utf-16 without mark": text.encode("utf-16-be"),
        "windows-1252": text.encode("cp1252"),
        "empty lines": text.replace("\n", "\n\n").encode(),
        "no last line end": text.rstrip().encode(),
    }
