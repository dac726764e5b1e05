"""A table's channels: one for each column or, where a row holds one probe's reading, for each column and probe."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.audit.readers.numbers import FAILED, NumberColumn, TextColumn
from controller.audit.readers.rows import MAX_COLUMNS
from controller.audit.readers.table import Table
from controller.audit.readers.words import TIME
from controller.errors import InputError
from model.arrays import Bools, Floats

Codes = NDArray[np.integer]

_VALUE = re.compile(
    r"_?(?:var|real|tag|num\w*)?[ _]?(?:val(?:ue)?|state|reading|wert|значение|mean|last|temp(?:erature)?)\b.*",
    re.IGNORECASE,
)
_PROBE = re.compile(
    r"_?(?:var|tag|item|point|value|entity|friendly)?[ _]?(?:name|id|tags?|series|metric|field|measurement|variable|"
    r"sensor|probe|channel|ch|position|ingot|index|pen)(?:[ _]?(?:name|id|no\.?))?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?:eng\w* ?)?units?|unit_of_measurement|uom|einheit", re.IGNORECASE)
_QUALITY = re.compile(r"(.*?)[ _]?(?:quality|validity|status|probe)", re.IGNORECASE)
_GOOD, _BAD = re.compile(r"good.*|ok", re.IGNORECASE), re.compile(r"bad.*|uncertain.*|invalid", re.IGNORECASE)
_ON = re.compile(r"on|true|run(?:ning)?|yes|ein|an|wahr|вкл\.?", re.IGNORECASE)
_OFF = re.compile(r"off|false|stop(?:ped)?|no|aus|falsch|выкл\.?", re.IGNORECASE)
_SPEED = re.compile(r"(-?[\d.,]+)\s*(%|hz|rpm)", re.IGNORECASE)
_OPC_GOOD = 192.0
_MOST_QUALITY_CODES = 3
_SAMPLE_ROWS = 300_000


class Channel(NamedTuple):
    name: str
    other_names: tuple[str, ...]
    unit: str  # as the file has it
    table_unit: str  # what the preamble says of all temperatures
    times_s: Floats  # in the file's order
    values: Floats
    written_step: float
    reads_failed: bool = False  # it has words such as OPEN, and no others
    worded: bool = False  # it has other words


class _Label(NamedTuple):
    """A column that may say which probe a row belongs to."""

    name: str
    codes: Codes
    texts: list[str]


class _Values(NamedTuple):
    values: Floats
    written_step: float
    reads_failed: bool
    worded: Bools
    unit: str


def channels(table: Table) -> Iterator[Channel]:
    header, names = table.header, table.header.names
    qualities = {k: good for k, column in table.columns.items() if (good := _good_rows(names[k], column)) is not None}
    owners = {k: _quality_of(k, names, list(qualities)) for k in table.columns if k not in qualities}
    qualities = {k: good for k, good in qualities.items() if k in owners.values()}  # "Rear probe" may just read Bad
    columns = {k: _values(column) for k, column in table.columns.items() if k not in qualities}
    numeric = [k for k, each in columns.items() if not np.isnan(each.values).all()]
    quantities = [k for k in numeric if names[k] != "table" and not _is_clock(table, k, columns[k].values)]
    measured = [k for k in quantities if not _PROBE.fullmatch(names[k])] or quantities[-1:]
    valued = [k for k in measured if _VALUE.fullmatch(names[k])] or measured
    labels = _labels(table, columns, valued, long=len(valued) == 1) if valued else {}
    for index, each in columns.items():
        if (quality := owners.get(index)) is not None:
            columns[index] = each._replace(values=np.where(qualities[quality], each.values, np.nan))
    if labels:
        readings = {k: columns[k] for k in quantities if k not in labels}
        yield from _by_label(table, readings, list(labels.values()), valued)
        columns = {k: each for k, each in columns.items() if k not in (*labels, *numeric) and not each.worded.any()}
    for index, each in columns.items():
        own = names[index] or f"column {index + 1}"
        titled = measured == [index] and (not names[index] or _VALUE.fullmatch(own))
        name = header.labels[index] or (header.title if titled else "") or own
        if names[index] or header.labels[index] or index in numeric:
            unit = header.units[index] or each.unit
            channel = Channel(name, (own,), unit, header.unit, table.times_s(index), each.values, each.written_step)
            if speeds := _speeds(table.columns[index]):
                yield channel._replace(values=speeds[0], unit=speeds[1] or unit)
                continue
            yield channel._replace(reads_failed=each.reads_failed, worded=bool(each.worded.any()))


def _is_clock(table: Table, index: int, values: Floats) -> bool:
    """It is named so, and rises with the time. "T" and "Real-time value" may be temperatures."""
    if not TIME.search(table.header.names[index]):
        return False
    some = slice(None, None, len(values) // _SAMPLE_ROWS + 1)
    values = values[some][np.argsort(table.times_s(index)[some], kind="stable")]
    return bool(np.count_nonzero(np.diff(values) < 0.0) < 0.05 * len(values))


def _values(column: NumberColumn | TextColumn) -> _Values:
    if isinstance(column, NumberColumn):
        return _Values(column.values(), column.written_step, False, column.worded(), column.unit)
    numbers, codes = column.numbers(), column.codes()
    empty = np.isnan(numbers.values()).all()
    values = np.broadcast_to(np.nan, len(codes)) if empty else numbers.values()[codes]
    texts = list(filter(None, column.texts()))
    failed = bool(texts) and all(map(FAILED.fullmatch, texts))
    return _Values(values, numbers.written_step, failed, numbers.worded()[codes], numbers.unit)


def _speeds(column: NumberColumn | TextColumn) -> tuple[Floats, str] | None:
    """If its cells are a fan's: a number with a unit, which is given too, or on and off in words as 1 and 0.

    "OFF" alone may be a probe that is switched off.
    """
    if not isinstance(column, TextColumn):
        return None
    texts = column.texts()
    found = [*map(_SPEED.fullmatch, texts)]
    if len(units := {each[2] for each in found if each}) == 1:
        numbers = NumberColumn()
        numbers.extend([each[1] if each else "" for each in found])
        return numbers.values()[column.codes()], units.pop()
    if not any(map(_ON.fullmatch, texts)):
        return None
    states = [1.0 if _ON.fullmatch(text) else 0.0 if _OFF.fullmatch(text) else np.nan for text in texts]
    return np.array(states)[column.codes()], ""


def _good_rows(name: str, column: NumberColumn | TextColumn) -> Bools | None:
    """If the column gives the quality of readings."""
    if not _QUALITY.fullmatch(name):
        return None
    if isinstance(column, TextColumn):
        texts = column.texts()
        if np.count_nonzero(~np.isnan(column.numbers().values())) > _MOST_QUALITY_CODES:
            return None  # a probe that reads Bad at times
        if not any(_GOOD.fullmatch(text) or _BAD.fullmatch(text) or text == "NoProbe" for text in texts):
            return None
        strict = name.endswith("probe")  # our own, where anything but Good is a fault
        good = [bool(_GOOD.fullmatch(text)) if strict else not _BAD.fullmatch(text) for text in texts]
        return np.asarray(np.array(good)[column.codes()])
    if name == "Validity":  # WinCC's
        return np.asarray(column.values() == 1.0)
    if name.lower().endswith("quality") and (column.values() == _OPC_GOOD).any():
        return column.values() >= _OPC_GOOD
    return None


def _quality_of(index: int, names: list[str], qualities: list[int]) -> int | None:
    """The quality column that is named after this one, or is the only one, or comes right after it."""
    owners = {k: found[1] for k in qualities if (found := _QUALITY.fullmatch(names[k]))}
    for k, owner in owners.items():
        if owner and re.match(re.escape(owner) + r"(?![^\W_])", names[index]):
            return k
    general = [k for k, owner in owners.items() if not owner or owner.lower() in ("opc", "data")]
    return general[0] if len(general) == 1 else index + 1 if index + 1 in general else None


def _labels(table: Table, columns: dict[int, _Values], measured: list[int], *, long: bool) -> dict[int, _Label]:
    """Those that are named so beside a single column of values, and those that sort the rows into curves."""
    names, found = table.header.names, {}
    candidates = {}
    for index in sorted(columns, key=lambda k: (names[k] == "table", not _PROBE.fullmatch(names[k]))):
        if not _UNIT.fullmatch(names[index]) and (label := _label(names[index], table.columns[index], columns[index])):
            if (
                long
                and index not in measured
                and _PROBE.fullmatch(label.name)
                and isinstance(table.columns[index], TextColumn)
            ):
                found[index] = label
            elif len(label.texts) > 1 and measured != [index]:
                candidates[index] = label
    if not candidates:
        return found
    hottest = max(measured, key=lambda k: np.nanmax(columns[k].values))
    times_s, values = table.times_s(hottest), columns[hottest].values
    rows = np.flatnonzero(~np.isnan(times_s + values))
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    if len(rows) > _SAMPLE_ROWS:  # stretches from all over the log
        rows = rows[np.arange(len(rows)) // 3000 % (len(rows) // _SAMPLE_ROWS + 1) == 0]
    times_s, values = times_s[rows], values[rows]
    groups = _grouped([label.codes[rows] for label in found.values()], len(rows))
    for index, label in candidates.items():
        finer = _grouped([groups, label.codes[rows]], len(rows))
        (moments, travel), (finer_moments, finer_travel) = (_spread(g, times_s, values) for g in (groups, finer))
        is_id = (
            isinstance(table.columns[index], TextColumn) or bool(_PROBE.fullmatch(label.name)) or label.name == "table"
        )
        parts_twins = finer_moments > 1.1 * moments and (is_id or finer_travel < 0.5 * travel)
        # A probe's number keeps coming back, and a reading in whole degrees does not.
        some = label.codes[rows[len(rows) * 2 // 5 : len(rows) * 3 // 5]]
        recurs = isinstance(table.columns[index], TextColumn) or 2 * len(np.unique(some)) >= len(label.texts)
        if index != hottest and (parts_twins or (is_id and recurs and finer_travel < 0.5 * travel)):
            found[index], groups = label, finer
    return dict(sorted(found.items()))


def _label(name: str, column: NumberColumn | TextColumn, values: _Values) -> _Label | None:
    if isinstance(column, TextColumn):
        texts = column.texts()
        worded = np.isnan(column.numbers().values()).mean() > 0.5
        first = {text: code for code, text in reversed(list(enumerate(texts)))}  # of texts that differ only in spaces
        codes = np.array([first[text] for text in texts], np.intc)[column.codes()]
        return _Label(name, codes, texts) if worded and 1 < len(texts) <= len(column.codes()) / 2 else None
    some = values.values[:: len(values.values) // _SAMPLE_ROWS + 1]
    if values.written_step < 1.0 or len(np.unique(some)) > min(len(some) / 3, MAX_COLUMNS):
        return None
    numbers = np.unique(values.values)
    codes = np.searchsorted(numbers, values.values).astype(np.intc)
    return _Label(name, codes, [f"{name} {number:.0f}".strip() for number in numbers])


def _grouped(labels: list[Codes], length: int) -> Codes:
    """A code for each combination of labels."""
    groups: Codes = np.zeros(length, np.intc)
    for codes in labels:
        if not length:
            break
        pairs = groups.astype(np.int64) * (int(codes.max()) + 1) + codes
        groups = np.searchsorted(np.unique(pairs), pairs).astype(np.intc)
    return groups


def _spread(groups: Codes, times_s: Floats, values: Floats) -> tuple[int, float]:
    """Of rows in the order of time: how many different times the groups have, and how far their values travel."""
    order = np.argsort(groups, kind="stable")
    same = np.diff(groups[order]) == 0
    repeats = np.count_nonzero(same & (np.diff(times_s[order]) == 0.0))
    return len(order) - int(repeats), float(np.abs(np.diff(values[order]))[same].sum())


def _by_label(table: Table, columns: dict[int, _Values], labels: list[_Label], valued: list[int]) -> Iterator[Channel]:
    header = table.header
    groups = _grouped([label.codes for label in labels], len(labels[0].codes))
    if (count := (int(groups.max()) + 1) * len(columns)) > MAX_COLUMNS:
        raise InputError(f"has {count:,} series, over the limit of {MAX_COLUMNS:,}. Export the ingots' alone.")
    telling = [label for label in labels if label.codes.min() < label.codes.max()] or labels[-1:]
    units = [c for k, c in table.columns.items() if _UNIT.fullmatch(header.names[k]) and isinstance(c, TextColumn)]
    fields = [label for label in labels if label.name == "_field" and label.codes.min() == label.codes.max()]
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        parts = [_text(label, rows[0]) for label in telling]
        if parts[0].startswith("$RT_"):  # WinCC's notes on its own runtime
            continue
        for index, each in columns.items():
            column = header.names[index] or f"column {index + 1}"
            name = " ".join(filter(None, [*parts, column * (valued != [index])])) or column
            unit = units[0].texts()[units[0].codes()[rows].max()] if units else header.units[index]
            quantity = [_text(label, rows[0]) for label in fields] + [column]
            times_s, values = table.times_s(index)[rows], each.values[rows]
            channel = Channel(name, (*quantity, *parts), unit, header.unit, times_s, values, each.written_step)
            yield channel._replace(worded=bool(each.worded[rows].any()))


def _text(label: _Label, row: int) -> str:
    return label.texts[int(label.codes[row])]
