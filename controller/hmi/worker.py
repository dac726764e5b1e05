"""The OPC UA server's process. The scan process starts it, and sends it snapshots."""

import asyncio
import contextlib
import gc
import logging

from asyncua import ua

from controller.hmi.server import OperatorServer
from controller.ipc import Finish, Health, Parent
from controller.logic.alarm_catalogue import Alarm
from controller.logic.snapshot import Snapshot

log = logging.getLogger(__name__)

_RETRY_S = 2.0
_STALE_PERIODS, _STALE_S = 3.0, 2.0  # with no snapshot for the sum of these, the scan has stopped
_SHOW_EVERY_S = 0.05


class _Inbox:
    """Only the latest snapshot matters, so a slow server builds up no backlog."""

    def __init__(self) -> None:
        self.latest: Snapshot | None = None
        self.finished = False
        self._news = asyncio.Event()
        self._loop = asyncio.get_running_loop()

    def put(self, message: object) -> None:
        if isinstance(message, Snapshot):
            self.latest = message
        self.finished |= isinstance(message, Finish)
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._news.set)

    async def wait(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._news.wait(), seconds)
        news = self._news.is_set()
        self._news.clear()
        return news


async def _serve(parent: Parent) -> None:
    settings, inbox = parent.setup.settings, _Inbox()
    parent.listen(inbox.put)
    server = OperatorServer(settings)
    await server.build()
    gc.freeze()  # the standard address space never changes, and a full collection of it takes 160 ms
    while True:
        try:
            await server.start()
            break
        except OSError as error:
            cause = f"The OPC UA server cannot listen at {settings.opcua.endpoint}: {error.strerror}."
            parent.send(Health({Alarm.HELPER_DOWN: cause}))
            await asyncio.sleep(_RETRY_S)
            if inbox.finished:
                return
    log.info("The OPC UA server is at %s.", settings.opcua.endpoint)
    parent.send(Health())
    while not inbox.finished:
        if await inbox.wait(_STALE_PERIODS * settings.scan.period_s + _STALE_S):
            await server.show(inbox.latest)
            await asyncio.sleep(_SHOW_EVERY_S)
        else:
            await server.show(None, ua.StatusCodes.BadNoCommunication)
    await server.stop()


if __name__ == "__main__":
    asyncio.run(_serve(Parent()))
