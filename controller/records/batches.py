"""The journal's batches."""

import json
import re
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.logic.setup import Batch, batch_from_dict
from controller.records.reader import Sample, StoredEvent


def utc(time_ms: int) -> str:
    return datetime.fromtimestamp(time_ms / 1000, UTC).strftime("%Y-%m-%d %H:%M:%S")


class StoredBatch(NamedTuple):
    number: int  # unlike its name, never used twice in one journal
    name: str
    started_ms: int
    ended_ms: int | None
    outcome: str | None
    description: str

    @property
    def batch(self) -> Batch:
        return batch_from_dict(json.loads(self.description))

    def report_path(self, state_dir: Path) -> Path:
        stamp = re.sub(r"[-:]", "", utc(self.started_ms)).replace(" ", "-")
        name = "" if self.name == stamp else "-" + re.sub(r"[^\w-]", "_", self.name)[:48]
        return state_dir / "reports" / f"{stamp}-{self.number}{name}.html"

    def samples(self, db: sqlite3.Connection) -> Iterator[Sample]:
        return map(Sample.of, db.execute("SELECT * FROM samples WHERE batch = ? ORDER BY id", (self.number,)))

    def events(self, db: sqlite3.Connection) -> list[StoredEvent]:
        return [
            StoredEvent(*row) for row in db.execute("SELECT * FROM events WHERE batch = ? ORDER BY id", (self.number,))
        ]


def list_batches(db: sqlite3.Connection, last: int = -1) -> list[StoredBatch]:
    """Oldest first."""
    return [StoredBatch(*row) for row in db.execute("SELECT * FROM batches ORDER BY id DESC LIMIT ?", (last,))][::-1]


def find_batch(db: sqlite3.Connection, wanted: str) -> StoredBatch:
    """By its number, written as @3, or else by its name."""
    batches = list_batches(db)
    found = [batch for batch in batches if f"@{batch.number}" == wanted] or [
        batch for batch in batches if batch.name == wanted
    ]
    if not found:
        raise InputError(f"The journal has no batch {wanted!r}. `ingotcool batches` lists them.")
    if len(found) > 1:
        raise InputError(
            f"Several batches are named {wanted!r}. Choose one of {', '.join(f'@{b.number}' for b in found)}."
        )
    return found[0]
