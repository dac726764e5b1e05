"""What happened in a batch that another control cooled, down to critical."""

import math
import sqlite3
from typing import NamedTuple

import numpy as np

from controller.audit.verdict import Finding, Trace, hours_to_critical, peak_rate_c_per_h
from controller.errors import InputError
from controller.logic.interface.events import COMMANDING, EventKind
from controller.logic.interface.setup import Batch, Origin
from controller.logic.sensing.tuning import AIR
from controller.records.batches import StoredBatch
from controller.records.report.judged import judged
from controller.records.report.recorded_air import air_row, fan_speeds
from controller.records.runs import Place, ran_in
from model.arrays import Floats
from model.properties import SECONDS_PER_HOUR

_START_S = (300.0, 1200.0)  # the line through these readings gives the start, since the probes may have been warming
_TRACE_POINTS = 200
_LEAST_RISE_K, _LEAST_MINUTES = 1.0, 30


class Wander(NamedTuple):
    """How much the chamber's signals bend from one 5 minutes to the next. NaN if the record cannot tell."""

    rate_c_per_h: float  # of the probes' mean, by their noise and their cold junction
    outlet_share: float  # of the air's warming, by draughts


class Past(NamedTuple):
    stored: StoredBatch
    batch: Batch
    place: Place
    run: int  # which has its settings
    hours: float | None  # None if its readings end above critical
    peak_rate_c_per_h: float | None
    full_power_hours: float | None  # its fans took as much energy as in so long at full speed
    start_c: Floats  # NaN for an ingot with no readings
    inlet_c: float
    hottest_c: Trace
    wander: Wander


def past_of(db: sqlite3.Connection, stored: StoredBatch) -> Past:
    """Raises `InputError`, with the reason, for one that says nothing of the other control."""
    batch, events, samples = stored.batch, stored.events(db), [*stored.samples(db)]
    if any((event.kind, event.code) == (EventKind.CONTROL, COMMANDING) and event.elapsed_s for event in events):
        raise InputError(f"Batch {stored.name} was handed over to this controller.")
    if batch.found_cooling and batch.origin is Origin.IMPORTED:
        raise InputError(f"Batch {stored.name} is the rest of an earlier one.")
    if not (samples and events):
        raise InputError(f"Batch {stored.name} has no scans that can be read.")
    place = ran_in(db, stored.number)
    found = judged(batch, iter(samples), events, stored.outcome, place)
    findings = found.findings[: len(batch.load.ingots)]
    if not (traces := [each.temperatures_c for each in findings if len(each.temperatures_c.values)]):
        raise InputError(f"Batch {stored.name} has no readings of its ingots.")
    hours = hours_to_critical(findings)
    end_s = found.times_s[-1] if hours is None else hours * SECONDS_PER_HOUR
    hot = [each for each in samples if each.elapsed_s <= end_s]
    shares = np.array([power_shares(np.array(fan_speeds(each))).mean() for each in hot])
    air = np.array([[each.elapsed_s, *air_row(each)[-2:]] for each in hot]).reshape(-1, 3)
    inlets_c, warmed = air[np.isfinite(air[:, 1]), 1], air[air[:, 2] - air[:, 1] > _LEAST_RISE_K]
    rises = [Trace(warmed[:, 0], np.log(warmed[:, 2] - warmed[:, 1]))] * (2 * len(warmed) > len(air))
    times_s = np.linspace(0.0, end_s, _TRACE_POINTS)
    return Past(
        stored,
        batch,
        place,
        events[-1].run,
        hours,
        peak_rate_c_per_h(findings),
        hours and full_power_hours(air[:, 0], shares),
        _starts_c(findings),
        float(np.median(inlets_c)) if len(inlets_c) else AIR.assumed_c,
        Trace(times_s, np.max([np.interp(times_s, *each) for each in traces], axis=0)),
        Wander(12.0 * _bend(traces, end_s), _bend(rises, end_s)),
    )


def power_shares(speeds_percent: Floats) -> Floats:
    """A fan's power goes with the cube of its speed."""
    return (speeds_percent.clip(0.0) / 100.0) ** 3


def full_power_hours(times_s: Floats, shares: Floats) -> float | None:
    """None if the share of full power is unknown for over a tenth of the time."""
    known = np.isfinite(shares)
    if not len(known) or known.mean() < 0.9:
        return None
    return float(np.trapezoid(shares[known], times_s[known])) / SECONDS_PER_HOUR


def _starts_c(findings: list[Finding]) -> Floats:
    """The air cools a probe on the surface. So if the readings were higher before the fan began, that counts."""
    starts_c, traces = np.array([*map(_start_c, findings)]), [each.temperatures_c for each in findings]
    if not np.isfinite(starts_c).all():
        return starts_c
    first_c = np.mean([np.interp(np.linspace(0.0, _START_S[0], 6), *each) for each in traces], axis=0)
    return np.asarray(starts_c + max(first_c.max() - starts_c.mean(), 0.0))


def _start_c(finding: Finding) -> float:
    times_s, values_c = finding.temperatures_c
    early = (times_s >= _START_S[0]) & (times_s <= _START_S[1])
    if np.count_nonzero(early) < 3:
        return float(values_c.max()) if len(values_c) else math.nan
    return float(np.polyfit(times_s[early], values_c[early], 1)[1])


def _bend(traces: list[Trace], end_s: float) -> float:
    """The usual second difference of their mean, over 5 minutes. A median passes over the other control's steps."""
    minutes = int((end_s - _START_S[0]) / 60.0)
    if not traces or minutes < _LEAST_MINUTES:
        return math.nan
    times_s = _START_S[0] + 5.0 * np.arange(12 * minutes)
    means = np.mean([np.interp(times_s, *each) for each in traces], axis=0).reshape(minutes, 12).mean(axis=1)
    bends = means[10:] - 2.0 * means[5:-5] + means[:-10]
    return float(np.median(np.abs(bends - np.median(bends))))
