"""A column of cells as numbers, whichever way they are written."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from model.arrays import Floats

_NUMBER = re.compile(r"'?([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)(?:°|º|o|deg)?[CFKСсcs]?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}(?:,\d{3})+")


def _cleaned(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    found = _NUMBER.fullmatch("".join(text.split()).strip('="'))
    return found[1] if found else ""


def _number(text: str, commas_group: bool) -> float:
    if commas_group or text.rfind(".") > text.rfind(",") >= 0:
        text = text.replace(",", "")
    elif "," in text:
        text = text.replace(".", "").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(_number(_cleaned(cell), False))


class NumberColumn:
    """Text such as OPEN or ---- becomes NaN."""

    def __init__(self) -> None:
        self._parts: list[Floats] = []
        self._commas_group: bool | None = None

    def extend(self, cells: Sequence[str]) -> None:
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            texts = {cell: _cleaned(cell) for cell in set(cells)}
            if self._commas_group is None and (commas := [text for text in texts.values() if "," in text]):
                # "1,022" is a thousand only if no comma is followed otherwise, and smaller numbers have none.
                plain = sum(len(text) == 3 for text in texts.values())
                self._commas_group = plain > 2 and all(map(_GROUPED.fullmatch, commas))
            numbers = {cell: _number(text, bool(self._commas_group)) for cell, text in texts.items()}
            values = np.fromiter(map(numbers.__getitem__, cells), float, len(cells))
        self._parts.append(np.where(np.isfinite(values), values, np.nan))

    def values(self) -> Floats:
        return np.concatenate(self._parts)
