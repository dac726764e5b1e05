"""The journal as the scan sees it: a bounded queue that never makes it wait."""

import asyncio
import contextlib
import sqlite3
import threading
from collections import deque
from pathlib import Path
from typing import NamedTuple

from controller.logic.alarm_catalogue import Alarm
from controller.logic.snapshot import Snapshot
from controller.records.journal import Entry, Journal, is_damage, set_aside
from controller.records.schema import FILE_NAME
from controller.settings.root import Settings

_FLUSH_S = 0.25
_MAX_QUEUED_READINGS = 50_000  # about 30 MB, or over 2 hours of five ingots at a 1 s scan
_LOCKSTEP_QUEUED = 200
_CLOSE_S = 10.0


class Recovered(NamedTuple):
    checkpoint: str | None = None
    checkpoint_time_ms: int = 0
    last_time_ms: int | None = None
    lost: str = ""  # why there is no checkpoint, if there may have been one


class Recorder:
    def __init__(self, settings: Settings, state_dir: Path) -> None:
        self._settings = settings
        self._path = state_dir / FILE_NAME
        self._journal: Journal | None = None
        self._queue: deque[Entry] = deque()
        self._capacity = _MAX_QUEUED_READINGS // (settings.logic.positions + 3)
        self._fault = ""
        self._dropped = 0
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, name="journal", daemon=True)

    def open(self) -> Recovered:
        """Before the first scan. A journal that cannot be read stops nothing."""
        existed = self._path.exists()
        try:
            self._journal = Journal(self._path, self._settings)
            return Recovered(*self._journal.checkpoint(), self._journal.last_time_ms())
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return Recovered(lost=f"The checkpoint could not be read. {self._fault}" if existed else "")

    def set_aside_checkpoint(self, reason: str) -> None:
        """Before the first scan."""
        try:
            if self._journal is not None:
                self._journal.set_aside_checkpoint(reason)
        except sqlite3.Error as error:
            self._fail(error)

    def record(self, snapshot: Snapshot, checkpoint: str | None) -> None:
        if self._writer.ident is None:
            self._writer.start()
        if len(self._queue) < self._capacity:
            self._queue.append((snapshot, checkpoint))
        else:
            self._dropped += 1

    async def keep_up(self) -> None:
        """In lock-step, where scans come faster than a disk need follow."""
        while len(self._queue) > min(_LOCKSTEP_QUEUED, self._capacity // 2) and not self._fault:  # noqa: ASYNC110
            await asyncio.sleep(0.005)

    @property
    def faults(self) -> dict[Alarm, str]:
        lost = f" {self._dropped} scans have been lost." if len(self._queue) >= self._capacity else ""
        fault = self._fault or ("The disk does not keep up." if lost else "")
        return {Alarm.JOURNAL_FAULT: fault + lost} if fault else {}

    def close(self) -> None:
        self._closing.set()
        if self._writer.ident is None:
            self._writer.start()
        self._writer.join(_CLOSE_S)

    def _keep_writing(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_FLUSH_S)
            entries = [self._queue[index] for index in range(len(self._queue))]
            try:
                if entries:
                    self._journal = self._journal or Journal(self._path, self._settings)
                    self._journal.write(entries)
                    self._fault = ""
            except Exception as error:  # whatever it is, control goes on, and the entries wait for the next try
                self._fail(error)
            else:
                for _ in entries:
                    self._queue.popleft()
        if self._journal is not None:
            self._journal.close()

    def _fail(self, error: Exception) -> None:
        self._fault = f"The journal cannot be used: {error}."
        if is_damage(error):
            with contextlib.suppress(sqlite3.Error, OSError):
                journal, self._journal = self._journal, None
                if journal is not None:
                    journal.close()
                self._fault = f"The journal is damaged ({error}), and was set aside as {set_aside(self._path).name}."
