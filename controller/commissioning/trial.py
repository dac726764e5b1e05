"""Scans that move the outputs by hand, for as long as the chamber is cold and closed."""

import asyncio
import contextlib
import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.fieldbus.field import Field
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import Inputs, Outputs, Quality, Reading
from controller.settings.root import Settings

_STEADY_S, _STEADY_SCANS = 5.0, 2  # the mean over so long is compared with the one before
_STEADY_SHARE, _STEADY_PERCENT = 0.005, 0.05
_SETTLED_WITHIN_S = 180.0
_TURNING_SHARE = 0.25  # of its command
_FAULT_S = 10.0  # a device may be away for so long


class StoppedError(Exception):
    """The check cannot go on. The message says why."""


class Output(NamedTuple):
    """Something that takes a percentage and reports it back."""

    name: str  # such as "the fan" or "fan 2"
    key: str  # as in signals.KEY_command and signals.KEY_feedback
    at: Callable[[float], Outputs]
    feedback: Callable[[], Reading]  # of the last scan
    stopped: Callable[[Inputs], bool] = lambda _: False
    within_s: float = _SETTLED_WITHIN_S


class Move(NamedTuple):
    percent: float  # where the feedback came to rest
    seconds: float  # until it had gone nine tenths of the way


@dataclass
class Findings:
    well: bool = True
    settings: dict[str, dict[str, float]] = field(default_factory=dict)  # to use, by section

    def report(self, well: bool, text: str) -> None:
        print(f"{'  ok ' if well else '  NO '} {text}", flush=True)
        self.well = self.well and well

    def advise(self, section: str, key: str, value: float, worst: Callable[[float, float], float] = max) -> None:
        """Of several fans, the worst counts."""
        keys = self.settings.setdefault(section, {})
        keys[key] = worst(keys.get(key, value), value)


class Trial:
    def __init__(self, settings: Settings, field: Field, stop: asyncio.Event) -> None:
        self.field, self.period_s = field, settings.scan.period_s
        self.lockstep = settings.scan.clock == "lockstep"
        self._stop = stop
        self._cold_c = settings.batch("").recipe.discharge_temperature_c
        self._due = time.monotonic()
        self._fault_s = 0.0

    async def begin(self) -> None:
        """Nothing is written unless every input says that it is safe."""
        await self.field.connect()
        await self.read()
        if doubt := self._doubt():
            raise StoppedError(doubt)

    async def read(self, *, may_trip: bool = False) -> Inputs:
        inputs = await self.field.read()
        for position, probe in enumerate(inputs.ingots, 1):
            if probe.good and probe.value > self._cold_c:
                raise StoppedError(f"The probe at position {position} reads {probe.value:.0f} °C: the load is hot.")
        tripped = [name for name, reading in inputs.interlocks.items() if reading.value == 1.0]
        if tripped and not (may_trip and Alarm.DRIVE_FAULT in self.field.faults):  # which may be an interlock too
            raise StoppedError(f"An interlock is tripped: {', '.join(tripped)}.")
        return inputs

    async def watch(self, outputs: list[Output]) -> None:
        """With no write. A device may have closed an idle connection, so a failed read is made once more."""
        await self.read(may_trip=True)
        if not all(output.feedback().good for output in outputs):
            await self.field.connect()
            await self.read(may_trip=True)

    async def wait(self, seconds: float) -> None:
        """From the end of the last wait."""
        self._due = max(self._due + seconds * (not self.lockstep), time.monotonic())
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._stop.wait(), self._due - time.monotonic())
        if self._stop.is_set():
            raise StoppedError("The check was interrupted.")

    async def scan(self, outputs: Outputs) -> Inputs:
        inputs = await self.read()
        doubt = self._doubt()
        self._fault_s = self._fault_s + self.period_s if doubt else 0.0
        if self._fault_s > _FAULT_S:
            raise StoppedError(doubt)
        await self.field.write(outputs)
        await self.wait(self.period_s)
        return inputs

    async def show(self, output: Output, percent: float, seconds: float) -> None:
        """For an output that only the user can see."""
        print(f"      {output.name.capitalize()} is told {percent:g} %. See that it follows.", flush=True)
        for _ in range(math.ceil(seconds / self.period_s)):
            await self.scan(output.at(percent))

    async def time_stop(self, output: Output, still_percent: float) -> float:
        """Seconds from the command to stop until the feedback is this low. Infinite if it never is."""
        for scan in range(round(output.within_s / self.period_s)):
            await self.scan(output.at(0.0))
            if output.feedback().value <= still_percent:
                return scan * self.period_s
        return math.inf

    async def move(self, output: Output, percent: float) -> Move:
        window = max(round(_STEADY_S / self.period_s), _STEADY_SCANS)
        seen: list[tuple[float, float]] = []
        for scan in range(round(output.within_s / self.period_s)):
            stopped = output.stopped(await self.scan(output.at(percent)))
            if stopped and seen and seen[0][1] > _TURNING_SHARE * percent:  # it ran, and does not at this speed
                return Move(0.0, scan * self.period_s)
            if (feedback := output.feedback()).good and not stopped:
                seen.append((scan * self.period_s, feedback.value))
            values = [value for _, value in seen[-2 * window :]]
            if len(seen) > 2 * window:
                before, now = statistics.fmean(values[:window]), statistics.fmean(values[window:])
                if abs(now - before) <= max(_STEADY_SHARE * now, _STEADY_PERCENT):
                    way = abs(now - seen[0][1])
                    return Move(now, next((at_s for at_s, value in seen if abs(now - value) <= 0.1 * way), 0.0))
        raise StoppedError(f"{output.name.capitalize()} did not settle at {percent:g} % within {output.within_s:g} s.")

    def _doubt(self) -> str:
        for name, link in self.field.links.items():
            if link.fault:
                return f"Device {name}: {link.fault}."
        for key, reading in self.field.readings.items():
            if reading.quality is not Quality.GOOD:
                return f"signals.{key} reads {reading.quality}. Every input must be good: see `check --live`."
        if self.field.watching:
            return "signals.hand_over is not set, so another control has the fans. Hand them over first."
        return " ".join(self.field.faults.values())
