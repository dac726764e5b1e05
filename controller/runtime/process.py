"""The service's claims on the operating system: its state folder and its signals."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from controller.errors import InputError
from controller.records.schema import SERVICE_LOCK

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


@contextmanager
def claim_state_dir(
    state_dir: Path, advice: str = "Stop it, or give each chamber its own --state-dir."
) -> Iterator[None]:
    """Two services would fight over one fan. The system frees the lock however its holder dies."""
    lock = FileLock(state_dir / SERVICE_LOCK, blocking=False)
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{state_dir}: another service is using this folder. {advice}") from None
    except OSError as error:
        raise InputError(
            f"{state_dir}: cannot be the state folder: {error.strerror}. Choose another --state-dir."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def stop_on_signals(stop: asyncio.Event) -> Iterator[None]:
    """A flag, not a cancellation: asyncua can swallow one, as when it closes a connection."""
    loop = asyncio.get_running_loop()
    heeded = [
        number for number in _STOP_SIGNALS if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set)) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
