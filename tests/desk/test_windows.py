"""What only Windows does."""

import json
import subprocess
import sys

import pytest
from support import COMMAND, cli, is_running, logged, rows, scripted_case, summary, windows_only

from designopt.evaluation.program import run_program
from designopt.system.command_line import join_command, split_command

pytestmark = windows_only


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\x.exe" -i in\new.dat', [r"C:\Program Files\x.exe", "-i", r"in\new.dat"]),
        (r"C:\Users\O'Neil\x.exe 'a b' --to=" + '"c d"', [r"C:\Users\O'Neil\x.exe", "a b", "--to=c d"]),
        (r'\\server\x.exe "C:\in\" ""', [r"\\server\x.exe", "C:\\in\\", ""]),
    ],
)
def test_a_command_keeps_its_backslashes_and_loses_its_quotes(line, words):
    assert split_command(line) == words


def test_a_hint_can_be_typed():
    words = [r"runs\bend", "my case\\", "a=b", "R&D", "it's", ""]
    echo = join_command([sys.executable, "-c", "import sys, json; print(json.dumps(sys.argv[1:]))", *words])
    assert json.loads(subprocess.check_output(echo)) == words
    assert join_command(["designopt", "run", r"mine\case.toml"]) == r"designopt run mine\case.toml"


@pytest.mark.parametrize("copy", ["", "copy = ['solve it.bat']"])
def test_a_batch_file_is_a_command_without_its_ending(copy, tmp_path):
    folder = tmp_path / "R&D (2)"
    case = scripted_case(folder, solver=copy)
    (folder / "solve it.bat").write_text('@echo {"cost": %~2} > outputs.json\n')
    case.write_text(case.read_text().replace('["python3", "-S", "solver.py"]', """'"solve it" "a & b" 7.5'"""))
    assert json.loads(cli("evaluate", case).stdout)["cost"] == 7.5


def test_a_crash_is_named_as_windows_names_it(tmp_path):
    finished = run_program([sys.executable, "-c", "import os; os._exit(0xC0000005 - 2**32)"], tmp_path)
    assert (finished.failure.cause, finished.has_crashed) == ("exit code 0xC0000005", True)


def test_a_table_that_is_open_in_a_spreadsheet_is_written_later(tmp_path):
    run = tmp_path / "run"
    words = ["run", scripted_case(tmp_path, budget=2), "--out", run]
    cli(*words)
    with (run / "evaluations.csv").open():
        assert "evaluations.csv is open in another program" in cli(*words, "--budget", 4).stderr
    assert (summary(run)["evaluations"], len(rows(run))) == (4, 2)
    assert "4 solver calls" in (run / "report.html").read_text("utf-8")
    cli("report", run)
    assert len(rows(run)) == 4


KEYBOARD = """
import ctypes, os, signal, subprocess, sys, time
driver = subprocess.Popen(sys.argv[1:])
signal.signal(signal.SIGINT, lambda *_: None)
while not os.path.exists("pids"): time.sleep(0.05)
ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)  # to all on this console, as the key does
sys.exit(driver.wait())"""


def test_ctrl_c_ends_the_solver_and_records_no_failure(tmp_path):
    case = scripted_case(tmp_path, "if number == 3: log('pids', os.getpid()); time.sleep(60)\nreply(cost=cost)")
    done = subprocess.run(
        [sys.executable, "-c", KEYBOARD, *COMMAND, "run", case, "--out", "run"],
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )
    assert done.returncode == 130
    assert "To go on:" in done.stderr
    assert (summary(tmp_path / "run")["evaluations"], summary(tmp_path / "run")["failed"]) == (2, 0)
    assert not is_running(logged(tmp_path, "pids")[0])
