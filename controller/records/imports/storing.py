"""Put a log's batches in the journal, with their seals and verdicts, and teach the memory from the latest."""

import json
import math
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from controller.audit.evidence.curve import Series
from controller.audit.evidence.noise import resolution_of
from controller.audit.verdict import Finding, Verdict, judge, worst
from controller.errors import InputError
from controller.logic.interface.commands import Mode
from controller.logic.interface.events import DOUBT, EventKind
from controller.logic.interface.process_image import Quality
from controller.logic.interface.setup import Batch, Origin
from controller.logic.interface.status import Outcome, Phase
from controller.records.batches import StoredBatch, batch_numbered, list_batches, stamp
from controller.records.imports.logged import Logged, Reading
from controller.records.journal import begin_run, connected_to_write
from controller.records.lessons import teach_the_latest
from controller.records.reader import JournalError
from controller.records.reporter import keep_verdict
from controller.records.schema import FILE_NAME
from controller.records.seals import seal_next
from controller.settings.root import Settings
from controller.wording import say
from model.arrays import Floats

Item = TypeVar("Item")
Progress = Callable[[Sequence[Item], str], Iterable[Item]]  # goes through the items, and shows that under a title

_SAME_K, _COVERED = 1.0, 0.9  # a batch of the journal whose readings are so near, for this share of the time, is it
_BETWEEN_FILES_MS, _NO_HOTTER_K = 3_600_000, 5.0
_COMPARED_ROWS = 200
_OUTCOMES = {Verdict.PASS: Outcome.GOOD, Verdict.UNPROVEN: Outcome.UNPROVEN, Verdict.FAIL: Outcome.OVER_LIMIT}


class Imported(NamedTuple):
    stored: StoredBatch
    findings: list[Finding] | None  # None for a batch that the journal had already


def store(
    reading: Reading, settings: Settings, usual: Batch, state_dir: Path, source: str, progress: Progress[Logged]
) -> tuple[list[Imported], list[str]]:
    """All of the batches or none. No service may be using the folder. Also tells what the memory has learnt."""
    path = state_dir / FILE_NAME
    try:
        with closing(connected_to_write(path)) as db:
            found = _stored(db, reading, settings, usual, source, progress)
            new = [each.stored for each in found if each.findings is not None]
            return found, teach_the_latest(db, new, state_dir)
    except sqlite3.Error as error:
        raise JournalError(path, error) from None


def _stored(
    db: sqlite3.Connection, reading: Reading, settings: Settings, usual: Batch, source: str, progress: Progress[Logged]
) -> list[Imported]:
    old, run, found = list_batches(db), None, list[tuple[int, list[Finding] | None]]()
    if old and old[-1].ended_ms is None:
        raise InputError(f"Batch {old[-1].name} has not ended. Let the service end it first, or abort it there.")
    digests = dict(db.execute("SELECT code, batch FROM events WHERE kind = ?", (EventKind.IMPORTED,)).fetchall())
    names, verdicts = {each.name for each in old}, {}
    with db:
        for logged in progress(reading.batches, "Importing"):
            if number := digests.get(logged.digest) or _same_batch(db, logged, usual, old):
                found.append((number, None))
                continue
            run = run or begin_run(db, settings, logged.started_ms, settings.scan.clock == "lockstep")
            late = _goes_on_from_one(db, logged, old)
            batch = replace(usual, id=_name(logged, names), origin=Origin.IMPORTED, note=source, found_cooling=late)
            findings = _judged(logged, batch)
            doubts = reading.doubts + [say("The load was already cooling when this record began.")] * late
            verdict = worst([each.verdict for each in findings] + [Verdict.UNPROVEN] * len(doubts))
            number = _written(db, run, logged, batch, settings, _OUTCOMES[verdict], doubts)
            digests[logged.digest], verdicts[number] = number, verdict
            found.append((number, findings))
    db.execute("PRAGMA synchronous = NORMAL")  # a seal or a verdict that is lost is made again
    while verdicts and seal_next(db, []):
        pass
    for number, verdict in verdicts.items():
        keep_verdict(db, _numbered(db, number), verdict)
    return [Imported(_numbered(db, number), findings) for number, findings in found]


def _numbered(db: sqlite3.Connection, number: int) -> StoredBatch:
    if (stored := batch_numbered(db, number)) is None:
        raise InputError(f"The journal has lost batch @{number}. Check it with `ingotcool verify`.")
    return stored


def _name(logged: Logged, taken: set[str]) -> str:
    first = name = f"{Origin.IMPORTED}-{stamp(logged.started_ms)}"
    for count in range(2, len(taken) + 2):
        if name not in taken:
            break
        name = f"{first}-{count}"
    taken.add(name)
    return name


def _same_batch(db: sqlite3.Connection, logged: Logged, usual: Batch, old: list[StoredBatch]) -> int | None:
    """One that was watched, controlled, or imported from a log that overlaps this one."""
    critical_c = usual.recipe.critical_temperature_c
    hottest_c = np.fmax.reduce(logged.readings_c)
    hot = hottest_c >= critical_c
    times_ms = logged.started_ms + 1000.0 * logged.times_s[hot]
    for stored in old:
        if logged.dated and hot.any() and stored.started_ms < times_ms[-1] and (stored.ended_ms or 0) > times_ms[0]:
            at_ms, theirs_c = _hottest(db, stored)
            theirs_c = np.interp(times_ms, at_ms, theirs_c, left=np.nan, right=np.nan)
            gaps_k = np.abs(theirs_c - hottest_c[hot])
            if np.isfinite(gaps_k).mean() >= _COVERED and np.nanmedian(gaps_k) < _SAME_K:
                return stored.number
    return None


def _goes_on_from_one(db: sqlite3.Connection, logged: Logged, old: list[StoredBatch]) -> bool:
    """As when a month's file begins in the middle of a batch. A new load is hotter than the last one was left."""
    first_c = np.fmax.reduce(logged.readings_c[:, 0])
    for stored in old:
        if logged.dated and stored.started_ms < logged.started_ms < (stored.ended_ms or 0) + _BETWEEN_FILES_MS:
            at_ms, theirs_c = _hottest(db, stored)
            if np.interp(logged.started_ms, at_ms, theirs_c) > first_c - _NO_HOTTER_K:
                return True
    return False


def _hottest(db: sqlite3.Connection, stored: StoredBatch) -> Floats:
    """Two rows: some of its times, and the hottest reading at each."""
    rows = [
        (each.time_ms, max((r for r in each.readings["ingots"] if isinstance(r, float | int)), default=math.nan))
        for each in stored.thinned(db, 0.0, math.inf, _COMPARED_ROWS)
    ]
    return np.transpose(rows or [(0, math.nan)])


def _judged(logged: Logged, batch: Batch) -> list[Finding]:
    """As its report will judge it from the journal. An ingot with no probe proves nothing."""
    probes, load = iter(logged.readings_c), []
    for ingot in batch.load.ingots:
        values_c = next(probes) if ingot.probed else np.full(len(logged.times_s), np.nan)
        name = say("Ingot {position:d}", position=ingot.position)
        load.append(Series(name, logged.times_s, values_c, resolution_of(values_c), ingot.diameter_m))
    return judge(load, batch.recipe.bands)


def _written(
    db: sqlite3.Connection,
    run: int,
    logged: Logged,
    batch: Batch,
    settings: Settings,
    outcome: Outcome,
    doubts: list[str],
) -> int:
    values = (batch.id, logged.started_ms, logged.ended_ms, outcome, json.dumps(asdict(batch)))
    number = db.execute("INSERT INTO batches VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid or 0
    told = say("Batch {batch!s} is imported from a recorder's log.", batch=batch.id)
    db.executemany(
        "INSERT INTO events VALUES (NULL, ?, ?, ?, 0.0, ?, ?, ?, NULL, '', NULL)",
        [
            (logged.started_ms, run, number, EventKind.IMPORTED, code, message)
            for code, message in ((logged.digest, told), *((DOUBT, doubt) for doubt in doubts))
        ],
    )
    db.executemany(
        f"INSERT INTO samples VALUES (NULL, ?, {run}, {number}, ?, ?, '{Mode.AUTO}', 0, ?, ?, '[]')",
        _rows(logged, batch, settings),
    )
    return number


def _rows(logged: Logged, batch: Batch, settings: Settings) -> Iterator[tuple[object, ...]]:
    """As a watching service would have written them, but with no estimates. The command is the logged speed."""
    count, encode = len(logged.times_s), json.JSONEncoder(separators=(",", ":")).encode

    def stored(values: Floats | None) -> list[float | str]:
        if values is None:
            return [Quality.NOT_WIRED.value] * count
        return [value if value == value else Quality.NO_LINK.value for value in values.tolist()]

    probes = dict(zip((each.position for each in batch.load.ingots if each.probed), logged.readings_c, strict=True))
    columns: dict[str, Iterable[object]] = {
        "ingots": zip(*(stored(probes.get(at)) for at in range(1, settings.logic.positions + 1)), strict=True),
        "air_inlet": stored(logged.inlet_c),
        "air_outlet": stored(logged.outlet_c),
        "fan_feedback": stored(logged.fan_percent),
        "watching": [True] * count,
    }
    if settings.damper:
        opening = np.full(count, 100.0) if logged.damper_percent is None else logged.damper_percent.clip(0.0, 100.0)
        columns |= {"damper_command": np.nan_to_num(opening).tolist(), "damper_feedback": stored(opening)}
    hot = np.fmax.reduce(logged.readings_c) >= batch.recipe.critical_temperature_c
    return zip(
        (logged.started_ms + np.rint(1000.0 * logged.times_s).astype(int)).tolist(),
        logged.times_s.tolist(),
        np.where(hot, Phase.COOLING, Phase.FAST_COOLING).tolist(),
        np.nan_to_num(logged.fan_percent).tolist(),
        (encode(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)),
        strict=True,
    )
