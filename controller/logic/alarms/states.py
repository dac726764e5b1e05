"""Alarm states: on-delay, off-delay, acknowledgement and shelving."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from controller.logic.interface.alarm_catalogue import CATALOGUE, Alarm
from controller.logic.interface.commands import Acknowledge
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.status import AlarmStatus


class Cause(NamedTuple):
    message: str
    subjects: frozenset[object] = frozenset()  # such as probes: a new one raises an active alarm again


class AlarmState(NamedTuple):
    status: AlarmStatus
    subjects: frozenset[object] | None = frozenset()  # None after a restart: those found first are not new
    pending_s: float = 0.0  # for how long the cause has disagreed with `status.active`


Alarms = Mapping[Alarm, AlarmState]  # an alarm that is at rest, acknowledged and not shelved has no entry


def update_alarms(
    alarms: Alarms, causes: Mapping[Alarm, Cause], dt_s: float, events: list[Event], unwatched: Collection[Alarm] = ()
) -> Alarms:
    """An alarm that is `unwatched` ends without its cause being known to have gone, and its event says so."""
    alarms, updated = ended(alarms, unwatched, events), {}
    for alarm in (*alarms, *(alarm for alarm in causes if alarm not in alarms)):
        if (state := alarms.get(alarm)) and state.status.shelved_s:
            state = _on_the_shelf(state, dt_s, events)
        # A cause that is seen for the first time has lasted no time yet, however long the scan.
        state = _update(state, causes.get(alarm), dt_s, events) if state else _first(alarm, causes[alarm], events)
        if state.status.active or not state.status.acknowledged or state.status.shelved_s or alarm in causes:
            updated[alarm] = state
    return updated


def ended(alarms: Alarms, unwatched: Collection[Alarm], events: list[Event]) -> Alarms:
    over = [alarm for alarm, state in alarms.items() if state.status.active and alarm in unwatched]
    if not over:
        return alarms
    events += [
        Event(EventKind.ALARM_CLEARED, alarm, f"Alarm {alarm} is no longer watched, since the batch has ended.")
        for alarm in over
    ]
    return {**alarms, **{alarm: AlarmState(alarms[alarm].status._replace(active=False)) for alarm in over}}


def _at_rest(alarm: Alarm) -> AlarmState:
    return AlarmState(AlarmStatus(alarm, False, True, ""))


def _first(alarm: Alarm, cause: Cause, events: list[Event]) -> AlarmState:
    return _update(_at_rest(alarm), cause, 0.0, events)


def _on_the_shelf(state: AlarmState, dt_s: float, events: list[Event]) -> AlarmState:
    """A shelved alarm is raised, cleared and journaled as ever. Only screens and horns leave it out."""
    alarm, left_s = state.status.alarm, max(state.status.shelved_s - dt_s, 0.0)
    if not left_s:
        events.append(Event(EventKind.ALARM_UNSHELVED, alarm, f"Alarm {alarm} is no longer shelved."))
    return state._replace(status=state.status._replace(shelved_s=left_s))


def _update(state: AlarmState, cause: Cause | None, dt_s: float, events: list[Event]) -> AlarmState:
    status, spec = state.status, CATALOGUE[state.status.alarm]
    pending_s = state.pending_s + dt_s
    if cause is None:
        if not status.active or pending_s < spec.off_delay_s:
            return AlarmState(status, state.subjects, pending_s if status.active else 0.0)
        events.append(Event(EventKind.ALARM_CLEARED, status.alarm, f"Alarm {status.alarm} has cleared."))
        return AlarmState(status._replace(active=False))
    known = cause.subjects if state.subjects is None else state.subjects
    if status.active and cause.subjects <= known:
        return AlarmState(status, known)
    if not status.active and pending_s < spec.on_delay_s:
        return AlarmState(status, pending_s=pending_s)
    events.append(Event(EventKind.ALARM_RAISED, status.alarm, cause.message))
    raised = AlarmStatus(status.alarm, True, False, cause.message, shelved_s=status.shelved_s)
    return AlarmState(raised, known | cause.subjects)


def acknowledged(alarms: Alarms, command: Acknowledge) -> Alarms | None:
    """None if there is nothing to acknowledge."""
    state = alarms.get(command.alarm)
    if state is None or state.status.acknowledged:
        return None
    status = state.status._replace(acknowledged=True, comment=command.comment, user=command.user)
    return {**alarms, command.alarm: state._replace(status=status)}


def shelved(alarms: Alarms, alarm: Alarm, seconds: float) -> Alarms:
    """0 seconds takes it off the shelf."""
    state = alarms.get(alarm) or _at_rest(alarm)
    return {**alarms, alarm: state._replace(status=state.status._replace(shelved_s=seconds))}


def is_active(alarms: Alarms, alarm: Alarm) -> bool:
    return alarm in alarms and alarms[alarm].status.active
