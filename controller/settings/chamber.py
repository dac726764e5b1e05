"""The [chamber], [fan], [damper] and [scan] sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controller.logic.interface.setup import Damper, Fan
from controller.settings.base import Section

Percent = Annotated[float, Field(ge=0.0, le=100.0)]
MAX_FANS = 8
_USUAL_MIN_PERCENT = 2.0
_CREEPING_PERCENT = 0.1  # stands in for a lowest speed of 0, which is the command to stop


class ChamberSettings(Section):
    channel_width_m: float = Field(ge=0.01, le=5.0)
    probe_tolerance_k: float = Field(default=2.0, ge=0.0, le=20.0)  # a class 1 type K probe may read this low
    max_exhaust_temperature_c: float | None = Field(default=None, ge=30.0, le=700.0)


class FanSettings(Section):
    max_air_speed_m_s: float = Field(ge=0.05, le=60.0)
    min_percent: Percent = _USUAL_MIN_PERCENT
    max_percent: float = Field(default=100.0, ge=1.0, le=100.0)
    safe_speed: Literal["minimum", "stop"] = "minimum"  # no higher speed is safe without the guard
    slew_percent_per_s: float = Field(default=0.5, ge=0.01, le=100.0)
    count: int = Field(default=1, ge=1, le=MAX_FANS)
    on_off: bool = False  # they have no drives
    shortest_pulse_s: float | None = Field(default=None, ge=1.0, le=3600.0)
    max_starts_per_hour: int | None = Field(default=None, ge=1, le=3600)
    must_keep_turning: bool = False
    rated_power_kw: float | None = Field(default=None, gt=0.0, le=10_000.0)  # of all fans together, at 100 %
    skip_bands: list[Annotated[list[Percent], Field(min_length=2, max_length=2)]] = Field(default=[], max_length=8)

    @field_validator("max_percent")
    @classmethod
    def _above_minimum(cls, value: float, info: ValidationInfo) -> float:
        if value <= info.data.get("min_percent", 0.0):
            raise ValueError(f"is {value:g}, not above fan.min_percent. Raise it, or lower the minimum.")
        return value

    @field_validator("skip_bands", mode="before")
    @classmethod
    def _in_pairs(cls, bands: object) -> object:
        if isinstance(bands, list) and not all(isinstance(band, list) for band in bands):
            raise ValueError("is a list of bands. Give each its own brackets, as in [[42.0, 48.0]].")
        return bands

    @field_validator("skip_bands")
    @classmethod
    def _within_range(cls, bands: list[list[float]], info: ValidationInfo) -> list[list[float]]:
        edge, top = info.data.get("min_percent", 0.0), info.data.get("max_percent", 100.0)
        for low, high in sorted(bands):
            if low > high:
                raise ValueError(f"has [{low:g}, {high:g}]. Put the lower speed first: [{high:g}, {low:g}].")
            if not edge <= low < high <= top:
                raise ValueError(
                    f"has [{low:g}, {high:g}]. Give each as [from, to], apart from the others, and between "
                    "fan.min_percent and fan.max_percent."
                )
            edge = high
        return sorted(bands)

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.must_keep_turning and self.shortest_pulse_s is not None:
            raise ValueError("has must_keep_turning, and shortest_pulse_s, which lets it stop. Remove either.")
        if self.on_off and (self.min_percent, self.max_percent, self.skip_bands) != (_USUAL_MIN_PERCENT, 100.0, []):
            raise ValueError("is on_off, so it has one speed. Remove min_percent, max_percent and skip_bands.")
        return self

    def to_logic(self) -> Fan:
        min_percent = self.max_percent if self.on_off else max(self.min_percent, _CREEPING_PERCENT)
        return Fan(
            self.max_air_speed_m_s,
            min_percent,
            self.max_percent,
            min_percent if self.safe_speed == "minimum" and self.min_percent else 0.0,
            self.slew_percent_per_s,
            self.count,
            self.shortest_pulse_s,
            self.max_starts_per_hour,
            self.must_keep_turning,
            tuple((low, high) for low, high in self.skip_bands),
        )


class DamperSettings(Section):
    stroke_s: float = Field(ge=1.0, le=600.0)
    min_percent: float = Field(default=0.0, ge=0.0, le=50.0)  # for a fan that must not blow against a shut damper
    shut_when_safe: bool = True

    def to_logic(self) -> Damper:
        return Damper(self.stroke_s, self.min_percent, self.shut_when_safe)


class ScanSettings(Section):
    period_s: float = Field(default=1.0, ge=0.02, le=30.0)
    clock: Literal["real", "lockstep"] = "real"
