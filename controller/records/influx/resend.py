"""Send a period of the journal again, with what the archive holds of it. The forwarder's cursor stays where it is."""

import sqlite3
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from controller.records.archive import sample_rows
from controller.records.batches import list_batches
from controller.records.damage import Row, rows_between
from controller.records.influx.destination import Destination
from controller.records.influx.points import Points, rows_in_a_request

_TIME, _BATCH = 1, 3  # the columns of a sample's or an event's row
_READ_IDS = 500
_CLOCK_STEP_MS = 86_400_000  # a batch's samples may lie this far outside its start and end, if the clock was set


class Tally(NamedTuple):
    stored: int
    rejected: int
    reason: str  # for the last rejection
    unreadable: int  # rows

    def in_words(self) -> str:
        lines = [
            f"InfluxDB has stored {self.stored} points." if any(self) else "The journal holds nothing of that period."
        ]
        if self.rejected:
            lines.append(f"It rejected {self.rejected}, the last with {self.reason}")
        if self.unreadable:
            lines.append(f"{self.unreadable} rows of the journal cannot be read.")
        return "\n".join(lines)


def resend(db: sqlite3.Connection, destination: Destination, positions: int, period_ms: range) -> Tally:
    """Raises `UnavailableError`."""
    points, rows = Points(db), rows_in_a_request(positions)
    sent, rejected, reason = 0, 0, ""
    for lines in _requests(db, points, period_ms, rows):
        sent += len(lines)
        for rejection in destination.send(lines):
            rejected, reason = rejected + rejection.points, rejection.reason
    return Tally(sent - rejected, rejected, reason, len(set(points.lost)))


def _requests(db: sqlite3.Connection, points: Points, period_ms: range, size: int) -> Iterator[list[str]]:
    batches = list_batches(db)
    near = {
        batch.number
        for batch in batches
        if batch.started_ms - _CLOCK_STEP_MS < period_ms.stop
        and (batch.ended_ms is None or batch.ended_ms + _CLOCK_STEP_MS >= period_ms.start)
    }
    of_batches = (row for number in sorted(near) for row in sample_rows(db, number, points.lost))
    others = (row for row in _rows_around(db, "samples", period_ms, points.lost) if row[_BATCH] not in near)
    events = _rows_around(db, "events", period_ms, points.lost)
    for rows, convert in ((chain(of_batches, others), points.of_samples), (events, points.of_events)):
        within = (row for row in rows if row[_TIME] in period_ms)
        while part := list(islice(within, size)):
            yield convert(part)
    judged = [batch for batch in batches if batch.verdict and (batch.ended_ms or batch.started_ms) in period_ms]
    yield [points.of_batch(batch) for batch in judged]


def _rows_around(db: sqlite3.Connection, table: str, period_ms: range, lost: list[int]) -> Iterator[Row]:
    """From the first row of the period to its last. Others lie between them where the clock was set."""
    query = f"SELECT min(id), max(id) FROM {table} WHERE time_ms >= ? AND time_ms < ?"
    first, last = db.execute(query, (period_ms.start, period_ms.stop)).fetchone()
    for start in range(first or 1, (last or 0) + 1, _READ_IDS):
        yield from rows_between(db, table, start, min(start + _READ_IDS - 1, last), lost)
