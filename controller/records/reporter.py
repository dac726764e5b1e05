"""See to it that each batch that is over is learnt from, judged and reported, one at a time and without waiting."""

import json
import logging
import sqlite3
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from controller.ipc import python_command
from controller.logic.interface.alarm_catalogue import Alarm
from controller.records.batches import OVER, StoredBatch, batch_numbered, list_batches
from controller.records.digests import verdict_checksum
from controller.records.notices import Notices
from controller.records.schema import UNSEALED, last_id, mark
from controller.wording import say

log = logging.getLogger(__name__)

_RETRY_S, _TIMEOUT_S = 300.0, 240.0
_LISTEN_S = 0.1
_RECENT_BATCHES = 3  # a report that was missed is made up for, but old ones that were moved away are not


class Task(NamedTuple):
    """For the judging process."""

    state_dir: str
    number: int
    report: str  # its file, if one is wanted
    teaches: bool  # the batch has just ended, and the memory is to learn from it


class _Job(NamedTuple):
    batch: StoredBatch
    path: Path | None  # of the report, if one is wanted
    process: "subprocess.Popen[bytes]"
    deadline: float


class Reporter:
    def __init__(self, state_dir: Path) -> None:
        self._winding_up = False
        self._tried_again: set[int] = set()
        self._state_dir = state_dir
        self._job: _Job | None = None
        self._failures: dict[int, tuple[float, str]] = {}  # when to try again, and the cause
        self._unwritten: set[int] = set()
        self._notices = Notices()

    @property
    def faults(self) -> dict[Alarm, str]:
        return self._notices.faults | ({Alarm.REPORT_FAULT: max(self._failures.values())[1]} if self._failures else {})

    def step(self, db: sqlite3.Connection) -> bool:
        """Whether there is more to do at once."""
        if self._job:
            self._listen(db, self._job)
            return True
        wanted = self._wanted(db)
        self._failures = {number: failure for number, failure in self._failures.items() if number in wanted}
        for number, with_report in wanted.items():
            if self._is_due(number) and (batch := batch_numbered(db, number)):
                is_new = batch.verdict is None and number > mark(db, UNSEALED)
                self._begin(batch, batch.report_path(self._state_dir) if with_report else None, is_new)
                return True
        return False

    def wind_up(self) -> None:
        self._winding_up = True

    def _is_due(self, number: int) -> bool:
        """When the service ends, one that has failed is tried once more without waiting."""
        if number in self._failures and self._winding_up and number not in self._tried_again:
            self._tried_again.add(number)
            return True
        return time.monotonic() >= self._failures.get(number, (0.0, ""))[0]

    def stop(self) -> None:
        """What is left undone is done after the next start."""
        if job := self._job:
            job.process.kill()
            job.process.communicate()
            self._job = None
            log.info("The verdict and report of batch @%d will follow after the next start.", job.batch.number)

    def _wanted(self, db: sqlite3.Connection) -> dict[int, bool]:
        """By number and in turn: whether the batch needs a report as well as a verdict."""
        old = mark(db, UNSEALED)
        ready = max(old, last_id(db, "seals"))  # the report shows the seal
        query = (
            f"SELECT id FROM batches WHERE id <= ? AND {OVER} AND id NOT IN (SELECT batch FROM verdicts) ORDER BY id"
        )
        unjudged = [number for (number,) in db.execute(query, (ready,))]
        recent = [batch for batch in list_batches(db, _RECENT_BATCHES) if batch.number <= ready]
        watched = recent + [batch for number in self._unwritten if (batch := batch_numbered(db, number))]
        missing = [batch.number for batch in watched if not batch.report_path(self._state_dir).exists()]
        self._unwritten &= set(missing)
        wanted = dict.fromkeys([*(number for number in unjudged if number > old), *missing], True)
        if not self._winding_up:  # those from before the journal held verdicts come last
            wanted |= {number: False for number in reversed(unjudged) if number not in wanted}
        return wanted

    def _begin(self, batch: StoredBatch, path: Path | None, teaches: bool) -> None:
        task = Task(str(self._state_dir), batch.number, str(path or ""), teaches)
        command = [*python_command("controller.records.judging"), json.dumps(task)]
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE
            )
        except OSError as error:
            self._fail(batch, path, str(error))
        else:
            self._job = _Job(batch, path, process, time.monotonic() + _TIMEOUT_S)

    def _listen(self, db: sqlite3.Connection, job: _Job) -> None:
        try:
            printed, said = job.process.communicate(timeout=_LISTEN_S)
        except subprocess.TimeoutExpired:
            if time.monotonic() > job.deadline:
                job.process.kill()
            return
        self._job = None
        if job.process.returncode:
            last_line = said.decode(errors="replace").strip().rpartition("\n")[2]
            ended = say("its process ended with status {status:d}.", status=job.process.returncode)
            self._fail(job.batch, job.path, last_line or ended)
        else:
            self._failures.pop(job.batch.number, None)
            if job.path:
                log.info("The report is %s.", job.path)
        lines = (json.loads(line) for line in printed.splitlines() if line.endswith(b"}"))
        found = {key: " ".join(text.split()) for line in lines for key, text in line.items()}
        if found.get("memory"):
            log.info("%s", found["memory"])
        if found.get("memory_fault"):
            self._notices.post(Alarm.MEMORY_FAULT, found["memory_fault"])
        if "verdict" in found and job.batch.verdict is None:
            keep_verdict(db, job.batch, found["verdict"])
            _log_verdict(job.batch, found["verdict"])

    def _fail(self, batch: StoredBatch, path: Path | None, cause: str) -> None:
        if path:
            self._unwritten.add(batch.number)
            fault = say("The report of batch {batch!s} was not written: {cause}", batch=batch.name, cause=cause)
        else:
            fault = say("Batch {batch!s} was not judged: {cause}", batch=batch.name, cause=cause)
        self._failures[batch.number] = time.monotonic() + _RETRY_S, fault


def keep_verdict(db: sqlite3.Connection, batch: StoredBatch, verdict: str) -> None:
    with db:
        values = (batch.number, verdict, verdict_checksum(batch.number, batch.seal, verdict))
        db.execute("INSERT INTO verdicts VALUES (NULL, ?, ?, ?)", values)


def _log_verdict(batch: StoredBatch, verdict: str) -> None:
    name = " ".join(batch.name.split())  # an operator's text must not forge a line
    seal = f"Its seal is {batch.seal}." if batch.seal else "It is unsealed."
    level = logging.INFO if verdict == "pass" else logging.WARNING
    log.log(level, "Batch %s: outcome %s, verdict %s. %s", name, batch.outcome or "Not ended", verdict, seal)
