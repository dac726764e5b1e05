"""The service's two helper processes, and what passes between them and the scan."""

import asyncio
import logging
import time
from collections import deque
from pathlib import Path

from controller.ipc import Setup
from controller.logic.alarm_catalogue import Alarm
from controller.logic.commands import Command
from controller.logic.snapshot import Snapshot
from controller.runtime.helper import Helper
from controller.settings.root import Settings

log = logging.getLogger(__name__)

MAX_WAITING_COMMANDS = 64
_SIMULATED_PUBLISH_S = 0.05  # lock-step scans come faster than any client could follow
_SERVER_FINISH_S = 3.0


class Helpers:
    def __init__(self, settings: Settings, state_dir: Path) -> None:
        setup = Setup(settings, state_dir, logging.getLogger().level)
        self._commands: deque[Command] = deque()
        self._published = 0.0
        self._records = Helper("records worker", "controller.records.worker", setup, self._on_message)
        self._server: Helper | None = None
        if settings.opcua.enabled:
            self._server = Helper("OPC UA server", "controller.hmi.worker", setup, self._on_message)

    def take_commands(self) -> list[Command]:
        return [self._commands.popleft() for _ in range(len(self._commands))]

    def publish(self, snapshot: Snapshot) -> None:
        now = time.monotonic()
        skippable = snapshot.simulated and not snapshot.events and now - self._published < _SIMULATED_PUBLISH_S
        if self._server is not None and self._server.health is not None and not skippable:
            self._published = now
            self._server.send(snapshot)

    @property
    def faults(self) -> dict[Alarm, str]:
        found: dict[Alarm, str] = {}
        for helper in filter(None, (self._records, self._server)):
            if helper.down:
                found[Alarm.HELPER_DOWN] = f"{found.get(Alarm.HELPER_DOWN, '')} The {helper.title} is down.".strip()
            elif helper.health:
                found |= helper.health.faults
        return found

    @property
    def database_backlog(self) -> int | None:
        return self._records.health.database_backlog if self._records.health else None

    async def finish(self, records_within_s: float) -> None:
        server = [self._server.finish(_SERVER_FINISH_S)] if self._server else []
        await asyncio.gather(self._records.finish(records_within_s), *server)

    def _on_message(self, message: object) -> None:
        if isinstance(message, Command) and len(self._commands) < MAX_WAITING_COMMANDS:
            self._commands.append(message)
        else:
            log.warning("A command was dropped: %d are already waiting.", len(self._commands))
