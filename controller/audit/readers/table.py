"""A log's tables: their columns, and the time of each row."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from controller.audit.readers.header import Header, Row, read_header
from controller.audit.readers.numbers import NumberColumn, TextColumn
from controller.audit.readers.options import Options, listed, named
from controller.audit.readers.rows import MAX_COLUMNS, too_wide
from controller.audit.readers.shape import Kind, Shape, kind_of, refuse_other_table, sample_of, usual_kinds
from controller.audit.readers.times import ClockColumn, elapsed_seconds, is_date
from controller.audit.readers.words import TIME
from controller.errors import InputError
from model.arrays import Floats

_HEAD_ROWS = 1500  # room for a preamble with a few rows for each of 256 channels
_MOST_TABLES = 1000
_BOUNDS = ("_start", "_stop")  # of an InfluxDB query
_MILLISECONDS = re.compile(r"ms|msec|milli\w*|millitm", re.IGNORECASE)


class Clock(NamedTuple):
    """The columns that give a row's time."""

    parts: tuple[int, ...]  # one, or a date's and then a time's
    milliseconds: int | None
    column: ClockColumn | NumberColumn


class Table:
    """The rows under one header, however often that is repeated."""

    def __init__(self, header: Header, rows: list[Row], options: Options) -> None:
        self.header, self._options, self._length = header, options, 0
        sample, self._width = sample_of(rows), len(header.names)
        kinds = (usual_kinds(sample) + [Kind.EMPTY] * self._width)[: self._width]
        cells = self._cells(rows)
        self._clocks = [] if options.interval_s else _clocks(header, kinds, cells, options)
        taken = {k for clock in self._clocks for k in clock.parts}
        self.columns: dict[int, NumberColumn | TextColumn] = {
            k: NumberColumn() if kind is Kind.NUMBER else TextColumn()
            for k, kind in enumerate(kinds)
            if k not in taken and kind not in (Kind.CLOCK, Kind.DATE)
        }
        self._times_s: dict[int, Floats] = {}

    @property
    def order_guessed(self) -> bool:
        """Once its times have been read: whether its dates could be other days."""
        return any(isinstance(clock.column, ClockColumn) and clock.column.order_guessed for clock in self._clocks)

    def _cells(self, rows: list[Row]) -> list[tuple[str, ...]]:
        cells = list(zip_longest(*rows, fillvalue=""))
        return cells + [("",) * len(rows)] * (self._width - len(cells))

    def extend(self, rows: list[Row]) -> None:
        cells = self._cells(rows)
        if len(cells) > MAX_COLUMNS:
            raise too_wide(len(cells))
        for index in range(self._width, len(cells)):
            if sum(kind_of(cell) is Kind.NUMBER for cell in cells[index]) > len(rows) / 2:
                raise InputError(
                    f"has more cells than before from its row {self._length + 1} of data on. Give every column a name."
                )
        self._length += len(rows)
        for clock in self._clocks:
            parts = [cells[k] for k in clock.parts]
            clock.column.extend(parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True))))
        for index, column in self.columns.items():
            column.extend(cells[index])

    def times_s(self, column: int) -> Floats:
        """Of a column's cells, by the time column beside it. NaN where a row has none."""
        places = [clock.parts[0] for clock in self._clocks]
        if places and places[-1] > max(self.columns):  # each time follows its value
            which = next(n for n, place in enumerate(places) if place > column)
        else:
            which = max((n for n, place in enumerate(places) if place < column), default=0)
        if which not in self._times_s:
            self._times_s[which] = self._read(self._clocks[which]) if places else self._counted()
        return self._times_s[which]

    def _read(self, clock: Clock) -> Floats:
        options, interval_s, at = self._options, self.header.interval_s, clock.parts[-1]
        name = f"{self.header.names[at] or f'column {at + 1}'} {self.header.units[at]}".strip()
        if isinstance(clock.column, NumberColumn):
            return elapsed_seconds(clock.column.values(), name, options.time_unit, interval_s)
        times_s = clock.column.seconds(name, options.time_unit, options.date_order, options.timezone, interval_s)
        if isinstance(milliseconds := self.columns.get(clock.milliseconds or -1), NumberColumn):
            times_s += np.nan_to_num(milliseconds.values()).clip(0.0, 999.0) / 1000.0
        return times_s

    def _counted(self) -> Floats:
        """By the interval. Where the rows are numbered, a missing number is a missing row."""
        if not (interval_s := self._options.interval_s or self.header.interval_s):
            raise InputError(
                "has no column of times, and does not state the time between its rows. Give --interval, in seconds, "
                f"or --time-column, from: {listed(self.header.names) or 'column 1'}."
            )
        if isinstance(first := self.columns.get(0), NumberColumn) and self._length > 2:
            steps = np.diff(first.values())
            if (steps == 1.0).mean() > 0.9 and (steps >= 1.0).all():
                return first.values() * interval_s
        return np.arange(self._length, dtype=float) * interval_s


def read_tables(rows: Iterable[Row], options: Options) -> list[Table]:
    rows = iter(rows)
    head = list(islice(filter(any, rows), _HEAD_ROWS))
    if (width := max(map(len, head), default=0)) > MAX_COLUMNS:
        raise too_wide(width)
    tables: dict[tuple[str, ...], Table] = {}
    table, last_above = None, None
    for above, chunk in Shape(head).blocks(chain(head, rows)):
        if table is None or (above and above != last_above):
            refuse_other_table(above)
            header, last_above = _header(above, chunk), above
            # A line of text within a table is a remark, unless it names the time column as a header does.
            if table is None or header.title or (header.width > 1 and _heads_a_table(header, table.header)):
                key = (*header.names, *header.labels, *header.units, header.title, header.unit)
                key += (str(header.interval_s),) * (
                    not any(map(TIME.search, header.names)) or "X_Value" in header.names
                )
                if key not in tables and len(tables) >= _MOST_TABLES:
                    raise InputError(f"has over {_MOST_TABLES} different headers. Split it by batch.")
                table = tables.get(key) or tables.setdefault(key, Table(_inheriting(header, table), chunk, options))
        table.extend(chunk)
    if not tables:
        raise InputError("has no table of times and temperatures.")
    return list(tables.values())


def _heads_a_table(header: Header, last: Header) -> bool:
    return header.names[0] == last.names[0] or any(map(TIME.search, header.names))


def _inheriting(header: Header, last: Table | None) -> Header:
    """A repeated header may leave out what the preamble said."""
    if last is None:
        return header
    same = header.names == last.header.names
    return header._replace(
        labels=last.header.labels if same and not any(header.labels) else header.labels,
        units=last.header.units if same and not any(header.units) else header.units,
        interval_s=header.interval_s or last.header.interval_s,
        unit=header.unit or last.header.unit,
    )


def _header(above: list[Row], rows: list[Row]) -> Header:
    kinds = usual_kinds(sample_of(rows))
    times = [k for k, kind in enumerate(kinds) if kind in (Kind.CLOCK, Kind.DATE)]
    numbers = [k for k, kind in enumerate(kinds) if kind is Kind.NUMBER]
    width = min(max(map(len, [*rows, *above[-1:]])), MAX_COLUMNS)
    header = read_header(above, width, times, numbers)
    if header.width and numbers and numbers[-1] >= header.width:
        raise InputError(
            "has more cells in a row than in its header. If it has decimal commas, export it with semicolons."
        )
    return header


def _clocks(header: Header, kinds: list[Kind], cells: Sequence[Sequence[str]], options: Options) -> list[Clock]:
    """One, or one beside each channel. None if the rows are only counted."""
    names, found = header.names, [k for k, kind in enumerate(kinds) if kind is Kind.CLOCK]
    if options.time_column:
        known = [(name or f"column {k + 1}",) for k, name in enumerate(names)]
        found = named(known, options.time_column, "--time-column")
        if kinds[found[0]] is Kind.DATE and found[0] + 1 < len(kinds) and kinds[found[0] + 1] is Kind.CLOCK:
            found = [found[0] + 1]
        if kinds[found[0]] not in (Kind.CLOCK, Kind.NUMBER, Kind.DATE):
            if header.interval_s:
                return []
            raise InputError(f"has no times in its column {options.time_column!r}. Give --interval, in seconds.")
    elif found:
        found = [k for k in found if names[k] not in _BOUNDS] or found
        changes = {k: len(set(cells[k])) for k in found}
        found = [k for k in found if changes[k] > max(changes.values()) / 4]
    else:
        found = _numbered_times(header, kinds, cells, options)
    found = [k for n, k in enumerate(found) if n == 0 or _has_own_channel(kinds, found[n - 1], k, found[0])]
    return [_clock(names, kinds, cells, k) for k in found]


def _has_own_channel(kinds: list[Kind], last: int, this: int, first: int) -> bool:
    """A further time column counts if there are values on both sides of it, or if each time follows its value."""
    between, after, before = kinds[last + 1 : this], kinds[this + 1 :], kinds[:first]
    return any(kind not in (Kind.CLOCK, Kind.DATE) for kind in between) and (
        Kind.NUMBER in after or (not after and Kind.NUMBER in before)
    )


def _numbered_times(header: Header, kinds: list[Kind], cells: Sequence[Sequence[str]], options: Options) -> list[int]:
    names = header.names
    numbers = [k for k, kind in enumerate(kinds) if kind is Kind.NUMBER and not _holds_dates(cells[k])]
    if timed := [k for k in numbers if TIME.search(names[k]) and not _falls(cells[k], names[k])]:
        forms = [re.sub(r"\d+|\b[A-Z]\b", "", TIME.sub("", names[k])) for k in timed]
        return [k for k, form in zip(timed, forms, strict=True) if form == forms[0] or len(timed) * 2 == len(numbers)]
    if header.interval_s or len(numbers) < 2 or numbers[0] != 0:
        return []
    first = NumberColumn()
    first.extend(cells[0])
    steps = np.diff(first.values())
    return [0] if options.time_unit or (steps >= 0.0).all() or first.values()[0] > 1e4 else []


def _falls(cells: Sequence[str], name: str) -> bool:
    """A column named "T" or "T (°C)" is a temperature."""
    return (
        name[:1] == "T"
        and not name[1:2].isalpha()
        and not re.search(r"\b(m?s|sec|min|h)\b", name)
        and cells[0][:1] != "0"
    )


def _holds_dates(cells: Sequence[str]) -> bool:
    return is_date(cells[0]) and is_date(cells[-1])


def _clock(names: list[str], kinds: list[Kind], cells: Sequence[Sequence[str]], at: int) -> Clock:
    if kinds[at] is Kind.NUMBER:
        return Clock((at,), None, NumberColumn())
    dated = [k for k, kind in enumerate(kinds) if kind is Kind.DATE or (kind is Kind.NUMBER and _holds_dates(cells[k]))]
    dated = sorted((k for k in dated if k != at), key=lambda k: abs(k - at + 0.25))
    needs_date = dated and not any(map(is_date, cells[at][:9]))
    follows = at + 1 < len(names) and _MILLISECONDS.fullmatch(names[at + 1])
    return Clock((dated[0], at) if needs_date else (at,), at + 1 if follows else None, ClockColumn())
