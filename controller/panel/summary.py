"""A chamber in a few values, as one panel tells it to another."""

from pydantic import BaseModel, Field

from controller.logic.interface.alarm_catalogue import CATALOGUE
from controller.logic.interface.commands import Mode
from controller.logic.interface.snapshot import Snapshot
from controller.logic.interface.status import AlarmStatus, Standing
from controller.panel.status import number
from controller.records.batches import StoredBatch


class WorstAlarm(BaseModel):
    name: str
    severity: int
    standing: Standing
    acknowledged: bool
    message: str


class LastBatch(BaseModel):
    id: str
    ended_ms: int
    verdict: str | None


class Summary(BaseModel):
    """Chambers are upgraded one by one, so a later release may only add keys. Names are plain text for that reason."""

    chamber: str
    state: str | None  # None while the scan is stopped
    manual: bool = False
    simulated: bool = False
    watching: bool = False
    batch: str | None = None
    time_left_s: float | None = Field(default=None, allow_inf_nan=False)
    alarm: WorstAlarm | None = None
    alarms: int = 0  # that are not shelved
    last: LastBatch | None = None
    journal_read: bool = True


def summary_of(chamber: str, snapshot: Snapshot | None, ended: list[StoredBatch] | None) -> Summary:
    """`ended` has the batch that ended last, if any has. It is None if the journal cannot be read."""
    last = next((LastBatch(id=b.name, ended_ms=b.ended_ms or 0, verdict=b.verdict) for b in ended or ()), None)
    if snapshot is None:
        return Summary(chamber=chamber, state=None, last=last, journal_read=ended is not None)
    status = snapshot.status
    alarms = [alarm for alarm in status.alarms if not alarm.shelved_s]
    return Summary(
        chamber=chamber,
        state=status.phase,
        manual=status.mode is Mode.MANUAL,
        simulated=snapshot.simulated,
        watching=status.watching,
        batch=status.batch.id if status.batch else None,
        time_left_s=number(status.time_left_s) if status.phase.running else None,
        alarm=_worst(alarms) if alarms else None,
        alarms=len(alarms),
        last=last,
        journal_read=ended is not None,
    )


def _worst(alarms: list[AlarmStatus]) -> WorstAlarm:
    """The most severe of those that have not cleared, acknowledged or not. A consequence gives way to its cause."""
    worst = max(alarms, key=lambda alarm: (alarm.standing.raised, CATALOGUE[alarm.alarm].severity))
    cause = next((alarm for alarm in alarms if alarm.alarm is worst.first_cause), worst)
    return WorstAlarm(
        name=cause.alarm,
        severity=max(CATALOGUE[each.alarm].severity for each in (cause, worst)),
        standing=cause.standing,
        acknowledged=cause.acknowledged and worst.acknowledged,
        message=cause.message,
    )
