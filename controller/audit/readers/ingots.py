"""Read a log: its ingots, and what had to be guessed about them."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.audit.evidence.curve import FEWEST_READINGS, Series
from controller.audit.evidence.faults import METAL_C
from controller.audit.evidence.noise import resolution_of
from controller.audit.readers.channels import Channel, channels
from controller.audit.readers.options import Options, listed, named
from controller.audit.readers.ordering import in_order
from controller.audit.readers.roles import Role, roles_of
from controller.audit.readers.rows import read_rows
from controller.audit.readers.table import Table, read_tables
from controller.audit.readers.times import DATES_S
from controller.audit.readers.unit_words import bracketed, spelled_units
from controller.audit.readers.units import THERMOCOUPLE_C, Unit, is_too_hot, units_of
from controller.errors import InputError
from model.arrays import Floats

_LONGEST_S = 1e10  # three centuries
_SCALES = {"F": "°F", "K": "kelvin", "C": "°C"}
_NAME_THEM = "For a pass, name every ingot with --column."


class Remarks(NamedTuple):
    facts: dict[str, str]  # how the log was read, by heading
    doubts: list[str]  # the guesses that could change the verdict


class Other(NamedTuple):
    """A column that was asked for beside the ingots, in the log's elapsed time."""

    channel: Channel
    unit: Unit


class Block(NamedTuple):
    """The columns over one run of the log's time. Most logs have only one."""

    ingots: list[Series]
    others: dict[str, Other]


class Log(NamedTuple):
    ingots: list[Series]
    ignored: list[str]  # the other columns
    remarks: Remarks
    start_s: float | None  # since 1970, if the log has dates
    blocks: list[Block]


def read_log(path: Path, above_c: float, options: Options, others: Mapping[str, str] | None = None) -> Log:
    """`others` names further columns, each by the flag that asks for it."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # a cell may hold any number
            return _read(path, above_c, options, others or {})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, above_c: float, options: Options, others: Mapping[str, str]) -> Log:
    found, order_guessed = _channels(read_tables(read_rows(path, options.encoding, options.sheet), options))
    names, units = [channel.name for channel in found], units_of(found, options.unit)
    known = [(channel.name, *channel.other_names) for channel in found]
    asked = {flag: named(known, name, flag)[0] for flag, name in others.items()}
    if options.columns:
        chosen = list(dict.fromkeys(k for name in options.columns for k in named(known, name, "--column")))
        doubts = []
    else:
        roles = [Role.OTHER if k in asked.values() else role for k, role in enumerate(roles_of(found, units, above_c))]
        chosen, doubts = [k for k, role in enumerate(roles) if role is Role.INGOT], _left_out(names, roles, above_c)
    if twice := [k for k, count in Counter([*chosen, *asked.values()]).items() if count > 1]:
        raise InputError(f"has its column {names[twice[0]]!r} named for two things. Give each its own.")
    if not chosen:
        raise InputError(f"has no ingot's column that is above {above_c:g} °C. Give --column, from: {listed(names)}.")
    if untimed := [names[k] for k in chosen if _has_untimed_readings(found[k], units[k], above_c)]:
        doubts.append(
            f"Left out for want of a readable time: readings above {above_c:g} °C of {listed(untimed)}. "
            "For a pass, mend those rows."
        )
    ordered = {k: in_order(found[k]) for k in (*chosen, *asked.values())}
    parts = [(part, units[index]) for index in chosen for part in ordered[index]]
    del found
    start_s = min((each.times_s[0] for each, _ in parts if len(each.times_s)), default=0.0)
    if any(each.times_s[-1] - start_s > _LONGEST_S for each, _ in parts if len(each.times_s)):
        raise InputError("has times that lie centuries apart. Check --time-column and --time-unit.")
    # Columns that share their times go on sharing them, since a long log's are large.
    elapsed_s = {key: times - start_s for key, times in {id(each.times_s): each.times_s for each, _ in parts}.items()}
    series = [_series(each, unit, elapsed_s[id(each.times_s)]) for each, unit in parts]
    ignored = [name for k, name in enumerate(names) if k not in ordered]
    facts, unit_doubts = _on_units([(names[k], units[k]) for k in chosen])
    facts |= {"Columns passed over": listed(ignored)} if ignored else {}
    facts |= (
        {"Dates": "read as day, month, year, by a guess. If that is wrong, give --date-order"} if order_guessed else {}
    )
    further = {
        flag: [Other(each._replace(times_s=each.times_s - start_s), units[k]) for each in ordered[k]]
        for flag, k in asked.items()
    }
    blocks = _blocks(series, [len(ordered[k]) for k in chosen], further)
    dated = DATES_S[0] < start_s < DATES_S[1]
    return Log(series, ignored, Remarks(facts, doubts + unit_doubts), float(start_s) if dated else None, blocks)


def _blocks(series: list[Series], counts: list[int], others: dict[str, list[Other]]) -> list[Block]:
    """`counts` is the number of blocks of each ingot's column. A column that is alike in all of them has one."""
    count = counts[0] if len(set(counts)) == 1 else 1
    if any(len(parts) not in (1, count) for parts in others.values()):
        raise InputError("has a time that begins again, and not alike in all columns. Export it with dates.")
    return [
        Block(series[index::count], {flag: parts[index % len(parts)] for flag, parts in others.items()})
        for index in range(count)
    ]


def _channels(tables: list[Table]) -> tuple[list[Channel], bool]:
    """A channel that goes on in a later table is joined up. Also says whether the dates' order is a guess."""
    joined: dict[tuple[str, ...], Channel] = {}
    order_guessed = False
    while tables:
        seen = Counter[str]()
        for channel in channels(table := tables.pop(0)):
            order_guessed |= table.order_guessed
            seen[channel.name] += 1
            name = channel.name + f" ({seen[channel.name]})" * (seen[channel.name] > 1)
            channel = channel._replace(name=name, other_names=(*channel.other_names, channel.name))
            key = (name, *(spelled_units(f"{name} {bracketed(channel.unit)}") or (channel.unit, channel.table_unit)))
            if earlier := joined.get(key):
                times_s, values = np.append(earlier.times_s, channel.times_s), np.append(earlier.values, channel.values)
                channel = channel._replace(times_s=times_s, values=values)
            joined[key] = channel
    return list(joined.values()), order_guessed


def _has_untimed_readings(channel: Channel, unit: Unit, above_c: float) -> bool:
    """Enough for a curve of their own."""
    values_c = unit.celsius(channel.values[~np.isfinite(channel.times_s)])
    return bool(np.count_nonzero((values_c >= above_c) & (values_c <= METAL_C[1])) >= FEWEST_READINGS)


def _series(channel: Channel, unit: Unit, times_s: Floats) -> Series:
    values_c = unit.celsius(channel.values)
    known = values_c[~np.isnan(values_c)]
    if not unit.scale and is_too_hot(known) and np.median(np.abs(np.diff(known))) < 20.0:
        raise InputError(
            f"has {known[known < THERMOCOUPLE_C].max():g} in {channel.name!r}, too hot for °C, and names no unit. "
            "Give --unit, or --column."
        )
    metal = (values_c > METAL_C[0]) & (values_c <= METAL_C[1]) & (channel.values != 0.0)
    resolution_k = resolution_of(channel.values[metal], channel.written_step) * unit.gain
    return Series(channel.name, times_s, values_c, resolution_k)


def _left_out(names: list[str], roles: list[Role], above_c: float) -> list[str]:
    reasons = {
        Role.MAYBE_HOT: f"Perhaps above {above_c:g} °C, but left out as no ingot by a guess",
        Role.MAYBE_DEAD: "Left out for lack of readings, but perhaps an ingot's probe that failed",
    }
    return [
        f"{reason}: {listed(own)}. {_NAME_THEM}"
        for role, reason in reasons.items()
        if (own := [name for name, its in zip(names, roles, strict=True) if its is role])
    ]


def _on_units(ingots: list[tuple[str, Unit]]) -> Remarks:
    facts, doubts = {}, []
    for scale, word in _SCALES.items():
        if scale != "C" and (own := [name for name, unit in ingots if unit.scale == scale]):
            facts[f"Read as {word}"] = listed(own)
        if own := [name for name, unit in ingots if unit.scale == scale and unit.guessed]:
            doubts.append(
                f"Read as {word} by a guess, since the header leaves the unit in doubt: {listed(own)}. "
                "For a pass, give --unit."
            )
    if own := [name for name, unit in ingots if not unit.scale]:
        facts["Taken to be in °C"] = listed(own)
    return Remarks(facts, doubts)
