"""The [devices.NAME] and [signals] sections."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from controller.settings.base import Section, document
from controller.settings.load import MAX_POSITIONS, Position, check_positions, number_positions


class DeviceSettings(Section):
    protocol: Literal["modbus-tcp"]
    host: str = Field(min_length=1)
    port: int = Field(default=502, ge=1, le=65535)
    unit_id: int = Field(default=1, ge=0, le=255)


class Signal(Section):
    device: str
    table: Literal["input", "holding"]
    address: int = Field(ge=0, le=65535)
    type: Literal["int16", "uint16"]
    scale: float = 1.0

    @field_validator("device")
    @classmethod
    def _known(cls, device: str, info: ValidationInfo) -> str:
        devices = document(info, "devices")
        if isinstance(devices, dict) and device not in devices:
            raise ValueError(
                f'is "{device}", but there is no [devices.{device}]. Add it, or choose from: {", ".join(devices)}.'
            )
        return device


class IngotProbe(Signal):
    position: Position | None = None


class SignalsSettings(Section):
    ingot_temperatures: list[IngotProbe] = Field(min_length=1, max_length=MAX_POSITIONS)
    air_inlet_temperature: Signal | None = None
    air_outlet_temperature: Signal | None = None
    fan_feedback: Signal | None = None
    fan_command: Signal
    heartbeat: Signal | None = None
    interlocks: dict[str, Signal] = Field(default_factory=dict)

    @field_validator("ingot_temperatures")
    @classmethod
    def _in_order(cls, probes: list[IngotProbe]) -> list[IngotProbe]:
        check_positions(probe.position for probe in probes)
        return probes

    @property
    def probe_positions(self) -> list[int]:
        return number_positions(probe.position for probe in self.ingot_temperatures)
