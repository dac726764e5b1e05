"""A problem file: one batch with its settings, to send to whoever looks into it.

Only what is listed here goes in, so a key or an event that is added later stays out. It has no names, dates,
addresses or secrets. Users keep these: a change of the format needs a new `VERSION`.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.logic.interface.events import EventKind
from controller.logic.interface.setup import Batch
from controller.records import schema
from controller.records.archive import sample_rows
from controller.records.batches import StoredBatch, find_batch
from controller.records.reader import StoredEvent, samples_of
from controller.records.runs import chamber_of

VERSION = 1
_NAME = "problem"
_SECTIONS = ("chamber", "fan", "damper", "scan")  # which hold only numbers and fixed words
_SIGNAL_KEYS = ("position", "type", "scale", "offset", "calibration_k", "full_speed")
_WITH_MESSAGES = (EventKind.PHASE, EventKind.STAGE, EventKind.RELEASE, EventKind.PROBE, EventKind.CONTROL)
_WITH_CODES = (EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED, EventKind.COMMAND, EventKind.BATCH_ENDED)
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, AssertionError, RecursionError)


def problem_text(db: sqlite3.Connection, stored: StoredBatch) -> str:
    """JSON, with a line for each scan, so that a person can see what is sent."""
    samples = [*samples_of(sample_rows(db, stored.number, []), [])]
    if not samples:
        raise InputError(f"Batch @{stored.number} has no scans that can be read.")
    runs = {run: number for number, run in enumerate(dict.fromkeys(each.run for each in samples), 1)}
    head = {
        "problem_version": VERSION,
        "release": version("ingotcool"),
        "outcome": stored.outcome,
        "verdict": stored.verdict,
        "batch": asdict(_unnamed(stored.batch)),
        "settings": [_settings(db, run) for run in runs],
    }
    events = [[runs[e.run], e.elapsed_s, *told] for e in stored.events(db) if e.run in runs and (told := _event(e))]
    scans = [[runs[each.run], *each[4:-1], [*each.estimates.values()]] for each in samples]
    parts = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    for key, rows in (("events", events), ("scans", scans)):
        parts.append(f'"{key}": [\n' + ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows) + "\n]")
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _unnamed(batch: Batch) -> Batch:
    recall, recipe = batch.recall, replace(batch.recipe, name="", alloys=())
    if recall and recall.survey:
        recall = replace(recall, survey=replace(recall.survey, batches=("",) * len(recall.survey.batches)))
    return Batch(_NAME, replace(batch.load, alloy=""), recipe, (), "", recall, batch.origin, batch.found_cooling)


def _settings(db: sqlite3.Connection, run: int) -> dict[str, Any]:
    constants = chamber_of(db, run, 1).calibration  # which also finds settings that cannot be read
    saved = json.loads(db.execute("SELECT settings FROM runs WHERE id = ?", (run,)).fetchone()[0])

    def scaling(signal: Any) -> Any:
        if isinstance(signal, list):
            return [*map(scaling, signal)]
        return {key: signal[key] for key in _SIGNAL_KEYS if key in signal}

    signals = {key: scaling(each) for key, each in saved.get("signals", {}).items() if each and key != "interlocks"}
    calibration = constants and {"constants": asdict(constants)}
    return {key: saved.get(key) for key in _SECTIONS} | {"signals": signals, "calibration": calibration}


def _event(event: StoredEvent) -> list[object] | None:
    """Other messages may name a device or a person."""
    if event.refusal or event.kind not in (*_WITH_MESSAGES, *_WITH_CODES):
        return None
    told = event.kind in _WITH_MESSAGES or event.code == "SetManualFan"
    return [event.kind, event.code, event.message * told, event.position]


@contextmanager
def opened_problem(path: Path) -> Iterator[tuple[sqlite3.Connection, StoredBatch]]:
    """As a journal in memory. Raises `InputError` for any trouble with the file, also within the block."""
    try:
        saved = json.loads(path.read_bytes())
        if saved["problem_version"] > VERSION:
            raise InputError(f"{path}: has format {saved['problem_version']}, from a later release. Upgrade.")
        with closing(sqlite3.connect(":memory:")) as db:
            _fill(db, saved)
            yield db, find_batch(db, "@1")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (*_MALFORMED, sqlite3.Error) as error:
        raise InputError(f"{path}: is cut short, or is no problem file ({error!r}).") from None


def _fill(db: sqlite3.Connection, saved: dict[str, Any]) -> None:
    schema.migrate(db, 0)
    db.executemany(
        "INSERT INTO runs VALUES (NULL, 0, '', 0, '', ?)", [[json.dumps(each)] for each in saved["settings"]]
    )
    db.execute("INSERT INTO batches VALUES (1, ?, 0, 0, ?, ?)", (_NAME, saved["outcome"], json.dumps(saved["batch"])))
    db.executemany("INSERT INTO events VALUES (NULL, 0, ?, 1, ?, ?, ?, ?, ?, '', NULL)", saved["events"])
    db.executemany(
        "INSERT INTO samples VALUES (NULL, 0, ?, 1, ?, ?, ?, ?, ?, ?, ?)",
        [(*row[:-2], json.dumps(row[-2]), json.dumps(row[-1])) for row in saved["scans"]],
    )
