"""The report on a journaled batch."""

import sqlite3
from pathlib import Path

from controller.audit.verdict import Verdict
from controller.display.display import Display
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import EventKind
from controller.logic.interface.setup import Origin
from controller.logic.interface.status import ProbeStatus
from controller.records.batches import StoredBatch, find_batch, utc
from controller.records.dispositions import dispositions_of
from controller.records.losses import losses_of
from controller.records.probes import probes_of
from controller.records.reader import StoredEvent, opened
from controller.records.report.fan import FanHistory, Starts
from controller.records.report.judged import judged
from controller.records.report.page import Happening, Record, Report
from controller.records.report.particulars import facts_of, local
from controller.records.report.texts import say
from controller.records.runs import ran_in
from controller.records.seals import flaws
from controller.records.verification import verdict_flaws

_PROBE_ALARMS = (Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT, Alarm.ALL_PROBES_LOST)
_HEADINGS = {
    say("Alarms"): (
        EventKind.ALARM_RAISED,
        EventKind.ALARM_CHANGED,
        EventKind.ALARM_UNKNOWN,
        EventKind.ALARM_CLEARED,
        EventKind.ALARM_UNSHELVED,
    ),
    say("Operator actions"): (EventKind.COMMAND,),
    say("Probe faults"): (EventKind.PROBE,),
    say("Restarts"): (EventKind.BATCH_RESUMED,),
    say("Hand-overs"): (EventKind.CONTROL,),
}


def certificate_html(state_dir: Path, number: int, display: Display) -> str:
    """Raises `InputError`."""
    with opened(state_dir) as db:
        return batch_report(db, find_batch(db, f"@{number}")).as_html(display)


def batch_report(db: sqlite3.Connection, stored: StoredBatch) -> Report:
    batch, events = stored.batch, stored.events(db)
    place, starts, record = ran_in(db, stored.number), Starts(), _record(db, stored, events)
    found = judged(batch, starts.counted(stored.samples(db)), events, stored.outcome, place)
    stages: list[tuple[float, str]] = [
        (e.elapsed_s, say("Stage {number!s}", number=e.code)) for e in events if e.kind == EventKind.STAGE
    ]
    stages += [(e.elapsed_s, e.code) for e in events if e.kind == EventKind.PHASE and e.code in ("FastCooling", "Held")]
    told = _as_told(events)
    return Report(
        say("Batch {name!s}", name=stored.name),
        batch.recipe.bands,
        found.findings,
        facts_of(stored, place, str(starts)),
        record.flaws + found.doubts,
        _happenings(told, batch.origin),
        FanHistory(found.times_s, found.course, sorted(stages)),
        batch.survey_batches,
        record,
    )


def _happenings(events: list[StoredEvent], origin: Origin) -> dict[str, list[Happening]]:
    """A heading with nothing under it says that there was none, which a recorder's log cannot tell."""
    if origin is Origin.IMPORTED:
        return {}
    found = {heading: [_happening(e) for e in events if e.kind in kinds] for heading, kinds in _HEADINGS.items()}
    return {heading: each for heading, each in found.items() if each or EventKind.CONTROL not in _HEADINGS[heading]}


def _record(db: sqlite3.Connection, stored: StoredBatch, events: list[StoredEvent]) -> Record:
    forged = verdict_flaws(db, stored)
    verdict = Verdict(stored.verdict) if stored.verdict in tuple(Verdict) and not forged else None
    found = flaws(db, stored) + forged + losses_of(events)
    return Record(stored, verdict, found, dispositions_of(db, stored), probes_of(db, stored, events))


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
            active[event.code] = say("Alarm {alarm} was still active when the batch ended.", alarm=event.code)
        elif event.kind == EventKind.ALARM_CLEARED and event.code in _PROBE_ALARMS:
            if event.id > end.id or event.time_ms == end.time_ms:
                continue
            active.pop(event.code, None)
        told.append(event)
    return told + [end._replace(kind=EventKind.ALARM_CLEARED, message=message) for message in active.values()]


def _happening(event: StoredEvent) -> Happening:
    return Happening(event.elapsed_s, utc(event.time_ms)[-8:], f"{local(event.time_ms):%H:%M:%S}", _told(event))


def _told(event: StoredEvent) -> str:
    code, user, message = event.code, event.user, event.message
    if event.kind == EventKind.COMMAND and event.refusal:
        return say("{command} by {user!s}, refused: {message}", command=code, user=user, message=message)
    if event.kind == EventKind.COMMAND:
        return say("{command} by {user!s}: {message}", command=code, user=user, message=message)
    if event.kind == EventKind.ALARM_RAISED:
        return say("{alarm}: {message}", alarm=code, message=message)
    return message
