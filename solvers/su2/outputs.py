"""Which columns a call asks SU2 for, and which of them SU2 does not compute for a config, and leaves at 0.

A config names an output by its field, such as DRAG. The history names it by its column, such as CD, or CD(wing) for the
share of one marker. A case uses the columns.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from designopt.toolkit import join_names, require
from solvers.su2.config import Config, get_list, get_word, is_on, unquote
from solvers.su2.inputs import TARGET_AREA, TARGET_CP
from solvers.su2.markers import MeshSummary

COLUMNS = {  # by group, then by field
    "AERO_COEFF": {"DRAG": "CD", "LIFT": "CL", "SIDEFORCE": "CSF", "EFFICIENCY": "CEff"}
    | {f"MOMENT_{axis.upper()}": f"CM{axis}" for axis in "xyz"}
    | {f"FORCE_{axis.upper()}": f"CF{axis}" for axis in "xyz"},
    "ROTATING_FRAME": {"THRUST": "CT", "TORQUE": "CQ", "FIGURE_OF_MERIT": "CMerit"},
    "HEAT": {"TOTAL_HEATFLUX": "HF", "MAXIMUM_HEATFLUX": "maxHF", "AVG_TEMPERATURE": "AvgTemp"},
    "FLOW_COEFF": {
        "SURFACE_MASSFLOW": "Avg_Massflow",
        "SURFACE_MACH": "Avg_Mach",
        "SURFACE_STATIC_TEMPERATURE": "Avg_Temp",
        "SURFACE_STATIC_PRESSURE": "Avg_Press",
        "SURFACE_TOTAL_TEMPERATURE": "Avg_TotalTemp",
        "SURFACE_TOTAL_PRESSURE": "Avg_TotalPress",
        "SURFACE_PRESSURE_DROP": "Pressure_Drop",
        "SURFACE_UNIFORMITY": "Uniformity",
        "SURFACE_SECONDARY": "Secondary_Strength",
        "SURFACE_MOM_DISTORTION": "Momentum_Distortion",
        "SURFACE_SECOND_OVER_UNIFORM": "Secondary_Over_Uniformity",
        "AVG_DENSITY": "Avg_Density",
        "AVG_ENTHALPY": "Avg_Enthalpy",
        "AVG_NORMALVEL": "Avg_NormalVel",
    },
    "SPECIES_COEFF": {"SURFACE_SPECIES_VARIANCE": "Species_Variance"}
    | {f"SURFACE_SPECIES_{number}": f"Avg_Species_{number}" for number in range(20)},
    "STRUCT_COEFF": {"REFERENCE_NODE": "RefNode", "TOPOL_COMPLIANCE": "TopComp", "STRESS_PENALTY": "StressPen"},
    "CP_DIFF": {"INVERSE_DESIGN_PRESSURE": "Cp_Diff"},
    "EQUIVALENT_AREA": {"EQUIVALENT_AREA": "CEquiv_Area"},
    "COMBO": {"COMBO": "ComboObj"},
}
_COLUMN_OF = {field: column for fields in COLUMNS.values() for field, column in fields.items()}
_GROUP_OF = {column: group for group, fields in COLUMNS.items() for column in fields.values()}
_FLOW_GROUPS = ("AERO_COEFF", "ROTATING_FRAME", "FLOW_COEFF", "SPECIES_COEFF", "CP_DIFF")
_NO_FORCE_KEYS = ("MARKER_FAR", "MARKER_SYM", "MARKER_PERIODIC")  # SU2 integrates no force or heat over these
_CUSTOM_OUTPUT = re.compile(r"(\w+)\s*:\s*(\w+)\s*\{(.*?)\}\s*(?:\[(.*?)\])?")  # name : Type{expression}[markers]


def field_of(column: str, config: Config) -> str | None:
    """Return the name by which a config's expressions know a column, or None if they cannot use it."""
    custom = {name: name for name, *_ in _CUSTOM_OUTPUT.findall(config.get("CUSTOM_OUTPUTS", ""))}
    return ({each: field for field, each in _COLUMN_OF.items()} | custom).get(column)


def history_groups(config: Config, required: Sequence[str]) -> list[str]:
    """Return the groups of columns that a call needs, for these outputs. SU2 ignores a group that it does not have."""
    groups = ["ITER", "RMS_RES", "AERO_COEFF", "AOA", "HEAT", "CUSTOM", "STREAMWISE_PERIODIC"]
    if get_list(config, "MARKER_ANALYZE"):
        groups += ["FLOW_COEFF", "FLOW_COEFF_SURF", "SPECIES_COEFF"]
    if get_word(config, "SOLVER") == "ELASTICITY":
        groups += ["LINSOL", "STRUCT_COEFF", "VMS"]
    for name in required:
        column, _, marker = name.partition("(")
        if column in _GROUP_OF:
            groups.append(_GROUP_OF[column] + ("_SURF" if marker else ""))
    return groups


@dataclass(frozen=True)
class Outputs:
    """What SU2 computes from a config, a mesh, and input files of these names."""

    config: Config
    mesh: MeshSummary
    files: Collection[str]

    def require(self, names: Sequence[str]) -> None:
        """Raise InputError if a case cannot use one of these outputs."""
        for name in names:
            is_field = name in _COLUMN_OF and name not in self._custom_outputs()
            require(not is_field, f'SU2 calls the output {name} "{_COLUMN_OF.get(name)}". Use that name in the case')
            reason = self.why_not_computed(name)
            require(not reason, f"SU2 would not compute {name}: {reason}")

    def knows(self, name: str) -> bool:
        """Return whether a name is one of SU2's columns, or a custom output of the config."""
        return name.partition("(")[0] in _GROUP_OF or name in self._custom_outputs()

    def warnings(self) -> list[str]:
        """Return a warning for each key that selects a marker which the mesh lacks, and which so adds nothing."""
        selections = {key: get_list(self.config, key) for key in ("MARKER_MONITORING", "MARKER_ANALYZE")}
        selections |= {f"{name} in CUSTOM_OUTPUTS": markers for name, (_, markers) in self._custom_outputs().items()}
        return [
            f"{key} has {join_names(absent)}, which the mesh lacks. Its markers are {join_names(self.mesh.markers)}."
            for key, markers in selections.items()
            if (absent := [name for name in markers if name not in self.mesh.markers])
        ]

    def why_not_computed(self, name: str) -> str:
        """Return why SU2 does not compute a column or a field, or "" if it does or if the name is not known here."""
        if name in self._custom_outputs():
            return self._custom_fault(name)
        column, _, marker = _COLUMN_OF.get(name, name).removesuffix(")").partition("(")
        group = _GROUP_OF.get(column)
        if group in _FLOW_GROUPS and (solver := get_word(self.config, "SOLVER")) in ("HEAT_EQUATION", "ELASTICITY"):
            return f"SOLVER = {solver} solves no flow"
        if group in ("AERO_COEFF", "ROTATING_FRAME", "HEAT"):
            return self._monitoring_fault(column, marker)
        if group in ("FLOW_COEFF", "SPECIES_COEFF"):
            markers = self._markers("MARKER_ANALYZE", marker)
            if column == "Pressure_Drop" and len(markers) < 2:
                return "MARKER_ANALYZE must name the mesh's outlet, and then its inlet"
            return "" if markers else self._no_marker("MARKER_ANALYZE", marker or "a marker")
        return self._objective_fault() if group == "COMBO" else self._missing_input(column)

    def _markers(self, key: str, only: str) -> list[str]:
        """Return the mesh's markers that a key selects, or just the marker `only` among them if one is given."""
        return [name for name in get_list(self.config, key) if name in self.mesh.markers and only in ("", name)]

    def _no_marker(self, key: str, wanted: str) -> str:
        return f"{key} must name {wanted} of the mesh, which has {join_names(self.mesh.markers)}"

    def _monitoring_fault(self, column: str, marker: str) -> str:
        """Return why a force or a heat flux is not computed, or ""."""
        config, solver = self.config, get_word(self.config, "SOLVER")
        if self.mesh.dimension == 2 and column in ("CSF", "CMx", "CMy", "CFz"):
            return "the mesh is 2D, so the only forces are in x and y, and the only moment is CMz"
        has_energy = is_on(config, "INC_ENERGY_EQUATION") or is_on(config, "WEAKLY_COUPLED_HEAT_EQUATION")
        if _GROUP_OF[column] == "HEAT" and (solver.endswith("EULER") or (solver.startswith("INC_") and not has_energy)):
            return "that needs a viscous SOLVER, and INC_ENERGY_EQUATION = YES if it is incompressible"
        skipped = [name for key in _NO_FORCE_KEYS for name in get_list(config, key)]
        markers = [name for name in self._markers("MARKER_MONITORING", marker) if name not in skipped]
        if column == "AvgTemp" and set(markers) <= set(get_list(config, "MARKER_ISOTHERMAL")):
            return self._no_marker("MARKER_MONITORING", "a wall that is not isothermal")
        return "" if markers else self._no_marker("MARKER_MONITORING", f"the wall {marker}" if marker else "a wall")

    def _missing_input(self, column: str) -> str:
        """Return which file or key a column needs and does not have, or ""."""
        config = self.config
        needs = {
            "Cp_Diff": (TARGET_CP in self.files, f"there is no {TARGET_CP} beside the config"),
            "CEquiv_Area": (
                TARGET_AREA in self.files and get_list(config, "MARKER_NEARFIELD"),
                f"that needs EQUIV_AREA = YES, MARKER_NEARFIELD, and {TARGET_AREA} beside the config",
            ),
            "INVERSE_DESIGN_HEATFLUX": (False, "SU2 8 has no such output, and reads no TargetHeatFlux.dat"),
            "RefNode": ("REFERENCE_NODE" in config, "that needs REFERENCE_NODE"),
            "SWHeat": (is_on(config, "INC_ENERGY_EQUATION"), "that needs INC_ENERGY_EQUATION = YES"),
            "rms[DispZ]": (self.mesh.dimension != 2, "the mesh is 2D"),
        }
        is_there, reason = needs.get(column, (True, ""))
        return "" if is_there else reason

    def _custom_outputs(self) -> dict[str, tuple[str, list[str]]]:
        """Return the expression and the markers of each entry of CUSTOM_OUTPUTS, by its name."""
        return {
            name: (expression, [] if kind == "Probe" else re.findall(r"[^\s,]+", place))  # a probe has coordinates
            for name, kind, expression, place in _CUSTOM_OUTPUT.findall(self.config.get("CUSTOM_OUTPUTS", ""))
        }

    def _custom_fault(self, name: str) -> str:
        """Return why a custom output is not computed, or ""."""
        entries = self._custom_outputs()
        expression, markers = entries[name]
        if markers and set(markers).isdisjoint(self.mesh.markers):
            return self._no_marker(f"{name} in CUSTOM_OUTPUTS", "a marker")
        later = list(entries)[list(entries).index(name) :]  # leaving these out avoids a cycle
        return self._terms_fault([word for word in _fields_in(expression) if word not in later])

    def _objective_fault(self) -> str:
        """Return why ComboObj, the weighted sum of the config's objectives, is not computed, or ""."""
        fields = get_list(self.config, "OBJECTIVE_FUNCTION", "DRAG")
        if "CUSTOM_OBJFUNC" in fields:
            fields = _fields_in(unquote(self.config.get("CUSTOM_OBJFUNC", "")))
        return self._terms_fault([field for field in fields if field != "COMBO"])

    def _terms_fault(self, fields: list[str]) -> str:
        """Return why one of the fields from which an output is made is not computed, or ""."""
        reasons = ((field, self.why_not_computed(field)) for field in fields)
        return next((f"it uses {field}, and for that {reason}" for field, reason in reasons if reason), "")


def _fields_in(expression: str) -> list[str]:
    """Return the names in an expression. The field of one marker, such as DRAG_ON_SURFACE[0], is given as DRAG."""
    return [word.removesuffix("_ON_SURFACE") for word in re.findall(r"[A-Za-z_]\w*", expression)]
