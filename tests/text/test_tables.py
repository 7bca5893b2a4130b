"""Reading a solver's output gives the number that a person would read there, or else fails (None in these tests)."""

import random

import pytest

from designopt import SolverError
from designopt.evaluation.protocols.extract import Extract


@pytest.fixture
def read(tmp_path):
    """Return a function that extracts a number from a text, and gives None where the call would fail."""

    def number_or_none(text, **where):
        (tmp_path / "out").write_text(text, encoding="utf-8", newline="")
        try:
            return Extract(file="out", **where).read(tmp_path).value
        except SolverError:
            return None

    return number_or_none


FLUENT = '"lift-rfile"\n"Time Step" "lift etc.."\n("Time Step" "lift" "flow-time")\n1 9.5 0.1\n2 3.25 0.2\n'
MODES = "MODE  FREQ\n1 12.5\n2 48.0\n\nMODE  MASS\n1 0.61\n2 0.19\n"
SU2 = "+------+------+\n| Iter |   CD |\n+------+------+\n|    1 |  0.5 |\n|    2 | 0.25 |\n+------+------+\nExit\n"
PATCHES = "# Time\tpatch\tmax\n1\tlid\t1\n1\tside wall\t2\n2\tlid\t3\n2\tside wall\t4\n"


@pytest.mark.parametrize(
    ("text", "where", "expected"),
    [
        (FLUENT, {"column": "lift"}, 3.25),
        (FLUENT, {"column": "Time Step"}, 2),
        (MODES, {"column": "FREQ"}, 48),
        (MODES, {"column": "mass", "row": 1}, 0.61),
        (MODES.replace("\n\n", "\n"), {"column": "FREQ"}, 48),
        (MODES.replace("MODE  MASS", "NODE  MASS"), {"column": "FREQ"}, 48),
        (SU2, {"column": "CD"}, 0.25),
        (PATCHES, {"column": "max", "row": "lid"}, 3),
        (PATCHES.replace("\t", "   "), {"column": "max", "row": "side wall"}, 4),
        ("# Time \t(total_x total_y total_z)\n1\t(9 8 7)\n2\t(1.5 2.5 0)\n", {"column": "total_x"}, 1.5),
        ("# Time U\n1 (9 8 7)\n2 (1.5 2.5 0)\n", {"column": "U", "component": 2}, 2.5),
        ("part,mass\nrib,2.5\nskin,4.5\n", {"column": "mass"}, 4.5),
        ("part,mass\nrib,2.5\nskin,4.5\n", {"column": "mass", "row": "Rib"}, 2.5),
        ("part,mass\nrib,2.5\nskin,4.5\n", {"column": 2}, 4.5),
        ("part mass\nleft rib 2.5\nskin 4.5\n", {"column": "mass", "row": "left rib"}, 2.5),
        ("Name  Mass  Max stress\nrib 1  3.0  120\n", {"column": "Mass"}, 3),
        ("Time (s)\tMax stress (MPa)\tMass\n1\t120\t3\n2\t180\t4\n", {"column": "Max stress (MPa)"}, 180),
        ("Time [s] Max stress [MPa]\n1 120\n2 180\n", {"column": "Max stress"}, 180),
        ("step stress\n(-) (MPa)\n1 120\n2 180\nAnalysis complete\n", {"column": "stress"}, 180),
        ("step stress\n1 120\n2 180\nTotal 300\n", {"column": "stress"}, 180),
        ("step stress\n1 120\n2 180\nTotal 300\n", {"column": "stress", "row": "Total"}, 300),
        ("step res\n1 0.5\n2 0.4\nWarning: slow\n3 0.3\nWrote 3 files in 2 s\n4 0.2\n", {"column": "res"}, 0.2),
        ("step res\n1 0.5\nstep res\n2 0.4\n", {"column": "res"}, 0.4),
        ("t;cd\n1;0,5\n2;1.250,5\n", {"column": "cd"}, 1250.5),
        ("1,5 2,5\n3,5 4,5\n", {"column": 1}, 3.5),
        ('"Iter",   "CL"  ,  "Cl"\n 1, 2, 3,\n', {"column": "Cl"}, 3),
        ('VARIABLES = "x" "cp"\nZONE T="a", I=2\n0 1\n1 0.2\n', {"column": "cp"}, 0.2),
        (" STEP  STRESS\n 998  120.0\n 999  180.0\n ***  950.0\n", {"column": "STRESS"}, 950),
        ("   X         SIG\n 1.000E+00 1.200E+02\n 2.000E+00-9.500E+02\n", {"column": "SIG"}, -950),
        (" STEP  STRESS\n 999  180.0\n ***  *****\n", {"column": "STRESS"}, None),
        (" STEP  STRESS\n 999  180.0\n 1000*****\n", {"column": 2}, None),
        (" STEP  STRESS\n 998  180.0\n 99912345.6\n", {"column": "STRESS"}, None),
        ("step a b\n1 2 3\n2 diverged\n", {"column": "b"}, None),
        ("step a\n1 2\n2 3\nlast 4\n", {"column": "a"}, None),
        ("step a\n1 2\n\nstep a\n", {"column": "a"}, None),
        ("MODE FREQ\n\nMODE MASS\n1 0.6\n", {"column": "FREQ"}, None),
        ("step STRESS\n1 120\nSTRESS high\n2 180\n", {"column": "STRESS"}, None),
        ("part,mass\nrib,2.5\nskin,failed\n", {"column": "mass"}, None),
        ("part mass\nrib 2.5\nskin\n", {"column": "mass"}, None),
        ("t cd\n1 1.2345e-02\n2 1.23", {"column": "cd"}, None),
        ("t;cd\n1;1,250\n", {"column": "cd"}, None),
        ("t p p\n1 2 3\n", {"column": "p"}, None),
        ("t p\n1 2\n2 -1e+300\n", {"column": "p"}, None),
        ("t U\n1 (2 3 4)\n", {"column": "U"}, None),
        (PATCHES + "3\tside wall\t5\n", {"column": "max", "row": "lid"}, None),
    ],
)
def test_a_column(read, text, where, expected):
    assert read(text, **where) == expected


@pytest.mark.parametrize(
    ("text", "regex", "expected"),
    [
        ("Max stress = 1,245.73 MPa\n", "stress = ([0-9.]+)", 1245.73),
        ("stress = 1'245.73\n", "stress = ([0-9.]+)", 1245.73),
        ("stress = 1.245,73\n", r"stress = (\S+)", 1245.73),
        ("stress = 12.5\n", r"stress = (\d+)", 12.5),
        ("stress = -12.5e3, at 4\n", r"stress.*?([0-9.]+)", -12500),
        ("stress = 12.5\n", r"stress.*([0-9.]+)", 12.5),
        ("The stress is 12.5.\n", r"is ([0-9.]+)", 12.5),
        ("1,245.73\n", r"^1,([0-9.]+)", 245.73),
        ("FORCE   12345.671.0\n", r"FORCE   (.{8})", 12345.67),
        ("Cd = nan\nCd = 0.02\n", "Cd = ([-+0-9.eE]+)", 0.02),
        ("Cd = 0.02\nwhere Cd = Fx/(q S)\n", "Cd = ([-+0-9.eE]+)", 0.02),
        ("stress 5 MPa\nstress 0.7 ksi\n", "stress ([0-9.]+) MPa", 5),
        ("Cd = 0.5\nCd = 0.02\nCd = nan\n", "Cd = ([-+0-9.eE]+)", None),
        ("Cd = 0.5\nCd = -nan\n", "Cd = ([-+0-9.eE]+)", None),
        ("Cd = 0.5\nCd = ******\n", r"Cd =\s+([0-9.]+)", None),
        ("Cd = 0.5\nCd = -0.2\n", "Cd = ([0-9.]+)", None),
        ("Cd = 0.5\nCd = \n", "Cd = ([0-9.]+)", None),
        ("Cd = 0.5 m\nCd = diverged\n", "Cd = ([0-9.]+) m", None),
        ("1 0.5\n2 inf\n", r"^\d+ ([0-9.]+)$", None),
        ("Cd = 1.#INF00\n", "Cd = ([0-9.]+)", None),
        ("Cd = 0,75\n", "Cd = ([0-9.]+)", None),
        ("F = 1,245 N\n", "F = ([0-9.,]+)", None),
        ("F = 1 245.7 N\n", "F = ([0-9.]+)", None),
        ("F = 1.5 x 10^3\n", "F = ([0-9.]+)", None),
    ],
)
def test_a_regex(read, text, regex, expected):
    assert read(text, regex=regex) == expected


def test_a_failure_shows_the_line(tmp_path):
    (tmp_path / "out").write_text("Cd = 0.5\nCd = nan\nstep a\n1 2\n2 ***\n")
    with pytest.raises(SolverError, match=r"out: line 5: .*overflowed\)\n2 \*\*\*"):
        Extract(file="out", column="a").read(tmp_path)
    with pytest.raises(SolverError, match=r"out: line 2: .*\nCd = nan"):
        Extract(file="out", regex="Cd = ([0-9.]+)").read(tmp_path)


def test_an_ambiguous_decimal_mark_names_its_line_once(tmp_path):
    (tmp_path / "out").write_text("t;cd\n1;1,250\n")
    with pytest.raises(SolverError, match='out: line 2: "1,250" may hold'):
        Extract(file="out", column="cd").read(tmp_path)


def damage_row(rng, row, damage, k):
    """Damage a row in place, at cell k, as a failing solver might. A `damage` of None leaves the row intact."""
    if damage in ("stars", "word", "empty"):
        row[k] = {"stars": "*" * 8, "word": rng.choice(["nan", "-inf", "ERROR", "1e+300"]), "empty": ""}[damage]
    elif damage == "short":
        del row[k:]
    elif damage == "joined":
        row[k - 1 : k + 1] = [row[k - 1] + row[k]]
    elif damage == "count":
        row[0] = "***"


def random_table(rng):
    """Return a table's text, a column's name, the last row's value there, and whether that row is undamaged."""
    delimiter = rng.choice([" ", "   ", "\t", ",", ", ", ";", " | ", ""])  # "" is for fields of fixed width
    names = rng.sample(["cd", "Mass", "p_max", "Cl(f)", "U [m/s]", "T (K)", "sigma.1"], rng.randint(1, 5))
    if delimiter not in (" ", "") and rng.random() < 0.4:
        names[0] = "Max stress"
    form = rng.choice(["{:.6e}", "{:.4f}", "{:.3E}", "{:.5g}"])
    has_commas, first = delimiter in (";", "\t") and rng.random() < 0.3, rng.choice(["step", "step", "part", "both"])

    def cells(k, values):
        label = rng.choice(["rib", "skin", "spar_2", "left wing"])
        lead = {"step": [str(k)], "part": [label], "both": [str(k), label]}[first]
        return lead + [form.format(value).replace(".", "," if has_commas else ".") for value in values]

    def line(parts):
        return delimiter.join(parts) if delimiter else "".join(part.rjust(15) for part in parts)

    def rows(count):
        return [cells(k + 1, [rng.uniform(-1, 1) * 10 ** rng.randint(-2, 0) for _ in names]) for k in range(count)]

    leads = {"step": ["step"], "part": ["part"], "both": ["step", "part"]}[first]
    lines = rng.choice([[], ["Results of 3 May 2020", ""], ["# solver 2.1", "# tol : 1e-6"]])
    heading = line(leads + names)
    if rng.choice([False, True]) and delimiter != "\t":
        heading = f"# {heading}"
    if rng.random() < 0.2:
        lines += [heading, *map(line, rows(2)), ""]
    body, column = rows(rng.randint(1, 6)), rng.randrange(len(names))
    last, expected = body[-1], float(body[-1][len(leads) + column].replace(",", "."))
    damage = rng.choice([None] * 5 + ["stars", "word", "short", "joined", "count", "empty"]) if body[1:] else None
    k = rng.randrange(len(leads), len(last))
    damage_row(rng, last, damage, k)
    if damage in ("stars", "word", "empty") and k == len(leads) + column:
        expected = None
    lines += [heading, *["-" * 30] * rng.randint(0, 1), *map(line, body)]
    other = ["", line(leads + [f"q{k}" for k in range(len(names))]), *map(line, rows(2))]
    lines += rng.choice([[], ["", "Finished."], ["CPU time: 3.2 s"], other])
    return rng.choice(["\n", "\r\n"]).join([*lines, ""]), names[column], expected, damage is None


@pytest.mark.parametrize("seed", range(4))
def test_any_table_gives_the_right_number_and_only_a_damaged_one_may_fail(read, seed):
    rng = random.Random(seed)
    for _ in range(500):
        text, name, expected, is_intact = random_table(rng)
        assert read(text, column=name) in ([expected] if is_intact else [expected, None]), f"{name} in\n{text}"
