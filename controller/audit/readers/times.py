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

UNITS_S = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_UNIT_WORDS = {
    "ms": r"ms|msec|millis\w*|мс",
    "s": r"s|secs?|seconds?|sek\w*|с|сек\w*",
    "min": r"mins?|minut\w*|мин\w*",
    "h": r"h|hrs?|hours?|std|ч|час\w*",
    "d": r"days",
}
_CLOCK = re.compile(r"(?<![\d:+])(\d{1,5}:\d\d?(?::\d\d?)?)([.,]\d{1,12}|:\d{1,9})?(?!\d)")
_FULL_CLOCK = re.compile(r"\d\d:\d\d:\d\d(?:[.,]\d+|:\d{3})?")
_DIGITS_S = np.array([36_000.0, 3600.0, 600.0, 60.0, 10.0, 1.0])  # of hh:mm:ss
_OTHER_CLOCK = re.compile(r"(?<=\d[ T_])(\d\d?)[-.h]?(\d\d)[-.m]?(\d\d)s?(?=[.,]\d|Z|$)")  # 08.00.00, T080000
_DAY_COUNT = re.compile(r"(\d{1,4}) ?(?:d|days?|\.)", re.IGNORECASE)  # before an elapsed time
_TIME_WORDS = re.compile(
    r"\b(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|mon|tue|wed|thu|fri|sat|sun|day|utc|gmt|msk|mesz?"
    r"|[a-z]{1,3}[tz]\b)[a-z]*",
    re.IGNORECASE,
)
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
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_DAY_S, _HALF_DAY_S, _HOUR_S = 86_400.0, 43_200.0, 3600.0
_STOPWATCH_S = 4 * _HOUR_S  # a log that begins before 04:00 may be timed from a start a few minutes earlier
_YEAR_DAYS = 360
_EPOCH = date(1970, 1, 1)
_SHEET_DAYS, _LABVIEW_S = 25_569, 2_082_844_800  # what a spreadsheet and LabVIEW count at its beginning
DATES_S = (5e8, 2.9e9)  # times between these are dates, from 1985 to 2061


def _normal(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return text if ":" in text else _OTHER_CLOCK.sub(r"\1:\2:\3", text)


def has_clock(cell: str) -> bool:
    """A time, with or without a date, and no other words."""
    return bool(_CLOCK.search(_normal(cell))) and is_wordless(cell)


def is_wordless(cell: str) -> bool:
    return len(cell) < 60 and not re.search(r"[^\W\d_]{3}|[#=]", _TIME_WORDS.sub("", cell))


def is_date(cell: str) -> bool:
    return bool(
        re.search(r"\d[-/.]\d+[-/.]\d|\d[-/. ]*[^\W\d]{3,}[-/., ]+\d|[^\W\d]{3,} \d+,? \d{4}|\d年|^20\d{6}$", cell)
    )


def elapsed_seconds(values: Floats, header: str, unit: str | None, interval_s: float | None) -> Floats:
    """`interval_s` is what the preamble says of the step between rows."""
    if np.isnan(values).all():
        raise InputError(f"has no times in its column {header!r}. Give --time-column, or --interval.")
    values = _without_thousands_points(values)
    known = values[~np.isnan(values)]
    words = re.findall(r"[^\W\d_]+", header.lower())
    named = [name for name, pattern in _UNIT_WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    middle, span = float(np.median(known)), float(np.ptp(known))
    if unit:
        return values * UNITS_S[unit]
    if header == "Time_ms" and 3e10 < middle < 7e10:  # WinCC's: a spreadsheet's days x a million
        return np.round((values / 1e6 - _SHEET_DAYS) * _DAY_S, 1)
    if len(named) == 1:
        return values * UNITS_S[named[0]]
    if 1.99e13 < middle < 2.1e13:  # 20260329143000
        clock = ClockColumn()
        clock.extend(["" if math.isnan(v) else f"{v // 1e6:.0f}T{v % 1e6:06.0f}" for v in values.tolist()])
        return clock.seconds(header, None, None, "UTC", None)
    for seconds in (1.0, 1e-3, 1e-6, 1e-9):  # since 1970, or since 1904 as LabVIEW counts
        if 5e8 < middle * seconds < 5e9:
            return values * seconds - _LABVIEW_S * (middle * seconds > DATES_S[1])
    if 3e4 < middle < 7e4 and span < len(known) / 20:  # a spreadsheet's days
        return np.round((values - _SHEET_DAYS) * _DAY_S, 3)
    if header.startswith("X_Value"):  # LabVIEW's
        return values
    step = float(np.median(np.diff(known))) if len(known) > 1 else 0.0
    for seconds in UNITS_S.values():
        if interval_s and math.isclose(step * seconds, interval_s, rel_tol=0.05):
            return values * seconds
    raise InputError(f"does not say in what unit its time column {header!r} counts. Give --time-unit.")


def _without_thousands_points(values: Floats) -> Floats:
    """After 980 and 990, 1.000 and 1.010 go on at the same pace."""
    steps = np.diff(values)
    if len(back := np.flatnonzero(steps < 0.0)) != 1 or not 0 < (last := back[0]) < len(steps) - 1:
        return values
    whole = np.append(values[: last + 1], np.round(values[last + 1 :] * 1000.0))
    before, across, after = np.diff(whole[last - 1 : last + 3])
    return whole if values[last] < 1000.0 and 0.0 < min(across, after) <= max(across, after) <= 2.0 * before else values


class ClockColumn:
    """Each cell is cut into its clock time and the rest. Both repeat, so each is parsed once."""

    def __init__(self) -> None:
        self._rests: dict[tuple[str, str], int] = {("", ""): 0}
        self._clocks: dict[str, float] = {}
        self.order_guessed = False  # its dates could be other days
        self._rest_of, self._seconds = array("i"), array("d")

    def extend(self, cells: Sequence[str]) -> None:
        if not self._extend_aligned(cells):
            self._extend_singly(cells)

    def _extend_aligned(self, cells: Sequence[str]) -> bool:
        """All at once, if every cell has its hh:mm:ss and any fraction of a second in the same place."""
        found, text = _CLOCK.search(cells[0]), "".join(cells)
        if not (found and _FULL_CLOCK.fullmatch(found[0]) and text.isascii() and len(set(map(len, cells))) == 1):
            return False
        letters, (start, end) = np.frombuffer(text.encode(), np.uint8).reshape(len(cells), -1), found.span()
        places = [k for k in range(start, end) if cells[0][k].isdigit()]
        digits, others = letters[:, places] - ord("0"), np.delete(letters, places, axis=1)
        firsts = np.append(0, np.flatnonzero((others[1:] != others[:-1]).any(axis=1)) + 1)  # of each date
        if (digits > 9).any() or any(
            not (own := _CLOCK.search(cells[k])) or own.span() != (start, end) for k in firsts
        ):
            return False
        rests = [self._rests.setdefault((cells[k][:start], cells[k][end:]), len(self._rests)) for k in firsts]
        self._rest_of.frombytes(np.repeat(np.array(rests, np.intc), np.diff(firsts, append=len(cells))).tobytes())
        whole_s = digits[:, :6] @ _DIGITS_S
        fraction_s = digits[:, 6:] @ 10.0 ** np.arange(len(places) - 7, -1, -1) / 10.0 ** (len(places) - 6)
        self._seconds.frombytes((whole_s + fraction_s).tobytes())
        self._clocks[found[1]] = float(whole_s[0])
        return True

    def _extend_singly(self, cells: Sequence[str]) -> None:
        clocks, rests_of, seconds = self._clocks, self._rest_of, self._seconds
        before, after, start, end, rest_of, fraction_s = "\0", "", 0, 0, 0, 0.0
        for cell in cells:
            # Most cells differ from the last only in their clock time, and need no search.
            if not (cell[end:] == after and cell[:start] == before and (clock := cell[start:end]) in clocks):
                text = cell if cell.isascii() and ":" in cell else _normal(cell)
                if (found := _CLOCK.search(text)) is None:
                    self._add_bare_date(text)
                    continue
                (clock, fraction), (start, end) = found.groups(), found.span(1)
                before, after, fraction_s = text[:start], text[end:], 0.0
                if fraction:  # after a colon it counts milliseconds, and may lack its leading zeros
                    fraction_s = float("." + (fraction[1:].zfill(3) if fraction[0] == ":" else fraction[1:]))
                rest_of = self._rests.setdefault((before, text[found.end() :]), len(self._rests))
                if clock not in clocks:
                    clocks[clock] = sum(map(operator.mul, map(int, clock.split(":")), (3600, 60, 1)))
            rests_of.append(rest_of)
            seconds.append(clocks[clock] + fraction_s)

    def _add_bare_date(self, text: str) -> None:
        """A spreadsheet writes midnight as the date alone. Other text holds no time."""
        dated = is_date(text) and is_wordless(text)
        self._rest_of.append(self._rests.setdefault((text.strip(), ""), len(self._rests)) if dated else 0)
        self._seconds.append(0.0 if dated else math.nan)

    def seconds(
        self, header: str, unit: str | None, date_order: str | None, zone: str | None, interval_s: float | None
    ) -> Floats:
        """NaN for a cell that holds no time."""
        rest_of, clock_s = np.frombuffer(self._rest_of, np.intc), np.array(self._seconds)
        if not self._clocks or not (known := ~np.isnan(clock_s)).any():
            raise InputError(f"has no time of day in its column {header!r}. Give --time-column, or --interval.")
        dates, halves, offsets_s = zip(*(_rest(*rest) for rest in self._rests), strict=True)
        if any(halves):
            half = np.array(halves)[rest_of]
            clock_s = np.where(half == "", clock_s, clock_s % (12 * _HOUR_S) + 12 * _HOUR_S * (half == "p"))
        if not any(dates):
            clock_s[np.array([before.strip() == "-" for before, _ in self._rests])[rest_of]] *= -1.0
            period_s, two_parts = _DAY_S, all(clock.count(":") == 1 for clock in self._clocks)
            if two_parts and not any(halves) and _counts_minutes(clock_s[known], header, unit, interval_s):
                clock_s, period_s = np.trunc(clock_s) / 60.0 + np.fmod(clock_s, 1.0), _HOUR_S
            elif not any(halves) and _counts_to_twelve(clock_s[known]):
                period_s = _HALF_DAY_S
            if clock_s[known].max() < period_s or period_s == _HALF_DAY_S:
                clock_s[known] = _unwrapped(clock_s[known], period_s)
            return clock_s
        if all(_DAY_COUNT.fullmatch(text) for text in dates if text):
            days = np.array([float(re.sub(r"\D", "", text) or 0) for text in dates])
            return np.asarray(days[rest_of] * _DAY_S + clock_s)
        days, self.order_guessed = _days(dates, date_order)
        local_s = days[rest_of] * _DAY_S + clock_s
        known, offset_s = ~np.isnan(local_s), np.array(offsets_s)[rest_of]
        if not any(halves) and _counts_to_twelve(clock_s[known], local_s[known]):
            local_s[known] = _in_24_hours(clock_s[known], local_s[known], header)
        if not np.isnan(offset_s[known]).any():
            return np.asarray(local_s - offset_s)
        local_s[known] = _in_zone(local_s[known], zone) if zone else _refuse_clock_change(local_s[known])
        return np.asarray(local_s)


def _unwrapped(clock_s: Floats, period_s: float) -> Floats:
    return np.asarray(clock_s - period_s * np.cumsum(np.rint(np.diff(clock_s, prepend=clock_s[0]) / period_s)))


def _counts_to_twelve(clock_s: Floats, dated_s: Floats | None = None) -> bool:
    """With no AM or PM, 01:00 follows 12:59, and 12:00 of the next day follows 11:59."""
    if not len(clock_s) or clock_s.min() < _HOUR_S or clock_s.max() >= _HALF_DAY_S + _HOUR_S:
        return False
    steps_s = np.diff(clock_s if dated_s is None else dated_s)
    short_s = np.diff(_unwrapped(clock_s, _HALF_DAY_S))
    at_twelve = (clock_s[1:] >= _HALF_DAY_S) != (clock_s[:-1] >= _HALF_DAY_S)
    halves_off = np.rint(np.abs(steps_s - short_s) / _HALF_DAY_S)
    return bool((at_twelve & (np.abs(short_s) <= _HOUR_S) & np.isin(halves_off, (1.0, 2.0))).any())


def _in_24_hours(clock_s: Floats, dated_s: Floats, header: str) -> Floats:
    """Each row is taken to lie within six hours of the last. The dates must bear that out."""
    midnights_s, running_s = dated_s - clock_s, _unwrapped(clock_s % _HALF_DAY_S, _HALF_DAY_S)
    for half_s in (0.0, _HALF_DAY_S):
        local_s = midnights_s[0] + half_s + running_s
        if (local_s // _DAY_S == np.rint(midnights_s / _DAY_S)).all():
            return np.asarray(local_s)
    raise InputError(
        f"has a 12-hour clock with no AM or PM in {header!r}, and its dates do not tell which is which. "
        "Export it with a 24-hour clock, or one batch at a time."
    )


def _counts_minutes(as_hours_s: Floats, header: str, unit: str | None, interval_s: float | None) -> bool:
    """Whether 12:30 is minutes and seconds. Read as hours, a quench would seem sixty times slower."""
    if unit:
        return UNITS_S[unit] < _HOUR_S
    if re.search(r"h:m", header, re.IGNORECASE):
        return False
    if re.search(r"m(?:in)?:s|^Time[12]$", header, re.IGNORECASE):  # the latter are Artisan's
        return True
    steps_s = np.abs(np.diff(as_hours_s))
    step_s, last_h = float(np.median(steps_s[steps_s > 0.0])) if steps_s.any() else 0.0, as_hours_s.max() / _HOUR_S
    if interval_s and step_s:
        return step_s > 8.0 * interval_s
    wraps = steps_s.max(initial=0.0) > 0.8 * as_hours_s.max()
    if np.fmod(as_hours_s, 1.0).any() or last_h >= 60.0 or (last_h >= 24.0 and wraps):
        return True
    if last_h < 24.0 and (min(as_hours_s[0], as_hours_s[-1]) >= _STOPWATCH_S or (wraps and last_h >= 23.0)):
        return False  # a time of day
    raise InputError(
        f"has times in {header!r} that may be hours and minutes, or minutes and seconds. "
        "Give --time-unit h for the first, or --time-unit min for the second."
    )


def _rest(before: str, after: str) -> tuple[str, str, float]:
    """The date's text, "a" or "p", and the offset from UTC."""
    found = _SUFFIX.fullmatch(" ".join(after.split()))
    assert found is not None
    half, utc, sign, hours, minutes, tail = found.groups()
    offset_s = float(f"{sign}1") * (int(hours) * 3600 + int(minutes or 0) * 60) if sign else 0.0 if utc else math.nan
    if tail.upper() in _ZONE_NAMES_H:
        offset_s, tail = offset_s if sign else _ZONE_NAMES_H[tail.upper()] * _HOUR_S, ""
    return f"{before.strip(' T,_@-')} {tail}".strip(" '"), (half or "").lower(), offset_s


def _days(dates: Sequence[str], order: str | None) -> tuple[Floats, bool]:
    """Also says whether another order would do as well, and give other days."""
    options = [np.array([_day(text, each) for text in dates]) for each in ([order] if order else ("dmy", "mdy", "ymd"))]
    stated = np.array([bool(text) for text in dates])
    possible = [days for days in options if not np.isnan(days[stated]).any()]
    if not possible:
        text = dates[int((np.isnan(options[0]) & stated).argmax())]
        raise InputError(
            f"has the date {text!r}, which cannot be read. Write dates as 2026-03-29, or check --date-order."
        )
    # Only differences count. If the readings differ in those, the one in which the days follow each other holds.
    spans = [float(np.nanmax(days) - np.nanmin(days)) for days in possible]
    likely = {span for span in spans if span < _YEAR_DAYS} or set(spans)
    courses = {
        (days[stated] - days[stated][0]).tobytes() for days, span in zip(possible, spans, strict=True) if span in likely
    }
    if len(courses) > 1 and min(spans) > len(set(dates)):
        raise InputError(
            f"has dates such as {next(filter(None, dates))!r}, in which the day, the month or the year may come first. "
            "Give --date-order."
        )
    best = [days for days, span in zip(possible, spans, strict=True) if span == min(spans)]
    return best[0], len({days[stated].tobytes() for days in best}) > 1


def _day(text: str, order: str) -> float:
    """Since 1970, or NaN."""
    try:
        if numeric := re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\.?", text):
            year, month, day = (int(numeric[order.index(part) + 1]) for part in "ymd")
            return float((date(year + 2000 * (year < 100), month, day) - _EPOCH).days)
        return float((parser.parse(re.sub(r"[年月]", "-", text).rstrip("日"), ignoretz=True).date() - _EPOCH).days)
    except (ValueError, ArithmeticError):
        return math.nan


def _naive(seconds: float) -> datetime:
    seconds = min(max(seconds, 0.0), 1e11)  # a garbled date must stay within the calendar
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
    usual_s = float(np.median(steps_s[steps_s != 0.0])) if steps_s.any() else 0.0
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
