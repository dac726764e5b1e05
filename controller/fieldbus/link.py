"""One device as the scan sees it: there, or away and costing no time."""

import asyncio
import logging
import time
from collections.abc import Awaitable

from controller.fieldbus.device import Device, DeviceError, Image, Raw, RefusedError
from controller.logic.process_image import Quality
from controller.settings.signals import Place

log = logging.getLogger(__name__)

_RETRY_S = 0.5


class Link:
    def __init__(self, name: str, device: Device, input_count: int, timeout_s: float) -> None:
        self.name, self.device = name, device
        self.away = not device.ready
        self.fault = ""  # of this scan, or of the last one's writes
        self.round_trip_s = 0.0
        self._timeout_s = timeout_s
        self._nothing: list[Raw] = [Quality.NO_LINK] * input_count
        self._cause = self._write_fault = self._reported = ""
        self._recovery: asyncio.Task[None] | None = None

    async def read(self) -> list[Raw]:
        image = Image(self._nothing, self._cause or "it is not connected yet")
        if not self.away:
            began = time.perf_counter()
            try:
                image = await self.device.read()
            except Exception as error:  # whatever goes wrong in a driver, the scan goes on without it
                image = Image(self._nothing, self._lose(error))
            self.round_trip_s = time.perf_counter() - began
        self.fault, self._write_fault = image.refusal or self._write_fault, ""
        if self.fault != self._reported and (self._cause or not self.away):
            log.log(
                logging.WARNING if self.fault else logging.INFO, "Device %s: %s.", self.name, self.fault or "it is back"
            )
            self._reported = self.fault
        return image.raws

    async def write(self, place: Place, raw: int | float) -> bool:
        return not self.away and await self._attempt(self.device.write(place, raw))

    async def recover(self) -> None:
        """One try, waited for."""
        if self.away and await self._attempt(self.device.recover()):
            self.away, self._cause, self._write_fault = False, "", ""

    def recover_in_background(self, next_scan: float) -> None:
        """Call it after each scan. On a shared line, tries are made only where they end before the next."""
        if self.away and (self._recovery is None or self._recovery.done()):
            self._recovery = asyncio.create_task(self._keep_trying(next_scan), name=f"recover {self.name}")

    async def stop_recovering(self) -> None:
        while self._recovery is not None and not self._recovery.done():  # pymodbus can swallow a cancellation
            self._recovery.cancel()
            await asyncio.wait([self._recovery], timeout=_RETRY_S)

    async def _keep_trying(self, next_scan: float) -> None:
        await self.recover()
        while self.away and (
            not self.device.shares_line or time.monotonic() + _RETRY_S + 2 * self._timeout_s < next_scan
        ):
            await asyncio.sleep(_RETRY_S)
            await self.recover()

    async def _attempt(self, request: Awaitable[None]) -> bool:
        try:
            await request
        except RefusedError as error:
            self._write_fault = str(error)
        except Exception as error:
            self._lose(error)
        else:
            return True
        return False

    def _lose(self, error: Exception) -> str:
        self.away = True
        self._cause = str(error) if isinstance(error, DeviceError) else f"its driver failed with {error!r}"
        return self._cause
