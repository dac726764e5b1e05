"""The service's log: one line for each event, on standard error."""

import atexit
import contextlib
import logging
import os
import queue
import sys
import threading

_BACKLOG_LINES = 2000
_FLUSH_S = 1.0
_CHATTY_LIBRARIES = ("pymodbus", "asyncua", "urllib3", "influxdb_client", "matplotlib")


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


def start_logging(level: int = logging.INFO) -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # journald adds its own
    logging.basicConfig(
        level=level,
        format=f"{stamp}%(levelname)s %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S",
        handlers=[_BackgroundHandler()],
        force=True,
    )
    for name in _CHATTY_LIBRARIES:  # they log every retry, and we report each outage once ourselves
        logging.getLogger(name).setLevel(logging.CRITICAL)
