import errno
import json
import os
from collections import Counter

import numpy as np
import pytest

import designopt
from designopt import InputError, minimize

BOX = [(-2, 3)] * 2


class Counted:
    calls = 0

    def __call__(self, x):
        self.calls += 1
        return np.abs(x - 0.3).sum() + np.sin(3 * x[0])


def designs(result):
    return [e.variables for e in result.run.evaluations]


def test_a_journal_cut_at_any_byte_resumes_to_the_same_history(tmp_path):
    whole = minimize(Counted(), BOX, 18, batch=3, seed=1, directory=tmp_path / "whole")
    content = (tmp_path / "whole/journal.jsonl").read_bytes()
    for cut in np.random.default_rng(0).integers(len(content), size=12):
        directory, function = tmp_path / str(cut), Counted()
        directory.mkdir()
        (directory / "journal.jsonl").write_bytes(content[:cut])
        stored = content[:cut].rpartition(b"\n")[0].count(b'"record":"result"')
        assert designs(minimize(function, BOX, 18, batch=3, seed=1, directory=directory)) == designs(whole)
        assert function.calls == 18 - stored
        assert len(designopt.load(directory).evaluations) == 18


def test_a_larger_budget_extends_a_moved_run_as_it_does_one_that_stayed(tmp_path):
    for name in ("here", "stays"):
        minimize(Counted(), BOX, 14, batch=4, seed=1, directory=tmp_path / name)
    (tmp_path / "here").rename(tmp_path / "there")
    function = Counted()
    extended = minimize(function, BOX, 30, batch=4, directory=tmp_path / "there")
    assert function.calls == 16
    assert designs(extended) == designs(minimize(Counted(), BOX, 30, batch=4, directory=tmp_path / "stays"))


def test_another_engine_goes_on_from_the_stored_results_and_says_so(tmp_path, caplog):
    first = minimize(Counted(), BOX, 15, seed=1, directory=tmp_path)
    for budget, is_told in ((25, True), (35, False)):
        caplog.clear()
        function = Counted()
        with caplog.at_level("INFO"):
            later = minimize(function, BOX, budget, engine="cma", directory=tmp_path)
        assert ("goes on from all" in caplog.text) == is_told
        assert (function.calls, designs(later)[:15]) == (10, designs(first))


def test_another_problem_is_refused_with_the_difference_and_nothing_is_written(tmp_path):
    minimize(Counted(), BOX, 5, directory=tmp_path)
    before = (tmp_path / "journal.jsonl").read_bytes()
    with pytest.raises(InputError, match="the variable x2 is gone"):
        minimize(pytest.fail, [(-2, 3)], 9, directory=tmp_path)
    assert (tmp_path / "journal.jsonl").read_bytes() == before


def test_a_second_driver_is_refused(tmp_path):
    problem = designopt.Problem([designopt.Variable("a", 0, 1)], [designopt.Objective("f")])
    with designopt.Study(problem, tmp_path), pytest.raises(InputError, match="in use"):
        designopt.Study(problem, tmp_path)


def test_a_full_disk_stops_the_run_and_it_resumes_to_the_same_history(tmp_path, monkeypatch):
    write, room = os.write, [3000]

    def limited(descriptor, content):
        if not room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = write(descriptor, content[: room[0]])
        room[0] -= written
        return written

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "write", limited)
        minimize(Counted(), BOX, 20, seed=1, directory=tmp_path)
    assert 0 < len(designopt.load(tmp_path).evaluations) < 20
    assert designs(minimize(Counted(), BOX, 20, directory=tmp_path)) == designs(minimize(Counted(), BOX, 20, seed=1))


def test_a_damaged_line_is_named_and_deleting_it_keeps_the_other_results(tmp_path):
    minimize(Counted(), BOX, 8, directory=tmp_path)
    path = tmp_path / "journal.jsonl"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:5], "\0\0\0\n", *lines[6:]]))
    with pytest.raises(InputError, match="line 6"):
        designopt.load(tmp_path)
    path.write_text("".join(lines[:5] + lines[6:]))
    assert minimize(function := Counted(), BOX, 10, directory=tmp_path).nfev == 10
    assert function.calls == 2


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "journal.jsonl").write_text(json.dumps({"record": "start", "format": 99}) + "\n")
    with pytest.raises(InputError, match="newer"):
        designopt.load(tmp_path)


def test_an_outage_is_not_held_against_the_designs_that_met_it(tmp_path):
    calls = []

    def licensed(x):
        calls.append(tuple(x))
        return np.nan if 4 < len(calls) <= 34 else (x - 1) @ (x - 1)

    with pytest.warns(RuntimeWarning, match="keeps failing"):
        assert minimize(licensed, BOX, 45, seed=0, directory=tmp_path).nfev == 34
    assert minimize(licensed, BOX, 45, directory=tmp_path).fun < 1e-8


def test_an_extended_search_is_replayed_with_the_calls_that_were_left_then(tmp_path):
    def ripples(x):
        return float(x @ x - np.cos(9 * x).sum())

    for budget in (20, 30, 45):
        run = minimize(ripples, [(0.01, 3), (-2, 3), (-2, 3)], budget, seed=1, directory=tmp_path).run
    assert len({e.key for e in run.evaluations}) == 45
    records = Counter(json.loads(line)["record"] for line in (tmp_path / "journal.jsonl").read_text().splitlines())
    assert records == {"start": 3, "call": 45, "result": 45, "stop": 3}  # a failed replay would add a restart
