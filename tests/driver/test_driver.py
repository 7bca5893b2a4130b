"""The rules that the driver keeps for every way of evaluating designs."""

import json
import time

import pytest
from support import posix_only

import designopt
from designopt import FailureKind, InputError, Objective, Problem, SolverError, Study, Trial, Variable

SQUARE = Problem([Variable("x", -1, 1), Variable("y", -1, 1)], [Objective("cost")])


def bowl(design):
    return {"cost": (design["x"] - 0.3) ** 2 + design["y"] ** 2}


def finish(study, function=bowl):
    while trial := study.ask():
        study.tell(trial, function(trial.variables))
    return study.run


@pytest.mark.parametrize("rule", [{"target": 0.01}, {"stall": 3}, {"budget": 7}])
def test_a_study_stops_where_optimize_does(rule):
    search = {"budget": 60, "seed": 0} | rule
    expected = designopt.optimize(bowl, SQUARE, **search)
    with Study(SQUARE, **search) as study:
        run = finish(study)
    assert len(run.evaluations) < 60
    assert [e.variables for e in run.evaluations] == [e.variables for e in expected.evaluations]
    assert run.stop_reason == expected.stop_reason != ""


def test_a_study_hands_out_nothing_after_its_wall_time_but_takes_what_was_out():
    with Study(SQUARE, wall_time=0.5, seed=0) as study:
        trial = study.ask()
        time.sleep(0.5)
        assert study.ask() is None and not study.run.stop_reason
        study.tell(trial, bowl(trial.variables))
    assert (len(study.run.evaluations), study.run.stop_reason) == (1, "the wall time is up")


def test_a_study_leaves_giving_up_to_its_user():
    with Study(SQUARE, budget=20, seed=0) as study:
        assert len(finish(study, lambda _: None).failures) == 20


def test_a_closed_study_cannot_spoil_the_next_one(tmp_path):
    with Study(SQUARE, tmp_path, budget=5, seed=0) as first:
        trial = first.ask()
    assert first.run.stop_reason == "interrupted"
    with Study(SQUARE, tmp_path, budget=5, seed=0) as second:
        before = (tmp_path / "journal.jsonl").read_bytes()
        for use in (first.ask, lambda: first.tell(trial, {"cost": -1})):
            with pytest.raises(InputError, match="closed"):
                use()
        first.close()
        assert (tmp_path / "journal.jsonl").read_bytes() == before
        assert second.ask() == trial


def test_a_trial_of_another_study_is_refused_and_a_printed_one_is_not():
    with Study(SQUARE, seed=0) as study, Study(SQUARE, seed=1) as other:
        [_, trial], [_, foreign] = ((each.ask(), each.ask()) for each in (study, other))
        with pytest.raises(InputError, match="another design"):
            study.tell(foreign, bowl(foreign.variables))
        study.tell(Trial(trial.number, {name: float(f"{v:g}") for name, v in trial.variables.items()}), {"cost": 1})
    assert [e.variables for e in study.run.evaluations] == [trial.variables]


def test_a_study_takes_its_own_trial_however_the_user_changed_it():
    with Study(SQUARE, seed=0) as study:
        converted, as_text, bare = study.ask(), study.ask(), study.ask()
        converted.variables["x"] *= 1000
        as_text = Trial(as_text.number, {name: f"{value:.2f}" for name, value in as_text.variables.items()})
        for trial in (converted, as_text, Trial(bare.number, {})):
            study.tell(trial, {"cost": 1})
    assert len(study.run.evaluations) == 3 and all(abs(e.variables["x"]) <= 1 for e in study.run.evaluations)


def test_a_study_that_is_reopened_for_each_trial_does_not_repeat_a_failed_design(tmp_path):
    problem = Problem([Variable("x", 0, 1, initial=0.9)], [Objective("cost")])
    for _ in range(4):
        with Study(problem, tmp_path, seed=0) as study:
            study.tell(study.ask(), None)
    assert len({e.key for e in study.run.failures}) == 4


@posix_only
def test_an_error_in_writing_the_summary_still_carries_the_run(tmp_path):
    (tmp_path / "result.json/in the way").mkdir(parents=True)
    with pytest.raises(IsADirectoryError) as caught:
        designopt.optimize(bowl, SQUARE, directory=tmp_path, budget=3)
    assert len(caught.value.run.evaluations) == 3


def test_ctrl_c_while_a_result_is_flushed_leaves_a_summary_that_has_that_result(tmp_path, monkeypatch):
    def interrupt_at_the_third_result(_):
        last = json.loads((tmp_path / "journal.jsonl").read_text().splitlines()[-1])
        if (last["record"], last.get("number")) == ("result", 3):
            raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt_at_the_third_result)
    with pytest.raises(KeyboardInterrupt) as caught:
        designopt.optimize(bowl, SQUARE, directory=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["evaluations"] == len(caught.value.run.evaluations) == 3


def test_a_run_survives_the_loss_of_any_line_but_the_first(tmp_path):
    calls = []

    def counted(design):
        calls.append(design)
        return bowl(design)

    for budget, engine in ((6, "auto"), (9, "de")):  # the change of engine writes a restart
        designopt.optimize(counted, SQUARE, directory=tmp_path, budget=budget, engine=engine, batch=3, seed=0)
    lines = (tmp_path / "journal.jsonl").read_text().splitlines(keepends=True)
    kinds = [json.loads(line)["record"] for line in lines]
    assert set(kinds) == {"start", "call", "result", "stop", "restart"}
    for k, kind in enumerate(kinds):
        calls.clear()
        directory = tmp_path / str(k)
        directory.mkdir()
        (directory / "journal.jsonl").write_text("".join(lines[:k] + lines[k + 1 :]))
        if k == 0:
            with pytest.raises(InputError, match="line 1: the start record"):
                designopt.load(directory)
            continue
        run = designopt.optimize(counted, SQUARE, directory=directory, budget=12, engine="de", batch=3)
        assert [e.number for e in run.evaluations] == list(range(1, 13))
        assert len(calls) == 3 + (kind == "result")
        assert all(e.outputs == bowl(e.variables) for e in run.evaluations)


@pytest.mark.parametrize(
    ("error", "kind", "tries"),
    [
        (SolverError("lost worker"), FailureKind.REJECTED, 1),  # our own wording means nothing
        (SolverError("misnamed output"), FailureKind.REJECTED, 1),
        (SolverError("anything", kind=FailureKind.LOST_WORKER), FailureKind.LOST_WORKER, 2),
        (SolverError("anything", kind=FailureKind.UNAVAILABLE), FailureKind.UNAVAILABLE, 7),
        (RuntimeError("cannot connect to the licence server"), FailureKind.UNAVAILABLE, 7),
        (SolverError("no licence", kind=FailureKind.REJECTED), FailureKind.REJECTED, 1),
    ],
)
def test_the_kind_of_a_failure_decides_its_retries_and_is_stored(tmp_path, error, kind, tries):
    def fails_at_the_origin(design):
        if not design["x"]:
            raise error
        return bowl(design)

    designs = [{"x": 0, "y": 0}, {"x": 1, "y": 0}]
    run = designopt.sample(fails_at_the_origin, SQUARE, designs, budget=20, directory=tmp_path)
    assert len(run.evaluations) == tries + 1
    assert [e.kind for e in designopt.load(tmp_path).failures] == [kind] * tries
