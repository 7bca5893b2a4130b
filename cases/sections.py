"""Open an airfoil section that the user names by a coordinate file or by a NACA designation."""

from pathlib import Path

from designopt.toolkit import errors_at, read_text
from parametrization.airfoil.naca import is_naca_name, naca_section
from parametrization.airfoil.reading import parse_section
from parametrization.airfoil.section import Section, describe


def open_section(name: str | Path, home: Path = Path()) -> tuple[Section, list[str]]:
    """Return the section, and notes on how its file was read. Raise InputError if it cannot be read.

    A relative path starts from `home`. An existing file takes precedence over a NACA name.
    """
    path = home / name
    if not path.is_file() and is_naca_name(str(name)):
        with errors_at("NACA name"):
            return naca_section(str(name)), []
    text = read_text(path)
    with errors_at(str(path)):
        return parse_section(text, path.stem)


def inspect_file(path: Path) -> dict[str, object]:
    """Return the facts that `designopt inspect` shows of a section: its name, main dimensions and reading notes."""
    section, notes = open_section(path)
    return {"name": section.name, "points": len(section.points), **describe(section), "notes": notes}


inspect_file.is_fallback = True  # type: ignore[attr-defined]  # any text file may hold a section
