"""A simulated batch in a state folder, so that it is judged and the next one starts from what it taught."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from controller.errors import InputError
from controller.logic.batch.channels import placed
from controller.logic.batch.checkpoint import to_checkpoint
from controller.logic.batch.status_of import status_of
from controller.logic.interface.setup import Batch
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.memory.contents import Plant
from controller.memory.file import read_memory
from controller.memory.recalling import with_recall
from controller.records.batches import StoredBatch, list_batches, stamp
from controller.records.entries import Checkpoint
from controller.records.journal import Journal
from controller.records.keeper import Keeper
from controller.records.reader import JournalError, opened
from controller.records.recovery import recover
from controller.records.schema import FILE_NAME
from controller.runtime.process import claim_state_dir
from controller.settings.root import Settings
from controller.simulation.closed_loop import Scan

_AT_A_TIME = 500  # scans
logging.getLogger("controller.records.reporter").addHandler(logging.NullHandler())  # `judged` gives what it would log


class Recording:
    def __init__(self, settings: Settings, state_dir: Path, journal: Journal, start_ms: int) -> None:
        self._settings, self._state_dir, self._journal, self._start_ms = settings, state_dir, journal, start_ms
        self._waiting: list[Snapshot] = []
        self._scans = 0

    def batch(self) -> Batch:
        batch, plant = self._settings.batch(stamp(self._start_ms)), Plant.of(self._settings.logic, simulated=True)
        return with_recall(batch, read_memory(self._state_dir), plant, self._start_ms)

    def add(self, scan: Scan, time_s: float, last: bool) -> None:
        self._scans += 1
        time_ms, state = self._start_ms + round(1000.0 * time_s), scan.state
        inputs, diagnostics = (
            placed(scan.inputs, state.chamber, state.batch),
            Diagnostics(self._scans, 0.0, 0.0, 0, None),
        )
        self._waiting.append(Snapshot(time_ms, True, status_of(state), inputs, scan.outputs, scan.events, diagnostics))
        if last or len(self._waiting) == _AT_A_TIME:
            self._journal.write(self._waiting, Checkpoint(time_ms, to_checkpoint(state)) if last else None)
            self._waiting = []

    def judged(self) -> tuple[StoredBatch, list[str]]:
        """Does what a service's records worker would, but for InfluxDB. Also gives what went wrong in that."""
        keeper = Keeper(self._settings.model_copy(update={"influxdb": None}), self._state_dir)
        keeper.wind_up()
        while keeper.has_more_to_report():
            pass
        with opened(self._state_dir) as db:
            return list_batches(db, 1)[0], [*keeper.health.faults.values()]


@contextmanager
def recording(settings: Settings, state_dir: Path) -> Iterator[Recording]:
    """Raises `InputError` for a folder that holds a real chamber's records."""
    path = state_dir / FILE_NAME
    with claim_state_dir(state_dir):
        if path.exists():
            with opened(state_dir) as db:
                if db.execute("SELECT 1 FROM runs WHERE NOT simulated").fetchone():
                    raise InputError(f"{state_dir}: holds the records of a real chamber. Choose another --state-dir.")
        start_ms = max(time.time_ns() // 1_000_000, (recover(state_dir, None).last_time_ms or 0) + 1000)
        try:
            with closing(Journal(path, settings)) as journal:
                yield Recording(settings, state_dir, journal, start_ms)
        except sqlite3.Error as error:
            raise JournalError(path, error) from None
