"""What the memory holds. Users keep it: a change needs a new `VERSION`, and every older one must still be read."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from controller.logic.interface.recall import Constants, ProbeHabits
from controller.logic.interface.setup import Chamber, Ingot, Load

VERSION = 2  # 1 lacks the probes' habits and the layers' shares of the air
Positive = Annotated[float, Field(gt=0.0)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Plant(Part):
    """The settings under which it was learnt. With others, it says nothing."""

    channel_width_m: float
    fans: int
    throttled_from_percent: float | None  # the fans' lowest speed, if a damper or pulses give less air than that
    damper: bool
    simulated: bool  # by a lock-step clock

    @classmethod
    def of(cls, chamber: Chamber, *, simulated: bool) -> "Plant":
        throttled = chamber.damper is not None or chamber.fan.pulses
        return cls(
            channel_width_m=chamber.channel_width_m,
            fans=chamber.fan.count,
            throttled_from_percent=chamber.fan.min_percent if throttled else None,
            damper=chamber.damper is not None,
            simulated=simulated,
        )


class Course(Part):
    """How a batch cooled, on a coarse time grid. The fields are those of `model.planning.recording.Recording`."""

    times_h: list[float] = Field(min_length=2)
    start_c: list[float]
    readings_c: dict[int, list[float]] = Field(min_length=1)  # by the index of each measured ingot
    fan_percent: list[float]
    throttle: list[Positive]  # its nominal share
    inlet_c: list[float]
    outlet_c: list[float | None]
    guarded: list[bool]

    @property
    def mean_start_c(self) -> float:
        return round(sum(self.start_c[index] for index in self.readings_c) / len(self.readings_c), 1)

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        spans = (self.fan_percent, self.throttle, self.inlet_c, self.outlet_c, self.guarded)
        lengths = {*(len(each) + 1 for each in spans), *map(len, self.readings_c.values())}
        if lengths != {len(self.times_h)} or not set(self.readings_c) <= set(range(len(self.start_c))):
            raise ValueError("the parts of a batch do not fit together")
        return self


class Lesson(Part):
    batch: str  # its name
    number: int  # in the journal
    started_ms: int
    alloy: str
    course: Course
    habits: ProbeHabits | None = None

    @property
    def title(self) -> str:
        return f"{self.batch} (@{self.number})"


class Place(Part):
    factor: float
    emissivity: float
    doubt: Positive | None  # None if nothing speaks for it
    fall: float  # by how much it has cooled when the fan goes free, as a share of the most
    air_share: Positive = 1.0  # of its layer, against the others


class Strength(Part):
    """How fast one batch's chamber cooled at the same air, against the first that is remembered."""

    batch: str
    started_ms: int
    ratio: Positive


class Pattern(Part):
    """All that is known of loads of one pattern and size."""

    plant: Plant
    ingots: tuple[Ingot, ...]
    lessons: list[Lesson] = Field(min_length=1)  # oldest first
    constants: Constants  # as of the latest
    places: list[Place]
    start_spread_k: float
    air_percents: tuple[Positive, Positive]
    still_air_share: float  # of the cooling above critical, by radiation and natural convection
    strengths: list[Strength] = Field(min_length=1)
    usual_strength: Positive  # from which a drift is measured
    mismatches: list[str] = []  # the batches since, whose probes did not fit the survey

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if {len(self.places), *(len(each.course.start_c) for each in self.lessons)} != {len(self.ingots)}:
            raise ValueError("the places of a load do not fit its ingots")
        return self

    @property
    def last_ms(self) -> int:
        return self.lessons[-1].started_ms

    def measured_ms(self) -> dict[int, int]:
        """When each place was last measured, by its index."""
        return {index: lesson.started_ms for lesson in self.lessons for index in lesson.course.readings_c}

    @property
    def stacked(self) -> bool:
        return self.ingots[-1].layer > 1

    def unlikeness(self, load: Load, *, part: bool = False) -> float:
        """The greatest ln(ratio) of an ingot's size. It is infinite for another pattern.

        With `part`, a stack that was not filled to its top counts as this pattern.
        """
        surveyed = self.ingots[: len(load.ingots)] if part else self.ingots
        if [*map(_place_of, load.ingots)] != [*map(_place_of, surveyed)]:
            return math.inf
        pairs = (
            zip(_sizes_m(ours), _sizes_m(theirs), strict=True)
            for ours, theirs in zip(surveyed, load.ingots, strict=True)
        )
        return max(abs(math.log(ours / theirs)) for pair in pairs for ours, theirs in pair)


def spots_of(ingots: Sequence[Ingot]) -> list[tuple[int, int]]:
    """Each one's layer, and its place in the air's path, from 1."""
    fronts = {ingot.layer: ingot.position for ingot in reversed(ingots)} | {1: 1}
    return [(ingot.layer, ingot.position - fronts[ingot.layer] + 1) for ingot in ingots]


def _place_of(ingot: Ingot) -> tuple[int, int, bool]:
    return ingot.position, ingot.layer, ingot.width_m is None


def _sizes_m(ingot: Ingot) -> list[float]:
    return [size for size in (ingot.diameter_m, ingot.length_m, ingot.thickness_m, ingot.width_m) if size]


class Memory(Part):
    patterns: list[Pattern] = []  # the one that was last taught comes last
