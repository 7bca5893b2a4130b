"""Standard test problems of the optimisation literature, and the solver "formula" that evaluates them.

Each function takes the design variables by name and returns the outputs by name. The bounds, objectives and constraints
are in the case file of the same name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from math import hypot, pi, sin, sqrt

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require, suggest

Outputs = dict[str, float]


def truss(outer_area: float, middle_area: float) -> Outputs:
    """Return the volume (cm³) and the stresses (kN/cm²) of the three-bar truss, given its bars' areas (cm²).

    As in Lakafosis (2021), the truss is 100 cm high and carries 2 kN. Outer bars of zero area make the call fail.
    """
    stiffness = outer_area * (sqrt(2) * outer_area + 2 * middle_area)
    return {
        "volume": 100 * (sqrt(8) * outer_area + middle_area),
        "stress_1": 2 * (sqrt(2) * outer_area + middle_area) / stiffness,
        "stress_2": 2 * middle_area / stiffness,
        "stress_3": 2 / (outer_area + sqrt(2) * middle_area),
    }


def welded_beam(weld_size: float, weld_length: float, height: float, thickness: float) -> Outputs:
    """Return the costs, stresses, deflection and buckling load of the welded cantilever, in inches and pounds."""
    force, overhang, young, shear_modulus = 6000, 14, 30e6, 12e6
    throat, half_depth = sqrt(2) * weld_size * weld_length, (weld_size + height) / 2
    torsion = force * (overhang + weld_length / 2) / (2 * throat * (weld_length**2 / 12 + half_depth**2))
    bar_cost = 0.04811 * height * thickness * (overhang + weld_length)
    correction = 1 - height / (4 * overhang) * sqrt(young / shear_modulus)
    return {
        "cost": 1.10471 * weld_size**2 * weld_length + bar_cost,
        "shear_stress": hypot(force / throat + torsion * weld_length / 2, torsion * half_depth),
        "bending_stress": 6 * force * overhang / (thickness * height**2),
        "weld_over_thickness": weld_size / thickness,
        "weld": weld_size,
        "deflection": 4 * force * overhang**3 / (young * thickness * height**3),
        "buckling_load": 4.013 * young * height * thickness**3 / (6 * overhang**2) * correction,
        "material_cost": 0.10471 * weld_size**2 + bar_cost,
    }


def speed_reducer(face_width: float, module: float, teeth: float, **shafts: float) -> Outputs:
    """Return the weight and the constraint values of Golinski's speed reducer.

    `shafts` holds `length_1`, `diameter_1`, `length_2` and `diameter_2`. The stresses, the deflections and the room
    that each shaft needs are divided by their limits.
    """
    pinion = module * teeth
    outputs = {
        "weight": 0.7854 * face_width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934),
        "tooth_bending": 27 / (face_width * module * pinion),
        "tooth_contact": 397.5 / (face_width * pinion**2),
        "pinion_diameter": pinion,
        "width_over_module": face_width / module,
    }
    for k, torque_squared, strength, hub in ((1, 16.9e6, 110, 1.5), (2, 157.5e6, 85, 1.1)):
        length, diameter = shafts[f"length_{k}"], shafts[f"diameter_{k}"]
        outputs["weight"] += diameter**2 * (7.4777 * diameter + 0.7854 * length - 1.508 * face_width)
        outputs[f"deflection_{k}"] = 1.93 * length**3 / (pinion * diameter**4)
        outputs[f"shaft_stress_{k}"] = hypot(745 * length / pinion, sqrt(torque_squared)) / (strength * diameter**3)
        outputs[f"room_{k}"] = (hub * diameter + 1.9) / length
    return outputs


def spring(wire: float, coil: float, turns: float) -> Outputs:
    """Return the weight of a coil spring, and its deflection, stress and surge frequency divided by their limits.

    `wire` and `coil` are the diameters of the wire and of the coil, and `turns` is the number of active coils.
    """
    return {
        "weight": (turns + 2) * coil * wire**2,
        "deflection": coil**3 * turns / (71785 * wire**4),
        "shear_stress": coil * (4 * coil - wire) / (12566 * wire**3 * abs(coil - wire)) + 1 / (5108 * wire**2),
        "surge_frequency": 140.45 * wire / (coil**2 * turns),
        "outer_diameter": coil + wire,
    }


def pressure_vessel(shell: float, head: float, radius: float, length: float) -> Outputs:
    """Return the cost and the volume of a cylindrical vessel with hemispherical heads, and the loads on its walls.

    `shell` and `head` are thicknesses in sixteenths of an inch, and the other sizes are in inches. A load is the
    required thickness divided by the actual one.
    """
    shell, head = shell / 16, head / 16
    plate_cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return {
        "cost": plate_cost + shell**2 * (3.1661 * length + 19.84 * radius),
        "shell_load": 0.0193 * radius / shell,
        "head_load": 0.00954 * radius / head,
        "volume": pi * radius**2 * (length + 4 * radius / 3),
    }


def gear_train(teeth_a: float, teeth_b: float, teeth_c: float, teeth_d: float) -> Outputs:
    """Return the squared difference between the ratio of a four-gear train and the target 1 / 6.931."""
    return {"squared_error": (1 / 6.931 - teeth_b * teeth_c / (teeth_a * teeth_d)) ** 2}


def i_beam(height: float, width: float, web: float, flange: float) -> Outputs:
    """Return the area (cm²), deflection (cm) and bending stress (kN/cm²) of an I-beam whose sizes are in cm.

    The beam is simply supported over 200 cm, with 600 kN downward and 50 kN sideways at the middle.
    """
    web_height = height - 2 * flange
    strong_inertia = (width * height**3 - (width - web) * web_height**3) / 12
    weak_inertia = (web_height * web**3 + 2 * flange * width**3) / 12
    return {
        "area": 2 * width * flange + web * web_height,
        "deflection": 600 * 200**3 / (48 * 2e4 * strong_inertia),
        "stress": 200 / 4 * (600 * height / strong_inertia + 50 * width / weak_inertia) / 2,
    }


def _zdt(ripple: float) -> Callable[..., Outputs]:
    """Return a two-objective problem of Zitzler, Deb and Thiele (2000): ZDT1 if `ripple` is 0, and ZDT3 if it is 1."""

    def objectives(x1: float, **others: float) -> Outputs:
        g = 1 + 9 * sum(others.values()) / len(others)
        return {"f1": x1, "f2": g - sqrt(x1 * g) - ripple * x1 * sin(10 * pi * x1)}

    return objectives


FORMULAS: dict[str, Callable[..., Outputs]] = {
    "truss": truss,
    "welded-beam": welded_beam,
    "speed-reducer": speed_reducer,
    "spring": spring,
    "pressure-vessel": pressure_vessel,
    "gear-train": gear_train,
    "i-beam": i_beam,
    "zdt1": _zdt(0),
    "zdt3": _zdt(1),
}


@dataclass(kw_only=True)
class Formula(Solver):
    """A solver that evaluates the test problem `name`, which is a key of `FORMULAS`."""

    name: str

    has_gradients = False

    def __post_init__(self) -> None:
        require(self.name in FORMULAS, f'there is no formula "{self.name}". {suggest(self.name, FORMULAS)}')

    def prepare(self, context: SolverContext) -> None:
        """Record which variables the formula reads, unless it accepts any."""
        parameters = signature(FORMULAS[self.name]).parameters
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters.values()):
            self.reads = list(parameters)

    def solve(self, call: Call) -> Mapping[str, float]:
        return FORMULAS[self.name](**{name: call.variables[name] for name in self.reads or call.variables})
