"""The units of a case's variables and outputs. They are labels only: nothing is converted."""

from collections.abc import Collection, Mapping

from designopt.problem.point_outputs import without_point


class Units:
    """The `[units]` table. An output's unit also serves its values at the operating `points`, and their extremes."""

    def __init__(self, by_name: Mapping[str, str] | None = None, points: Collection[str] = ()) -> None:
        self._by_name, self._points = by_name or {}, points

    def of(self, name: str) -> str:
        """Return the unit of a name, or "" if it has none."""
        stem = without_point(name, self._points, self._by_name) if self._points else name
        stem = stem.removeprefix("solver.")
        return self._by_name.get(stem, "").strip()

    def label(self, name: str) -> str:
        """Return a name with any unit, as for an axis: "stress (MPa)"."""
        return f"{name} ({unit})" if (unit := self.of(name)) else name

    def amount(self, name: str, number: str) -> str:
        """Return a formatted number with the name's unit, as for a sentence: "150 MPa"."""
        unit = self.of(name)
        return number + unit if unit in ("", "°", "%") else f"{number} {unit}"
