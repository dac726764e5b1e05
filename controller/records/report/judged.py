"""The findings on a journaled batch. For a probed ingot, they take only the controller's word on the probe's faults."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from controller.audit.balance.record import Air
from controller.audit.balance.tuning import PROOF
from controller.audit.evidence.curve import FEWEST_READINGS, Series
from controller.audit.evidence.faults import METAL_C
from controller.audit.evidence.noise import resolution_of
from controller.audit.verdict import Finding, judge
from controller.logic.alarms.probes import SUBTLE
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import DOUBT, EventKind
from controller.logic.interface.setup import Batch, Origin
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from controller.records.reader import Sample, StoredEvent
from controller.records.report import recorded_air
from controller.records.report.fan import AirCourse
from controller.records.report.recorded_air import NUMBER
from controller.records.report.surveyed import Estimates, with_survey
from controller.records.runs import Place
from controller.wording import say
from model.arrays import Bools, Floats

_NAMED_LATE_S = 180.0  # a subtle fault of a probe is named this long after it began, at most
_FIRST_AIR = 1 + len(AirCourse._fields)  # columns of a row, which begins with the time
_FIRST_READING = _FIRST_AIR + recorded_air.COLUMNS
_UNKNOWN = (None,) * 5
_UNSURE_S = 5.0  # readings this near to a restart may belong to either side of it
_LOST_FALL_K = 0.4  # beyond the limit, across a simulated restart: scans were lost


class Judged(NamedTuple):
    findings: list[Finding]
    doubts: list[str]  # about the record as a whole
    times_s: Floats
    course: AirCourse


def judged(
    batch: Batch, samples: Iterator[Sample], events: list[StoredEvent], outcome: str | None, place: Place
) -> Judged:
    course, times_s, air, readings_c, estimates = _readings(samples, batch, events)
    breaks_s = _breaks_s(events, times_s, readings_c, batch, simulated=place.simulated)
    for break_s in breaks_s:
        readings_c[:, np.abs(times_s - break_s) <= _UNSURE_S] = np.nan
    diameters_m, load = {ingot.position: ingot.diameter_m for ingot in batch.load.ingots}, {}
    for position, values_c in enumerate(readings_c, 1):
        hot = (values_c >= batch.recipe.critical_temperature_c) & (values_c <= METAL_C[1])
        if position in diameters_m or _lasts(hot):
            name = say("Ingot {position:d}", position=position)
            if position not in diameters_m:
                name = say("Position {position:d}, not in the load", position=position)
            load[position] = Series(
                name, times_s, values_c, resolution_of(values_c), diameters_m.get(position), breaks_s
            )
    hot_s = estimates.hot_until_s(times_s, batch.recipe.critical_temperature_c - PROOF.chilled_k)
    findings = judge([*load.values()], batch.recipe.bands, air, place.probe_tolerance_k, hot_s)
    return Judged(
        with_survey(dict(zip(load, findings, strict=True)), times_s, batch, outcome, estimates),
        _doubts(batch, outcome, events, breaks_s),
        times_s,
        course,
    )


def _readings(
    samples: Iterator[Sample], batch: Batch, events: list[StoredEvent]
) -> tuple[AirCourse, Floats, Air | None, Floats, Estimates]:
    """The air as drawn and as fitted, and for each position its readings, with NaN for those that are no evidence.

    An imported batch is judged as `audit` judges its log, with no air. The estimates are read only
    if some ingot rests on a survey.
    """
    loaded = {ingot.position for ingot in batch.load.ingots}
    estimated = range(1, max(loaded) * bool(batch.surveyed_positions) + 1)
    rows, said, imported = [], [], batch.origin is Origin.IMPORTED
    for sample in samples:
        rows.append(_row(sample, set() if imported else loaded))
        said.append(np.array([sample.estimates.get(each, _UNKNOWN)[1:5] for each in estimated], np.float32))
    table = np.full((len(rows), max([_FIRST_READING + max(loaded), *map(len, rows)])), np.nan)
    for index, row in enumerate(rows):  # a restart may bring more positions
        table[index, : len(row)] = row
    # A scan that took no time repeats the one before, and a restart may go back to its checkpoint.
    kept = table[:, 0] < np.append(np.minimum.accumulate(table[::-1, 0])[::-1][1:], np.inf)
    table, estimates = table[kept], np.reshape(said, (len(said), len(estimated), len(Estimates._fields)))[kept]
    times_s, readings_c = table[:, 0], table[:, _FIRST_READING:].T
    for event in events:
        if event.kind == EventKind.PROBE and event.code in SUBTLE and event.position in loaded:
            suspect = (times_s > event.elapsed_s - _NAMED_LATE_S) & (times_s <= event.elapsed_s)
            readings_c[event.position - 1, suspect] = np.nan
    air_rows = table[:, _FIRST_AIR:_FIRST_READING]
    known = not imported and recorded_air.is_known(times_s, air_rows)
    air = recorded_air.air_of(times_s, air_rows, events) if known else None
    return AirCourse(*table[:, 1:_FIRST_AIR].T), times_s, air, readings_c, Estimates(*estimates.T)


def _row(sample: Sample, loaded: set[int]) -> Floats:
    row = [sample.elapsed_s, *AirCourse.row_of(sample), *recorded_air.air_row(sample)]
    estimates, good = sample.estimates, ProbeStatus.GOOD
    for position, reading in enumerate(sample.readings["ingots"], 1):
        believed = estimates[position].probe == good if position in estimates else False
        row.append(reading if (believed or position not in loaded) and isinstance(reading, NUMBER) else math.nan)
    return np.array(row, float)


def _lasts(hot: Bools) -> bool:
    """For longer than a spike."""
    return bool((np.convolve(np.append(hot, False), np.ones(FEWEST_READINGS)) >= FEWEST_READINGS).any())


def _breaks_s(
    events: list[StoredEvent], times_s: Floats, readings_c: Floats, batch: Batch, *, simulated: bool
) -> list[float]:
    """The restarts across which the record does not know how much time passed."""
    limit_k_per_s, found = max(band.max_rate_c_per_h for band in batch.recipe.bands) / 3600.0, []
    for event in events:
        if event.kind == EventKind.BATCH_RESUMED and f"resumed in {Phase.FAST_COOLING}" not in event.message:
            at = int(np.searchsorted(times_s, event.elapsed_s))
            near = slice(max(at - FEWEST_READINGS, 0), at + FEWEST_READINGS)
            # A simulated plant runs on through the scans that a killed service had not yet recorded.
            level_c = readings_c[:, near] + limit_k_per_s * times_s[near]
            half = level_c.shape[1] // 2
            jumped = half and (level_c[:, :half].mean(axis=1) - level_c[:, half:].mean(axis=1) > _LOST_FALL_K).any()
            if "an unknown time" in event.message or (simulated and jumped):
                found.append(event.elapsed_s)
    return sorted(found)


def _doubts(batch: Batch, outcome: str | None, events: list[StoredEvent], breaks_s: list[float]) -> list[str]:
    raised = {event.code for event in events if event.kind == EventKind.ALARM_RAISED}
    if batch.origin is Origin.IMPORTED:  # whose outcome is only its verdict
        return [event.message for event in events if (event.kind, event.code) == (EventKind.IMPORTED, DOUBT)]
    doubts = {
        say("The batch has not ended."): outcome is None,
        say("The batch was aborted."): outcome == Outcome.ABORTED,
        say("The controller saw a rate over the limit."): outcome == Outcome.OVER_LIMIT
        or Alarm.RATE_OVER_LIMIT in raised,
        say("The controller saw a rate under the recipe's minimum."): outcome == Outcome.UNDER_MINIMUM,
        say("The load was already cooling when this record began."): Alarm.CHECKPOINT_LOST in raised
        or batch.found_cooling,
        say("The service restarted, and the record does not tell for how long it was away."): bool(breaks_s),
    }
    return [doubt for doubt, holds in doubts.items() if holds]
