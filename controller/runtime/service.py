"""The service: it takes the state folder, scans until it is stopped, and leaves the fan safe."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

from controller.logic.interface.snapshot import Snapshot
from controller.runtime.notify import Notifier
from controller.runtime.process import claim_state_dir, stop_on_signals
from controller.runtime.scanner import Scanner
from controller.settings.root import Settings

log = logging.getLogger(__name__)

OnScan = Callable[[Snapshot], Awaitable[None]]


def _unseen_air(settings: Settings) -> str:
    signals, switched = settings.signals, settings.fan.on_off
    seen = all(fan.fan_feedback or (switched and fan.drive_running) for fan in signals.fans.values())
    if seen and (signals.damper_feedback or not settings.damper):
        return ""
    return " With no feedback from each fan and damper it learns nothing, and judges by the readings alone."


class Service:
    def __init__(
        self,
        settings: Settings,
        state_dir: Path,
        *,
        start: bool = False,
        exit_when_done: bool = False,
        shadow: bool = False,
        on_scan: OnScan | None = None,
    ) -> None:
        """`on_scan` is awaited between scans, so it can pace a lock-step run."""
        self.stop = asyncio.Event()
        self._settings = settings
        self._state_dir = state_dir.absolute()
        self._start, self._shadow = start, shadow
        self._exit_when_done = exit_when_done
        self._on_scan = on_scan

    async def run(self) -> int:
        """Scan until stopped, and return the exit status."""
        with claim_state_dir(self._state_dir), stop_on_signals(self.stop):
            log.info("%s keeps its records in %s.", self._settings.name, self._state_dir)
            if self._shadow:
                log.info("It only watches, and commands nothing.%s", _unseen_air(self._settings))
            systemd = Notifier()
            scanner = Scanner(self._settings, self._state_dir, self._start, self._shadow)
            done = False
            try:
                while not (self.stop.is_set() or done):
                    snapshot, completed = await scanner.scan()
                    systemd.scanned(snapshot.status)
                    done = self._exit_when_done and scanner.batch_over
                    if self._on_scan:
                        await self._on_scan(snapshot)
                    if not done:
                        await scanner.wait(completed, self.stop)
            except Exception:
                log.exception("The scan failed. The fan is set to its safe speed.")
                return 1
            finally:
                systemd.stopping()
                await scanner.close(self.stop, done=done)
        return 0 if not self._exit_when_done or (done and scanner.batch_succeeded) else 1
