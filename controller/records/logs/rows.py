"""A CSV, TSV or spreadsheet file as rows of text."""

import codecs
import csv
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path

import charset_normalizer
from python_calamine import CalamineError, CalamineWorkbook

from controller.errors import InputError
from controller.text_files import marked_encoding

MAX_BYTES = 256 << 20  # of text, or of a workbook once it is unpacked
_SAMPLE_BYTES, _SAMPLE_LINES = 1 << 16, 300
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> Iterator[list[str]]:
    try:
        with path.open("rb") as file:
            head = file.read(_SAMPLE_BYTES)
        size = path.stat().st_size
        if head.startswith(_WORKBOOK_MARKS[0]):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES:
            raise InputError(f"holds {size >> 20} MiB, over the limit of {MAX_BYTES >> 20}. Split it by batch.")
        yield from (
            _workbook(path, sheet) if head.startswith(_WORKBOOK_MARKS) else _text(path, encoding or _encoding(head))
        )
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, CalamineError, csv.Error, LookupError, UnicodeError) as error:
        raise InputError(f"is no CSV, TSV or xlsx file that can be read: {error}.") from None


def _encoding(head: bytes) -> str:
    """Numbers read the same in every code page, so a wrong guess can only garble a column's name."""
    if marked := marked_encoding(head):
        return marked
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        worded = b"\n".join(line for line in head.splitlines() if not line.isascii())[:4000]
        if not any(min(worded[k : k + 3]) > 127 for k in range(len(worded) - 2)):
            return "cp1252"  # a degree sign or an accent here and there
        guess = charset_normalizer.from_bytes(
            worded, cp_isolation=["cp1251", "gb18030", "cp932", "cp949", "cp1253"]
        ).best()
        return guess.encoding if guess else "cp1251"
    return "utf-8"


def _text(path: Path, encoding: str) -> Iterator[list[str]]:
    with path.open(encoding=encoding, errors="replace") as file:
        sample = [line for line in islice(file, _SAMPLE_LINES) if line.strip()]
        file.seek(0)
        lines = (line.replace("\0", "").lstrip("\ufeff") for line in file)
        yield from csv.reader(lines, delimiter=_delimiter(sample), skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The comma comes last, since it may be the decimal mark."""
    for delimiter in "\t;|,":
        counts = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1)
        if counts.total() > len(lines) / 2:
            return delimiter
    raise InputError("has no columns that are parted by commas, semicolons or tabs.")


def _workbook(path: Path, sheet: str | None) -> Iterator[list[str]]:
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    filled = [sheet] if sheet else [name for name in book.sheet_names if book.get_sheet_by_name(name).height > 10]
    if len(filled or book.sheet_names) > 1:
        raise InputError(f"has several sheets: {', '.join(filled or book.sheet_names)}. Choose one with --sheet.")
    for row in book.get_sheet_by_name((filled or book.sheet_names)[0]).iter_rows():
        yield [_cell(value) for value in row]


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)
