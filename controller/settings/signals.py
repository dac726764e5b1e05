"""The [devices.NAME] and [signals] sections."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from controller.settings.base import Section, document
from controller.settings.load import MAX_POSITIONS, Position, check_positions, number_positions

RAW_RANGES = {"int16": (-0x8000, 0x7FFF), "uint16": (0, 0xFFFF)}
_HOTTEST_LOAD_C = 580.0


class DeviceSettings(Section):
    protocol: Literal["modbus-tcp"]
    host: str = Field(min_length=1)
    port: int = Field(default=502, ge=1, le=65535)
    unit_id: int = Field(default=1, ge=0, le=255)


class Place(Section):
    device: str
    table: Literal["input", "holding", "coil", "discrete"]
    address: int = Field(ge=0, le=65535)

    @field_validator("device")
    @classmethod
    def _known(cls, device: str, info: ValidationInfo) -> str:
        devices = document(info, "devices")
        if isinstance(devices, dict) and device not in devices:
            raise ValueError(
                f'is "{device}", but there is no [devices.{device}]. Add it, or choose from: {", ".join(devices)}.'
            )
        return device


class Signal(Place):
    table: Literal["input", "holding"]
    type: Literal["int16", "uint16"]
    scale: float = Field(default=1.0, gt=0.0)


def _check_reach(scale: float, info: ValidationInfo, needed: float, unit: str) -> float:
    if "type" in info.data and (reach := RAW_RANGES[info.data["type"]][1] * scale) < needed:
        raise ValueError(f"is {scale:g}, so the register ends at {reach:g} {unit}, short of {needed:g}. Raise it.")
    return scale


class IngotProbe(Signal):
    position: Position | None = None

    @field_validator("scale")
    @classmethod
    def _reaches_a_hot_load(cls, scale: float, info: ValidationInfo) -> float:
        return _check_reach(scale, info, _HOTTEST_LOAD_C, "°C")


class Output(Signal):
    table: Literal["holding"]


class FanCommand(Output):
    @field_validator("scale")
    @classmethod
    def _reaches_full_speed(cls, scale: float, info: ValidationInfo) -> float:
        return _check_reach(scale, info, 100.0, "%")


class FanRun(Place):
    table: Literal["holding", "coil"]


class Interlock(Place):
    trips_when: bool  # no default: a wrong guess would leave it for ever healthy


class SignalsSettings(Section):
    ingot_temperatures: list[IngotProbe] = Field(min_length=1, max_length=MAX_POSITIONS)
    air_inlet_temperature: Signal | None = None
    air_outlet_temperature: Signal | None = None
    fan_feedback: Signal | None = None
    fan_command: FanCommand
    fan_run: FanRun | None = None
    heartbeat: Output | None = None
    interlocks: dict[str, Interlock] = Field(default_factory=dict)

    @field_validator("ingot_temperatures")
    @classmethod
    def _in_order(cls, probes: list[IngotProbe]) -> list[IngotProbe]:
        check_positions(probe.position for probe in probes)
        return probes

    @property
    def probe_positions(self) -> list[int]:
        return number_positions(probe.position for probe in self.ingot_temperatures)
