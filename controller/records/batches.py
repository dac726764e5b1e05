"""The journal's batches."""

import json
import re
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.logic.interface.batch_ids import tidied
from controller.logic.interface.setup import Batch, Origin, batch_from_dict
from controller.records.archive import sample_rows
from controller.records.damage import Row, rows_between, span_of_batch
from controller.records.digests import verdict_checksum
from controller.records.reader import Sample, StoredEvent, samples_of
from controller.records.thinning import thinned_rows
from controller.wording import say

# A batch that never ended is over too once the next has begun: nothing more is written to it.
OVER = "(ended_ms IS NOT NULL OR batches.id < (SELECT max(id) FROM batches))"
_SELECT = """SELECT batches.*, verdict, digest, checksum FROM batches
    LEFT JOIN verdicts ON verdicts.batch = batches.id LEFT JOIN seals ON seals.id = batches.id"""


def utc(time_ms: int) -> str:
    return datetime.fromtimestamp(time_ms / 1000, UTC).strftime("%Y-%m-%d %H:%M:%S")


def stamp(time_ms: int) -> str:
    """For names."""
    return datetime.fromtimestamp(time_ms / 1000, UTC).strftime("%Y%m%d-%H%M%S")


class StoredBatch(NamedTuple):
    number: int  # unlike its name, never used twice in one journal
    name: str
    started_ms: int
    ended_ms: int | None
    outcome: str | None
    description: str
    verdict: str | None = None  # as it was judged when the batch ended
    seal: str | None = None

    @property
    def batch(self) -> Batch:
        try:
            return batch_from_dict(json.loads(self.description))
        except (ValueError, LookupError, TypeError):
            raise InputError(
                say("The load and recipe of batch @{number:d} cannot be read. Try a backup.", number=self.number)
            ) from None

    @property
    def origin(self) -> Origin | None:
        """None if the description is damaged."""
        try:
            return self.batch.origin
        except InputError:
            return None

    def report_path(self, state_dir: Path) -> Path:
        began = stamp(self.started_ms)
        name = "" if self.name == began else "-" + re.sub(r"[^\w-]", "_", self.name)[:48]
        return state_dir / "reports" / f"{began}-{self.number}{name}.html"

    def samples(self, db: sqlite3.Connection) -> Iterator[Sample]:
        """All that can be read, from the archive too. `seals.flaws` tells of any that cannot."""
        return samples_of(sample_rows(db, self.number, []), [])

    def thinned(self, db: sqlite3.Connection, from_s: float, to_s: float, most: int) -> Iterator[Sample]:
        """Up to about `most` evenly spaced samples, from just before that span of elapsed time to just after it."""
        return samples_of(thinned_rows(db, self.number, from_s, to_s, most), [])

    def events(self, db: sqlite3.Connection) -> list[StoredEvent]:
        return [StoredEvent(*row) for row in event_rows(db, self.number, [])]


def event_rows(db: sqlite3.Connection, batch: int, lost: list[int]) -> list[Row]:
    return rows_between(db, "events", *span_of_batch(db, "events", batch), lost, batch)


def _stored(row: Row) -> StoredBatch:
    """A pass that does not fit its checksum is no pass, in a list either."""
    stored = StoredBatch(*row[:-1])
    forged = stored.verdict == "pass" and row[-1] != verdict_checksum(stored.number, stored.seal, "pass")
    return stored._replace(verdict="unproven") if forged else stored


def list_batches(db: sqlite3.Connection, last: int = -1) -> list[StoredBatch]:
    """Oldest first."""
    return [_stored(row) for row in db.execute(f"{_SELECT} ORDER BY 1 DESC LIMIT ?", (last,))][::-1]


def batch_numbered(db: sqlite3.Connection, number: int) -> StoredBatch | None:
    row = db.execute(f"{_SELECT} WHERE batches.id = ?", (number,)).fetchone()
    return _stored(row) if row else None


def find_batch(db: sqlite3.Connection, wanted: str) -> StoredBatch:
    """By its number, written as @3, or else by its name. Earlier releases stored names as they were typed."""
    batches = list_batches(db)
    found = (
        [batch for batch in batches if f"@{batch.number}" == wanted]
        or [batch for batch in batches if batch.name == wanted]
        or [batch for batch in batches if f"@{batch.number}" == tidied(wanted)]
        or [batch for batch in batches if tidied(batch.name) == tidied(wanted)]
    )
    if not found:
        raise InputError(f"The journal has no batch {wanted!r}. `ingotcool batches` lists them.")
    if len(found) > 1:
        raise InputError(
            f"Several batches are named {wanted!r}. Choose one of {', '.join(f'@{b.number}' for b in found)}."
        )
    return found[0]
