import os

from designopt.plugins import installed, load


def test_a_plug_in_that_is_installed_while_python_runs_is_found(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    os.utime(tmp_path, (0, 0))  # some file systems count time in whole seconds
    assert "late" not in installed("solvers")
    (metadata := tmp_path / "late-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: late\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[designopt.solvers]\nlate = os:getcwd\n")
    assert "late" in installed("solvers") and load("solvers", "late") is os.getcwd
