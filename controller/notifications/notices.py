"""Which happenings of a scan are worth a message, and its words."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from controller.logic.interface.alarm_catalogue import CATALOGUE, Alarm
from controller.logic.interface.events import EventKind
from controller.logic.interface.snapshot import Snapshot

VERDICT_WAIT_S = 120.0  # it usually comes within seconds of the batch's end


class Notice(NamedTuple):
    title: str
    text: str


class Notices:
    def __init__(self, min_severity: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._min_severity, self._clock = min_severity, clock
        self._ended: Notice | None = None  # held back until the batch has its verdict
        self._ended_at_s = 0.0
        self._shelved: set[Alarm] = set()  # as of the last scan

    def of_scan(self, snapshot: Snapshot) -> list[Notice]:
        notices, status = [], snapshot.status
        cleared_away = status.batch is None or status.phase.running
        if self._ended and (snapshot.verdict or cleared_away or self._clock() - self._ended_at_s > VERDICT_WAIT_S):
            notices += self.held_back(snapshot.verdict)
        for event in snapshot.events:
            if event.kind is EventKind.BATCH_ENDED:
                notices += self.held_back()
                title = f"batch {status.batch.id} has ended" if status.batch else "a batch has ended"
                ended = event.message.partition(", outcome")[0] + "."  # people go by the verdict
                self._ended, self._ended_at_s = Notice(title, _told(snapshot, ended)), self._clock()
        return notices + self._alarms(snapshot)

    def held_back(self, verdict: str = "") -> list[Notice]:
        """The end of a batch, if that is still to be told."""
        ended, self._ended = self._ended, None
        judged = f"The verdict is {verdict}." if verdict else "Its report will give the verdict."
        return [ended._replace(text=f"{ended.text} {judged}")] if ended else []

    def _alarms(self, snapshot: Snapshot) -> list[Notice]:
        """Those just raised, and those that come off the shelf still active, with nobody having seen them."""
        alarms, were_shelved = snapshot.status.alarms, self._shelved
        self._shelved = {each.alarm for each in alarms if each.shelved_s}
        unseen = (each for each in alarms if each.active and not each.acknowledged)
        causes = {each.alarm: each.message for each in unseen if each.alarm in were_shelved}
        causes |= {Alarm(each.code): each.message for each in snapshot.events if each.kind is EventKind.ALARM_RAISED}
        return [
            Notice(f"alarm {alarm}", f"{_told(snapshot, cause)} {CATALOGUE[alarm].advice}")
            for alarm, cause in causes.items()
            if CATALOGUE[alarm].severity >= self._min_severity and alarm not in self._shelved
        ]


def _told(snapshot: Snapshot, message: str) -> str:
    when = datetime.fromtimestamp(snapshot.time_ms / 1000, UTC).astimezone()
    return f"{when:%Y-%m-%d %H:%M %Z}{' (simulated)' * snapshot.simulated}: {message}"
