"""The service's log: one line for each event, on standard error."""

import atexit
import contextlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable

_BACKLOG_LINES = 2000
_FLUSH_S = 1.0
_BURST, _REFILL_S = 10, 600.0
_REMEMBERED_LINES = 500
_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_CHATTY_LIBRARIES = ("pymodbus", "asyncua", "urllib3", "influxdb_client", "matplotlib")


class RepeatFilter(logging.Filter):
    """Lets the same line through ten times, and then once in ten minutes, so that a flapping link is no flood."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._lines: dict[str, tuple[float, int]] = {}  # when its allowance is whole again, and how many were left out

    def filter(self, record: logging.LogRecord) -> bool:
        text, now = record.getMessage(), self._clock()
        whole_at, left_out = self._lines.pop(text, (now, 0))
        allowed = whole_at - now <= (_BURST - 1) * _REFILL_S
        self._lines[text] = (max(whole_at, now) + _REFILL_S, 0) if allowed else (whole_at, left_out + 1)
        if len(self._lines) > _REMEMBERED_LINES:
            self._lines.pop(next(iter(self._lines)), None)
        if allowed and left_out:
            record.msg, record.args = f"{text} (Left out {left_out} times before this.)", ()
        return allowed


class _JournaldFormatter(logging.Formatter):
    """journald adds the time itself, and takes each line's priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        priority = _SYSLOG_PRIORITIES.get(record.levelno, 2)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


class _BackgroundHandler(logging.Handler):
    """Writes from a thread and drops lines when that is stuck: a blocked terminal must not hold up a scan."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()
        atexit.register(self._drain)

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record) + "\n")

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):
                os.write(2, line.encode(sys.getfilesystemencoding(), "backslashreplace"))

    def _drain(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put(None, timeout=_FLUSH_S)
            self._writer.join(_FLUSH_S)


def _writes_to_journald() -> bool:
    """The variable alone does not tell, since a terminal in a desktop session inherits it."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def start_logging(level: int = logging.INFO) -> None:
    handler = _BackgroundHandler()
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(_JournaldFormatter() if _writes_to_journald() else plain)
    handler.addFilter(RepeatFilter())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    for name in _CHATTY_LIBRARIES:  # they log every retry, and we report each outage once ourselves
        logging.getLogger(name).setLevel(logging.CRITICAL)
