"""Find a log's header, its time and its ingots' columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.records.logs.numbers import NumberColumn, is_number
from controller.records.logs.rows import read_rows
from controller.records.logs.times import ClockColumn, elapsed_seconds, has_clock, is_date
from controller.records.verdict import Series, resolution_of
from model.arrays import Floats

_HEAD_ROWS, _CHUNK_ROWS = 200, 4000
_METAL_C = (-60.0, 700.0)  # a value outside is a failure code
_TO_CELSIUS = {"C": (1.0, 0.0), "F": (5.0 / 9.0, -160.0 / 9.0), "K": (1.0, -273.15)}
_UNITS = {
    "F": re.compile(r"(?:[°º˚(\[,_/\ufffd]|deg\.?|\s)\s*F\s*[)\]]?$|fahrenheit|℉", re.IGNORECASE),
    "K": re.compile(r"(?:[°º(\[,_/]|\bin)\s*[KК]\s*[)\]]?$|kelvin", re.IGNORECASE),
    "C": re.compile(r"(?:[°º˚(\[,_/\ufffd]|deg\.?)\s*[CС]\s*[)\]]?$|celsius|℃", re.IGNORECASE),
}
_UNIT_CELL = re.compile(
    r"[(\[]?(|-+|\W*(deg\.? ?)?[CFKСК℃℉]|%|s|sec|min|h|ms|с|мин|ч|rpm|hz|m/s|utc|[hmsdy:./ -]{5,})[)\]]?", re.IGNORECASE
)
_TIME = re.compile(
    r"time|elapsed|zeit|dauer|врем|stamp|date|datum|дата|^t\b|^t_|^(seconds|minutes|hours)", re.IGNORECASE
)
_NO_INGOT = re.compile(
    r"(?<![a-z])(air|fan|rpm|hz|sp|set|setpoint|ambient|exhaust|furnace|outlet|inlet|estimate|rate|luft|ofen)(?![a-z])|%|возд|вент|печ|устав",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Options:
    columns: Sequence[str] = ()
    time_column: str | None = None
    time_unit: str | None = None
    unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_log(path: Path, above_c: float, options: Options) -> tuple[list[Series], list[str]]:
    """The ingots' series, and the names of the columns that were passed over."""
    try:
        return _read(path, above_c, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, above_c: float, options: Options) -> tuple[list[Series], list[str]]:
    rows = (row for row in read_rows(path, options.encoding, options.sheet) if any(row) and not row[0].startswith("#"))
    head = [[cell.strip() for cell in row] for row in islice(rows, _HEAD_ROWS)]
    first, names, units = _header(head)
    when = _time_columns(head[first:], names, options)
    wanted = [_column(names, name, "--column") for name in options.columns]
    columns = {index: NumberColumn() for index in wanted or range(len(names)) if index not in when}
    clock = (
        ClockColumn()
        if any(has_clock(row[when[-1]]) for row in head[first:] if len(row) > when[-1])
        else NumberColumn()
    )
    body = chain(head[first:], rows)
    while chunk := list(islice(body, _CHUNK_ROWS)):
        cells = list(zip_longest(*chunk, fillvalue=""))
        cells += [("",) * len(chunk)] * (len(names) - len(cells))
        clock.extend(
            cells[when[0]]
            if len(when) == 1
            else [" ".join(pair) for pair in zip(*(cells[k] for k in when), strict=True)]
        )
        for index, column in columns.items():
            column.extend(cells[index])
    if isinstance(clock, ClockColumn):
        times_s = clock.seconds(options.date_order, options.timezone)
    else:
        times_s = elapsed_seconds(clock.values(), f"{names[when[0]]} {units[when[0]]}".strip(), options.time_unit)

    timed = np.isfinite(times_s)
    moments_s, moment_of = np.unique(times_s[timed], return_inverse=True)
    if len(moments_s) < timed.sum() / 4:
        raise InputError(
            "has many rows for each of its times. If they lack their seconds, export the log again with them."
        )
    found = {}
    for index, column in columns.items():
        values, resolution_k = _celsius(column.values()[timed], names[index], units[index], options.unit, bool(wanted))
        known = ~np.isnan(values)
        counts = np.bincount(moment_of[known], minlength=len(moments_s))
        sums = np.bincount(moment_of[known], values[known], len(moments_s))
        means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)  # of rows that repeat a time
        found[index] = Series(names[index], moments_s - moments_s[0], means, resolution_k)
    chosen = list(found) if wanted else _ingots(found, above_c)
    if not chosen:
        raise InputError(
            f"has no column that cools from above {above_c:g} °C. Give --column, from: {', '.join(names)}."
        )
    return [found[index] for index in chosen], [names[index] for index in found if index not in chosen and names[index]]


def _is_data(row: list[str]) -> bool:
    return (
        any(is_number(cell) or has_clock(cell) for cell in row[:3])
        and sum(is_number(c) or has_clock(c) for c in row) >= 2
    )


def _header(head: list[list[str]]) -> tuple[int, list[str], list[str]]:
    """The index of the first row of data, and each column's name and unit."""
    first = next((k for k in range(len(head) - 2) if all(map(_is_data, head[k : k + 3]))), None)
    if first is None:
        raise InputError(f"has no table of times and temperatures in its first {_HEAD_ROWS} rows.")
    if not (has_clock(head[first][0]) or is_number(head[first][0]) or is_date(head[first][0])) and is_number(
        head[first + 1][0]
    ) != has_clock(head[first + 1][0]):
        first += 1  # a header whose columns are named by numbers
    while (
        first > 1
        and (has_clock(head[first - 1][0]) or is_number(head[first - 1][0]))
        and len(head[first - 1]) == len(head[first])
    ):
        first -= 1  # rows in which every probe reads OPEN
    width, above = max(map(len, head[first:])), head[:first]
    units = (
        above.pop() if len(above) > 1 and all(map(_UNIT_CELL.fullmatch, above[-1][1:])) and any(above[-1][1:]) else []
    )
    names = above[-1] if above and sum(map(bool, above[-1])) > 1 else [f"column {k + 1}" for k in range(width)]
    if above and width > len(names) and any(row[len(names)] for row in head[first:] if len(row) > len(names)):
        raise InputError(
            "has more cells in a row than in its header. If it has decimal commas, export it with semicolons."
        )
    return first, (names + [""] * width)[:width], (units + [""] * width)[:width]


def _time_columns(rows: list[list[str]], names: list[str], options: Options) -> list[int]:
    """One, or a date's and then a time's."""
    if options.time_column:
        return [_column(names, options.time_column, "--time-column")]
    columns = list(zip_longest(*rows[:9], fillvalue=""))
    clocks = [k for k, cells in enumerate(columns) if sum(map(has_clock, cells)) > len(cells) / 2]
    dates = [k for k, cells in enumerate(columns) if k not in clocks and sum(map(is_date, cells)) > len(cells) / 2]
    if clocks:
        return clocks[:1] if is_date(columns[clocks[0]][0]) else dates[:1] + clocks[:1]
    return [next((k for k, name in enumerate(names) if _TIME.search(name) and k not in dates), 0)]


def _column(names: list[str], wanted: str, flag: str) -> int:
    """By its whole name, or by that less its unit."""
    for form in (str, str.casefold, lambda name: re.sub(r"\s*([(\[,]|°).*", "", name).casefold()):
        if len(found := [index for index, name in enumerate(names) if form(name) == form(wanted.strip())]) == 1:
            return found[0]
    raise InputError(f"has no one column named {wanted!r}. For {flag}, choose from: {', '.join(filter(None, names))}.")


def _celsius(values: Floats, name: str, unit_cell: str, unit: str | None, wanted: bool) -> tuple[Floats, float]:
    """And the resolution."""
    unit = unit or next(
        (
            key
            for key, pattern in _UNITS.items()
            if pattern.search(f"({unit_cell.strip('()[]')})") or pattern.search(name)
        ),
        None,
    )
    known = values[~np.isnan(values)]
    if unit is None and len(known) and (wanted or not _NO_INGOT.search(name)):
        high = known[(known > _METAL_C[1]) & (known < 1300.0)]
        if len(np.unique(high)) > 10 and known[-1] < known.max() < 1300.0 and np.abs(np.diff(known)).mean() < 20.0:
            raise InputError(
                f"has {known.max():g} in {name!r}, too hot for °C, and names no unit. Give --unit, or --column."
            )
    gain, zero = _TO_CELSIUS[unit or "C"]
    celsius = values * gain + zero
    metal = (celsius >= _METAL_C[0]) & (celsius <= _METAL_C[1])
    return np.where(metal, celsius, np.nan), resolution_of(values[metal]) * gain


def _ingots(found: dict[int, Series], above_c: float) -> list[int]:
    """Columns that cool from above critical, and those named like them, since a dead probe must not be overlooked."""

    def cools(values_c: Floats) -> bool:
        known = values_c[~np.isnan(values_c)]
        if len(known) < 5 or known.max() < above_c or known[-1] > known.max() - 1.0:
            return False
        return bool(np.median(np.abs(np.diff(known))) < 0.1 * np.ptp(known) or len(known) < 30)

    def stem(series: Series) -> str:
        return re.sub(r"\d+|\b[A-Z]\b", "", series.name)

    candidates = {index: series for index, series in found.items() if not _NO_INGOT.search(series.name)}
    stems = {stem(series) for series in candidates.values() if cools(series.temperatures_c)} - {"column "}
    return [index for index, series in candidates.items() if cools(series.temperatures_c) or stem(series) in stems]
