"""The fans' part of `check --outputs`: each alone, and then the watchdog with all of them."""

import math

from controller.commissioning.trial import Findings, Output, Trial
from controller.logic.interface.process_image import NOT_WIRED, Outputs, Reading
from controller.logic.interface.setup import Fan
from controller.settings.root import Settings
from controller.settings.signals import FanSignals

_SHARES = (0.25, 0.5, 1.0)  # of the greatest speed
_OFF_BY_SHARE, _OFF_BY_PERCENT = 0.1, 0.5  # a feedback within either follows its command
_LOW_PERCENTS = (30.0, 25.0, 20.0, 15.0, 10.0, 7.0, 5.0, 4.0, 3.0, 2.0, 1.0)
_SLOWS_WITHIN_S = 90.0  # the control benchmark has fans that take as long and longer
_STILL_SHARE = 0.1  # of its speed: a fan that has coasted down to this gives next to no air
_PULSE_EVERY_S = 60.0
_BY_EYE_S = 20.0
_WATCHDOG_WITHIN_S = 60.0
_WATCHDOG_SHARE = 0.7  # of its speed: a fan that has slowed to this was let go


def trial_speeds(fan: Fan) -> list[float]:
    """Rising, and none in a skip band."""
    return sorted({_out_of_bands(fan, max(share * fan.max_percent, fan.min_percent)) for share in _SHARES})


def _out_of_bands(fan: Fan, percent: float) -> float:
    return next((low for low, high in fan.skip_bands if low < percent < high), percent)


def _follows(command: float, feedback: float) -> bool:
    return abs(feedback - command) <= max(_OFF_BY_SHARE * command, _OFF_BY_PERCENT)


class FanCheck:
    def __init__(self, settings: Settings, trial: Trial, findings: Findings) -> None:
        self._trial, self._findings, self._fan = trial, findings, settings.fan.to_logic()
        self._signals = list(settings.signals.fans.items())
        self._damper_percent = 100.0 if settings.damper else None
        self._speeds = trial_speeds(self._fan)

    async def run(self) -> None:
        sound = [index for index, (_, signals) in enumerate(self._signals) if await self._check_fan(index, signals)]
        if sound:
            await self._check_watchdog(sound)

    def _output(self, index: int, others: tuple[int, ...] = ()) -> Output:
        """The others run with it. An on/off fan's contact stands in for its feedback."""
        (prefix, signals), count = self._signals[index], self._fan.count

        def at(percent: float) -> Outputs:
            running = tuple(percent > 0.0 and each in (index, *others) for each in range(count))
            return Outputs(percent, percent > 0.0, running=running, damper_percent=self._damper_percent)

        def feedback() -> Reading:
            readings = self._trial.field.readings
            if self._fan.on_off and signals.drive_running and not signals.fan_feedback:
                return (contact := readings[f"{prefix}drive_running"])._replace(value=100.0 * contact.value)
            return readings.get(f"{prefix}fan_feedback", NOT_WIRED)

        name = f"fan {index + 1}" if count > 1 else "the fan"
        return Output(name, f"{prefix}fan", at, feedback, lambda inputs: inputs.fans[index].stopped)

    async def _check_fan(self, index: int, signals: FanSignals) -> bool:
        """Whether it follows its command."""
        fan = self._output(index)
        if fan.feedback() is NOT_WIRED:
            for percent in self._speeds:
                await self._trial.show(fan, percent, _BY_EYE_S)
            key = f"{self._signals[index][0]}drive_running" if self._fan.on_off else f"{fan.key}_feedback"
            self._findings.report(False, f"With no signals.{key}, nothing can be measured or proven. Add it.")
            return False
        if not await self._check_feedback(fan, signals):
            return False
        if not self._fan.on_off:
            await self._check_ramps(fan)
            await self._check_lowest_speed(fan)
        if not self._fan.must_keep_turning or self._fan.count > 1:
            await self._check_stop(fan, timed=signals.fan_feedback is not None)
        return True

    async def _check_feedback(self, fan: Output, signals: FanSignals) -> bool:
        seen, top = {}, self._speeds[-1]
        for percent in self._speeds:
            seen[percent] = found = (await self._trial.move(fan, percent)).percent
            self._findings.report(_follows(percent, found), f"Told {percent:g} %, {fan.name} reports {found:.1f} %.")
        follows, ratio = all(_follows(*pair) for pair in seen.items()), seen[top] / top
        scaled = not follows and ratio > 0.0 and all(_follows(told, found / ratio) for told, found in seen.items())
        if scaled and signals.fan_feedback:
            otherwise = f" If not, mend signals.{fan.key}_command." * bool(signals.fan_command)
            print(
                f"      A scale is wrong. If {fan.name} did reach {top:g} %, give signals.{fan.key}_feedback "
                f"full_speed = {signals.fan_feedback.full_speed * ratio:.5g}.{otherwise}"
            )
        return follows

    async def _check_ramps(self, fan: Output) -> None:
        low, top, findings = self._speeds[0], self._speeds[-1], self._findings
        down, up = await self._trial.move(fan, low), await self._trial.move(fan, top)
        if not (_follows(low, down.percent) and _follows(top, up.percent)):
            findings.report(
                False,
                f"Told {low:g} % and then {top:g} %, {fan.name} went to {down.percent:.1f} % and {up.percent:.1f} %, "
                "so its ramps are not timed. A drive may cut out when it brakes too hard.",
            )
            return
        quick = down.seconds <= _SLOWS_WITHIN_S
        advice = "" if quick else f" The guard counts on {_SLOWS_WITHIN_S:g} s: shorten the drive's deceleration."
        findings.report(quick, f"It slows from {top:g} % to {low:g} % in {down.seconds:.3g} s.{advice}")
        findings.report(True, f"It speeds up again in {up.seconds:.3g} s.")
        fastest = (top - low) / max(up.seconds, self._trial.period_s)
        findings.advise("fan", "slew_percent_per_s", round(min(self._fan.slew_percent_per_s, fastest), 2), min)

    async def _check_lowest_speed(self, fan: Output) -> None:
        lowest, held_at, set_percent = self._speeds[0], 0.0, self._fan.min_percent
        lower = {_out_of_bands(self._fan, percent) for percent in _LOW_PERCENTS if percent < lowest}
        for percent in sorted(lower, reverse=True):
            found = (await self._trial.move(fan, percent)).percent
            if not _follows(percent, found):
                held_at = found if found > percent else 0.0
                break
            lowest = percent
        if held_at:  # by the drive's own minimum
            lowest = math.ceil(round(held_at, 1) * 2.0) / 2.0
        enough = set_percent >= lowest
        advice = "" if enough else f" That is above fan.min_percent, {set_percent:g}."
        self._findings.report(enough, f"The lowest speed that it follows is {lowest:g} %.{advice}")
        self._findings.advise("fan", "min_percent", lowest)

    async def _check_stop(self, fan: Output, *, timed: bool) -> None:
        """A contact cannot time the coasting."""
        percent, report = self._speeds[0], self._findings.report
        await self._trial.move(fan, percent)
        coast_s = await self._trial.time_stop(fan, _STILL_SHARE * percent)
        if math.isinf(coast_s):
            report(False, f"Told to stop, {fan.name} still runs after {fan.within_s:g} s. Check what should stop it.")
        elif not timed:
            report(True, "It stops when it is told to.")
        else:
            rest_s = _PULSE_EVERY_S - (self._fan.shortest_pulse_s or 0.0)
            rests = not self._fan.pulses or coast_s <= rest_s
            advice = "" if rests else f" Pulses leave it {rest_s:g} s at most: brake it, or do without them."
            report(rests, f"Stopped at {percent:g} %, it coasts for {coast_s:.3g} s.{advice}")

    async def _check_watchdog(self, indexes: list[int]) -> None:
        """First while reading, to time it. Some drives take a read as a sign of life, so then in silence."""
        trial, report = self._trial, self._findings.report
        if trial.lockstep:
            report(False, 'The watchdog is not proven: in lock-step the plant waits too. Set scan.clock = "real".')
            return
        slowed: dict[Output, float] = {}
        for place, index in enumerate(indexes):  # one after the other, to spare the supply
            fan = self._output(index, tuple(indexes[:place]))
            slowed[fan] = _WATCHDOG_SHARE * (await trial.move(fan, self._speeds[len(self._speeds) // 2])).percent
        print("      The heartbeat and all other writes now stop.", flush=True)
        reading_scans = math.ceil(_WATCHDOG_WITHIN_S / trial.period_s)
        for scan, seconds in enumerate([trial.period_s] * reading_scans + [_WATCHDOG_WITHIN_S], 1):
            await trial.wait(seconds)
            await trial.watch(list(slowed))
            for fan in [fan for fan, percent in slowed.items() if fan.feedback().value < percent]:
                when = f"after {scan * seconds:.3g} s" if scan <= reading_scans else "once the reads had stopped too"
                report(True, f"The watchdog slowed {fan.name} {when}. If the drive has tripped, reset it.")
                del slowed[fan]
            if not slowed:
                return
            if any(link.image.locked and link.image.refusal for link in trial.field.links.values()):
                report(False, "A watchdog expired, and its device hides the feedback. See that every fan stops.")
                return
        for fan in slowed:
            report(False, f"No watchdog was seen to slow {fan.name} in {2 * _WATCHDOG_WITHIN_S:g} s. Set the drive's.")
