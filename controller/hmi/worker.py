"""The OPC UA server's process. The scan process starts it, and sends it snapshots."""

import asyncio
import contextlib
import gc
import logging
import sys
from collections import deque

from asyncua import ua

from controller.errors import InputError
from controller.hmi.server import OperatorServer
from controller.ipc import CannotStart, Finish, Health, Parent
from controller.logic.snapshot import Snapshot

log = logging.getLogger(__name__)

_STALE_PERIODS, _STALE_S = 3.0, 2.0  # with no snapshot for the sum of these, the scan has stopped
_SHOW_EVERY_S = 0.05
_MAX_WAITING = 1000


class _Inbox:
    """A snapshot with no events gives way to the next, so a slow server builds up no backlog."""

    def __init__(self) -> None:
        self.finished = False
        self._snapshots: deque[Snapshot] = deque(maxlen=_MAX_WAITING)
        self._news = asyncio.Event()
        self._loop = asyncio.get_running_loop()

    def put_from_thread(self, message: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._put, message)

    async def take(self, within_s: float) -> list[Snapshot]:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._news.wait(), within_s)
        self._news.clear()
        return [self._snapshots.popleft() for _ in range(len(self._snapshots))]

    def _put(self, message: object) -> None:
        if isinstance(message, Snapshot):
            if self._snapshots and not self._snapshots[-1].events:
                self._snapshots.pop()
            self._snapshots.append(message)
        self.finished |= isinstance(message, Finish)
        self._news.set()


def _forget_builders() -> None:
    """The code that has built the standard address space takes 10 MB, and is never run again."""
    for name, module in list(sys.modules.items()):
        if name.startswith("asyncua.server.standard_address_space."):
            vars(module).clear()
    gc.collect()


async def _serve(parent: Parent) -> None:
    settings, inbox = parent.setup.settings, _Inbox()
    parent.listen(inbox.put_from_thread)
    server = OperatorServer(settings, parent.setup.state_dir, parent.send)
    await server.build()
    _forget_builders()
    gc.freeze()  # the standard address space never changes, and a full collection of it takes 160 ms
    try:
        await server.start()
    except OSError as error:
        raise InputError(f"it cannot listen at {settings.opcua.endpoint}: {error.strerror}.") from None
    log.info("The OPC UA server is at %s.", settings.opcua.endpoint)
    while not inbox.finished:
        parent.report(Health())
        if snapshots := await inbox.take(_STALE_PERIODS * settings.scan.period_s + _STALE_S):
            await server.show(snapshots)
            await asyncio.sleep(_SHOW_EVERY_S)
        else:
            await server.show_nothing(ua.StatusCodes.BadNoCommunication)
    await server.stop()


if __name__ == "__main__":
    scan_process = Parent()
    try:
        asyncio.run(_serve(scan_process))
    except InputError as error:  # the scan process starts it again, and raises HelperDown meanwhile
        scan_process.send(CannotStart(str(error)))
        raise SystemExit(1) from None
