"""The report on a journaled batch. Of the controller's opinions, it uses only which probes had failed."""

import sqlite3
import sys
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.logic.alarm_catalogue import Alarm
from controller.logic.events import EventKind
from controller.logic.status import Outcome, ProbeStatus
from controller.records.batches import StoredBatch, find_batch, utc
from controller.records.reader import Sample, StoredEvent, opened
from controller.records.report.page import Report
from controller.records.verdict import Series, judge, resolution_of

_SUBTLE = (ProbeStatus.FROZEN, ProbeStatus.LOOSE, ProbeStatus.DRIFTING, ProbeStatus.SPIKES, ProbeStatus.REVERSED)
_NAMED_LATE_S = 180.0  # such a fault is named this long after it began, at most
_HEADINGS = {
    "Alarms": (EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED),
    "Operator actions": (EventKind.COMMAND,),
    "Probe faults": (EventKind.PROBE,),
    "Restarts": (EventKind.BATCH_RESUMED,),
}


def batch_report(db: sqlite3.Connection, stored: StoredBatch) -> Report:
    batch, events = stored.batch, stored.events(db)
    positions = [ingot.position for ingot in batch.load.ingots]
    rows = np.fromiter((_row(sample, positions) for sample in stored.samples(db)), (float, 2 + len(positions)))
    rows = rows[np.diff(rows[:, 0], append=np.inf) > 0.0]  # a scan that took no time repeats the one before
    times_s = rows[:, 0]
    for event in events:
        if event.kind == EventKind.PROBE and event.code in _SUBTLE and event.position in positions:
            suspect = (times_s > event.elapsed_s - _NAMED_LATE_S) & (times_s <= event.elapsed_s)
            rows[suspect, 2 + positions.index(event.position)] = np.nan
    findings = [
        judge(Series(f"Ingot {position}", times_s, values_c, resolution_of(values_c)), batch.recipe.bands)
        for position, values_c in zip(positions, rows[:, 2:].T, strict=True)
    ]
    happenings = {
        heading: [(e.elapsed_s, _told(e)) for e in events if e.kind in kinds] for heading, kinds in _HEADINGS.items()
    }
    stages = [(e.elapsed_s, f"Stage {e.code}") for e in events if e.kind == EventKind.STAGE]
    stages += [(e.elapsed_s, e.code) for e in events if e.kind == EventKind.PHASE and e.code in ("FastCooling", "Held")]
    fan = (times_s, rows[:, 1], stages)
    return Report(
        f"Batch {stored.name}",
        batch.recipe.bands,
        findings,
        _facts(db, stored),
        _doubts(stored, events),
        happenings,
        fan,
    )


def _row(sample: Sample, positions: list[int]) -> list[float]:
    row = [sample.elapsed_s, sample.fan_percent]
    for position in positions:
        reading, estimate = sample.readings["ingots"][position - 1], sample.estimates.get(position)
        believed = estimate is not None and estimate.probe == ProbeStatus.GOOD
        row.append(reading if believed and isinstance(reading, float | int) else np.nan)
    return row


def _told(event: StoredEvent) -> str:
    if event.kind == EventKind.COMMAND:
        return f"{event.code} by {event.user}{', refused' if event.refusal else ''}: {event.message}"
    return f"{event.code}: {event.message}" if event.kind == EventKind.ALARM_RAISED else event.message


def _facts(db: sqlite3.Connection, stored: StoredBatch) -> dict[str, str]:
    query = "SELECT max(chamber), max(simulated) FROM runs WHERE id IN (SELECT run FROM events WHERE batch = ?)"
    (chamber, simulated), batch = db.execute(query, (stored.number,)).fetchone(), stored.batch
    sizes = [f"{ingot.diameter_m:g} × {ingot.length_m:g} m" for ingot in batch.load.ingots]
    return {
        "Chamber": f"{chamber}{' (SIMULATED: no real metal)' if simulated else ''}",
        "Time, UTC": f"{utc(stored.started_ms)} to {utc(stored.ended_ms) if stored.ended_ms else 'now'}",
        "Load": f"{batch.load.alloy or 'No alloy given'}: "
        + ", ".join(f"{sizes.count(s)} of {s}" for s in dict.fromkeys(sizes)),
        "Recipe": batch.recipe.name,
        "Controller's outcome": stored.outcome or "Not ended",
    }


def _doubts(stored: StoredBatch, events: list[StoredEvent]) -> list[str]:
    lost = any(event.kind == EventKind.ALARM_RAISED and event.code == Alarm.CHECKPOINT_LOST for event in events)
    doubts = {
        "The batch has not ended.": stored.outcome is None,
        "The batch was aborted.": stored.outcome == Outcome.ABORTED,
        "The controller saw a rate over the limit.": stored.outcome == Outcome.OVER_LIMIT,
        "The controller saw a rate under the recipe's minimum.": stored.outcome == Outcome.UNDER_MINIMUM,
        "The load was already cooling when this record began.": lost,
    }
    return [doubt for doubt, holds in doubts.items() if holds]


if __name__ == "__main__":  # as the records worker runs it: STATE_DIR NUMBER
    try:
        with opened(Path(sys.argv[1])) as journal:
            ended = find_batch(journal, f"@{sys.argv[2]}")
            batch_report(journal, ended).write(ended.report_path(Path(sys.argv[1])))
    except InputError as error:
        sys.exit(str(error))
