"""A CSV, TSV or spreadsheet file as rows of text."""

import codecs
import csv
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import charset_normalizer

from controller.audit.readers.workbooks import WORKBOOK_MARKS, workbook_rows
from controller.errors import InputError
from controller.text_files import marked_encoding

MAX_BYTES = 2048 << 20
MAX_COLUMNS = 2000  # the export of a chamber with 256 positions has about half as many
MAX_CELLS = 120_000_000  # ten million rows of twelve
_SAMPLE_BYTES, _SAMPLE_LINES = 1 << 20, 1000
_BLOCK_BYTES = 4 << 20


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> Iterator[list[str]]:
    try:
        with path.open("rb") as file:
            head = file.read(_SAMPLE_BYTES)
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(f"holds {size >> 20} MiB, over the limit of {MAX_BYTES >> 20}. Split it by batch.")
        if head.startswith(WORKBOOK_MARKS):
            yield from workbook_rows(path, sheet, MAX_COLUMNS)
        else:
            yield from _text(path, encoding or _encoding(head), size)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}.") from None
    except (csv.Error, LookupError, UnicodeError) as error:
        raise InputError(f"is no CSV, TSV or xlsx file that can be read: {error}.") from None


def _encoding(head: bytes) -> str:
    """Numbers read the same in every code page, so a wrong guess can only garble a column's name."""
    if marked := marked_encoding(head):
        return marked
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        letters = Counter(letter == "\ufffd" for letter in head.decode(errors="replace") if not letter.isascii())
        if letters[False] > 4 * letters[True]:
            return "utf-8"  # with a stray byte
        worded = b"\n".join(line for line in head.splitlines() if not line.isascii())[:4000]
        if not any(min(worded[k : k + 3]) > 127 for k in range(len(worded) - 2)):
            return "cp1252"  # a degree sign or an accent here and there
        guess = charset_normalizer.from_bytes(
            worded, cp_isolation=["cp1251", "gb18030", "cp932", "cp949", "cp1253"]
        ).best()
        return guess.encoding if guess else "cp1251"
    return "utf-8"


def _text(path: Path, encoding: str, size: int) -> Iterator[list[str]]:
    with path.open(encoding=encoding, errors="replace") as file:
        sample = [line for line in file.read(_SAMPLE_BYTES).split("\n")[:_SAMPLE_LINES] if line.strip()]
        delimiter = _delimiter(sample)
        if (columns := max((line.count(delimiter) + 1 for line in sample), default=0)) > 2 * MAX_COLUMNS:
            raise too_wide(columns)  # twice, since a quoted cell may hold the delimiter
        if size > MAX_CELLS and (cells := _count_cells(path, delimiter)) > MAX_CELLS:
            raise InputError(f"has {cells:,} cells, over the limit of {MAX_CELLS:,}. Split it by batch.")
        file.seek(0)
        lines = chain.from_iterable(map(_without_marks, iter(lambda: file.readlines(_SAMPLE_BYTES), [])))
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _without_marks(lines: list[str]) -> list[str]:
    """A power cut leaves zero bytes, and files that were joined leave their byte-order marks."""
    text = "".join(lines)
    return [line.replace("\0", "").lstrip("\ufeff") for line in lines] if "\0" in text or "\ufeff" in text else lines


def too_wide(columns: int) -> InputError:
    return InputError(f"has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. Export the ingots' columns alone.")


def _count_cells(path: Path, delimiter: str) -> int:
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
        return sum(block.count(delimiter.encode()) + block.count(b"\n") for block in blocks)


def _delimiter(lines: list[str]) -> str:
    """By the later lines, which are past the preamble. The comma comes late, since it may be the decimal mark."""
    lines = lines[len(lines) // 2 :]
    for delimiter in "\t;|, ":
        rows = csv.reader((line.strip(" ") for line in lines), delimiter=delimiter, skipinitialspace=True)
        if Counter(len(row) > 1 for row in rows)[True] > len(lines) / 2:
            return delimiter
    return ","  # of a single column
