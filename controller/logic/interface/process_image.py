"""What a scan reads from the field, and what it writes to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


class Quality(StrEnum):
    GOOD = "Good"
    NOT_WIRED = "NotWired"  # the settings name no such signal
    NO_LINK = "NoLink"  # the device did not answer, or refused the request
    STALE = "Stale"  # the device is there, but this value is too old
    SENSOR_FAILED = "SensorFailed"  # a failure code, a NAMUR failure band or a bad status
    NOT_A_NUMBER = "NotANumber"


ABSENT = (Quality.NOT_WIRED, Quality.NO_LINK, Quality.STALE)  # these say nothing of the sensor itself


class Reading(NamedTuple):
    """A value in °C or %, or 1 and 0 for a digital input. It is NaN unless the quality is good."""

    value: float
    quality: Quality = Quality.GOOD
    age_s: float = 0.0  # since the last good value was taken

    @classmethod
    def bad(cls, quality: Quality, age_s: float = math.inf) -> "Reading":
        return cls(math.nan, quality, age_s)

    @property
    def good(self) -> bool:
        return self.quality is Quality.GOOD and math.isfinite(self.value)


NOT_WIRED = Reading.bad(Quality.NOT_WIRED)


class FanInputs(NamedTuple):
    feedback: Reading = NOT_WIRED  # its speed
    stopped: bool = False  # it is known to be stopped, tripped or starting, whatever it was told


@dataclass(frozen=True, slots=True)
class Inputs:
    ingots: tuple[Reading, ...]  # one for each position of the chamber, loaded or not
    air_inlet: Reading = NOT_WIRED
    air_outlet: Reading = NOT_WIRED
    fan_feedback: Reading = NOT_WIRED
    interlocks: Mapping[str, Reading] = field(default_factory=dict)  # 1 means tripped
    links: Mapping[str, bool] = field(default_factory=dict)  # by device: did it answer?
    fan_stopped: bool = False  # the drive is known to be stopped, tripped or starting, whatever it was told
    more_fans: tuple[FanInputs, ...] = ()  # the second and on
    damper_feedback: Reading = NOT_WIRED
    watching: bool = False  # another control has the fans and the damper, and nothing is written to them
    # Where a load has put probes on other positions than their signals', `ingots` is as the load says, and:
    as_wired: tuple[Reading, ...] = ()  # is as the field gave it,
    spare: Mapping[int, Reading] = field(default_factory=dict)  # and these, by channel, belong to no position
    # For the screens. Each signal by its key in the settings, before and after scaling, and why a device is down.
    raws: Mapping[str, float | Quality] = field(default_factory=dict, compare=False)
    scaled: Mapping[str, Reading] = field(default_factory=dict, compare=False)
    link_faults: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def fans(self) -> tuple[FanInputs, ...]:
        return FanInputs(self.fan_feedback, self.fan_stopped), *self.more_fans


@dataclass(frozen=True, slots=True)
class Outputs:
    fan_percent: float  # of each fan that runs; 0 if none does
    fan_run: bool  # some fan runs
    drive_reset: bool = False  # an operator's Reset was accepted in this scan
    running: tuple[bool, ...] = ()  # which ones do, where there are several
    damper_percent: float | None = None  # 0 is shut; None where there is no damper

    def of_fan(self, index: int) -> "Outputs":
        """As if that fan were the only one."""
        runs = self.running[index] if self.running else self.fan_run
        return Outputs(self.fan_percent * runs, runs, self.drive_reset)
