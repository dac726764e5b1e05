"""Between registers and values, and which registers one request may fetch."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from controller.logic.process_image import Quality, Reading
from controller.settings.field import RAW_RANGES, Signal

FAILURE_CODES = (0x7FFF, 0x8000)  # how thermocouple modules report an open or shorted sensor
MAX_BLOCK = 125  # registers in one reply


class Block(NamedTuple):
    table: str
    address: int
    length: int


def blocks_for(places: Iterable[tuple[str, int]]) -> list[Block]:
    """Neighbours are merged and gaps are not, since stations refuse unmapped addresses."""
    blocks: list[Block] = []
    for table, address in sorted(set(places)):
        last = blocks[-1] if blocks else None
        if last and (last.table, last.address + last.length) == (table, address) and last.length < MAX_BLOCK:
            blocks[-1] = last._replace(length=last.length + 1)
        else:
            blocks.append(Block(table, address, 1))
    return blocks


def decode(signal: Signal, word: int, *, temperature: bool) -> Reading:
    if temperature and word in FAILURE_CODES:
        return Reading.bad(Quality.SENSOR_FAILED)
    return Reading((word - 0x10000 if signal.type == "int16" and word & 0x8000 else word) * signal.scale)


def encode_fan(signal: Signal, percent: float, min_percent: float) -> int:
    """Rounded down, which is the safe way, but not to under the fan's minimum."""
    raw = math.floor(percent / signal.scale + 1e-9)
    if percent >= min_percent:
        raw = max(raw, math.ceil(min_percent / signal.scale - 1e-9))
    return min(raw, RAW_RANGES[signal.type][1])
