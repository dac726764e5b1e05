"""Read a log, and find the ingots among its channels."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.audit.evidence.curve import FEWEST_READINGS, Series
from controller.audit.evidence.faults import METAL_C
from controller.audit.evidence.noise import resolution_of
from controller.audit.readers import words
from controller.audit.readers.channels import Channel, channels
from controller.audit.readers.options import Options, listed, named
from controller.audit.readers.ordering import in_order
from controller.audit.readers.rows import read_rows
from controller.audit.readers.table import Table, read_tables
from controller.errors import InputError
from model.arrays import Floats

_TO_CELSIUS = {"C": (1.0, 0.0), "F": (5.0 / 9.0, -160.0 / 9.0), "K": (1.0, -273.15)}
_THERMOCOUPLE_C = 1300.0  # a value above is a failure code, or no temperature
_LONGEST_S = 1e10  # three centuries
_OUR_OTHER_FIELDS = re.compile(r"(?:^|[ _])(?:estimate_c|rate_c_per_h|air_inlet_c|air_outlet_c|elapsed_s)\b")


class Log(NamedTuple):
    ingots: list[Series]
    ignored: list[str]  # the other columns
    guessed: list[str]  # those of them that were above critical, and may be ingots after all


def read_log(path: Path, above_c: float, options: Options) -> Log:
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # a cell may hold any number
            return _read(path, above_c, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, above_c: float, options: Options) -> Log:
    found = _channels(read_tables(read_rows(path, options.encoding, options.sheet), options), options)
    names = [channel.name for channel in found]
    guessed: list[int] = []
    if options.columns:
        known = [(channel.name, *channel.other_names) for channel in found]
        chosen = list(dict.fromkeys(k for name in options.columns for k in named(known, name, "--column")))
    else:
        chosen, guessed = _guess(found, above_c)
    if not chosen:
        raise InputError(f"has no ingot's column that is above {above_c:g} °C. Give --column, from: {listed(names)}.")
    ingots = [part for index in chosen for part in in_order(found[index])]
    del found
    start_s = min((each.times_s[0] for each in ingots if len(each.times_s)), default=0.0)
    if any(each.times_s[-1] - start_s > _LONGEST_S for each in ingots if len(each.times_s)):
        raise InputError("has times that lie centuries apart. Check --time-column and --time-unit.")
    # Columns that share their times go on sharing them, since a long log's are large.
    elapsed_s = {key: times_s - start_s for key, times_s in {id(each.times_s): each.times_s for each in ingots}.items()}
    series = [_series(each, elapsed_s[id(each.times_s)]) for each in ingots]
    return Log(series, [name for k, name in enumerate(names) if k not in chosen], [names[k] for k in guessed])


def _channels(tables: list[Table], options: Options) -> list[Channel]:
    """With `unit` as C, F or K where one is known. A channel that goes on in a later table is joined up."""
    joined: dict[tuple[str, str], Channel] = {}
    while tables:
        table = tables.pop(0)
        own, seen = list(channels(table)), Counter[str]()
        names = [channel.name for channel in own]
        for channel in own:
            seen[channel.name] += 1
            name = channel.name + f" ({seen[channel.name]})" * (seen[channel.name] > 1)
            stated = (
                words.temperature_unit(text, channel.unit, names) for text in (channel.name, *channel.other_names)
            )
            unit = next(filter(None, stated), "")
            if not unit and words.has_other_unit(channel.name, channel.unit):
                unit = "other"
            else:
                unit = options.unit or unit or table.header.unit or ""
            channel = channel._replace(name=name, unit=unit, other_names=(*channel.other_names, channel.name))
            if earlier := joined.get((name, unit)):
                times_s, values = np.append(earlier.times_s, channel.times_s), np.append(earlier.values, channel.values)
                channel = channel._replace(times_s=times_s, values=values)
            joined[name, unit] = channel
    return list(joined.values())


def _celsius(channel: Channel) -> Floats:
    gain, zero = _TO_CELSIUS.get(channel.unit, (1.0, 0.0))
    return channel.values if (gain, zero) == (1.0, 0.0) else channel.values * gain + zero


def _series(channel: Channel, times_s: Floats) -> Series:
    values_c = _celsius(channel)
    known = values_c[~np.isnan(values_c)]
    if not channel.unit and _is_too_hot(known) and np.median(np.abs(np.diff(known))) < 20.0:
        raise InputError(
            f"has {known[known < _THERMOCOUPLE_C].max():g} in {channel.name!r}, too hot for °C, and names no unit. "
            "Give --unit, or --column."
        )
    metal = (values_c > METAL_C[0]) & (values_c <= METAL_C[1]) & (channel.values != 0.0)
    gain = _TO_CELSIUS.get(channel.unit, (1.0, 0.0))[0]
    return Series(channel.name, times_s, values_c, resolution_of(channel.values[metal], channel.written_step) * gain)


def _is_too_hot(values_c: Floats) -> bool:
    """A failure code has one value, and a measurement many."""
    return len(np.unique(values_c[(values_c > METAL_C[1]) & (values_c < _THERMOCOUPLE_C)])) > 10


def _guess(found: list[Channel], above_c: float) -> tuple[list[int], list[int]]:
    """The ingots, and the columns that were above critical and are left out by no more than a guess."""
    hot, cooling, candidates = [], [], []
    for index, channel in enumerate(found):
        texts = (channel.name, *channel.other_names)
        if channel.unit == "other" or any(map(_OUR_OTHER_FIELDS.search, texts)) or _counts(channel):
            continue
        values_c = _celsius(channel)
        known = values_c[(values_c > METAL_C[0]) & (values_c < _THERMOCOUPLE_C)]
        is_hot = bool(((known >= above_c) & (known <= METAL_C[1])).any()) or _is_too_hot(known)
        may_be_hot = words.ends_in_bare_unit(channel.name) and _cools(channel.values[channel.values >= above_c])
        hot += [index] * (is_hot or may_be_hot)
        if not words.names_no_ingot(channel.name):
            candidates.append(index)
            cooling += [index] * (is_hot and _cools(known))
    # A dead probe must not be overlooked, so a column that is named like an ingot's counts whatever it holds.
    stems = {_stem(found[index].name) for index in cooling} - {"column "}
    chosen = [
        index
        for index in candidates
        if index in cooling or _stem(found[index].name) in stems or _is_probe(found[index])
    ]
    if not cooling:
        chosen = [index for index in candidates if index in hot or index in chosen] * any(k in hot for k in candidates)
    return chosen, [index for index in hot if index not in chosen]


def _counts(channel: Channel) -> bool:
    """A row's number or another clock: it only rises, or starts again, and keeps in step with the time."""
    values, times_s = channel.values[:100_000], channel.times_s[:100_000]
    rises = np.diff(values[~np.isnan(values)])
    if channel.unit in _TO_CELSIUS or words.names_metal(channel.name) or len(rises) < FEWEST_READINGS:
        return False
    if re.fullmatch(r"ms|msec|milli\w*", channel.name, re.IGNORECASE):
        return True
    if channel.written_step == 1.0 and rises[0] > 0.0 and (rises == rises[0]).mean() > 0.95:
        return True
    if words.names_time(channel.name) and (rises >= 0.0).all():
        return True
    newest_first = times_s[0] > times_s[-1]
    return bool(newest_first and channel.written_step == 1.0 and (rises == -1.0).all() and values[-1] <= 1.0)


def _cools(known_c: Floats) -> bool:
    if len(known_c) < FEWEST_READINGS or np.ptp(known_c) <= 1.0:
        return False
    return bool(np.median(np.abs(np.diff(known_c))) < 0.1 * np.ptp(known_c) or len(known_c) < 30)


def _is_probe(channel: Channel) -> bool:
    """By its words alone: an ingot's temperature, or a temperature with no reading that metal could give."""
    if words.names_metal(channel.name) and words.temperature_unit(channel.name):
        return True
    values_c = _celsius(channel)
    dead = not ((values_c > METAL_C[0]) & (values_c <= METAL_C[1])).any()
    return dead and (channel.reads_failed or bool(words.temperature_unit(channel.name)))


def _stem(name: str) -> str:
    return re.sub(r"\d+|(?<![^\W_])[A-Z](?![^\W_])", "", name)
