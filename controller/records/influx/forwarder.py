"""Send the journal on from a cursor that is kept in it, and moved only when the server has the points."""

import sqlite3
import time
from collections.abc import Callable

from controller.logic.alarm_catalogue import Alarm
from controller.records.influx.destination import Destination, UnavailableError
from controller.records.influx.lines import event_line, sample_lines
from controller.records.reader import Sample, StoredEvent

_LINES = 2000  # in one request
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.5, 30.0
_OUTAGE_S = 120.0  # a shorter one is not worth an alarm
_REJECTED_ALARM_S = 600.0
_KEPT_REJECTED = 100_000  # the samples themselves stay in the journal
_JOINED = "LEFT JOIN runs ON runs.id = run LEFT JOIN batches ON batches.id = batch"


class Forwarder:
    def __init__(self, destination: Destination, positions: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.destination = destination
        self.backlog: int | None = None
        self.failures = 0  # in a row
        self._rows = max(_LINES // (positions + 1), 1)
        self._clock = clock
        self._outage: tuple[float, UnavailableError] | None = None
        self._rejected: tuple[float, str] | None = None
        self._next_try = 0.0

    @property
    def faults(self) -> dict[Alarm, str]:
        faults = {}
        if self._outage and (self._outage[1].needs_mending or self._clock() - self._outage[0] > _OUTAGE_S):
            faults[Alarm.DATABASE_FAULT] = str(self._outage[1])
        if self._rejected and self._clock() - self._rejected[0] < _REJECTED_ALARM_S:
            faults[Alarm.POINTS_REJECTED] = self._rejected[1]
        return faults

    def cursor(self, db: sqlite3.Connection) -> tuple[int, int]:
        """The last sample and event that were sent. A new destination gets all that the journal holds."""
        row = db.execute(
            "SELECT sample, event FROM forwarding WHERE destination = ?", (self.destination.name,)
        ).fetchone()
        return (row[0], row[1]) if row else (0, 0)

    def hurry(self) -> None:
        """The service is ending, so back off no longer, unless the server asked for that."""
        self.failures = 0
        if not (self._outage and self._outage[1].retry_after_s):
            self._next_try = 0.0

    def step(self, db: sqlite3.Connection) -> bool:
        """Send one request's worth, if it is time to. Returns whether anything was sent."""
        sent = self.cursor(db)
        first, last = db.execute("SELECT (SELECT min(id) FROM samples), (SELECT max(id) FROM samples)").fetchone()
        self.backlog = last - max(sent[0], first - 1) if last else 0
        if self._clock() < self._next_try:
            return False
        lines, reached = self._unsent(db, *sent)
        try:
            rejected = self.destination.send(lines)
        except UnavailableError as error:
            wait_s = min(_FIRST_WAIT_S * 2 ** min(self.failures, 16), _LONGEST_WAIT_S)
            self._next_try, self.failures = self._clock() + max(wait_s, error.retry_after_s), self.failures + 1
            self._outage = (self._outage[0] if self._outage else self._clock()), error
            return False
        if lines:
            self._outage, self.failures = None, 0
            self._advance(db, reached, rejected)
        return bool(lines)

    def _unsent(self, db: sqlite3.Connection, sample_id: int, event_id: int) -> tuple[list[str], tuple[int, int]]:
        lines = []
        query = (
            f"SELECT samples.*, chamber, name, simulated FROM samples {_JOINED} WHERE samples.id > ? ORDER BY 1 LIMIT ?"
        )
        for *row, chamber, batch, simulated in db.execute(query, (sample_id, self._rows)).fetchall():
            lines += sample_lines(Sample.of(row), chamber, batch or "", bool(simulated))
            sample_id = row[0]
        slot = "(SELECT count(*) FROM events AS other WHERE other.time_ms = events.time_ms AND other.id < events.id)"
        query = f"SELECT events.*, chamber, name, {slot} FROM events {_JOINED} WHERE events.id > ? ORDER BY 1 LIMIT ?"
        for *row, chamber, batch, index in db.execute(query, (event_id, self._rows)).fetchall():
            lines.append(event_line(StoredEvent(*row), chamber, batch or "", index))
            event_id = row[0]
        return lines, (sample_id, event_id)

    def _advance(self, db: sqlite3.Connection, reached: tuple[int, int], rejected: list[tuple[str, str]]) -> None:
        with db:
            db.execute("REPLACE INTO forwarding VALUES (?, ?, ?)", (self.destination.name, *reached))
            db.executemany("INSERT INTO rejected_points VALUES (NULL, ?, ?)", rejected)
            if rejected:
                (count,) = db.execute("SELECT max(id) FROM rejected_points").fetchone()
                db.execute("DELETE FROM rejected_points WHERE id <= ?", (count - _KEPT_REJECTED,))
                self._rejected = self._clock(), f"InfluxDB has rejected {count} points, the last with {rejected[-1][1]}"
