import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import cli, saved_forms

from cases.airfoil import AirfoilGeometry
from cases.sections import open_section
from designopt import InputError
from parametrization.airfoil.bezier import bezier_section, fit_section
from parametrization.airfoil.measures import measure_section
from parametrization.airfoil.naca import naca_section
from parametrization.airfoil.section import describe

POINTS = naca_section("2412").points[::4].round(6)
UPPER, LOWER = POINTS[30::-1], POINTS[30:]


def lines(points, form="{:.6f} {:.6f}"):
    return "".join(form.format(*point) + "\n" for point in points)


def read(tmp_path, content):
    (tmp_path / "foil.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_section(tmp_path / "foil.dat")[0]


LAYOUTS = {
    **saved_forms("Profil 2412 à 12 %\n" + lines(POINTS)),
    "clockwise": lines(POINTS[::-1]),
    "lednicer": f"title\n31. 31.\n\n{lines(UPPER)}\n{lines(LOWER)}",
    "labelled sides": f"Upper\n{lines(UPPER)}Lower\n{lines(LOWER)}",
    "both sides from the tail": lines(UPPER[::-1]) + lines(LOWER[::-1]),
    "mises": "blade\n1.07 0.4 1 1 0.65\n" + lines(POINTS),
    "mses": "blade\n-2 3 -2.5 3\n" + lines(POINTS, "{:.6E} {:.6E}").replace("E", "D"),
    "csv": "x,y\n" + lines(POINTS, "{},{}"),
    "quoted csv": lines(POINTS, '"{:.6f}";"{:.6f}"').replace(".", ",").replace(";", ","),
    "decimal commas": "X;Y\n;\n" + lines(POINTS, "{:.6f};{:.6f}").replace(".", ","),
    "decimal commas and tabs": lines(POINTS, "{:.6f}\t{:.6f}").replace(".", ","),
    "with z": lines(POINTS, "{} {} 0.0"),
    "a text column": "side,x,y\n" + lines(UPPER, "upper side,{},{}") + lines(LOWER, '"lower, side",{},{}'),
    "y before x": "Y/c X/c\n" + lines(POINTS, "{1} {0}"),
    "units, other columns": "title\nName;Y [m];cp;X (m)\n" + lines(POINTS, "P1;{1:.6f};{0};{0:.6f}").replace(".", ","),
    "in the plane of x and z": "z\ty\tx\tnote\n" + lines(POINTS, "{1}\t0\t{0}\t"),
    "a title that names x and y": "x and y of a section\n" + lines(POINTS),
    "percent": lines(100 * POINTS, "{:.4f} {:.4f}"),
    "repeated points": lines(POINTS.repeat(2, axis=0)),
    "closed through its base": lines([*POINTS, (1, 0)]),
    "notes": f"NACA 2412\nfrom 1933\n{lines(POINTS)}\nThickness 12\n1 2\nsee the report",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_points(content, tmp_path):
    assert read(tmp_path, content).points == pytest.approx(POINTS, abs=1e-9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines(POINTS) + "999.0 999.0\n" + lines(0.3 * POINTS + [1, 0]), "several elements"),
        (lines(POINTS) + "flap\n" + lines(0.3 * POINTS + [1, 0]), "several elements"),
        (lines(POINTS[:31]), "one side missing"),
        (lines(POINTS[:-6]), "cut short"),
        (lines(POINTS[:20]) + "0.3 O.07\n" + lines(POINTS[21:]), "line 21"),
        (lines(POINTS, "{:.6f},{:.6f}").replace(".", ","), "commas"),
        (f"32 31\n{lines(UPPER)}{lines(LOWER)}", "announces 32 and 31"),
        ("x,y\nn/a,0.001257\n" + lines(POINTS[1:], "{:.6f},{:.6f}"), "line 2: .*looks like a point"),
        (re.sub(r"-(\S+)", r"(\1)", lines(POINTS)), "brackets"),
        ("x y z\n" + lines(POINTS, "{0} {1} {0}"), "3 of x, y and z vary"),
        ("side,y,x\n" + lines(POINTS[:9], "a,{1},{0}") + "a,0,1,0,7\n" + lines(POINTS[10:], "a,{1},{0}"), "line 11"),
        ("side,y,x\n" + lines(POINTS[:9], "a,{1},{0}") + "a,,0.71\n" + lines(POINTS[10:], "a,{1},{0}"), "line 11"),
        ("just words", "no list"),
        ("0 0\n" * 200_000, "limit"),
    ],
    ids=lambda text: text[:16],
)
def test_a_file_that_is_not_one_section_is_refused_with_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_inspect_measures_a_turned_and_scaled_section_over_its_chord(tmp_path):
    turned = 80 * naca_section("0012").points @ np.array([[0.8, 0.6], [-0.6, 0.8]]) + 5
    (tmp_path / "blade").write_text(lines(turned))
    facts = json.loads(cli("inspect", tmp_path / "blade", "--json").stdout)
    # Abbott and von Doenhoff give the nose radius as 1.1019 t².
    expected = {
        "thickness": 0.12,
        "thickness_at": 0.3,
        "nose_radius": 1.1019 * 0.12**2,
        "chord": 80,
        "chord_angle": 36.87,
    }
    assert {name: facts[name] for name in expected} == pytest.approx(expected, rel=0.02)


def test_the_65_series_has_the_published_mean_line_and_thickness():
    section = naca_section("NACA 65-(10)10")
    assert section.points[[60, 180]].mean(axis=0) == pytest.approx([0.5, 0.05515], abs=1e-5)
    assert describe(section)["thickness"] == pytest.approx(0.10114, rel=0.002)


def test_the_fit_reports_the_error_that_it_has():
    section = naca_section("0012")
    fit = fit_section(section, 9)
    x, y = np.abs(bezier_section(fit.values).points[:90].T)
    exact = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
    assert len(fit.values) == 26
    assert fit.max_error == pytest.approx(np.abs(y - exact).max(), rel=0.05)
    assert fit.max_error < 0.0013  # the blunt trailing edge, closed


def test_bezier_measures_agree_with_those_of_its_points_and_see_crossing_and_waves():
    geometry = AirfoilGeometry(baseline="NACA 2412")
    geometry.prepare(Path())
    design = {variable.name: variable.initial for variable in geometry.variables()}
    section = geometry.shape(design)
    measured, facts = measure_section(section), describe(section)
    for name in ("thickness", "nose_radius", "area"):
        assert measured[name] == pytest.approx(facts[name], rel=0.05)
    assert measured["upper_reversals"] == 0
    crossed = measure_section(geometry.shape(design | {"lower_y7": 0.08}))
    assert max(crossed["least_thickness"], crossed["wedge_angle"]) < 0
    assert measure_section(geometry.shape(design | {"upper_y4": -0.15}))["upper_reversals"] == 2
