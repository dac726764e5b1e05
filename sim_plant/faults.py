"""The faults that a scenario can hold, as [[faults]] entries."""

import math
from typing import Annotated, Literal

from pydantic import Field

from sim_plant.section import Section


class _Timed(Section):
    at_s: float = Field(default=0.0, ge=0.0)  # plant time
    for_s: float | None = Field(default=None, gt=0.0)  # by default it lasts

    def active(self, time_s: float) -> bool:
        return self.at_s <= time_s < self.at_s + (self.for_s or math.inf)


class ProbeFault(_Timed):
    kind: Literal["open", "out-of-range", "nan", "spikes", "frozen", "loose", "reversed", "jump"]
    probe: int | Literal["all", "air-inlet", "air-outlet"]  # "all" is every ingot's
    time_constant_s: float = Field(default=900.0, gt=0.0)  # loose: how fast it drifts to the air
    lost_share: float = Field(default=1.0, gt=0.0, le=1.0)  # loose: how much of the way there it goes
    size_k: float = 60.0  # spikes: the largest, in either direction; jump: upward
    share: float = Field(default=0.1, ge=0.0, le=1.0)  # spikes: of all readings


class FanFault(_Timed):
    kind: Literal["fan-stuck", "fan-slips", "fan-fails"]
    fan: int = Field(default=1, ge=1, le=8)
    percent: float | None = Field(default=None, ge=0.0, le=100.0)  # stuck: here, or where it was
    factor: float = Field(default=0.5, ge=0.0, le=3.0)  # slips: it runs at this x its command


class DamperFault(_Timed):
    kind: Literal["damper-stuck", "damper-linkage"]  # with a broken linkage the actuator and its feedback still move
    percent: float | None = Field(default=None, ge=0.0, le=100.0)  # the blades are here, or where they were


class InterlockFault(_Timed):
    kind: Literal["door", "emergency-stop", "drive-fault"]


class _Gradual(_Timed):
    within_s: float = Field(default=30.0, gt=0.0)

    def progress(self, time_s: float) -> float:
        return min((time_s - self.at_s) / self.within_s, 1.0) if self.active(time_s) else 0.0


class AirFall(_Gradual):
    kind: Literal["air-fall"]
    size_k: float = Field(default=25.0, ge=-100.0, le=100.0)


class AirShift(_Gradual):
    kind: Literal["air-shift"]
    factor: float = Field(default=1.3, ge=0.1, le=10.0)  # on the air speed
    within_s: float = Field(default=600.0, gt=0.0)


class IngotShift(_Gradual):
    kind: Literal["ingot-shift"]
    ingot: int = Field(ge=1, le=256)
    factor: float = Field(default=1.4, ge=0.1, le=10.0)  # on its heat transfer to the air


Fault = Annotated[
    ProbeFault | FanFault | DamperFault | InterlockFault | AirFall | AirShift | IngotShift, Field(discriminator="kind")
]
