"""All devices together, as one process image."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

from controller.fieldbus.bus import Bus
from controller.fieldbus.claim import claim_fan
from controller.fieldbus.device import Device, Raw
from controller.fieldbus.line import Line, line_key
from controller.fieldbus.link import Link
from controller.fieldbus.modbus import ModbusUnit
from controller.fieldbus.outputs import OutputWriter
from controller.fieldbus.scaling import decoder
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import NOT_WIRED, FanInputs, Inputs, Outputs, Quality, Reading
from controller.settings.devices import OpcUaDevice
from controller.settings.root import Settings
from controller.wording import say

_TIMEOUT_SHARE, _TIMEOUT_RANGE_S = 0.3, (0.01, 1.0)  # of the period
_READ_SHARE = 0.7  # of the period: room for two timeouts, and then for the outputs
_LOCKSTEP_TIMEOUT_S = 5.0  # plant time stands still meanwhile, and a busy machine must not look like an outage
_LOCKSTEP_SCAN_S = 1.0  # for the pause between tries at a dead unit, so that a long period makes them no more frequent
_LAST_TRY_S = 15.0  # to reach the fan when the service stops, which systemd gives 30 s


class Field:
    """Make it inside the event loop. Outputs are written every scan, so a device that restarts gets them again.

    Unless it is only to read, it claims the fans and the damper, and raises `InputError` if another program has one.
    A `shadow` only reads too, but at the scan's pace. With a hand-over signal, it writes only while that is set.
    """

    def __init__(self, settings: Settings, *, only_reads: bool = False, shadow: bool = False) -> None:
        self._settings, self._only_reads = settings, only_reads
        self._signals = signals = settings.signals
        self._lockstep = settings.scan.clock == "lockstep"
        self._while_watching = ["heartbeat"] * (self._lockstep and not only_reads)  # which steps a simulated plant
        self._outputs = [place for key, place in signals.outputs.items() if not shadow or key in self._while_watching]
        self._inputs = inputs = signals.inputs
        used = dict.fromkeys(place.device for place in (*inputs.values(), *self._outputs))
        self._keys = {name: [key for key, place in inputs.items() if place.device == name] for name in used}
        self._with_outputs = {place.device for place in self._outputs}
        self.lines = lines = [self._links_of(names) for names in _by_line(settings, used)]
        scan_s = _LOCKSTEP_SCAN_S if self._lockstep else settings.scan.period_s
        self._buses = [Bus(links, self._with_outputs, scan_s) for links in lines]
        self.links = {name: link for name in used for links in lines for link in links if link.name == name}
        self._writer = OutputWriter(settings, self.links)
        self.raws: dict[str, Raw] = {}  # of this scan only, so nothing can go stale
        self.readings: dict[str, Reading] = {}
        self._decoders = {key: decoder(signal) for key, signal in inputs.items()}
        self._types: dict[str, Sequence[str | None]] = {}
        self._statuses = {key: f"{key}.status" for key in inputs if f"{key}.status" in inputs}
        by_position = dict(zip(signals.probe_positions, inputs, strict=False))  # the probes come first
        self._probe_keys = [by_position.get(position, "") for position in range(1, settings.logic.positions + 1)]
        self._good_at: dict[str, float] = {}
        self._began = 0.0
        self._claim = contextlib.ExitStack() if only_reads or shadow else claim_fan(settings)
        self._watch(only_reads or shadow or signals.hand_over is not None)
        self._follows_bit = signals.hand_over is not None and not (only_reads or shadow)
        self.awaits_bit = self._follows_bit  # so nobody knows yet who has the fans

    def _watch(self, watching: bool) -> None:
        self.watching = watching
        for link in self.links.values():
            link.bar_writes(self._while_watching if watching else None)
        if not watching:
            self._writer.take_over()

    @property
    def faults(self) -> dict[Alarm, str]:
        """The alarms that the devices give cause for, each with its message."""
        faults = {} if self.watching else self._writer.faults
        unread = self._follows_bit and not self.readings.get("hand_over", NOT_WIRED).good
        if unread and not any(link.fault for link in self.links.values()):  # or else the logic says so
            return faults | {Alarm.LINK_DOWN: say("The hand-over signal cannot be read, so control stays where it is.")}
        return faults

    async def connect(self) -> None:
        """Wait for one try at each device that is away."""
        await self._connect(self.links)

    async def read(self) -> Inputs:
        self._began, links = time.monotonic(), self.links
        if self._lockstep and any(link.away for link in links.values()):
            await asyncio.gather(*(bus.retry() for bus in self._buses))
        hurried = not (self._lockstep or self._only_reads)
        deadline = self._began + _READ_SHARE * self._settings.scan.period_s if hurried else math.inf
        reads = [bus.read(deadline) for bus in self._buses]
        await (reads[0] if len(reads) == 1 else asyncio.gather(*reads))
        self._decode()
        get = self.readings.get
        was_watching = self.watching
        bit = get("hand_over", NOT_WIRED)  # while it cannot be read, control stays where it is
        self.awaits_bit &= not bit.good
        if self._follows_bit and bit.good and bool(bit.value) == self.watching:
            self._watch(not bit.value)
        fans = [] if self.watching else await self._writer.observe(self.readings)
        if was_watching or self.watching:
            fans = [FanInputs(self._speed(prefix)) for prefix in self._signals.fans]
        raws = self.raws.copy()
        for link in links.values():
            raws |= link.written
        return Inputs(
            tuple([get(key, NOT_WIRED) for key in self._probe_keys]),
            get("air_inlet_temperature", NOT_WIRED),
            get("air_outlet_temperature", NOT_WIRED),
            fans[0].feedback,
            {name: self.readings[f"interlocks.{name}"] for name in self._signals.interlocks},
            {name: not link.fault for name, link in links.items()},
            fan_stopped=fans[0].stopped,
            more_fans=tuple(fans[1:]),
            damper_feedback=get("damper_feedback", NOT_WIRED),
            watching=self.watching,
            raws=raws,
            scaled=self.readings,
            link_faults={name: link.fault for name, link in links.items() if link.fault},
        )

    async def write(self, outputs: Outputs) -> bool:
        """True if the scan is completed by its heartbeat, which goes last."""
        if self.watching:
            completed = not self._lockstep or await self._writer.beat()
        else:
            completed = await self._writer.write(outputs)
        if not self._lockstep:
            for bus in self._buses:
                bus.retry_in_background(self._began + self._settings.scan.period_s)
        return completed

    async def write_safe(self, outputs: Outputs) -> bool:
        """For when scanning has ended: no heartbeat, and a second try on a new connection."""
        for bus in self._buses:
            await bus.stop_retrying()
        if await self._writer.write_last(outputs):
            return True
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._connect(self._with_outputs), _LAST_TRY_S)
        return await self._writer.write_last(outputs)

    async def close(self) -> None:
        with self._claim:
            for bus in self._buses:
                await bus.stop_retrying()
            for link in self.links.values():
                await link.device.close()

    def _speed(self, prefix: str) -> Reading:
        """Of a fan that another control commands. An on/off fan's contact will do for its feedback."""
        feedback, runs = (self.readings.get(prefix + key, NOT_WIRED) for key in ("fan_feedback", "drive_running"))
        if feedback is NOT_WIRED and runs.good and self._settings.fan.on_off:
            return Reading(100.0 * bool(runs.value))
        return feedback

    async def _connect(self, names: Collection[str]) -> None:
        await asyncio.gather(*(bus.connect(names) for bus in self._buses))

    def _links_of(self, names: list[str]) -> list[Link]:
        """Of the devices on one line."""
        devices, links = [self._settings.devices[name] for name in names], []
        usual_s = min(max(_TIMEOUT_SHARE * self._settings.scan.period_s, _TIMEOUT_RANGE_S[0]), _TIMEOUT_RANGE_S[1])
        line: Line | None = None
        for name, settings in zip(names, devices, strict=True):
            inputs = [self._inputs[key] for key in self._keys[name]]
            outputs = [place for place in self._outputs if place.device == name]
            timeout_s = settings.timeout_s or (_LOCKSTEP_TIMEOUT_S if self._lockstep else usual_s)
            device: Device
            if isinstance(settings, OpcUaDevice):
                from controller.fieldbus.opcua import OpcUaPlc  # asyncua takes 40 MB, so only where it is needed

                device = OpcUaPlc(settings, inputs, outputs, timeout_s)
            else:
                line = line or Line([unit for unit in devices if not isinstance(unit, OpcUaDevice)])
                device = ModbusUnit(settings, line, inputs, outputs, timeout_s)
            links.append(Link(name, device, len(inputs), timeout_s))
        return links

    def _decode(self) -> None:
        for name, keys in self._keys.items():
            image = self.links[name].image
            self.raws.update(zip(keys, image.raws, strict=True))
            if image.types and image.types != self._types.get(name):
                self._types[name] = image.types
                for key, kind in zip(keys, image.types, strict=True):
                    self._decoders[key] = decoder(self._inputs[key], kind)
        self.readings = readings = {key: self._decoders[key](raw) for key, raw in self.raws.items()}
        for key, status_key in self._statuses.items():
            if readings[key].good and (status := readings[status_key]).value != 0.0:
                readings[key] = Reading.bad(Quality.SENSOR_FAILED if status.good else status.quality)
        for key, reading in readings.items():
            if reading.value == reading.value:
                self._good_at[key] = self._began
            else:
                readings[key] = reading._replace(age_s=self._began - self._good_at.get(key, -math.inf))


def _by_line(settings: Settings, names: Collection[str]) -> list[list[str]]:
    lines: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for name in names:
        device = settings.devices[name]
        lines[("opcua", name) if isinstance(device, OpcUaDevice) else ("modbus", line_key(device))].append(name)
    return list(lines.values())
