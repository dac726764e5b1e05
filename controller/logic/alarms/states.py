"""Alarm states. Each source of an alarm has its own delays, acknowledgement and shelving."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from controller.logic.alarms.findings import Cause, Finding, message_of
from controller.logic.interface.alarm_catalogue import CATALOGUE, FIRST_CAUSES, PROBE_ALARMS, SHOWS_WITHIN_S, Alarm
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.status import Standing
from controller.wording import say

ANY = "any"  # stands in for the sources that are found first, as when an alarm is shelved before it comes
_BLIP_S = CATALOGUE[Alarm.LINK_DOWN].on_delay_s  # a loss of sight that is no lost link makes nothing unknown


class Source(NamedTuple):
    finding: Finding
    standing: Standing = Standing.CLEARED
    acknowledged: bool = True
    shelved_s: float = 0.0
    unseen: str = ""  # why it is unknown
    unseen_s: float = 0.0  # for how long it could not be seen, since it was last found
    lasting: bool = False  # it has been found for its on-delay, and not missed for its off-delay
    pending_s: float = 0.0  # for how long what is found has disagreed with that
    doubt_s: float = 0.0  # for so much longer, it means nothing that it is not found

    @property
    def waiting(self) -> bool:
        """For its cause to go, or for an operator."""
        return self.standing.raised or not self.acknowledged


class AlarmState(NamedTuple):
    sources: Mapping[str, Source]  # one that is at rest, acknowledged and not shelved has no entry
    comment: str = ""
    user: str = ""

    @property
    def raised(self) -> dict[str, Source]:
        return {name: source for name, source in self.sources.items() if source.standing.raised}


Alarms = Mapping[Alarm, AlarmState]  # nor has an alarm with no sources
Sight = Callable[[Alarm, str, Finding], str]  # why that source cannot be seen now, if it cannot
AT_REST = AlarmState({})


def update_alarms(
    alarms: Alarms, causes: Mapping[Alarm, Cause], unseen: Sight, dt_s: float, events: list[Event]
) -> Alarms:
    updated = {}
    for alarm in dict.fromkeys((*alarms, *causes)):
        state, cause = _on_the_shelf(alarm, alarms.get(alarm, AT_REST), dt_s, events), causes.get(alarm, {})
        before, sources = _inherited(state.sources, cause), {}
        for name in dict.fromkeys((*cause, *before)):
            finding = cause.get(name)
            # A cause that is seen for the first time has lasted no time yet, however long the scan.
            source, seconds = (before[name], dt_s) if name in before else (Source(cause[name]), 0.0)
            source = _delayed(alarm, source, finding is not None, seconds)
            if finding:
                sources[name] = _found(source, finding, alarm, alarms)
            elif source.standing.raised:
                sources[name] = _missed(source, unseen(alarm, name, source.finding), alarm, seconds)
            else:
                sources[name] = source
        if event := _news(alarm, before, sources):
            events.append(event)
            state = AT_REST if event.kind is EventKind.ALARM_RAISED else state
        if kept := {name: each for name, each in sources.items() if each.waiting or each.shelved_s or name in cause}:
            updated[alarm] = state._replace(sources=kept)
    return updated


_BATCH_ENDED = say("Alarm {alarm} is no longer watched, since the batch has ended.")


def ended(alarms: Alarms, unwatched: Collection[Alarm], events: list[Event], words: str = _BATCH_ENDED) -> Alarms:
    """These end with their batch, or as `words` say, though their cause is not known to have gone.

    A probe that a new batch finds faulty at once has lasted its on-delay already.
    """
    for alarm, state in alarms.items():
        if alarm in unwatched and (raised := state.raised):
            message = words.format(alarm=alarm)
            events.append(Event(EventKind.ALARM_CLEARED, alarm, message))
            lasted_s = CATALOGUE[alarm].on_delay_s * (alarm in PROBE_ALARMS)
            over = {
                name: Source(each.finding, Standing.UNWATCHED, each.acknowledged, each.shelved_s, pending_s=lasted_s)
                for name, each in raised.items()
            }
            alarms = {**alarms, alarm: state._replace(sources={**state.sources, **over})}
    return alarms


def is_active(alarms: Alarms, alarm: Alarm) -> bool:
    """By its delays alone, whether or not it can be seen. What the controller does may depend only on this."""
    return alarm in alarms and any(source.lasting for source in alarms[alarm].sources.values())


def message_about(sources: Iterable[Source]) -> str:
    return message_of(source.finding for source in sources)


def first_cause_of(sources: Iterable[Source]) -> Alarm | None:
    """If they all have the same."""
    first_causes = {source.finding.first_cause for source in sources}
    return first_causes.pop() if len(first_causes) == 1 else None


def _on_the_shelf(alarm: Alarm, state: AlarmState, dt_s: float, events: list[Event]) -> AlarmState:
    """A shelved source is raised, cleared and journaled as ever. Only screens and horns leave it out."""
    left_s = {name: max(each.shelved_s - dt_s, 0.0) for name, each in state.sources.items() if each.shelved_s}
    if not left_s:
        return state
    if not all(left_s.values()):
        events.append(Event(EventKind.ALARM_UNSHELVED, alarm, say("Alarm {alarm} is no longer shelved.", alarm=alarm)))
    shelved = {name: state.sources[name]._replace(shelved_s=seconds) for name, seconds in left_s.items()}
    return state._replace(sources={**state.sources, **shelved})


def _inherited(sources: Mapping[str, Source], cause: Cause) -> Mapping[str, Source]:
    if ANY not in sources or not cause:
        return sources
    heirs = {name: sources[ANY]._replace(finding=finding) for name, finding in cause.items()}
    return heirs | {name: source for name, source in sources.items() if name != ANY}


def _delayed(alarm: Alarm, source: Source, found: bool, dt_s: float) -> Source:
    spec, pending_s = CATALOGUE[alarm], source.pending_s + dt_s
    if found != source.lasting and pending_s < (spec.on_delay_s if found else spec.off_delay_s):
        return source._replace(pending_s=pending_s)
    return source._replace(lasting=found, pending_s=0.0) if source.pending_s or found != source.lasting else source


def _found(source: Source, finding: Finding, alarm: Alarm, alarms: Alarms) -> Source:
    if source.standing.raised:
        finding = source.finding if finding.kind == source.finding.kind else finding
        return source._replace(finding=finding, standing=Standing.ACTIVE, unseen="", unseen_s=0.0, doubt_s=0.0)
    if not source.lasting:
        return source
    first_cause = next((each for each in FIRST_CAUSES.get(alarm, ()) if is_active(alarms, each)), finding.first_cause)
    return Source(finding._replace(first_cause=first_cause), Standing.ACTIVE, False, source.shelved_s, lasting=True)


def _missed(source: Source, unseen: str, alarm: Alarm, dt_s: float) -> Source:
    """Not to find a cause clears it only if it could have been found."""
    if unseen:
        source = source._replace(unseen_s=source.unseen_s + dt_s, doubt_s=SHOWS_WITHIN_S.get(alarm, 0.0))
        blip = source.standing is Standing.ACTIVE and source.unseen_s < _BLIP_S
        return source if blip else source._replace(standing=Standing.UNKNOWN, unseen=unseen)
    if source.doubt_s > 0.0:
        unseen = say("It is being checked again.")
        return source._replace(standing=Standing.UNKNOWN, unseen=unseen, doubt_s=source.doubt_s - dt_s)
    return source if source.lasting else source._replace(standing=Standing.CLEARED, unseen="")


def _news(alarm: Alarm, before: Mapping[str, Source], after: Mapping[str, Source]) -> Event | None:
    was, now = ({name: each for name, each in side.items() if each.standing.raised} for side in (before, after))
    if was.keys() == now.keys() and all(was[name][:2] == each[:2] for name, each in now.items()):
        return None
    if not now:
        return Event(EventKind.ALARM_CLEARED, alarm, say("Alarm {alarm} has cleared.", alarm=alarm))
    if not was or any(name not in was and not each.shelved_s for name, each in now.items()):
        told = [each for name, each in now.items() if name not in was or not each.shelved_s]
        follows = (first := first_cause_of(told)) and say("It follows from the alarm {alarm}.", alarm=first)
        return Event(EventKind.ALARM_RAISED, alarm, f"{message_about(told)} {follows or ''}".strip())
    if all(each.standing is Standing.UNKNOWN for each in now.values()):
        message = say("It is not known whether alarm {alarm} still holds.", alarm=alarm)
        return Event(EventKind.ALARM_UNKNOWN, alarm, f"{message} {next(iter(now.values())).unseen}")
    return Event(EventKind.ALARM_CHANGED, alarm, message_about(now.values()))
