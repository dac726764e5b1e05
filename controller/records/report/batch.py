"""The report on a journaled batch. For a probed ingot, it takes only the controller's word on the probe's faults."""

import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby

import numpy as np

from controller.audit.evidence.curve import FEWEST_READINGS, Series
from controller.audit.evidence.faults import METAL_C
from controller.audit.evidence.noise import resolution_of
from controller.audit.verdict import judge
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import EventKind
from controller.logic.interface.positions import listed
from controller.logic.interface.setup import Batch, Ingot
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from controller.records.batches import StoredBatch, utc
from controller.records.reader import Sample, StoredEvent
from controller.records.report.fan import AirCourse, FanHistory, Starts
from controller.records.report.page import Happening, Report
from controller.records.report.surveyed import Estimates, with_survey
from controller.records.runs import ran_in
from controller.records.seals import flaws
from model.arrays import Bools, Floats

_SUBTLE = (ProbeStatus.FROZEN, ProbeStatus.LOOSE, ProbeStatus.DRIFTING, ProbeStatus.SPIKES, ProbeStatus.REVERSED)
_NAMED_LATE_S = 180.0  # such a fault is named this long after it began, at most
_PROBE_ALARMS = (Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT, Alarm.ALL_PROBES_LOST)
_HEADINGS = {
    "Alarms": (EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED, EventKind.ALARM_UNSHELVED),
    "Operator actions": (EventKind.COMMAND,),
    "Probe faults": (EventKind.PROBE,),
    "Restarts": (EventKind.BATCH_RESUMED,),
}
_FIRST_READING = 1 + len(AirCourse._fields)  # its column, after the time and the air
_UNKNOWN = (None,) * 5
_UNSURE_S = 5.0  # readings this near to a restart may belong to either side of it
_LOST_FALL_K = 0.4  # beyond the limit, across a simulated restart: scans were lost


def batch_report(db: sqlite3.Connection, stored: StoredBatch) -> Report:
    batch, events = stored.batch, stored.events(db)
    chamber, simulated = ran_in(db, stored.number)
    starts = Starts()
    times_s, course, readings_c, estimates = _readings(starts.counted(stored.samples(db)), batch, events)
    breaks_s = _breaks_s(events, times_s, readings_c, batch, simulated=simulated)
    for break_s in breaks_s:
        readings_c[:, np.abs(times_s - break_s) <= _UNSURE_S] = np.nan
    diameters_m, load = {ingot.position: ingot.diameter_m for ingot in batch.load.ingots}, {}
    for position, values_c in enumerate(readings_c, 1):
        hot = (values_c >= batch.recipe.critical_temperature_c) & (values_c <= METAL_C[1])
        if position in diameters_m or _lasts(hot):
            name = f"Ingot {position}" if position in diameters_m else f"Position {position}, not in the load"
            load[position] = Series(
                name,
                times_s,
                values_c,
                resolution_of(values_c),
                diameters_m.get(position),
                breaks_s,
                course.air_percent,
            )
    stages = [(e.elapsed_s, f"Stage {e.code}") for e in events if e.kind == EventKind.STAGE]
    stages += [(e.elapsed_s, e.code) for e in events if e.kind == EventKind.PHASE and e.code in ("FastCooling", "Held")]
    told, findings = _as_told(events), dict(zip(load, judge([*load.values()], batch.recipe.bands), strict=True))
    return Report(
        f"Batch {stored.name}",
        batch.recipe.bands,
        with_survey(findings, load, batch, stored.outcome, estimates),
        _facts(stored, f"{chamber}{' (SIMULATED: no real metal)' if simulated else ''}", str(starts)),
        flaws(db, stored) + _doubts(stored, events, breaks_s),
        {heading: [_happening(e) for e in told if e.kind in kinds] for heading, kinds in _HEADINGS.items()},
        FanHistory(times_s, course, sorted(stages)),
        batch.survey_batches,
    )


def _readings(
    samples: Iterator[Sample], batch: Batch, events: list[StoredEvent]
) -> tuple[Floats, AirCourse, Floats, Estimates]:
    """The times, the air, and for each position its readings, with NaN for those that are no evidence.

    The estimates are read only if some ingot rests on a survey.
    """
    loaded = {ingot.position for ingot in batch.load.ingots}
    estimated = range(1, max(loaded) * bool(batch.surveyed_positions) + 1)
    rows, said = [], []
    for sample in samples:
        rows.append(_row(sample, loaded))
        said.append(np.array([sample.estimates.get(each, _UNKNOWN)[1:5] for each in estimated], np.float32))
    table = np.full((len(rows), max([_FIRST_READING + max(loaded), *map(len, rows)])), np.nan)
    for index, row in enumerate(rows):  # a restart may bring more positions
        table[index, : len(row)] = row
    # A scan that took no time repeats the one before, and a restart may go back to its checkpoint.
    kept = table[:, 0] < np.append(np.minimum.accumulate(table[::-1, 0])[::-1][1:], np.inf)
    table, estimates = table[kept], np.reshape(said, (len(said), len(estimated), len(Estimates._fields)))[kept]
    times_s, readings_c = table[:, 0], table[:, _FIRST_READING:].T
    for event in events:
        if event.kind == EventKind.PROBE and event.code in _SUBTLE and event.position in loaded:
            suspect = (times_s > event.elapsed_s - _NAMED_LATE_S) & (times_s <= event.elapsed_s)
            readings_c[event.position - 1, suspect] = np.nan
    return times_s, AirCourse(*table[:, 1:_FIRST_READING].T), readings_c, Estimates(*estimates.T)


def _row(sample: Sample, loaded: set[int]) -> Floats:
    row = [sample.elapsed_s, *AirCourse.row_of(sample)]
    for position, reading in enumerate(sample.readings["ingots"], 1):
        estimate = sample.estimates.get(position)
        believed = position not in loaded or (estimate is not None and estimate.probe == ProbeStatus.GOOD)
        row.append(reading if believed and isinstance(reading, float | int) else np.nan)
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


def _as_told(events: list[StoredEvent]) -> list[StoredEvent]:
    """A probe's alarm goes when its batch ends, and a journal may call that clearing. The probe was not mended."""
    # An ingot that has no probe is no fault, and alarms that ended as the batch began were the last one's.
    begun = next((event.id for event in events if event.kind == EventKind.BATCH_STARTED), 0)
    events = [
        e for e in events if e.code != ProbeStatus.NO_PROBE and (e.id > begun or e.kind != EventKind.ALARM_CLEARED)
    ]
    if (end := next((event for event in events if event.kind == EventKind.BATCH_ENDED), None)) is None:
        return events
    told, active = [], {}
    for event in events:
        if event.kind == EventKind.ALARM_RAISED and event.code in _PROBE_ALARMS:
            active[event.code] = f"Alarm {event.code} was still active when the batch ended."
        elif event.kind == EventKind.ALARM_CLEARED and event.code in _PROBE_ALARMS:
            if event.id > end.id or event.time_ms == end.time_ms:
                continue
            active.pop(event.code, None)
        told.append(event)
    return told + [end._replace(kind=EventKind.ALARM_CLEARED, message=message) for message in active.values()]


def _local(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms / 1000, UTC).astimezone()


def _happening(event: StoredEvent) -> Happening:
    return Happening(event.elapsed_s, utc(event.time_ms)[-8:], f"{_local(event.time_ms):%H:%M:%S}", _told(event))


def _told(event: StoredEvent) -> str:
    if event.kind == EventKind.COMMAND:
        return f"{event.code} by {event.user}{', refused' if event.refusal else ''}: {event.message}"
    return f"{event.code}: {event.message}" if event.kind == EventKind.ALARM_RAISED else event.message


def _facts(stored: StoredBatch, chamber: str, starts: str) -> dict[str, str]:
    def when(time_ms: int) -> str:
        return f"{utc(time_ms)} UTC, {_local(time_ms):%Y-%m-%d %H:%M:%S} local time ({_local(time_ms):%Z})"

    batch = stored.batch
    ingots = batch.load.ingots
    sizes = [_size(ingot) for ingot in ingots]
    facts = {
        "Chamber": chamber,
        "Started": when(stored.started_ms),
        "Ended": when(stored.ended_ms) if stored.ended_ms else "Not ended",
        "Load": f"{batch.load.alloy or 'No alloy given'}: "
        + ", ".join(f"{sizes.count(s)} of {s}" for s in dict.fromkeys(sizes)),
        "Layers, from the bottom": _layers(ingots) if batch.load.stacked else "",
        "Probes": ", ".join(f"channel {each.channel} on ingot {each.position}" for each in ingots if each.channel),
        "By the survey": f"Ingots {listed(batch.surveyed_positions)} had no probe. Their survey is of the batches "
        f"{', '.join(batch.survey_batches)}." * bool(batch.survey_batches),
        "Cast or heat numbers": ", ".join(batch.heats),
        "Note": batch.note,
        "Recipe": batch.recipe.name,
        "Fan starts": starts,
        "Controller's outcome": stored.outcome or "Not ended",
        "Seal": f"{stored.seal}\nIt proves something only against a copy kept elsewhere."
        if stored.seal
        else "Unsealed",
    }
    return {name: text for name, text in facts.items() if text}


def _size(ingot: Ingot) -> str:
    if ingot.width_m:
        return f"{ingot.thickness_m:g} × {ingot.width_m:g} × {ingot.length_m:g} m"
    return f"{ingot.diameter_m:g} × {ingot.length_m:g} m"


def _layers(ingots: tuple[Ingot, ...]) -> str:
    layers = ([ingot.position for ingot in layer] for _, layer in groupby(ingots, lambda ingot: ingot.layer))
    return "Ingots " + ", ".join(f"{each[0]} to {each[-1]}" if each[1:] else str(each[0]) for each in layers)


def _doubts(stored: StoredBatch, events: list[StoredEvent], breaks_s: list[float]) -> list[str]:
    lost = any(event.kind == EventKind.ALARM_RAISED and event.code == Alarm.CHECKPOINT_LOST for event in events)
    doubts = {
        "The batch has not ended.": stored.outcome is None,
        "The batch was aborted.": stored.outcome == Outcome.ABORTED,
        "The controller saw a rate over the limit.": stored.outcome == Outcome.OVER_LIMIT,
        "The controller saw a rate under the recipe's minimum.": stored.outcome == Outcome.UNDER_MINIMUM,
        "The load was already cooling when this record began.": lost,
        "The service restarted, and the record does not tell for how long it was away.": bool(breaks_s),
    }
    return [doubt for doubt, holds in doubts.items() if holds]
