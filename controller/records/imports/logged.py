"""A recorder's log as batches of the settings' load."""

import hashlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.audit.evidence.curve import FEWEST_READINGS, LONGEST_STEP_S, Series
from controller.audit.readers.channels import Channel
from controller.audit.readers.ingots import Block, Log, Other, read_log
from controller.audit.readers.options import Options, listed
from controller.audit.readers.splitting import at_times, spans_of
from controller.errors import InputError
from controller.logic.interface.setup import Batch
from controller.memory.tuning import DAY_MS
from controller.records.imports.fan_column import fan_percents
from controller.settings.root import Settings
from model.arrays import Floats

_FAN, _DAMPER, _INLET, _OUTLET = "--fan-column", "--damper-column", "--inlet-column", "--outlet-column"
_DIGITS = 3  # as the journal keeps them


class AirColumns(NamedTuple):
    """What a user says of the air in a log."""

    fan: str | None = None
    damper: str | None = None
    inlet: str | None = None
    outlet: str | None = None
    fan_percent: float | None = None  # its one speed, or that while it is on
    fan_full_speed: float | None = None


class Logged(NamedTuple):
    """One batch, by row. A value that is not known is NaN, and a column that was not given is None."""

    started_ms: int
    dated: bool  # by the log, and not by the time at which its file was written
    times_s: Floats
    readings_c: Floats  # (probe, row)
    fan_percent: Floats
    damper_percent: Floats | None
    inlet_c: Floats | None
    outlet_c: Floats | None

    @property
    def ended_ms(self) -> int:
        return self.started_ms + round(1000.0 * float(self.times_s[-1]))

    @property
    def digest(self) -> str:
        """The same for the same readings, whatever the order of the columns and the time zone."""
        tenths = np.sort(np.nan_to_num(np.rint(10.0 * self.readings_c)), axis=0).astype("<i8")
        return hashlib.sha256(tenths.tobytes()).hexdigest()


class Reading(NamedTuple):
    batches: list[Logged]
    facts: dict[str, str]  # how the log was read, by heading
    doubts: list[str]  # the guesses that rule out a pass


def read_batches(path: Path, settings: Settings, batch: Batch, options: Options, air: AirColumns) -> Reading:
    """Raises `InputError`. `batch` has the load and the recipe."""
    if air.fan is None and air.fan_percent is None:
        raise InputError("Give --fan-column, or --fan-percent for a fan that ran at one fixed speed.")
    if air.damper and not settings.damper:
        raise InputError("--damper-column needs a [damper] section in the settings.")
    flags = {_FAN: air.fan, _DAMPER: air.damper, _INLET: air.inlet, _OUTLET: air.outlet}.items()
    critical_c = batch.recipe.critical_temperature_c
    log = read_log(path, critical_c, options, {flag: name for flag, name in flags if name is not None})
    facts, found = dict(log.remarks.facts), list[Logged]()
    try:
        for block in log.blocks:
            facts["Columns, by position"] = _placing(block, batch)
            if air.fan is None:
                fan, facts["The fan"] = None, f"at {air.fan_percent:g} % throughout"
            else:
                channel = block.others[_FAN].channel
                percents, facts["The fan"] = fan_percents(channel, settings, air.fan_full_speed, air.fan_percent)
                fan = channel._replace(values=percents)
            found += _batches(log, block, batch, fan, air.fan_percent or 0.0)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not found:
        raise InputError(f"{path}: shows no load that cools from above {critical_c:g} °C. Check --column and --unit.")
    if settings.damper and not air.damper:
        facts["The damper"] = "taken to be open throughout"
    if log.start_s is None:
        facts["Dates"] = "none between 1985 and 2061, so its last batch is taken to end when its file was written"
        found = _ending_at(found, path.stat().st_mtime_ns // 1_000_000)
    elif max(each.ended_ms for each in found) > 1000.0 * time.time() + DAY_MS:
        facts["Dates"] = "some lie in the future. If that is wrong, check --date-order and use a new state folder"
    return Reading(sorted(found, key=lambda each: each.started_ms), facts, log.remarks.doubts)


def _placing(block: Block, batch: Batch) -> str:
    positions, names = [each.position for each in batch.load.ingots if each.probed], [s.name for s in block.ingots]
    if len(names) != len(positions):
        raise InputError(
            f"has {len(names)} columns of ingots ({listed(names)}), and the settings' load has {len(positions)} "
            "probes. Give --column once for each probe, in the order of their positions."
        )
    return listed([f"{position}: {name}" for position, name in zip(positions, names, strict=True)])


def _batches(log: Log, block: Block, batch: Batch, fan: Channel | None, fixed_percent: float) -> Iterator[Logged]:
    """The rows are those of the probe that has the most."""
    recipe, others = batch.recipe, block.others
    spans = spans_of(block.ingots, recipe.critical_temperature_c, recipe.discharge_temperature_c)
    times_s = max((each.times_s for each in block.ingots), key=len)
    readings_c = np.array([at_times(each, times_s) for each in block.ingots])
    fan_percent = _held(fan, times_s) if fan else np.full(len(times_s), fixed_percent)
    optional = [
        _held(others[_DAMPER].channel, times_s) if _DAMPER in others else None,
        *(_air_c(others[flag], times_s) if flag in others else None for flag in (_INLET, _OUTLET)),
    ]
    read = np.flatnonzero(np.isfinite(readings_c).any(axis=0))
    read_s = times_s[read]
    for span in spans:
        if len(rows := read[span.rows(read_s)]) >= FEWEST_READINGS:
            yield Logged(
                round(1000.0 * ((log.start_s or 0.0) + times_s[rows[0]])),
                log.start_s is not None,
                _rounded(times_s[rows] - times_s[rows[0]]),
                _rounded(readings_c[:, rows]),
                _rounded(fan_percent[rows]),
                *(None if each is None else _rounded(each[rows]) for each in optional),
            )


def _rounded(values: Floats) -> Floats:
    with np.errstate(over="ignore"):  # a cell may hold any number
        rounded = values.round(_DIGITS)
    return np.where(np.isfinite(rounded), rounded, np.nan)


def _held(channel: Channel, times_s: Floats) -> Floats:
    """A recorder may write a speed only when it changes. If it does repeat its values, a gap is a gap."""
    known = np.isfinite(channel.values)
    own_s, values = channel.times_s[known], channel.values[known]
    last = np.searchsorted(own_s, times_s, "right")
    repeats = np.count_nonzero((np.diff(values) == 0.0) & (np.diff(own_s) <= LONGEST_STEP_S)) >= FEWEST_READINGS
    stale = times_s - np.append(-np.inf, own_s)[last] > LONGEST_STEP_S
    return np.where(stale & repeats, np.nan, np.append(np.nan, values)[last])


def _air_c(other: Other, times_s: Floats) -> Floats:
    channel, unit = other
    known = np.isfinite(channel.values)
    return at_times(Series(channel.name, channel.times_s[known], unit.celsius(channel.values[known]), 0.0), times_s)


def _ending_at(found: list[Logged], end_ms: int) -> list[Logged]:
    """Where the log's time begins again, its batches are put one after the other."""
    placed, free_ms = [], 0
    for each in found:
        placed.append(each._replace(started_ms=max(each.started_ms, free_ms)))
        free_ms = placed[-1].ended_ms + 1000
    return [each._replace(started_ms=each.started_ms + end_ms - placed[-1].ended_ms) for each in placed]
