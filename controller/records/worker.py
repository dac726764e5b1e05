"""The records worker's process: it forwards, prunes and writes reports, from the journal alone."""

import gc
import logging
import queue
import sqlite3
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from controller.errors import InputError
from controller.ipc import Finish, Health, Parent, python_command
from controller.logic.alarm_catalogue import Alarm
from controller.records.batches import list_batches
from controller.records.reader import opened
from controller.records.retention import prune
from controller.settings.root import Settings

if TYPE_CHECKING:
    from controller.records.influx.forwarder import Forwarder

log = logging.getLogger(__name__)

_POLL_S = 0.25
_PRUNED_ALARM_S = 3600.0
_REPORT_RETRY_S, _REPORT_TIMEOUT_S = 300.0, 90.0
_RECENT_BATCHES = 3  # a report that was missed is made up for, but old ones that were moved away are not
_LAST_TRIES = 3


class Keeper:
    def __init__(self, settings: Settings, state_dir: Path) -> None:
        self._settings, self._state_dir = settings, state_dir
        self._unsent_pruned_at: float | None = None
        self._report_failures: dict[int, tuple[float, str]] = {}
        self.forwarder: Forwarder | None = None
        if settings.influxdb:
            from controller.records.influx import destination, forwarder  # its client takes 20 MB

            self.forwarder = forwarder.Forwarder(destination.Destination(settings.influxdb), settings.logic.positions)

    def work(self) -> bool:
        """Whether there is more to do at once. The journal is opened afresh, since it may have been replaced."""
        try:
            with opened(self._state_dir, writable=True) as db:
                forwarded = self.forwarder is not None and self.forwarder.step(db)
                if not forwarded:  # a report takes seconds, and must not use up a backlog's time
                    self._write_reports(db)
                return self._prune(db) or forwarded
        except InputError:  # the journal is not there yet, or the scan process is raising JournalFault for it
            return False

    @property
    def health(self) -> Health:
        faults = self.forwarder.faults if self.forwarder else {}
        if self._unsent_pruned_at is not None and time.monotonic() - self._unsent_pruned_at < _PRUNED_ALARM_S:
            faults[Alarm.RECORDS_PRUNED] = "Samples that InfluxDB never got have reached the end of their retention."
        for _, cause in self._report_failures.values():
            faults[Alarm.REPORT_FAULT] = cause
        return Health(faults, self.forwarder.backlog if self.forwarder else None)

    def _prune(self, db: sqlite3.Connection) -> bool:
        keep_s = self._settings.journal.retention_days * 86_400.0
        pruned = prune(db, time.time_ns() // 1_000_000, keep_s, self._settings.scan.period_s)
        if pruned and self.forwarder and pruned > self.forwarder.cursor(db)[0]:
            self._unsent_pruned_at = time.monotonic()
        return pruned is not None

    def _write_reports(self, db: sqlite3.Connection) -> None:
        recent = list_batches(db, _RECENT_BATCHES)
        missing = [batch for batch in recent if batch.outcome and not batch.report_path(self._state_dir).exists()]
        self._report_failures = {
            b.number: self._report_failures[b.number] for b in missing if b.number in self._report_failures
        }
        for batch in missing:
            if time.monotonic() < self._report_failures.get(batch.number, (0.0, ""))[0]:
                continue
            # In a process of its own, which gives matplotlib's memory back.
            command = [*python_command("controller.records.report.batch"), str(self._state_dir), str(batch.number)]
            try:
                subprocess.run(
                    command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_REPORT_TIMEOUT_S, check=True
                )
                log.info("The report is %s.", batch.report_path(self._state_dir))
            except (subprocess.SubprocessError, OSError) as error:
                said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip().rpartition("\n")[2]
                cause = f"The report of batch {batch.name} was not written: {said or type(error).__name__}"
                self._report_failures[batch.number] = time.monotonic() + _REPORT_RETRY_S, cause


def main() -> None:
    sys.modules["numpy"] = None  # type: ignore[assignment]  # influxdb-client loads it if it can, for 15 MB
    parent, messages = Parent(), queue.Queue[object]()  # SimpleQueue.get can block for good despite a short timeout
    parent.listen(messages.put)
    keeper = Keeper(parent.setup.settings, parent.setup.state_dir)
    gc.freeze()
    parent.report(Health())
    while True:
        busy = keeper.work()
        parent.report(keeper.health)
        if keeper.forwarder and keeper.forwarder.failures:
            gc.collect()  # each failed request leaves its points in a cycle of exceptions
        try:
            if isinstance(message := messages.get(timeout=0.0 if busy else _POLL_S), Finish):
                return _finish(keeper, time.monotonic() + message.within_s)
        except queue.Empty:
            pass


def _finish(keeper: Keeper, deadline: float) -> None:
    if forwarder := keeper.forwarder:
        forwarder.hurry()
    while time.monotonic() < deadline:
        if not keeper.work():
            if forwarder is None or not forwarder.backlog or forwarder.failures >= _LAST_TRIES:
                break
            time.sleep(_POLL_S)
    if forwarder and forwarder.backlog:
        log.warning("%d scans are not in InfluxDB yet. They will be sent after the next start.", forwarder.backlog)


if __name__ == "__main__":
    main()
