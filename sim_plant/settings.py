"""The plant's own settings file, which is also its scenario. The controller never sees it."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sim_plant.faults import Fault
from sim_plant.section import Section
from sim_plant.station.settings import StationSettings

Factor = Annotated[float, Field(ge=0.05, le=10.0)]
Seconds = Annotated[float, Field(ge=0.0, le=3600.0)]
Period = Annotated[float, Field(ge=30.0, le=86_400.0)]
Band = Annotated[list[Annotated[float, Field(ge=0.0, le=100.0)]], Field(min_length=2, max_length=2)]


class PlantIngot(Section):
    diameter_m: float = Field(default=0.24, ge=0.02, le=2.0)
    length_m: float = Field(default=12.0, ge=0.1, le=30.0)
    start_temperature_c: float = Field(default=500.0, ge=-40.0, le=660.0)
    layer: int = Field(default=1, ge=1, le=256)  # from the bottom
    thickness_m: float | None = Field(default=None, ge=0.02, le=1.0)  # with a width, it is a slab
    width_m: float | None = Field(default=None, ge=0.05, le=4.0)  # along the air's way

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.thickness_m is None) != (self.width_m is None):
            raise ValueError("has only one of thickness_m and width_m. A slab needs both.")
        return self


class ChamberPhysics(Section):
    channel_width_m: float = Field(default=0.2, ge=0.01, le=5.0)
    air_temperature_c: float = Field(default=20.0, ge=-40.0, le=100.0)
    transfer_factor: Factor = 1.0
    transfer_exponent: float = Field(default=0.62, ge=0.3, le=1.0)
    row_factors: list[Factor] = Field(default=[0.7, 0.9, 1.0], min_length=1)  # the last holds for the rest
    ingot_factors: list[Factor] = Field(default=[1.0], min_length=1)  # on top, for each ingot of the whole load
    # Of the air, from the bottom. The last holds for the rest, and they are scaled to a mean of 1.
    layer_shares: list[Factor] = Field(default=[0.9, 1.1, 1.0], min_length=1)
    inner_layer_view: float = Field(default=0.5, ge=0.0, le=1.0)  # of the liner, as a share of an outer layer's
    natural_convection: float = Field(default=0.5, ge=0.0, le=2.0)  # share of a lone cylinder's
    back_mixing: float = Field(default=0.7, ge=0.0, le=1.0)  # share of the air that mixes at low flow
    mixing_speed_m_s: float = Field(default=0.6, gt=0.0, le=20.0)  # at which that share is halved
    emissivity: float = Field(default=0.11, ge=0.0, le=1.0)
    liner_view_factor: float = Field(default=0.4, ge=0.0, le=1.0)
    liner_heat_capacity_j_m2_k: float = Field(default=12_000.0, ge=1000.0)  # per m² of ingot surface
    liner_loss_w_m2_k: float = Field(default=1.5, ge=0.0, le=50.0)
    conductivity_w_m_k: float = Field(default=150.0, ge=50.0)
    alloy_series: Literal["3xxx", "5xxx", "6xxx"] | None = None  # gives the conductivity, by temperature
    draught_share: float = Field(default=0.0, ge=0.0, le=0.5)  # the air speed wanders by ± this share
    draught_period_s: Period = 1200.0
    air_swing_k: float = Field(default=0.0, ge=0.0, le=20.0)  # the inlet air swings by ± this
    air_swing_period_s: Period = 1200.0


class FanPhysics(Section):
    max_air_speed_m_s: float = Field(default=6.0, ge=0.05, le=60.0)
    curve_exponent: float = Field(default=1.1, ge=0.5, le=2.0)  # speed = max * (percent / 100) ** exponent
    lag_s: Seconds = 8.0
    ramp_s: Seconds = 0.0  # the drive takes this long over the full range
    coast_s: Seconds = 0.0  # the lag while slowing down, if that is longer than `lag_s`
    watchdog_s: Seconds = 30.0  # with no heartbeat for this long the drive stops; 0 turns it off
    feedback_noise_percent: float = Field(default=0.0, ge=0.0, le=5.0)
    count: int = Field(default=1, ge=1, le=8)  # side by side; together they give `max_air_speed_m_s`
    sharing_exponent: float = Field(default=0.85, ge=0.5, le=1.3)  # n of them give (n / count) ** this of the air
    min_percent: float = Field(default=0.0, ge=0.0, le=100.0)  # it stops, or runs at least at this; 100 has no drive
    skip_bands: list[Band] = Field(default_factory=list)  # told a speed inside one, the drive runs at its upper edge
    louvres_percent: Band | None = None  # gravity louvres begin to lift at the first speed, and are open at the second
    louvres_leak: float = Field(default=0.3, ge=0.0, le=1.0)  # the share of the air that passes while they are shut

    @field_validator("louvres_percent")
    @classmethod
    def _lift_before_open(cls, percents: list[float] | None) -> list[float] | None:
        if percents and percents[0] >= percents[1]:
            raise ValueError("does not rise. Give the speed at which they lift, then the one at which they are open.")
        return percents


class DamperPhysics(Section):
    stroke_s: float = Field(default=60.0, ge=1.0, le=600.0)
    leak: float = Field(default=0.05, ge=0.0, le=0.5)  # the share of the air that passes when it is shut
    curve_exponent: float = Field(default=1.5, ge=0.3, le=4.0)  # the free area is (percent / 100) ** this
    authority: float = Field(default=0.5, ge=0.02, le=1.0)  # its share of the duct's resistance, when open
    backlash_percent: float = Field(default=1.0, ge=0.0, le=10.0)
    start_percent: float = Field(default=0.0, ge=0.0, le=100.0)


class ProbePhysics(Section):
    place: Literal["surface", "mean", "core"] = "surface"
    lag_s: Seconds = 20.0
    air_lag_s: Seconds = 10.0
    noise_k: float = Field(default=0.15, ge=0.0, le=10.0)
    offset_k: float = Field(default=1.5, ge=0.0, le=20.0)  # each probe's offset is drawn within ± this
    resolution_k: float = Field(default=0.1, ge=0.001, le=5.0)
    update_s: Seconds = 0.0  # the module gives a new value only this often
    air_cooling: float = Field(default=0.0, ge=0.0, le=0.2)  # it reads low by this share of its excess, at 3 m/s
    start_low_k: float = Field(default=0.0, ge=0.0, le=600.0)  # just attached, it starts this far low
    rise_k: float = Field(default=0.0, ge=0.0, le=20.0)  # it reads this far low until it has bedded in,
    rise_at_s: Seconds = 300.0  # which it begins to do so long after it was attached
    rise_time_constant_s: float = Field(default=180.0, ge=1.0, le=3600.0)
    spread: float = Field(default=0.0, ge=0.0, le=1.0)  # lag, air cooling, low start and rise are less by up to this
    cold_junction_swing_k: float = Field(default=0.0, ge=0.0, le=5.0)  # ± this, the same on every channel
    cold_junction_period_s: Period = 1200.0


class PlantSettings(Section):
    seed: int = Field(default=1, ge=0)
    ingots: list[PlantIngot] = Field(default=[PlantIngot()] * 5, min_length=1, max_length=256)
    chamber: ChamberPhysics = ChamberPhysics()
    fan: FanPhysics = FanPhysics()
    damper: DamperPhysics | None = None
    probes: ProbePhysics = ProbePhysics()
    faults: list[Fault] = Field(default_factory=list)
    station: StationSettings = Field(default_factory=StationSettings)

    @field_validator("ingots")
    @classmethod
    def _layer_by_layer(cls, ingots: list[PlantIngot]) -> list[PlantIngot]:
        layers = [ingot.layer for ingot in ingots]
        if layers != sorted(layers):
            raise ValueError("are not listed layer by layer. Begin with the bottom one.")
        return ingots

    def check_probes(self) -> None:
        """Not a validator, since a scenario may leave its ingots to the chamber's load."""
        for fault in self.faults:
            if isinstance(probe := getattr(fault, "probe", None), int) and not 1 <= probe <= len(self.ingots):
                raise ValueError(f"faults name probe {probe}. Choose one from 1 to {len(self.ingots)}.")
            if (ingot := getattr(fault, "ingot", 0)) > len(self.ingots):
                raise ValueError(f"faults name ingot {ingot}. Choose one from 1 to {len(self.ingots)}.")
            if (fan := getattr(fault, "fan", None)) and fan > self.fan.count and "count" in self.fan.model_fields_set:
                raise ValueError(f"faults name fan {fan}. Choose one from 1 to {self.fan.count}.")

    @model_validator(mode="after")
    def _faults_fit_stated_ingots(self) -> Self:
        if "ingots" in self.model_fields_set:
            self.check_probes()
        return self
