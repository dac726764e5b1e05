"""Read the journal, beside the service that writes it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.records.schema import FILE_NAME, VERSION

Stored = float | str | None  # a good reading's value, or the name of another's quality


class Estimate(NamedTuple):
    position: int
    temperature_c: float | None
    temperature_sd_k: float | None
    rate_c_per_h: float | None
    rate_sd_c_per_h: float | None
    probe: str
    released: bool


class Sample(NamedTuple):
    id: int
    time_ms: int
    run: int
    batch: int | None
    elapsed_s: float
    state: str
    mode: str
    stage: int
    fan_percent: float
    readings: dict[str, Any]  # "ingots" by position, "air_inlet", "air_outlet" and "fan_feedback"
    estimates: dict[int, Estimate]  # by position

    @classmethod
    def of(cls, row: Any) -> "Sample":
        *head, readings, estimates = row
        return cls._make((*head, json.loads(readings), {each[0]: Estimate(*each) for each in json.loads(estimates)}))


class StoredEvent(NamedTuple):
    id: int
    time_ms: int
    run: int
    batch: int | None
    elapsed_s: float
    kind: str
    code: str
    message: str
    position: int | None
    user: str
    refusal: str | None


@contextmanager
def opened(state_dir: Path, *, writable: bool = False) -> Iterator[sqlite3.Connection]:
    """Raises `InputError` for any trouble with the file, also within the block."""
    path = (state_dir / FILE_NAME).absolute()
    if not path.exists():
        raise InputError(f"{state_dir}: holds no journal. Give the service's --state-dir.")
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode={'rw' if writable else 'ro'}", uri=True)) as db:
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(f"{path}: has format {found}, from a later release. Upgrade.")
            yield db
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None


def page(
    db: sqlite3.Connection, table: str, after: tuple[int, int], until_ms: int, limit: int, *, backward: bool
) -> list[Any]:
    """Rows by time, from just past the (time, id) `after`. Times may repeat, which is why the id is needed."""
    beyond, within, order = ("<", ">=", "DESC") if backward else (">", "<=", "ASC")
    query = f"SELECT * FROM {table} WHERE (time_ms, id) {beyond} (?, ?) AND time_ms {within} ?"
    return db.execute(f"{query} ORDER BY time_ms {order}, id {order} LIMIT ?", (*after, until_ms, limit)).fetchall()
