"""All devices together, as one process image."""

import asyncio
import math
import time
from collections.abc import Callable

from controller.fieldbus.device import Device, Raw
from controller.fieldbus.link import Link
from controller.fieldbus.modbus import Line, ModbusUnit, line_name
from controller.fieldbus.scaling import decoder, fan_raw
from controller.logic.process_image import NOT_WIRED, Inputs, Outputs, Reading
from controller.settings.devices import OpcUaDevice
from controller.settings.root import Settings
from controller.settings.signals import Place

_TIMEOUT_SHARE, _TIMEOUT_RANGE_S = 0.3, (0.01, 1.0)  # of the period
_LOCKSTEP_TIMEOUT_S = 5.0  # plant time stands still meanwhile, and a busy machine must not look like an outage
_LAST_BEAT = 0x7FFF  # fits every type


class Field:
    """Make it inside the event loop. Outputs are written every scan, so a device that restarts gets them again."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._signals = signals = settings.signals
        self._lockstep = settings.scan.clock == "lockstep"
        self._lines: dict[str, Line] = {}
        self._fractional: Callable[[Place], bool] = lambda _: signals.fan_command.type == "float32"
        self._outputs = [place for place in (signals.fan_command, signals.fan_run, signals.heartbeat) if place]
        inputs = signals.inputs
        used = dict.fromkeys(place.device for place in (*inputs.values(), *self._outputs))
        self._keys = {name: [key for key, place in inputs.items() if place.device == name] for name in used}
        self.links = {name: self._link(name, [inputs[key] for key in keys]) for name, keys in self._keys.items()}
        self.raws: dict[str, Raw] = {}  # of this scan only, so nothing can go stale
        self.readings: dict[str, Reading] = {}
        self._decoders = {key: decoder(signal) for key, signal in inputs.items()}
        by_position = dict(zip(signals.probe_positions, inputs, strict=False))  # the probes come first
        self._probe_keys = [by_position.get(position, "") for position in range(1, settings.logic.positions + 1)]
        self._good_at: dict[str, float] = {}
        self._began = 0.0
        self._beat = 0

    async def connect(self) -> None:
        """Wait for one try at each device that is away."""
        await asyncio.gather(*(link.recover() for link in self.links.values()))

    async def read(self) -> Inputs:
        self._began, links = time.monotonic(), self.links
        if self._lockstep and any(link.away for link in links.values()):
            await self.connect()
        reads = [link.read() for link in links.values()]
        images = [await reads[0]] if len(reads) == 1 else await asyncio.gather(*reads)
        for keys, raws in zip(self._keys.values(), images, strict=True):
            self.raws.update(zip(keys, raws, strict=True))
        self.readings = {key: self._reading(key, raw) for key, raw in self.raws.items()}
        get = self.readings.get
        return Inputs(
            tuple([get(key, NOT_WIRED) for key in self._probe_keys]),
            get("air_inlet_temperature", NOT_WIRED),
            get("air_outlet_temperature", NOT_WIRED),
            get("fan_feedback", NOT_WIRED),
            {name: self.readings[f"interlocks.{name}"] for name in self._signals.interlocks},
            {name: not link.fault for name, link in links.items()},
        )

    async def write(self, outputs: Outputs) -> bool:
        """The heartbeat goes last, and only if the fan got its command. True if the scan is thus completed."""
        completed = await self._write_fan(outputs)
        if completed:
            self._beat = self._beat % _LAST_BEAT + 1
            completed = await self._put(self._signals.heartbeat, self._beat)
        if not self._lockstep:
            for link in self.links.values():
                link.recover_in_background(self._began + self._settings.scan.period_s)
        return completed

    async def write_safe(self, outputs: Outputs) -> bool:
        """For when scanning has ended: no heartbeat, and a second try on a new connection."""
        needed = [self.links[name] for name in {place.device for place in self._outputs}]
        for link in self.links.values():
            await link.stop_recovering()
        if await self._write_fan(outputs):
            return True
        await asyncio.gather(*(link.recover() for link in needed))
        return await self._write_fan(outputs)

    async def close(self) -> None:
        for link in self.links.values():
            await link.stop_recovering()
        for link in self.links.values():
            await link.device.close()

    def _link(self, name: str, inputs: list[Place]) -> Link:
        settings, outputs = self._settings.devices[name], [place for place in self._outputs if place.device == name]
        usual_s = min(max(_TIMEOUT_SHARE * self._settings.scan.period_s, _TIMEOUT_RANGE_S[0]), _TIMEOUT_RANGE_S[1])
        timeout_s = settings.timeout_s or (_LOCKSTEP_TIMEOUT_S if self._lockstep else usual_s)
        device: Device
        if isinstance(settings, OpcUaDevice):
            from controller.fieldbus.opcua import OpcUaPlc  # asyncua takes 40 MB, so only where it is needed

            device = plc = OpcUaPlc(settings, inputs, outputs, timeout_s)
            if self._signals.fan_command.device == name:
                self._fractional = plc.takes_fractions
        else:
            # RTU units share a wire. A Modbus TCP unit has a connection of its own, and waits for no other.
            key = name if settings.protocol == "modbus-tcp" else f"rtu {line_name(settings)}"
            if key not in self._lines:
                self._lines[key] = Line(settings)
            device = ModbusUnit(settings, self._lines[key], inputs, next(iter(outputs), None), timeout_s)
        return Link(name, device, len(inputs), timeout_s)

    def _reading(self, key: str, raw: Raw) -> Reading:
        reading = self._decoders[key](raw)
        if reading.value == reading.value:
            self._good_at[key] = self._began
            return reading
        return reading._replace(age_s=self._began - self._good_at.get(key, -math.inf))

    async def _write_fan(self, outputs: Outputs) -> bool:
        command, run = self._signals.fan_command, self._signals.fan_run
        raw = fan_raw(command, outputs.fan_percent, self._settings.fan.min_percent, whole=not self._fractional(command))
        commanded = await self._put(command, raw)
        if run is None or (outputs.fan_run and not commanded):  # never start a drive at a speed that it may have kept
            return commanded
        return await self._put(run, run.run if outputs.fan_run else run.stop) and commanded

    async def _put(self, place: Place | None, raw: float) -> bool:
        return place is None or await self.links[place.device].write(place, raw)
