import pytest
from support import cli, scripted_case

# The second solver finds this share of every difference in cost.
SCALED = 'reply(cost=cost * float(os.environ.get("SHARE", 1)))'


@pytest.mark.parametrize(
    ("share", "finding", "verdict"),
    [
        (0.8, "holds: 80% of it is there", "The result holds."),
        (0.3, "holds only in part: 30% of it is there", "The result is not confirmed."),
        (-1, "does NOT hold", "The result is not confirmed."),
    ],
)
def test_a_gain_is_judged_by_the_share_that_the_second_solver_finds(tmp_path, share, finding, verdict):
    case = scripted_case(tmp_path / "case", SCALED, budget=8)
    cli("run", case, "--out", tmp_path / "run", "--set", "variables.x.initial=-1", "--set", "variables.y.initial=1")
    text = cli("verify", tmp_path / "run", "--set", f"solver.environment={{SHARE='{share}'}}").stdout
    assert finding in text
    assert text.endswith(verdict + "\n")
