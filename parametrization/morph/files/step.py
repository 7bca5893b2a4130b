"""Read a STEP file, with the CAD library of the extra "cad"."""

from dataclasses import replace
from pathlib import Path

from parametrization.checks import require
from parametrization.morph.files.parsing import clean_text, read_bytes
from parametrization.morph.part import Part, part_from_mesh

MISSING_EXTRA = 'STEP files need an extra: in the source folder, pip install ".[cad]"'
MAX_BYTES = 200e6


def read_step(path: Path) -> Part:
    """Return the part whose surface is that of the solids in a STEP file."""
    require(path.stat().st_size <= MAX_BYTES, f"it is larger than the limit of {MAX_BYTES / 1e6:g} MB for STEP")
    content = clean_text(read_bytes(path)).lstrip()
    require(b"ISO-10303-21" in content[:1000].upper(), "it is not STEP: it does not begin with ISO-10303-21")
    require(b"END-ISO-10303-21" in content[-5000:].upper(), "it is cut short: it does not end with END-ISO-10303-21")
    try:
        from parametrization.morph.cad.model import CadModel  # noqa: PLC0415  # optional, and slow to import
    except ImportError as error:
        is_missing = isinstance(error, ModuleNotFoundError) and (error.name or "").partition(".")[0] == "OCP"
        raise ValueError(MISSING_EXTRA if is_missing else f"the CAD library does not load: {error}") from None
    model = CadModel(content)
    return replace(part_from_mesh("step", model.mesh()), cad=model, notes=list(model.notes()))
