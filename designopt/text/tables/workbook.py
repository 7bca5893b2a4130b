"""Excel's .xlsx files, turned into the text that the other tables are."""

import warnings
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile, is_zipfile

from designopt.errors import InputError, require

LARGEST_WORKBOOK = 200_000_000  # bytes, unpacked


def is_workbook(path: Path) -> bool:
    return path.is_file() and is_zipfile(path)


def sheet_texts(path: Path) -> dict[str, str]:
    """By their titles. A line is a row, with tabs between its cells."""
    try:
        with ZipFile(path) as archive:
            require("xl/workbook.xml" in archive.namelist(), f"{path} is no Excel workbook: save it as .xlsx or CSV")
            size = sum(member.file_size for member in archive.infolist())
        require(size <= LARGEST_WORKBOOK, f"{path} unpacks to more than the limit of {LARGEST_WORKBOOK / 1e6:g} MB")
        values, formulas = _cells(path, computed=True), _cells(path, computed=False)
    except InputError:
        raise
    except Exception as error:  # a damaged file raises whatever its parsers do
        raise InputError(f"{path} is a damaged workbook: {error}") from None
    texts = {}
    for title, rows in values.items():
        width = max(map(len, rows), default=0)
        lines = (
            [*map(_text, row, typed), *[""] * (width - len(row))]
            for row, typed in zip(rows, formulas[title], strict=True)
        )
        texts[title] = "\n".join("\t".join(cells) for cells in lines)
    return texts


def _cells(path: Path, computed: bool) -> dict[str, list[list[object]]]:
    from openpyxl import load_workbook

    with (
        warnings.catch_warnings(action="ignore"),  # of styles that it does not know
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=computed)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        # An empty string from a formula was computed; None was not.
        return {
            sheet.title: [["" if c.value is None and c.data_type == "str" else c.value for c in row] for row in sheet]
            for sheet in book.worksheets
        }


def _text(value: object, typed: object) -> str:
    if value is None:
        return "" if typed is None else "a formula never computed: open and save the workbook"
    if isinstance(value, float):
        return repr(value) if "e" in repr(value) else f"{value!r}e0"  # so that 1.234 cannot pass for thousands
    if isinstance(value, int):
        return str(int(value))
    return '"{}"'.format(" ".join(str(value).split()).replace('"', '""'))
