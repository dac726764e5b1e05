"""Events as lines of the service's log."""

import logging

from controller.logic.interface.alarm_catalogue import CATALOGUE, Alarm
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.positions import listed
from controller.logic.interface.status import Outcome

log = logging.getLogger(__name__)


def log_events(events: tuple[Event, ...]) -> None:
    released = [event.position or 0 for event in events if (event.kind, event.code) == (EventKind.RELEASE, "Released")]
    if len(released) > 1:
        log.info("Ingots %s are released.", listed(released))
        events = tuple(event for event in events if event.code != "Released" or event.kind is not EventKind.RELEASE)
    for event in events:
        if event.user and event.kind is not EventKind.COMMAND:  # the line of its command says it all
            continue
        text = " ".join(event.message.split())  # an operator's text must not forge a line
        if event.kind is EventKind.ALARM_RAISED:
            log.warning("Alarm %s: %s %s", event.code, text, CATALOGUE[Alarm(event.code)].advice)
        elif event.kind is EventKind.COMMAND:
            level, answer = (logging.WARNING, " was refused") if event.refusal else (logging.INFO, "")
            log.log(level, "%s by %s%s: %s", event.code, event.user, answer, text)
        else:
            flawed = event.kind is EventKind.BATCH_ENDED and event.code != Outcome.GOOD
            log.log(logging.WARNING if flawed or event.code == "ScansLost" else logging.INFO, "%s", text)
