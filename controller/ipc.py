"""The pipe between the scan process and a helper process: its frames, its messages and the helper's end.

Frames are pickles. Only the two processes hold the pipe, so nothing from outside is ever unpickled.
"""

import os
import pickle
import struct
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from controller.logic.interface.alarm_catalogue import Alarm
from controller.service_log import start_logging
from controller.settings.root import Settings

HEADER = struct.Struct("!I")  # the length of the pickle that follows
ORPHAN_GRACE_S = 2.0
_HEALTH_EVERY_S = 10.0


@dataclass(frozen=True)
class Setup:
    """The first message to a helper, each time that it is started."""

    settings: Settings
    state_dir: Path
    log_level: int


@dataclass(frozen=True)
class Judged:
    """The verdict on the journal's latest batch. Names may repeat, so the time of its end says which it is."""

    ended_ms: int
    verdict: str


@dataclass(frozen=True)
class Health:
    """From a helper: it is up, and these faults are present now. It replaces that helper's last report."""

    faults: Mapping[Alarm, str] = field(default_factory=dict)
    database_backlog: int | None = None
    judged: Judged | None = None


@dataclass(frozen=True)
class CannotStart:
    """From a helper, before it exits. The scan process logs it, since only that knows what was logged already."""

    cause: str


@dataclass(frozen=True)
class Finish:
    """To a helper: do what is left and exit. It is killed if it takes longer than it is given."""

    within_s: float


def python_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]  # -P: no module of the current folder may shadow ours


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body


class Parent:
    """The scan process, as a helper sees it. Make one, first thing in the helper's `main`."""

    def __init__(self) -> None:
        self._incoming = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
        self._outgoing = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not tear a frame
        self._sending = threading.Lock()
        self._reported: tuple[Health | None, float] = None, 0.0
        setup = self._receive()
        if not isinstance(setup, Setup):
            raise SystemExit(0)
        self.setup = setup
        start_logging(setup.log_level)

    def listen(self, on_message: Callable[[object], None]) -> None:
        """Pass on each message, from a thread. If the scan process dies, pass on `Finish`, then exit."""

        def pump() -> None:
            try:
                while (message := self._receive()) is not None:
                    on_message(message)
                on_message(Finish(0.0))
            finally:
                time.sleep(ORPHAN_GRACE_S)
                os._exit(0)

        threading.Thread(target=pump, name="parent", daemon=True).start()

    def report(self, health: Health) -> None:
        """Call it from the main loop. A helper that falls silent is taken to have hung."""
        if health != self._reported[0] or time.monotonic() - self._reported[1] >= _HEALTH_EVERY_S:
            self._reported = health, time.monotonic()
            self.send(health)

    def send(self, message: object) -> None:
        with self._sending:
            try:
                self._outgoing.write(frame(message))
                self._outgoing.flush()
            except BrokenPipeError:
                pass  # the scan process is gone, and `listen` ends this one

    def _receive(self) -> object | None:
        header = self._incoming.read(HEADER.size)
        if len(header) < HEADER.size:
            return None
        (size,) = HEADER.unpack(header)
        body = self._incoming.read(size)
        return pickle.loads(body) if len(body) == size else None
