"""What the logic is told about the chamber, the load and the recipe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from controller.logic.interface.recall import Constants, Recall, recall_from_dict

WINDOW_S = 300.0  # unless the recipe has another


@dataclass(frozen=True, slots=True)
class Ingot:
    position: int  # in the chamber, from 1, in the order that the air meets them, layer after layer
    diameter_m: float  # of a slab, 4 x its volume / its surface
    length_m: float
    probed: bool = True
    start_temperature_c: float | None = None  # needed only where no probe tells it
    layer: int = 1  # from the bottom
    channel: int | None = None  # its probe's entry in the signals, from 1; None for that of its own position
    thickness_m: float | None = None  # these two are a slab's
    width_m: float | None = None


@dataclass(frozen=True, slots=True)
class Load:
    alloy: str
    ingots: tuple[Ingot, ...]  # by rising position

    @property
    def stacked(self) -> bool:
        return self.ingots[0].layer != self.ingots[-1].layer

    @property
    def last_channel(self) -> int:
        """The highest that it names, or 0."""
        return max(ingot.channel or 0 for ingot in self.ingots)


@dataclass(frozen=True, slots=True)
class Band:
    """Limits that hold from `above_c` up to the start of the next hotter band."""

    above_c: float
    max_rate_c_per_h: float
    min_rate_c_per_h: float | None = None
    window_s: float = WINDOW_S  # over which the rate is averaged; the same in all bands of a recipe


@dataclass(frozen=True, slots=True)
class Recipe:
    name: str
    bands: tuple[Band, ...]  # hottest first
    discharge_temperature_c: float
    alloys: tuple[str, ...] = ()  # names, or series such as "5xxx"

    @property
    def critical_temperature_c(self) -> float:
        """Below this, an ingot may cool at any rate."""
        return self.bands[-1].above_c

    @property
    def window_s(self) -> float:
        return self.bands[0].window_s

    def max_rate_at(self, temperature_c: float) -> float:
        return next((band.max_rate_c_per_h for band in self.bands if temperature_c >= band.above_c), math.inf)


class Origin(StrEnum):
    """Who had the fans as a batch began."""

    CONTROLLED = "controlled"
    WATCHED = "watched"  # another control, beside this service
    IMPORTED = "imported"  # another control, by a recorder's log


@dataclass(frozen=True, slots=True)
class Batch:
    id: str  # free text from an operator: never trust it as markup or as a file name
    load: Load
    recipe: Recipe
    heats: tuple[str, ...] = ()  # cast or heat numbers; free text, as is the note
    note: str = ""
    recall: Recall | None = None
    origin: Origin = Origin.CONTROLLED
    found_cooling: bool = False  # its fan was running already when its load was first seen

    @property
    def surveyed_positions(self) -> tuple[int, ...]:
        """Those with no probe that the survey covers. That needs a probe at another place that it covers."""
        if self.recall is None or self.recall.survey is None:
            return ()
        covered = [ingot for ingot, doubt in zip(self.load.ingots, self.recall.survey.doubts, strict=True) if doubt]
        return tuple(each.position for each in covered if not each.probed) * any(each.probed for each in covered)

    @property
    def survey_batches(self) -> tuple[str, ...]:
        """That those positions rest on."""
        return self.recall.survey.batches if self.recall and self.recall.survey and self.surveyed_positions else ()


@dataclass(frozen=True, slots=True)
class Fan:
    """Several fans are alike, and those that run all have the same speed."""

    max_air_speed_m_s: float  # with all of them at 100 %, and the damper open
    min_percent: float
    max_percent: float
    safe_percent: float
    slew_percent_per_s: float
    count: int = 1
    shortest_pulse_s: float | None = None  # the shortest run and the shortest rest
    max_starts_per_hour: int | None = None  # of each
    must_keep_turning: bool = False
    skip_bands: tuple[tuple[float, float], ...] = ()

    @property
    def on_off(self) -> bool:
        return self.min_percent >= self.max_percent

    @property
    def pulses(self) -> bool:
        """A pulse of a minute or more cools that minute as much as a steady run does."""
        return self.shortest_pulse_s is not None and self.shortest_pulse_s < 60.0


@dataclass(frozen=True, slots=True)
class Damper:
    stroke_s: float  # from shut to open
    min_percent: float = 0.0  # this counts as shut
    shut_when_safe: bool = True


@dataclass(frozen=True, slots=True)
class Chamber:
    name: str
    positions: int
    channel_width_m: float
    fan: Fan
    probe_tolerance_k: float
    max_exhaust_c: float | None
    interlocks: tuple[str, ...]
    recipes: Mapping[str, Recipe]
    calibration: Constants | None = None
    damper: Damper | None = None
    probe_positions: tuple[int, ...] = ()  # of each channel's signal; none means that every position has its own

    @property
    def channel_positions(self) -> Sequence[int]:
        return self.probe_positions or range(1, self.positions + 1)

    def signal_position(self, ingot: Ingot) -> int | None:
        """Where the field gives the reading of this ingot's probe, if it has one."""
        if not ingot.probed:
            return None
        if ingot.channel is None:
            return ingot.position
        return self.channel_positions[ingot.channel - 1] if ingot.channel <= len(self.channel_positions) else None


def batch_from_dict(saved: dict[str, Any]) -> Batch:
    """The inverse of `dataclasses.asdict`. Checkpoints and journals hold batches so: keep reading the old ones."""
    load, recipe = saved["load"], saved["recipe"]
    return Batch(
        saved["id"],
        Load(load["alloy"], tuple(Ingot(**ingot) for ingot in load["ingots"])),
        Recipe(
            recipe["name"],
            tuple(Band(**band) for band in recipe["bands"]),
            recipe["discharge_temperature_c"],
            tuple(recipe["alloys"]),
        ),
        tuple(saved.get("heats", ())),
        saved.get("note", ""),
        recall_from_dict(saved["recall"]) if saved.get("recall") else None,
        Origin(saved.get("origin", Origin.CONTROLLED)),
        bool(saved.get("found_cooling")),
    )
