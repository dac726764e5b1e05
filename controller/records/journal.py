"""Write snapshots to the SQLite journal. Every call here may wait for the disk."""

import json
import math
import sqlite3
import time
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from controller.errors import InputError
from controller.logic.events import EventKind
from controller.logic.process_image import Reading
from controller.logic.snapshot import Snapshot
from controller.records import schema
from controller.settings.root import Settings

Entry = tuple[Snapshot, str | None]  # with the checkpoint, if one is due


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path) -> Path:
    """Rename a damaged journal, with its write-ahead log. Nothing is ever deleted."""
    aside = path.with_name(f"{path.stem}.damaged-{time.time_ns() // 1_000_000}{path.suffix}")
    for ending in ("-wal", "-shm", ""):
        if (part := Path(f"{path}{ending}")).exists():
            part.rename(f"{aside}{ending}")
    return aside


class Journal:
    def __init__(self, path: Path, settings: Settings) -> None:
        self._settings = settings
        self._run: int | None = None
        self._last_scan = 0
        self._db = sqlite3.connect(path, check_same_thread=False)
        try:
            (found,) = self._db.execute("PRAGMA user_version").fetchone()
            if found > schema.VERSION:
                raise InputError(
                    f"{path}: has format {found}, from a later release. Upgrade, or choose another --state-dir."
                )
            self._db.execute("PRAGMA journal_mode = WAL")
            if found == 0:
                self._db.executescript(schema.CREATE)
        except BaseException:
            self._db.close()
            raise

    def checkpoint(self) -> tuple[str | None, int]:
        row = self._db.execute("SELECT CAST(text AS BLOB), time_ms FROM checkpoint").fetchone()
        return (row[0].decode(errors="replace"), row[1]) if row else (None, 0)

    def last_time_ms(self) -> int | None:
        time_ms: int | None = self._db.execute("SELECT max(time_ms) FROM samples").fetchone()[0]
        return time_ms

    def set_aside_checkpoint(self, reason: str) -> None:
        with self._db:
            self._db.execute("INSERT INTO checkpoints_set_aside SELECT time_ms, text, ? FROM checkpoint", (reason,))
            self._db.execute("DELETE FROM checkpoint")

    def write(self, entries: list[Entry]) -> None:
        """All of them, or none."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")  # the records worker writes too
            run, last_scan = self._run or self._begin_run(entries[0][0]), self._last_scan
            for snapshot, checkpoint in entries:
                self._write(run, snapshot, new_scan=snapshot.diagnostics.scans != last_scan)
                last_scan = snapshot.diagnostics.scans
                if checkpoint is not None:
                    self._db.execute("REPLACE INTO checkpoint VALUES (1, ?, ?)", (snapshot.time_ms, checkpoint))
        self._run, self._last_scan = run, last_scan

    def close(self) -> None:
        self._db.close()

    def _begin_run(self, first: Snapshot) -> int:
        settings = self._settings
        values = (first.time_ms, settings.name, first.simulated, version("ingotcool"), settings.model_dump_json())
        return self._db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid or 0

    def _write(self, run: int, snapshot: Snapshot, *, new_scan: bool) -> None:
        status, inputs = snapshot.status, snapshot.inputs
        time_ms = snapshot.time_ms
        while new_scan and self._db.execute("SELECT 1 FROM samples WHERE time_ms = ?", (time_ms,)).fetchone():
            time_ms += 1  # the wall clock has stepped back, and in InfluxDB this point would overwrite another
        head = (time_ms, run, self._batch(snapshot), status.elapsed_s)
        if new_scan:
            readings = {
                "ingots": [_stored(reading) for reading in inputs.ingots],
                "air_inlet": _stored(inputs.air_inlet),
                "air_outlet": _stored(inputs.air_outlet),
                "fan_feedback": _stored(inputs.fan_feedback),
            }
            estimates = [[i.position, *map(_rounded, i[1:5]), i.probe, i.released] for i in status.ingots]
            texts = (json.dumps(value, separators=(",", ":")) for value in (readings, estimates))
            values = (*head, status.phase, status.mode, status.stage, snapshot.outputs.fan_percent, *texts)
            self._db.execute("INSERT INTO samples VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
        self._db.executemany(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [(*head, e.kind, e.code, e.message, e.position, e.user, e.refusal) for e in snapshot.events],
        )

    def _batch(self, snapshot: Snapshot) -> int | None:
        """The row of the batch that this scan belongs to. Names may repeat, so rows have ids of their own."""
        status, codes = snapshot.status, {event.kind: event.code for event in snapshot.events}
        if status.batch is None or not (status.phase.running or EventKind.BATCH_ENDED in codes):
            return None
        last = self._db.execute("SELECT id, name, ended_ms FROM batches ORDER BY id DESC LIMIT 1").fetchone()
        if EventKind.BATCH_STARTED in codes or last is None or last[1:] != (status.batch.id, None):
            values = (status.batch.id, snapshot.time_ms, json.dumps(asdict(status.batch)))
            last = (self._db.execute("INSERT INTO batches VALUES (NULL, ?, ?, NULL, NULL, ?)", values).lastrowid,)
        if not status.phase.running:
            ending = (snapshot.time_ms, status.outcome, last[0])
            self._db.execute("UPDATE batches SET ended_ms = ?, outcome = ? WHERE id = ?", ending)
        return int(last[0])


def _rounded(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None


def _stored(reading: Reading) -> float | str | None:
    """A good reading is its value, and any other is the name of its quality."""
    return _rounded(reading.value) if reading.good else reading.quality
