"""One device as the scan sees it: there, or away and costing no time."""

import logging
import time
from collections import Counter
from collections.abc import Collection

from controller.fieldbus.device import Device, DeviceError, FailedError, Image, Raw, RefusedError, UnansweredError
from controller.logic.interface.process_image import Quality
from controller.settings.signals import Place
from controller.wording import say

log = logging.getLogger(__name__)

_READ_BACK_TRIES = 2  # after which an output that has never been read is taken to be write-only


class Link:
    def __init__(self, name: str, device: Device, input_count: int, timeout_s: float) -> None:
        self.name, self.device, self.timeout_s = name, device, timeout_s
        self.away = not device.ready
        self.writable = device.ready  # one that comes back in mid-scan is not written to before it has been read
        self._only_writes: Collection[str] | None = None
        self.unanswered = False  # it was lost for want of an answer, and not of a connection
        self.fault = ""  # of this scan's read, or of an output
        self.write_faults: dict[str, str] = {}  # by output, until it is written
        self.written: dict[str, Raw] = {}  # by output, if its last write succeeded
        self.round_trip_s = 0.0
        self._nothing: list[Raw] = [Quality.NO_LINK] * input_count
        self.image = Image(self._nothing)
        self._cause = self._reported = ""
        self._unconfirmed: set[str] = set()
        self._blames_itself = False
        self._readable: set[str] = set()
        self._failed_read_backs: Counter[str] = Counter()

    @property
    def locked(self) -> bool:
        """Whether it refuses everything, as a coupler does whose watchdog has expired."""
        return self.image.locked and self._blames_itself and self.writable

    async def read(self) -> None:
        self.writable = not self.away
        if self.away:
            self.image = Image(self._nothing, self._cause or say("it is not connected yet"))
        else:
            began = time.perf_counter()
            try:
                self.image = await self.device.read()
            except Exception as error:  # whatever goes wrong in a driver, the scan goes on without it
                self.image = Image(self._nothing, self._lose(error))
            self.round_trip_s = time.perf_counter() - began
        self.fault = self.image.refusal or next(iter(self.write_faults.values()), "")
        if self.fault != self._reported and (self._cause or not self.away):
            log.log(
                logging.WARNING if self.fault else logging.INFO, "Device %s: %s.", self.name, self.fault or "it is back"
            )
            self._reported = self.fault

    def pass_over(self) -> None:
        self.fault = say("dead units on its line left no time to read it")
        self.image = Image(self._nothing, self.fault)

    def bar_writes(self, but: Collection[str] | None) -> None:
        """From now on only these outputs are written, or all of them for None."""
        self._only_writes = but
        self.written.clear()
        self.write_faults.clear()

    async def write(self, key: str, place: Place, raw: int | float) -> bool:
        """Every write to a device goes through here."""
        self._blames_itself = False
        self.written.pop(key, None)
        if not self.writable or (self._only_writes is not None and key not in self._only_writes):
            return False
        try:
            await self.device.write(place, raw)
        except RefusedError as error:
            self.write_faults[key] = say("{key!s} is not written: {cause}", key=key, cause=error)
            self._blames_itself = isinstance(error, FailedError)
            return False
        except Exception as error:
            cause = self._lose(error)
            if key in self._unconfirmed:  # the first time, the link may just have gone
                self.write_faults[key] = say(
                    "it answers reads, but {key!s} is not written: {cause}", key=key, cause=cause
                )
            self._unconfirmed.add(key)
            return False
        self._unconfirmed.discard(key)
        self.write_faults.pop(key, None)
        self.written[key] = raw
        return True

    async def read_back(self, key: str, place: Place) -> int | float | None:
        """What an output holds, if the device will say."""
        if not self.writable or (key not in self._readable and self._failed_read_backs[key] >= _READ_BACK_TRIES):
            return None
        try:
            raw = await self.device.read_back(place)
        except Exception as error:
            if not isinstance(error, RefusedError):
                self._lose(error)
            self._failed_read_backs[key] += not isinstance(error, FailedError)
            if key not in self._readable and self._failed_read_backs[key] >= _READ_BACK_TRIES:
                log.info("Device %s: %s cannot be read back: %s.", self.name, key, error)
            return None
        self._readable.add(key)
        return raw

    async def probe(self) -> None:
        """See whether it answers two requests in a row. For a device with no inputs, that is all the evidence."""
        began = time.perf_counter()
        try:
            for _ in range(2):
                await self.device.probe()
        except Exception as error:
            self.fault = self._lose(error)
        # On RTU the read may have had the late reply to an earlier program's request, and seemed quick.
        self.round_trip_s = max(self.round_trip_s, (time.perf_counter() - began) / 2)

    async def recover(self) -> None:
        """One try, waited for."""
        try:
            if self.away:
                await self.device.recover()
        except Exception as error:
            self._lose(error)
        else:
            if self._cause and not self._reported:  # it was lost after one read, and is back before the next
                log.warning("Device %s: %s.", self.name, self._cause)
                self._reported = self._cause
            self.away, self._cause = False, ""

    def _lose(self, error: Exception) -> str:
        self.away, self.writable, self.unanswered = True, False, isinstance(error, UnansweredError)
        self._cause = (
            str(error) if isinstance(error, DeviceError) else say("its driver failed with {error!r}", error=error)
        )
        return self._cause
