"""What a solver reads from its input must be the design."""

import json
import random
from dataclasses import replace

import pytest
from support import cli, needs, scripted_case

from designopt import InputError, SolverError, Variable
from designopt.casefile.reader import open_case
from designopt.evaluation.protocols.dakota import dakota_order
from designopt.evaluation.protocols.fields import Field
from designopt.evaluation.protocols.template import Template


def test_any_value_fits_its_field_to_four_digits_and_a_plain_one_twenty_characters():
    rng = random.Random(1)
    for _ in range(2000):
        value = rng.choice([-1, 1]) * rng.uniform(1, 10) * 10.0 ** rng.randint(-30, 30)
        plain = Field("a").format_value(value)
        assert len(plain) <= 20 and "." in plain
        assert float(plain) == pytest.approx(value, rel=1e-13)
        if 1 < abs(value) < 1e9:
            card = Field("a", rng.choice(["8.4f", "8.3e", "<8.6g", "8"])).format_value(value)
            assert len(card) == 8
            assert float(card) == pytest.approx(value, rel=5e-4)
    assert [
        Field("a").format_value(1e-5),
        Field("a", "8.4f").format_value(1234.5),
        Field("a", "1.3f").format_value(12.5),
    ] == [*("1.0e-05", "1234.500", "12.500")]


@pytest.mark.parametrize(("form", "value"), [("4.1f", 123456.7), ("3d", 1000), ("4", "titanium")])
def test_a_value_that_cannot_fit_fails_the_call(form, value):
    with pytest.raises(SolverError, match="field too narrow"):
        Field("a", form).format_value(value)


def test_a_coarse_format_is_warned_of():
    area = Variable("area", 1e-5, 1e-3)
    assert "too coarse for area" in Field("area", "8.4f").format_warning(area)
    assert not Field("area", "10.3e").format_warning(area)
    assert not Field("area", "8.4f").format_warning(replace(area, lower=1, upper=2))
    assert "1.25 as 1.2" in Field("t", ".1f").format_warning(Variable("t", values=[1.0, 1.25]))


@pytest.mark.parametrize(
    ("text", "is_program"),
    [
        ("% if a > 5:\nBIG\n% else:\nSMALL\n% end\n{a}\n", True),
        ("  %for k in range(3):\r\n{a}\r\n%end\r\n", True),
        ("% b = 2 * a\n{b = 1}\n", True),
        ("% Mach number (0.8 if transonic):\n% if the flow is viscous:\n% AOA= 2\n% for example:\nMACH= {a}\n", False),
    ],
)
def test_a_programs_lines_are_refused_and_comments_pass(text, is_program, tmp_path):
    (tmp_path / "deck").write_bytes(text.encode())
    if is_program:
        with pytest.raises(InputError, match=r"line 1: .* run no code"):
            Template(tmp_path / "deck", ("{", "}"), {"a": 1.0})
    else:
        assert Template(tmp_path / "deck", ("{", "}"), {"a": 1.0}).names == {"a"}


BAR = (
    "*NODE,NSET=ALL\n1,0,0,0\n2,1,0,0\n*ELEMENT,TYPE=SPRINGA,ELSET=E\n1,1,2\n*SPRING,ELSET=E\n\n{k}\n"
    "*BOUNDARY\n1,1,3\n2,2,3\n*NSET,NSET=TIP\n2\n*STEP\n*STATIC\n*CLOAD\n2,1,1e-9\n*NODE PRINT,NSET=TIP\nU\n*END STEP\n"
)


@needs("ccx")
def test_calculix_reads_the_whole_of_a_small_value(tmp_path):
    (tmp_path / "bar").write_text(BAR)
    (tmp_path / "case.toml").write_text(
        '[variables]\nk = 3.1415926535897935e-05\n[objectives]\nu = "minimize"\n[solver]\ncommand = "ccx job"\n'
        'protocol = "template"\ntemplates = { "job.inp" = "bar" }\noutputs.u = { file = "job.dat", column = 2 }'
    )
    assert json.loads(cli("evaluate", tmp_path).stdout)["u"] == pytest.approx(1e-9 / 3.14159265e-5, rel=1e-6)


def test_the_order_is_that_in_which_dakota_6_16_lists_such_variables():
    listed = [
        *(Variable("width", 0.1, 2), Variable("teeth", 17, 28, type="integer"), Variable("bolt", values=[6, 8])),
        *(Variable("material", values=["brass", "steel"]), Variable("gauge", values=[0.5, 1, 2.5])),
        *(Variable("length", 1.5, 1.5), Variable("cells", 40, 40, type="integer"), Variable("model", values=["fine"])),
    ]
    assert dakota_order(listed[::-1]) == [variable.name for variable in listed]


def test_a_positional_driver_gets_the_state_variables_last(tmp_path):
    body = "w, n, L = (float(line.split()[0]) for line in open(sys.argv[1]).readlines()[1:4])\n"
    body += "open(sys.argv[2], 'w').write(f'{100 * w + 10 * n + L} cost[kg]')"
    case = scripted_case(tmp_path, body, 'protocol = "dakota"')
    keys = ["x=7.0", 'y={lower=1,upper=9,type="integer",initial=2}', "w={lower=0,upper=2}"]
    assert json.loads(cli("evaluate", case, *(f"--set=variables.{key}" for key in keys)).stdout) == {"cost": 127}
    with pytest.raises(InputError, match='order: "z" is not a variable'):
        open_case(str(case), ['solver.order=["z"]'])
