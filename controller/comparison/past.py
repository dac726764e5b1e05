"""What happened in a batch that another control cooled, down to critical."""

import math
import sqlite3
from typing import NamedTuple

import numpy as np

from controller.audit.verdict import Finding, Trace, hours_to_critical, peak_rate_c_per_h
from controller.errors import InputError
from controller.logic.interface.events import COMMANDING, EventKind
from controller.logic.interface.setup import Batch
from controller.logic.sensing.tuning import AIR
from controller.records.batches import StoredBatch
from controller.records.report.judged import judged
from controller.records.runs import ran_in
from model.arrays import Floats
from model.properties import SECONDS_PER_HOUR

_START_S = (300.0, 1200.0)  # the line through these readings gives the start, since the probes may have been warming
_TRACE_POINTS = 200


class Past(NamedTuple):
    stored: StoredBatch
    batch: Batch
    run: int  # which has its settings
    hours: float | None  # None if its readings end above critical
    peak_rate_c_per_h: float | None
    full_power_hours: float | None  # its fans took as much energy as in so long at full speed
    start_c: Floats  # NaN for an ingot with no readings
    inlet_c: float
    hottest_c: Trace
    wander_c_per_h: float  # by how much the mean reading's rate changes from one 5 minutes to the next


def past_of(db: sqlite3.Connection, stored: StoredBatch) -> Past:
    """Raises `InputError`, with the reason, for one that says nothing of the other control."""
    batch, events, samples = stored.batch, stored.events(db), [*stored.samples(db)]
    if any((event.kind, event.code) == (EventKind.CONTROL, COMMANDING) and event.elapsed_s for event in events):
        raise InputError(f"Batch {stored.name} was handed over to this controller.")
    if not (samples and events):
        raise InputError(f"Batch {stored.name} has no scans that can be read.")
    found = judged(batch, iter(samples), events, stored.outcome, ran_in(db, stored.number))
    findings = found.findings[: len(batch.load.ingots)]
    if not (traces := [each.temperatures_c for each in findings if len(each.temperatures_c.values)]):
        raise InputError(f"Batch {stored.name} has no readings of its ingots.")
    hours = hours_to_critical(findings)
    end_s = found.times_s[-1] if hours is None else hours * SECONDS_PER_HOUR
    hot = [each for each in samples if each.elapsed_s <= end_s]
    inlets_c = [value for each in hot if isinstance(value := each.readings["air_inlet"], float | int)]
    times_s = np.linspace(0.0, end_s, _TRACE_POINTS)
    return Past(
        stored,
        batch,
        events[-1].run,
        hours,
        peak_rate_c_per_h(findings),
        hours and full_power_hours(found.times_s, found.course.fan_percent, end_s),
        np.array([*map(_start_c, findings)]),
        float(np.median(inlets_c)) if inlets_c else AIR.assumed_c,
        Trace(times_s, np.max([np.interp(times_s, *each) for each in traces], axis=0)),
        _wander_c_per_h(traces, end_s),
    )


def full_power_hours(times_s: Floats, percents: Floats, end_s: float) -> float | None:
    """A fan's power goes with the cube of its speed. None if that is unknown for over a tenth of the time."""
    during = times_s <= end_s
    if not during.any() or np.isfinite(percents[during]).mean() < 0.9:
        return None
    known = during & np.isfinite(percents)
    return float(np.trapezoid((percents[known] / 100.0) ** 3, times_s[known])) / SECONDS_PER_HOUR


def _start_c(finding: Finding) -> float:
    times_s, values_c = finding.temperatures_c
    early = (times_s >= _START_S[0]) & (times_s <= _START_S[1])
    if np.count_nonzero(early) < 3:
        return float(values_c.max()) if len(values_c) else math.nan
    return float(np.polyfit(times_s[early], values_c[early], 1)[1])


def _wander_c_per_h(traces: list[Trace], end_s: float) -> float:
    """From the means of whole minutes. The median passes over the other control's steps."""
    minutes = np.arange(_START_S[0], end_s, 5.0)
    minutes = minutes[: len(minutes) // 12 * 12]
    mean_c = np.mean([np.interp(minutes, *each) for each in traces], axis=0).reshape(-1, 12).mean(axis=1)
    bends_k = mean_c[10:] - 2.0 * mean_c[5:-5] + mean_c[:-10] if len(mean_c) > 20 else np.array([np.nan])
    return 12.0 * float(np.median(np.abs(bends_k - np.median(bends_k))))
