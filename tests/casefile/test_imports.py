import pytest
from support import cli, logged, rows, saved_forms, scripted_case, summary

from designopt import InputError
from designopt.casefile.reader import open_case

CLEAN = "x,y,cost\n0.5,-1.25,1234.5\n1,0,2.75\n-1.5,2,\n"
EXPECTED = [({"x": 0.5, "y": -1.25}, {"cost": 1234.5}), ({"x": 1, "y": 0}, {"cost": 2.75}), ({"x": -1.5, "y": 2}, {})]


def imported(tmp_path, content):
    (tmp_path / "old.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    case = open_case(str(scripted_case(tmp_path, more='[import]\nfiles = "old.csv"')))
    return [(e.variables, e.outputs) for e in case.imported]


@pytest.mark.parametrize(
    "content",
    [
        *saved_forms(CLEAN).values(),
        "X;Y;Cost\n0,5;-1,25;1.234,5\n1;0;2,75\n;;\n-1,5;2;#NV\n",
        'Trials of May,,\n,,\n"x","y","cost"\n"0,5","−1,25","1 234,5"\n1,0,"2,75"\n"-1,5",2,n/a\n',
        "sep=\t\nnote\tcost\ty\tx\na, b\t1,234.5\t-1.25\t.5\n\t2.75E+00\t0\t1\nbad\tNaN\t2\t-1.5\n",
        "%eval_id   x     y   cost\n1   0.5  -1.25  1.2345D3\n2  1  0  2.75\n3  -1.5  2  nan\n",
        "x,y,cost,Status\n0.5,-1.25,1234.5,ok\n1,0,2.75,ok\n9,9,1,ok\n-1.5,2,0,FAILED\n",
    ],
)
def test_a_table_reads_the_same_in_any_locale(content, tmp_path):
    assert imported(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,cost\n0,5,1,2\n", "line 2: more cells.*decimal commas"),
        ("x;y;cost\n1;1;1,234\n", "line 2: .*thousands"),
        ("x;y;cost\n0,5;0.5;1\n", "mixes decimal points and commas"),
        ("x,y,price\n1,1,1\n", 'no column is headed "cost"'),
        ("x,y,cost,cost\n1,1,1,2\n", "more than one column"),
        ("x,y,cost\n1,one,1\n", 'line 2, y: "one" is not a number'),
        ("x,y,cost\n1,1,1\n1,1", "line 3: only 2"),
        ("x,y,cost\n5,5,1\n", "within the variables' bounds"),
        (b"PK\x03\x04...", "workbook"),
        ("", "is empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, content)


@pytest.mark.parametrize("source", ["first/run", "first/run/evaluations.csv"])
def test_earlier_results_train_the_models_at_once_and_are_not_solved_again(source, tmp_path):
    first = scripted_case(tmp_path / "first", search='engine = "de"\nmetamodel = "none"', budget=12)
    cli("run", first, "--out", tmp_path / "first/run")
    second = scripted_case(
        tmp_path / "second", "log('calls', x); reply(cost=cost)", more=f'[import]\nfiles = "../{source}"', budget=3
    )
    for _ in "ab":
        cli("run", second, "--out", tmp_path / "run")
    assert len(logged(second.parent, "calls")) == 3
    assert not {row["x"] for row in rows(tmp_path / "first/run")} & set(logged(second.parent, "calls"))
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] < 2.001


def test_a_run_with_other_physics_is_not_imported(bend_run):
    with pytest.raises(InputError, match=r"reynolds: was the default, is now 40"):
        open_case("bend", ["geometry.control_points=3", "solver.reynolds=40", f"import.files='{bend_run}'"])
