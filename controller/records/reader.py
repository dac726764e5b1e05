"""Read the journal, beside the service that writes it."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.logic.interface.process_image import Quality
from controller.records.damage import READ_CUT_SHORT, Row, is_damage
from controller.records.schema import FILE_NAME, read_as_latest, version_of
from controller.wording import say

log = logging.getLogger(__name__)

Stored = float | str | None  # a good reading's value, or the name of another's quality

_READINGS = {"ingots", "air_inlet", "air_outlet", "fan_feedback"}
_CANNOT_SHARE = ("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR_SHM", "SQLITE_FULL")
# SQLite up to 3.51.2 can lose commits when one connection starts to checkpoint a WAL that is copied back in full, just
# as another resets it. So only `Journal` checkpoints, and only after a commit of its own, which is still to be copied.
# The last connection to close does so too, but under a lock that shuts out all others.
_NO_CHECKPOINTS = "PRAGMA wal_autocheckpoint = 0"


class Estimate(NamedTuple):
    position: int
    temperature_c: float | None
    temperature_sd_k: float | None
    rate_c_per_h: float | None
    rate_sd_c_per_h: float | None
    probe: str
    released: bool


class StoredFan(NamedTuple):
    running: bool
    feedback: Stored
    failed: bool
    starts: int | None  # this and the next are not journaled for a single plain fan
    run_h: float | None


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
    # "ingots" by position, "air_inlet", "air_outlet" and "fan_feedback". Where they say something, also "air_percent",
    # "pulse_s", "damper_command" and "damper_feedback", "more_fans_feedback" from the second fan on, and for each
    # fan "running", "failed", "starts" and "run_h". With "watching", the commands were never written.
    readings: dict[str, Any]
    estimates: dict[int, Estimate]  # by position

    @classmethod
    def of(cls, row: Any) -> "Sample":
        *head, readings, estimates = row
        return cls._make((*head, json.loads(readings), {each[0]: Estimate(*each) for each in json.loads(estimates)}))

    @property
    def watching(self) -> bool:
        """Another control had the fans, so only the feedback tells what they did."""
        return bool(self.readings.get("watching"))

    @property
    def air_unknown(self) -> bool:
        damper = [self.readings.get("damper_feedback")] * ("damper_command" in self.readings)
        return self.watching and not all(isinstance(each, float | int) for each in (*self.fans_feedback, *damper))

    @property
    def air_percent(self) -> float:
        """That the regulator asked for. With a single plain fan it is the fan's speed."""
        air_percent: float | None = self.readings.get("air_percent")
        return self.fan_percent if air_percent is None else air_percent

    @property
    def running(self) -> list[bool]:
        """For each fan, whether it was told to run."""
        running: list[bool] = self.readings.get("running", [self.fan_percent > 0.0])
        return running

    @property
    def fans_feedback(self) -> list[Stored]:
        """For each fan."""
        unwired = [Quality.NOT_WIRED] * (len(self.running) - 1)
        return [self.readings["fan_feedback"], *self.readings.get("more_fans_feedback", unwired)]

    @property
    def fans(self) -> list[StoredFan]:
        count = len(self.running)
        absent = {"failed": False, "starts": None, "run_h": None}
        more = (self.readings.get(key, [value] * count) for key, value in absent.items())
        return [StoredFan(*each) for each in zip(self.running, self.fans_feedback, *more, strict=False)]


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


def samples_of(rows: Iterable[Row], lost: list[int]) -> Iterator[Sample]:
    """The ids of rows that hold no sample any more are added to `lost`."""
    for row in rows:
        try:
            sample = Sample.of(row)
            whole = sample.readings.keys() >= _READINGS
        except (ValueError, TypeError, LookupError, AttributeError):
            whole = False
        if whole:
            yield sample
        else:
            lost.append(row[0])


class JournalError(InputError):
    def __init__(self, path: Path, cause: sqlite3.Error) -> None:
        super().__init__(say("{path!s}: cannot be used: {cause!s}.", path=path, cause=cause))
        self.damaged = is_damage(cause)


@contextmanager
def opened(state_dir: Path, *, writable: bool = False) -> Iterator[sqlite3.Connection]:
    """Raises `InputError` for any trouble with the file, also within the block. It migrates nothing."""
    path = (state_dir / FILE_NAME).absolute()
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            say("{path!s}: holds no journal. Give the service's --state-dir, or a backup.", path=state_dir)
        ) from None
    except OSError as error:
        raise InputError(say("{path!s}: cannot be read: {cause!s}.", path=path, cause=error.strerror)) from None
    try:
        with closing(_connected(path, "mode=rw", _NO_CHECKPOINTS) if writable else connected_to_read(path)) as db:
            found = version_of(db, path)
            if not writable:
                read_as_latest(db, found)
            yield db
    except sqlite3.Error as error:
        raise JournalError(path, error) from None


def connected_to_read(path: Path) -> sqlite3.Connection:
    """Also a journal that has lost its end. Only the rows that were there cannot be read."""
    try:
        return _shared_if_possible(path)
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
    db = _shared_if_possible(path, READ_CUT_SHORT)
    log.warning("%s: is damaged, and may have lost its end. What is left of it is read.", path)
    return db


def _shared_if_possible(path: Path, *pragmas: str) -> sqlite3.Connection:
    """Also on read-only media and on a full disk, where SQLite cannot make the file that readers and writers share.

    No service can be writing then, since it would have made that file. So the journal is read with no locks.
    """
    try:
        return _connected(path, "mode=ro", *pragmas)
    except sqlite3.Error as error:
        if not error.sqlite_errorname.startswith(_CANNOT_SHARE):
            raise
    if Path(f"{path}-wal").exists():  # which `immutable` would pass over
        return _connected(path, "mode=ro&vfs=unix-none", *pragmas, "PRAGMA locking_mode = EXCLUSIVE")
    return _connected(path, "immutable=1", *pragmas)


def _connected(path: Path, options: str, *pragmas: str) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.absolute().as_uri()}?{options}", uri=True)
    try:
        for pragma in (*pragmas, "PRAGMA user_version"):  # SQLite opens the file only for the first read
            db.execute(pragma)
    except BaseException:
        db.close()
        raise
    return db


def page(
    db: sqlite3.Connection, table: str, after: tuple[int, int], until_ms: int, limit: int, *, backward: bool
) -> list[Any]:
    """Rows by time, from just past the (time, id) `after`. Times may repeat, which is why the id is needed."""
    beyond, within, order = ("<", ">=", "DESC") if backward else (">", "<=", "ASC")
    query = f"SELECT * FROM {table} WHERE (time_ms, id) {beyond} (?, ?) AND time_ms {within} ?"
    return db.execute(f"{query} ORDER BY time_ms {order}, id {order} LIMIT ?", (*after, until_ms, limit)).fetchall()
