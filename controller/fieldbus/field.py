"""All devices together, as one process image."""

import asyncio
import logging
import math
import time

from controller.fieldbus.modbus import DeviceError, ModbusDevice, RefusedError
from controller.fieldbus.registers import blocks_for, decode, encode_fan
from controller.logic.process_image import NOT_WIRED, Inputs, Outputs, Quality, Reading
from controller.settings.field import Place, Signal
from controller.settings.root import Settings

log = logging.getLogger(__name__)

_TIMEOUT_SHARE = 0.4  # of the period: a scan may wait once to read and once to write
_TIMEOUT_RANGE_S = (0.05, 1.0)
_LOCKSTEP_TIMEOUT_S = 5.0  # plant time stands still meanwhile, and a busy machine must not look like an outage


class Field:
    def __init__(self, settings: Settings) -> None:
        self._signals = signals = settings.signals
        self._min_percent = settings.fan.min_percent
        timeout_s = min(max(_TIMEOUT_SHARE * settings.scan.period_s, _TIMEOUT_RANGE_S[0]), _TIMEOUT_RANGE_S[1])
        timeout_s = _LOCKSTEP_TIMEOUT_S if settings.scan.clock == "lockstep" else timeout_s
        self._devices = {name: ModbusDevice(device, timeout_s) for name, device in settings.devices.items()}
        by_position = dict(zip(signals.probe_positions, signals.ingot_temperatures, strict=True))
        self._probes = [by_position.get(position) for position in range(1, settings.logic.positions + 1)]
        others = (signals.air_inlet_temperature, signals.air_outlet_temperature, signals.fan_feedback)
        inputs = [place for place in (*self._probes, *others, *signals.interlocks.values()) if place]
        self._blocks = {
            name: blocks_for((place.table, place.address) for place in inputs if place.device == name)
            for name in self._devices
        }
        self._words: dict[tuple[str, str, int], int] = {}  # of this scan only, so nothing can go stale
        self._taken: dict[int, float] = {}  # when each signal was last good
        self._read_faults: dict[str, str] = {}
        self._write_faults: dict[str, str] = {}
        self._silent: set[str] = set()
        self._reported: dict[str, str] = {}
        self._beats = 0

    async def read(self) -> Inputs:
        self._words, self._read_faults, self._silent = {}, {}, set()
        await asyncio.gather(*map(self._read_device, self._devices))
        faults, signals = self._write_faults | self._read_faults, self._signals
        self._report(faults)
        return Inputs(
            tuple(self._reading(probe) for probe in self._probes),
            self._reading(signals.air_inlet_temperature),
            self._reading(signals.air_outlet_temperature),
            self._reading(signals.fan_feedback, temperature=False),
            {
                name: Reading.bad(Quality.NO_LINK) if word is None else Reading(float(bool(word) == place.trips_when))
                for name, place in signals.interlocks.items()
                for word in [self._words.get((place.device, place.table, place.address))]
            },
            {name: name not in faults for name in self._devices},
        )

    async def write(self, outputs: Outputs) -> bool:
        """The heartbeat goes last, and only if the fan got its command. True if it was acknowledged."""
        self._write_faults = {}
        if not await self._write_fan(outputs):
            return False
        self._beats = self._beats % 0x7FFF + 1
        return await self._put(self._signals.heartbeat, self._beats)

    async def write_safe(self, outputs: Outputs) -> bool:
        """For when the scan has ended: no heartbeat, and a second try on a new connection."""
        for _ in range(2):
            self._silent = set()
            if await self._write_fan(outputs):
                return True
        return False

    async def close(self) -> None:
        for device in self._devices.values():
            device.close()

    async def _read_device(self, name: str) -> None:
        for table, address, length in self._blocks[name]:
            try:
                words = await self._devices[name].read(table, address, length)
            except DeviceError as error:
                self._read_faults[name] = str(error)
                if not isinstance(error, RefusedError):
                    self._silent.add(name)  # one timeout a scan is enough
                    return
            else:
                self._words.update(((name, table, address + offset), word) for offset, word in enumerate(words))

    def _reading(self, signal: Signal | None, *, temperature: bool = True) -> Reading:
        if signal is None:
            return NOT_WIRED
        word, now = self._words.get((signal.device, signal.table, signal.address)), time.monotonic()
        reading = Reading.bad(Quality.NO_LINK) if word is None else decode(signal, word, temperature=temperature)
        if reading.good:
            self._taken[id(signal)] = now
            return reading
        return reading._replace(age_s=now - self._taken.get(id(signal), -math.inf))

    async def _write_fan(self, outputs: Outputs) -> bool:
        command, run = self._signals.fan_command, self._signals.fan_run
        commanded = await self._put(command, encode_fan(command, outputs.fan_percent, self._min_percent))
        if outputs.fan_run and not commanded:  # never start a drive on a speed that it may have kept
            return False
        return await self._put(run, outputs.fan_run) and commanded

    async def _put(self, place: Place | None, word: int) -> bool:
        if place is None:
            return True
        if place.device in self._silent:
            return False
        try:
            await self._devices[place.device].write(place.table, place.address, int(word))
        except DeviceError as error:
            self._write_faults[place.device] = str(error)
            if not isinstance(error, RefusedError):
                self._silent.add(place.device)
            return False
        return True

    def _report(self, faults: dict[str, str]) -> None:
        for name in faults.keys() - self._reported.keys():
            log.warning("Device %s: %s.", name, faults[name])
        for name in self._reported.keys() - faults.keys():
            log.info("Device %s answers again.", name)
        self._reported = faults


def open_field(settings: Settings) -> Field:
    return Field(settings)
