import pytest
from support import cli, logged, rows, saved_forms, scripted_case, summary

from designopt import InputError, load
from designopt.casefile.reader import open_case

CLEAN = "x,y,cost\n0.5,-1.25,1234.5\n1,0,2.75\n-1.5,2,\n"
EXPECTED = [({"x": 0.5, "y": -1.25}, {"cost": 1234.5}), ({"x": 1, "y": 0}, {"cost": 2.75}), ({"x": -1.5, "y": 2}, {})]


def imported(tmp_path, content):
    (tmp_path / "old.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    case = open_case(str(scripted_case(tmp_path, more='[import]\nfiles = "old.csv"')))
    return [(e.variables, e.outputs) for e in case.imports[0].rows]


@pytest.mark.parametrize(
    "content",
    [
        *saved_forms(CLEAN).values(),
        "X;Y;Cost\n0,5;-1,25;1.234,5\n1;0;2,75\n;;\n-1,5;2;#NV\n",
        'Trials of May,,\n,,\n"x","y","cost"\n"0,5","−1,25","1 234,5"\n1,0,"2,75"\n"-1,5",2,n/a\n',
        "sep=\t\nnote\tcost\ty\tx\na, b\t1,234.5\t-1.25\t.5\n\t2.75E+00\t0\t1\nbad\tNaN\t2\t-1.5\n",
        "%eval_id   x     y   cost\n1   0.5  -1.25  1.2345D3\n2  1  0  2.75\n3  -1.5  2  nan\n",
        "x [mm];y (mm);cost [€]\n0,5;-1,25;1234,5\n1;0;2,75\n-1,5;2;\n",
        "x,y,cost\nmm,-,[kg]\n0.5,-1.25,1234.5\n1,0,2.75\n-1.5,2,-1e+300\n",
        'x y cost of May\n\n"x\n[mm]",y,cost,note\n0.5,-1.25,1234.5,"two\nlines"\n1,0,2.75,\n-1.5,2,,\n',
        "x [mm]  y [mm]  cost\n------  ------  ----\n0.5 -1.25 1234.5\n1 0 2.75\n-1.5 2 ****\n",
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
        ("x,y,cost\n1,1,1\nmm,mm,kg\n", 'line 3, x: "mm" is not a number'),
        ("x [mm],x [in],y,cost\n1,1,1,1\n", "more than one column"),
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
    repeated = {row["x"] for row in rows(tmp_path / "first/run")} & set(logged(second.parent, "calls"))
    assert len(repeated) == (source == "first/run")  # a run tells that its script was another, so its best is checked
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] < 2.001


def test_a_run_with_other_physics_is_not_imported(bend_run):
    with pytest.raises(InputError, match=r"reynolds: was the default, is now 40"):
        open_case("bend", ["geometry.control_points=3", "solver.reynolds=40", f"import.files='{bend_run}'"])


def test_repeats_count_as_their_mean_also_in_a_run_that_stored_only_the_first(tmp_path):
    case = scripted_case(tmp_path, more='[import]\nfiles = "old.csv"', budget=1)
    for text, best in (("x,y,cost\n1,1,-3\n0,1,1\n", -3), ("x,y,cost\n1,1,-3\n1,1,\n1,1,7\n1,1,5\n0,1,1\n", 1)):
        (tmp_path / "old.csv").write_text(text)
        cli("run", case, "--out", tmp_path / "run")
        assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] == best
    assert [e.outputs["cost"] for e in load(tmp_path / "run").imported] == [3, 1]


def test_a_row_rounded_past_a_bound_lies_on_it_and_one_truly_outside_is_named(tmp_path, caplog):
    (tmp_path / "old.csv").write_text("x,y,cost\n0.3333333333,0,2\n0.3,0,1\n0.33330,0,1\n1,2.5,1\n")
    caplog.set_level("INFO")
    case = scripted_case(tmp_path, more='[import]\nfiles = "old.csv"')
    opened = open_case(str(case), [f"variables.x.lower={1 / 3}"])
    assert [e.variables["x"] for e in opened.imports[0].rows] == [1 / 3]
    assert all(
        words in caplog.messages[-1] for words in ("line 3: x is 0.3,", "line 4: x is 0.3333,", "line 5: y is 2.5")
    )


def workbook(path, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


def test_a_workbook_reads_as_its_table(tmp_path):
    cells = [["Trials"], [], [None, "x", "y", "cost"], [None, "mm", "mm", "kg"]]
    cells += [["a\nb", 0.5, -1.25, 1234.5], [None, 1, 0, "2.75"], [None, -1.5, 2]]
    assert imported(tmp_path, workbook(tmp_path / "w", notes=[["cost", 3]], runs=cells)) == EXPECTED
    with pytest.raises(InputError, match="the sheets a, b all have"):
        imported(tmp_path, workbook(tmp_path / "w", a=cells, b=cells))
    with pytest.raises(InputError, match=r"sheet a: line 2, cost: .*never computed"):
        imported(tmp_path, workbook(tmp_path / "w", a=[["x", "y", "cost"], [1, 1, "=A2+B2"]]))
