"""A column of dates and times, clock times or elapsed times, as seconds."""

import math
import operator
import re
import unicodedata
from array import array
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from dateutil import parser

from controller.errors import InputError
from model.arrays import Floats

UNITS_S = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_UNIT_WORDS = {
    "ms": r"ms|msec|millis\w*|мс",
    "s": r"s|secs?|seconds?|sek\w*|с|сек\w*",
    "min": r"mins?|minut\w*|мин\w*",
    "h": r"h|hrs?|hours?|std|ч|час\w*",
}
_CLOCK = re.compile(r"(?<![\d:+])(\d{1,4}:\d\d(?::\d\d)?)([.,]\d+)?")
_SUFFIX = re.compile(r"\s*(?:([ap])\.?m\.?)?\s*(?:(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)\s*(.*)", re.IGNORECASE)
_ZONE_NAMES_H = {
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "BST": 1,
    "MSK": 3,
    "EST": -5,
    "EDT": -4,
}
_DAY_S, _HOUR_S = 86_400.0, 3600.0
_EPOCH = date(1970, 1, 1)


def has_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


def is_date(cell: str) -> bool:
    return bool(
        re.search(r"\d[-/.]\d+[-/.]\d|\d[-/. ]*[^\W\d]{3,}[-/., ]+\d|[^\W\d]{3,} \d+,? \d{4}|\d年|^20\d{6}$", cell)
    )


def elapsed_seconds(values: Floats, header: str, unit: str | None) -> Floats:
    words = re.findall(r"[^\W\d_]+", header.lower())
    named = [name for name, pattern in _UNIT_WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    if unit or len(named) == 1:
        return values * UNITS_S[unit or named[0]]
    middle, span = float(np.nanmedian(values)), float(np.nanmax(values) - np.nanmin(values))
    for low, high, seconds in ((5e8, 5e9, 1.0), (5e11, 5e12, 0.001)):  # since 1970
        if low < middle < high:
            return values * seconds
    if 3e4 < middle < 7e4 and span < len(values) / 100:  # a spreadsheet's days
        return np.round(values * _DAY_S, 3)
    raise InputError(f"does not say in what unit its time column {header!r} counts. Give --time-unit.")


class ClockColumn:
    """Each cell is cut into its clock time and the rest. Both repeat, so each is parsed once."""

    def __init__(self) -> None:
        self._rests: dict[tuple[str, str], int] = {}
        self._clocks: dict[str, float] = {}
        self._rest_of, self._seconds = array("q"), array("d")

    def extend(self, cells: Sequence[str]) -> None:
        clocks, rests_of, seconds = self._clocks, self._rest_of, self._seconds
        before, after, start, end, rest_of, fraction_s = "\0", "", 0, 0, 0, 0.0
        for cell in cells:
            # Most cells differ from the last only in their clock time, and need no search.
            if not (cell[end:] == after and cell[:start] == before and (clock := cell[start:end]) in clocks):
                text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
                if (found := _CLOCK.search(text)) is None:
                    self._add_bare_date(text)
                    continue
                (clock, fraction), (start, end) = found.groups(), found.span(1)
                before, after, fraction_s = text[:start], text[end:], float("." + fraction[1:]) if fraction else 0.0
                rest_of = self._rests.setdefault((before, text[found.end() :]), len(self._rests))
                if clock not in clocks:
                    clocks[clock] = sum(map(operator.mul, map(int, clock.split(":")), (3600, 60, 1)))
            rests_of.append(rest_of)
            seconds.append(clocks[clock] + fraction_s)

    def _add_bare_date(self, text: str) -> None:
        """A spreadsheet writes midnight as the date alone. Other text holds no time."""
        dated = is_date(text)
        self._rest_of.append(self._rests.setdefault((text.strip(), ""), len(self._rests)) if dated else 0)
        self._seconds.append(0.0 if dated else math.nan)

    def seconds(self, date_order: str | None, zone: str | None) -> Floats:
        """NaN for a cell that holds no time."""
        rest_of, clock_s = np.array(self._rest_of), np.array(self._seconds)
        dates, halves, offsets_s = zip(*(_rest(*rest) for rest in self._rests), strict=True)
        half = np.array(halves)[rest_of]
        clock_s = np.where(half == "", clock_s, clock_s % (12 * _HOUR_S) + 12 * _HOUR_S * (half == "p"))
        if not any(dates):
            known = ~np.isnan(clock_s)
            clock_s[known] = (
                np.unwrap(clock_s[known], period=_DAY_S) if clock_s[known].max() < _DAY_S else clock_s[known]
            )
            return clock_s
        local_s = _days(dates, date_order)[rest_of] * _DAY_S + clock_s
        offset_s = np.array(offsets_s)[rest_of]
        if not np.isnan(offset_s[~np.isnan(local_s)]).any():
            return np.asarray(local_s - offset_s)
        known = ~np.isnan(local_s)
        local_s[known] = _in_zone(local_s[known], zone) if zone else _refuse_clock_change(local_s[known])
        return np.asarray(local_s)


def _rest(before: str, after: str) -> tuple[str, str, float]:
    """The date's text, "a" or "p", and the offset from UTC."""
    found = _SUFFIX.fullmatch(after.strip())
    assert found is not None
    half, utc, sign, hours, minutes, tail = found.groups()
    offset_s = float(f"{sign}1") * (int(hours) * 3600 + int(minutes or 0) * 60) if sign else 0.0 if utc else math.nan
    if tail.upper() in _ZONE_NAMES_H:
        offset_s, tail = _ZONE_NAMES_H[tail.upper()] * _HOUR_S, ""
    return f"{before.strip(' T,_@-')} {tail}".strip(" '"), (half or "").lower(), offset_s


def _days(dates: Sequence[str], order: str | None) -> Floats:
    def read(day_first: bool) -> Floats:
        days = []
        for text in dates:
            numeric = re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\.?", text)
            try:
                if numeric:
                    first, second, year = map(int, numeric.groups())
                    day = date(year + 2000 * (year < 100), *((second, first) if day_first else (first, second)))
                else:
                    day = parser.parse(re.sub(r"[年月]", "-", text).rstrip("日"), ignoretz=True).date()
                days.append(float((day - _EPOCH).days))
            except (ValueError, OverflowError):
                days.append(math.nan)
        return np.array(days)

    options = [read(order == "dmy")] if order else [read(True), read(False)]
    stated = np.array([bool(text) for text in dates])
    possible = [days for days in options if not np.isnan(days[stated]).any()]
    if not possible:
        text = dates[int((np.isnan(options[0]) & stated).argmax())]
        raise InputError(
            f"has the date {text!r}, which cannot be read. Write dates as 2026-03-29, or check --date-order."
        )
    # Only differences count. If the two readings differ in those, the one in which the days follow each other holds.
    spans = [float(np.nanmax(days) - np.nanmin(days)) for days in possible]
    if len(set(spans)) > 1 and min(spans) > len(set(dates)):
        raise InputError(f"has dates such as {dates[0]!r}, with the day first or the month. Give --date-order.")
    return possible[spans.index(min(spans))]


def _naive(seconds: float) -> datetime:
    return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds)).replace(tzinfo=None)


def _in_zone(local_s: Floats, name: str) -> Floats:
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"cannot be read in the zone {name!r}. Give --timezone such as Europe/Berlin or UTC."
        ) from None
    if local_s[0] > local_s[-1]:
        return _in_zone(local_s[::-1], name)[::-1]
    quarters, index = np.unique(local_s // 900, return_inverse=True)
    offsets = [
        [
            (zone.utcoffset(_naive(quarter * 900).replace(fold=fold)) or timedelta()).total_seconds()
            for quarter in quarters
        ]
        for fold in (0, 1)
    ]
    first_s, second_s = np.array(offsets)[:, index]
    # An hour that comes twice is in its second round from where the clock steps back.
    twice = first_s > second_s
    steps_back = np.cumsum(twice & (np.diff(local_s, prepend=local_s[0]) < -600.0))
    second = steps_back > np.maximum.accumulate(np.where(twice, 0, steps_back))
    return np.asarray(local_s - np.where(second & twice, second_s, first_s))


def _refuse_clock_change(local_s: Floats) -> Floats:
    """A step of one hour, on a weekend night in spring or autumn, may be daylight saving or a real gap."""
    ordered_s = local_s if local_s[0] <= local_s[-1] else local_s[::-1]
    steps_s = np.diff(ordered_s)
    usual_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    if usual_s > 0.0 and (steps_s < 0.0).mean() < 0.1:
        for index in np.flatnonzero(np.abs(np.abs(steps_s - usual_s) - _HOUR_S) <= usual_s):
            after = _naive(float(ordered_s[index + 1]))
            if (
                after.month in (3, 4, 9, 10, 11)
                and after.weekday() >= 4
                and after.hour <= 4
                and after.minute * 60 <= 2 * usual_s
            ):
                raise InputError(
                    f"has a clock that steps by an hour at {after}, as for daylight saving. "
                    "Give --timezone, such as Europe/Berlin, or UTC if the clock did not change."
                )
    return local_s
