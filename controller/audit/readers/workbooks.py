"""A spreadsheet as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from controller.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 256 << 20
MAX_SHEET_CELLS = 20_000_000  # empty ones too: calamine takes 32 bytes for each, and aborts if it cannot have them
_PLACE = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
_ROW = re.compile(
    rb"""<(?:\w+:)?row\s(?:[^>]*?\s)?r\s*=\s*["'](\d{1,10})["'][^>]*(?<!/)>\s*<(?:\w+:)?c(?![^>]*\sr\s*=)"""
)
_FEWEST_ROWS = 10  # a sheet with no more holds notes


def workbook_rows(path: Path, sheet: str | None, most_columns: int) -> Iterator[list[str]]:
    try:
        if zipfile.is_zipfile(path):
            _refuse_if_huge(path, most_columns)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if sheet and sheet not in names:
            raise InputError(f"has no sheet named {sheet!r}. For --sheet, choose from: {', '.join(names)}.")
        filled = [sheet] if sheet else [name for name in names if book.get_sheet_by_name(name).height > _FEWEST_ROWS]
        if len(filled or names) > 1:
            raise InputError(f"has several sheets: {', '.join(filled or names)}. Choose one with --sheet.")
        chosen = book.get_sheet_by_name((filled or names)[0])
        for row in chosen.iter_rows() if chosen.height else ():
            yield [_cell(value) for value in row]
    except (zipfile.BadZipFile, zlib.error, CalamineError, EOFError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"is no CSV, TSV or xlsx file that can be read: {error}.") from None


def _refuse_if_huge(path: Path, most_columns: int) -> None:
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to {size >> 20} MiB, over the limit of {MAX_UNPACKED_BYTES >> 20}. Save it as CSV."
            )
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("is a binary workbook. Save it as xlsx or CSV.")
        for name in archive.namelist():
            if b"sheetData" in (xml := archive.read(name)):
                _refuse_far_cells(xml, most_columns)


def _refuse_far_cells(xml: bytes, most_columns: int) -> None:
    rows, letters, lowest, widest = max(map(int, _ROW.findall(xml)), default=1), b"A", b"", b""
    for found in _PLACE.finditer(xml):
        column, row = found[1].upper(), int(found[2])
        if row > rows:
            rows, lowest = row, column + found[2]
        if (len(column), column) > (len(letters), letters):
            letters, widest = column, column + found[2]
    columns = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
    if columns > most_columns or rows * columns > MAX_SHEET_CELLS:
        cells = " and ".join(sorted({cell.decode() for cell in (lowest, widest) if cell})) or f"row {rows}"
        raise InputError(
            f"has a sheet that reaches to {cells}, over the limit of {most_columns:,} columns or "
            f"{MAX_SHEET_CELLS:,} cells. Delete what is stray there, or save the table as CSV."
        )


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
