"""A scan's outputs in their order: each fan, the damper, and last the heartbeat. And what a lost write costs."""

import logging
import time
from collections.abc import Mapping
from dataclasses import replace

from controller.fieldbus.damper import Damper
from controller.fieldbus.fan import WATCHDOG_WITHIN_S, Fan
from controller.fieldbus.link import Link
from controller.fieldbus.scaling import WHOLE_RANGES
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import NOT_WIRED, FanInputs, Outputs, Reading
from controller.settings.root import Settings
from controller.wording import say

log = logging.getLogger(__name__)

_LAST_BEAT = 0x7FFF
_REARM_PAUSE_S = 30.0  # after a try that did not help: far longer than a watchdog, which must stay expired
_DAMPER_MISSED_S = 10.0  # a shorter loss of its command is ridden out


class OutputWriter:
    def __init__(self, settings: Settings, links: Mapping[str, Link]) -> None:
        self._links, self._heartbeat, self._fan = links, settings.signals.heartbeat, settings.fan.to_logic()
        self._settings, self._beats = settings, 0
        self._fans: list[Fan] = []
        self._damper: Damper | None = None
        self._air_cut = False  # since the damper may be wider open than the logic believes
        self._rearm_at = 0.0

    def take_over(self) -> None:
        """Nothing is known of what the fans and the damper were last told, as after a restart."""
        settings, links = self._settings, self._links
        self._fans, self._air_cut = [Fan(settings, index, links) for index in range(settings.fan.count)], False
        if settings.damper and (command := settings.signals.damper_command):
            self._damper = Damper(command, settings.damper.min_percent, links[command.device], settings.scan.period_s)

    @property
    def faults(self) -> dict[Alarm, str]:
        """The alarms that the outputs give cause for, each with its message."""
        lost = [
            say("Device {device!s}: {fault}.", device=link.name, fault=text)
            for link in self._links.values()
            for text in link.write_faults.values()
        ]
        foreign = [fan.foreign.fault for fan in self._fans]
        if self._damper:
            foreign.append(self._damper.foreign.fault)
            if not all(fan.missed_s for fan in self._fans):  # or else it is one outage, with an alarm of its own
                lost.append(self._damper.fault)
            if self._air_cut:
                lost.append(
                    say("The damper may be too far open, so the fans give their least air until it is written.")
                )
        messages = {
            Alarm.OUTPUT_FAULT: lost,
            Alarm.DRIVE_FAULT: [fan.fault for fan in self._fans],
            Alarm.FOREIGN_WRITER: foreign,
        }
        return {alarm: " ".join(filter(None, parts)) for alarm, parts in messages.items() if any(parts)}

    async def observe(self, readings: Mapping[str, Reading]) -> list[FanInputs]:
        for fan in self._fans:
            await fan.observe(readings)
        if damper := self._damper:
            await damper.foreign.look()
            # With feedback the logic sees a stuck damper. With none it believes its command.
            unseen = not readings.get("damper_feedback", NOT_WIRED).good
            self._air_cut = damper.missed_s > _DAMPER_MISSED_S and (self._air_cut or (unseen and damper.may_be_wider))
            if self._air_cut and not self._fan.must_keep_turning:
                return [fan.inputs._replace(stopped=True) for fan in self._fans]
        return [fan.inputs for fan in self._fans]

    async def write(self, outputs: Outputs) -> bool:
        """Whether the heartbeat was written."""
        if self._air_cut:
            outputs = self._least_air(outputs)
        missed = []
        for index, fan in enumerate(self._fans):
            if not await fan.write(outputs.of_fan(index) if outputs.running else outputs):
                missed.append(fan)
        if self._damper:
            await self._damper.write(outputs.damper_percent)
        if not (missed and self._needs_the_watchdog(missed)):
            return await self.beat()
        if not self._needs_rearming(missed):
            return False
        completed = await self.beat()
        if completed and any([await fan.write_again() for fan in missed]):
            log.warning("The watchdog of the fan's device had expired, and is armed again.")
        else:
            self._rearm_at = time.monotonic() + _REARM_PAUSE_S
        return completed

    async def write_last(self, outputs: Outputs) -> bool:
        """Whether all took their commands. Nothing will watch the damper's feedback from now on."""
        done = await self._write_fans_last(self._least_air(outputs) if self._air_cut else outputs)
        if self._damper is None or await self._damper.write(outputs.damper_percent):
            return done
        if self._damper.may_be_wider:
            self._air_cut = True
            await self._write_fans_last(self._least_air(outputs))
        return False

    async def _write_fans_last(self, outputs: Outputs) -> bool:
        return all([await fan.write_last(outputs.of_fan(index)) for index, fan in enumerate(self._fans)])

    def _least_air(self, outputs: Outputs) -> Outputs:
        if self._fan.must_keep_turning:
            return replace(outputs, fan_percent=min(outputs.fan_percent, self._fan.min_percent))
        return replace(outputs, fan_percent=0.0, fan_run=False, running=())

    def _needs_the_watchdog(self, missed: list[Fan]) -> bool:
        """Holding the heartbeat back stops all fans. For one among several, that is done only if it helps.

        A fan on another device has that device's own timeout.
        """
        if len(missed) == len(self._fans):
            return True
        guard = self._links[self._heartbeat.device] if self._heartbeat else None
        return any(guard in fan.links and fan.may_blow_harder and fan.missed_s <= WATCHDOG_WITHIN_S for fan in missed)

    def _needs_rearming(self, missed: list[Fan]) -> bool:
        """Whether all that stands in a command's way is an expired watchdog, which only the heartbeat can clear."""
        if self._heartbeat is None or time.monotonic() < self._rearm_at:
            return False
        coupler = self._links[self._heartbeat.device]
        return coupler.locked and any(
            all(link.writable and not link.write_faults for link in fan.links - {coupler}) for fan in missed
        )

    async def beat(self) -> bool:
        if (heartbeat := self._heartbeat) is None:
            return True
        kind = self._links[heartbeat.device].device.type_of(heartbeat)
        last = min(WHOLE_RANGES[kind][1], _LAST_BEAT) if kind in WHOLE_RANGES else _LAST_BEAT
        count = (self._beats + 1) % 2 if last == 1 else self._beats % last + 1
        done = await self._links[heartbeat.device].write("heartbeat", heartbeat, count)
        self._beats += done or last > 1  # a bit must not come back to the level that was last written
        return done
