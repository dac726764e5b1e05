"""Write scans to the SQLite journal. Every call here may wait for the disk."""

import json
import math
import sqlite3
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.snapshot import Snapshot
from controller.records import schema
from controller.records.damage import CutShortError
from controller.records.entries import Checkpoint, Entry, Happening
from controller.settings.root import Settings


def connected_to_write(path: Path) -> sqlite3.Connection:
    """Only for whoever holds the state folder. It makes the journal, or migrates it."""
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        found = schema.version_of(db, path)
        if _ends_within_a_page(db, path):
            raise CutShortError("its end is cut off")
        db.execute("PRAGMA journal_mode = WAL")
        schema.migrate(db, found)
        # It only appends. The usual cache of 2 MB would fill and empty again and again, and fragment the heap.
        db.execute("PRAGMA cache_size = -128")
    except BaseException:
        db.close()
        raise
    return db


def begin_run(db: sqlite3.Connection, settings: Settings, time_ms: int, simulated: bool) -> int:
    values = (time_ms, settings.name, simulated, version("ingotcool"), settings.model_dump_json())
    return db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid or 0


class Journal:
    def __init__(self, path: Path, settings: Settings) -> None:
        self._settings = settings
        self._run: int | None = None
        self._last_scan = 0
        self._db = connected_to_write(path)

    def set_aside_checkpoint(self, checkpoint: Checkpoint, reason: str) -> None:
        with self._db:
            self._db.execute("INSERT INTO checkpoints_set_aside VALUES (?, ?, ?)", (*checkpoint, reason))

    def write(self, entries: Sequence[Entry], checkpoint: Checkpoint | None) -> None:
        """All of it, or nothing."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")  # the records worker writes too
            run, last_scan = self._run or self._begin_run(entries), self._last_scan
            for entry in entries:
                if isinstance(entry, Happening):
                    if not self._holds(entry):
                        self._write_happening(run, entry, entry.time_ms)
                elif entry.diagnostics.scans == last_scan:  # the service has stopped, with no further scan
                    self._write_happening(run, Happening.of(entry), entry.time_ms)
                else:
                    self._write_scan(run, entry)
                    last_scan = entry.diagnostics.scans
            if checkpoint is not None:
                self._db.execute("REPLACE INTO checkpoint VALUES (1, ?, ?)", checkpoint)
        self._run, self._last_scan = run, last_scan

    def close(self) -> None:
        self._db.close()

    def _begin_run(self, entries: Sequence[Entry]) -> int:
        return begin_run(self._db, self._settings, entries[0].time_ms, any(entry.simulated for entry in entries))

    def _holds(self, happening: Happening) -> bool:
        """The service may have died between journaling it and taking it out of the reserve."""
        query, last = "SELECT 1 FROM events WHERE time_ms = ? AND message = ?", happening.events[-1]
        return self._db.execute(query, (happening.time_ms, _text(last.message))).fetchone() is not None

    def _write_scan(self, run: int, snapshot: Snapshot) -> None:
        status, inputs, time_ms = snapshot.status, snapshot.inputs, snapshot.time_ms
        while self._db.execute("SELECT 1 FROM samples WHERE time_ms = ?", (time_ms,)).fetchone():
            time_ms += 1  # the wall clock has stepped back, and in InfluxDB this point would overwrite another
        batch = self._write_happening(run, Happening.of(snapshot), snapshot.time_ms)
        readings = {
            "ingots": [_stored(reading) for reading in inputs.ingots],
            "air_inlet": _stored(inputs.air_inlet),
            "air_outlet": _stored(inputs.air_outlet),
            "fan_feedback": _stored(inputs.fan_feedback),
            **_air(snapshot, pulsed=self._settings.fan.shortest_pulse_s is not None),
        }
        estimates = [[i.position, *map(_rounded, i[1:5]), i.probe, i.released] for i in status.ingots]
        texts = (json.dumps(value, separators=(",", ":")) for value in (readings, estimates))
        head = (time_ms, run, batch, status.elapsed_s)
        values = (*head, status.phase, status.mode, status.stage, snapshot.outputs.fan_percent, *texts)
        self._db.execute("INSERT INTO samples VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)

    def _write_happening(self, run: int, happening: Happening, time_ms: int) -> int | None:
        """Returns the number of the batch that the scan belongs to."""
        events = happening.events
        if count := _events_of_batch_gone(happening):
            gone = self._unended()
            query = "SELECT coalesce(max(elapsed_s), 0.0) FROM samples WHERE batch = ?"
            (elapsed_s,) = self._db.execute(query, (gone,)).fetchone()
            self._write_events((time_ms, run, gone, elapsed_s), events[:count])
            self._end(gone, happening.time_ms, events[count - 1].code)
            events = events[count:]
        batch = self._batch(happening, {event.kind for event in events})
        self._write_events((time_ms, run, batch, happening.elapsed_s), events)
        return batch

    def _write_events(self, head: tuple[int, int, int | None, float], events: Sequence[Event]) -> None:
        if events:
            rows = [
                (*head, e.kind, _text(e.code), _text(e.message), e.position, _text(e.user), e.refusal) for e in events
            ]
            self._db.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def _batch(self, happening: Happening, kinds: set[EventKind]) -> int | None:
        """Names may repeat, so batches have numbers of their own."""
        if (batch := happening.batch) is None:
            return None
        number = None if EventKind.BATCH_STARTED in kinds else self._unended(_text(batch.id))
        if number is None and (happening.running or EventKind.BATCH_ENDED in kinds):
            values = (_text(batch.id), happening.time_ms, json.dumps(asdict(batch)))
            number = self._db.execute("INSERT INTO batches VALUES (NULL, ?, ?, NULL, NULL, ?)", values).lastrowid
        if not happening.running:
            self._end(number, happening.time_ms, happening.outcome)
        return number

    def _unended(self, name: str | None = None) -> int | None:
        last = self._db.execute("SELECT id, name, ended_ms FROM batches ORDER BY id DESC LIMIT 1").fetchone()
        return last[0] if last and last[2] is None and name in (None, last[1]) else None

    def _end(self, number: int | None, time_ms: int, outcome: str | None) -> None:
        if number is not None:
            self._db.execute("UPDATE batches SET ended_ms = ?, outcome = ? WHERE id = ?", (time_ms, outcome, number))


def _ends_within_a_page(db: sqlite3.Connection, path: Path) -> bool:
    """A full disk can tear a page that is being copied from the WAL. That does no harm while the WAL holds it."""
    (page_bytes,), wal = db.execute("PRAGMA page_size").fetchone(), Path(f"{path}-wal")
    return bool(path.stat().st_size % page_bytes) and not (wal.exists() and wal.stat().st_size)


def _air(snapshot: Snapshot, *, pulsed: bool) -> dict[str, object]:
    """Only what says something, so that the rows of a single plain fan hold none of it."""
    status, inputs, outputs = snapshot.status, snapshot.inputs, snapshot.outputs
    air: dict[str, object] = {}
    if status.watching:
        air["watching"] = True
    if outputs.damper_percent is not None:
        air["damper_command"] = _rounded(outputs.damper_percent)
    if inputs.damper_feedback.quality is not Quality.NOT_WIRED:
        air["damper_feedback"] = _stored(inputs.damper_feedback)
    if any(fan.feedback.quality is not Quality.NOT_WIRED for fan in inputs.more_fans):
        air["more_fans_feedback"] = [_stored(fan.feedback) for fan in inputs.more_fans]
    if len(outputs.running) > 1:
        air["running"] = [bool(runs) for runs in outputs.running]
    if status.fans and (air or pulsed or status.pulse_s):
        air["starts"] = [int(fan.starts) for fan in status.fans]
        air["run_h"] = [round(fan.run_s / 3600.0, 2) for fan in status.fans]
    if any(fan.failed for fan in status.fans):
        air["failed"] = [bool(fan.failed) for fan in status.fans]
    if _rounded(status.air_percent) != _rounded(outputs.fan_percent):
        air["air_percent"] = _rounded(status.air_percent)
    if status.pulse_s:
        air["pulse_s"] = _rounded(status.pulse_s)
    return air


def _events_of_batch_gone(happening: Happening) -> int:
    """How many of the scan's events belong to a batch that ended in it, and that a Reset in it has put away."""
    kinds = [event.kind for event in happening.events]
    if EventKind.BATCH_ENDED not in kinds:
        return 0
    count = kinds.index(EventKind.BATCH_ENDED) + 1
    gone = happening.batch is None or EventKind.BATCH_STARTED in kinds[count:]
    return count if gone and EventKind.BATCH_STARTED not in kinds[:count] else 0


def _text(text: str) -> str:
    """SQLite refuses half a surrogate pair, and one such name would stop the journal for good."""
    return text.encode(errors="replace").decode()


def _rounded(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None


def _stored(reading: Reading) -> float | str | None:
    """A good reading is its value, and any other is the name of its quality."""
    return _rounded(reading.value) if reading.good else reading.quality
