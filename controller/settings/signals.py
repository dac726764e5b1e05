"""The [signals] section."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controller.settings.base import Section, document
from controller.settings.load import MAX_POSITIONS, Position, check_positions, number_positions

RAW_RANGES = {
    "int16": (-0x8000, 0x7FFF),
    "uint16": (0, 0xFFFF),
    "int32": (-0x8000_0000, 0x7FFF_FFFF),
    "uint32": (0, 0xFFFF_FFFF),
}
BIT_TABLES = ("coil", "discrete")
_HOTTEST_LOAD = {"C": 580.0, "F": 1076.0, "K": 853.15}
_FULL_CURRENT_MA = 20.0

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]


class Place(Section):
    """Where a signal is: a Modbus table and address, or an OPC UA node."""

    written: ClassVar[bool] = False

    device: str
    table: Literal["input", "holding", "coil", "discrete"] | None = None
    address: int | None = Field(default=None, ge=0)
    node: str | None = None

    @field_validator("device")
    @classmethod
    def _known(cls, device: str, info: ValidationInfo) -> str:
        devices = document(info, "devices")
        if isinstance(devices, dict) and device not in devices:
            raise ValueError(
                f'is "{device}", but there is no [devices.{device}]. Add it, or choose from: {", ".join(devices)}.'
            )
        return device

    @field_validator("address")
    @classmethod
    def _on_the_wire(cls, address: int | None) -> int | None:
        if address is not None and address > 0xFFFF:
            meant = f" Did you mean {address % 100_000 - 1}?" if 0 < address % 100_000 <= 0x10000 else ""
            raise ValueError(f"is {address}, above 65535. Addresses count from 0, with no digit for the table.{meant}")
        return address

    @field_validator("node")
    @classmethod
    def _has_no_index(cls, node: str | None) -> str | None:
        identifier = (node or "").partition(";")[2] if (node or "").startswith("nsu=") else node
        numeric = identifier is not None and identifier.startswith("i=") and identifier[2:].isdecimal()
        if identifier is not None and not (numeric or identifier.startswith("s=")):
            raise ValueError(
                f'is "{node}". Write "s=Name" or "i=123", after "nsu=URI;" if it is not in the device\'s namespace. '
                "A namespace index may change when the server restarts."
            )
        return node

    @model_validator(mode="after")
    def _fits_its_device(self, info: ValidationInfo) -> Self:
        protocol = document(info, "devices", self.device, "protocol")
        opcua = protocol == "opcua" if protocol else self.node is not None
        modbus_keys = sorted({"table", "address", "type", "order"} & self.model_fields_set)
        if opcua and (self.node is None or modbus_keys):
            raise ValueError("is on an OPC UA device. Give it a node, and no table, address, type or order.")
        if not opcua and (self.node is not None or self.table is None or self.address is None):
            raise ValueError("is on a Modbus device. Give it a table and an address, and no node.")
        if self.written and self.table in ("input", "discrete"):
            raise ValueError(f'is written, and the table "{self.table}" is read-only. Choose "holding".')
        return self

    @property
    def width(self) -> int:
        """In registers or bits."""
        return 1


class Number(Place):
    """value = raw * scale + offset."""

    type: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = None
    order: Order = "ABCD"
    scale: float = Field(default=1.0, gt=0.0)
    offset: float = 0.0

    @model_validator(mode="after")
    def _in_registers(self) -> Self:
        if self.table in BIT_TABLES:
            raise ValueError(f'is a number, and the table "{self.table}" holds bits. Choose "input" or "holding".')
        if self.table and not self.type:
            raise ValueError('has no type. Add one, such as "int16".')
        if self.address == 0xFFFF and self.width > 1:
            raise ValueError("takes two registers, and 65535 is the last. Lower its address.")
        if "order" in self.model_fields_set and self.width == 1:
            raise ValueError("has an order, which is for 32-bit types. Remove it.")
        needed = self._needed()
        if self.type in RAW_RANGES and (reach := RAW_RANGES[self.type][1] * self.scale + self.offset) < needed:
            raise ValueError(f"ends at {reach:g} with this type and scale, and must reach {needed:g}. Raise the scale.")
        return self

    def _needed(self) -> float:
        """The largest value that the register must be able to hold."""
        return 0.0

    @property
    def width(self) -> int:
        return 2 if self.type in ("int32", "uint32", "float32") else 1


class Measurement(Number):
    at_4_20_ma: list[float] | None = Field(default=None, min_length=2, max_length=2)  # then the value is in mA
    failure_codes: list[int] | None = None

    @field_validator("at_4_20_ma")
    @classmethod
    def _rising(cls, span: list[float] | None) -> list[float] | None:
        if span and span[0] >= span[1]:
            raise ValueError(f"is {span}. Give the value at 4 mA, then the higher one at 20 mA.")
        return span

    def _needed(self) -> float:
        return _FULL_CURRENT_MA if self.at_4_20_ma else 0.0


class Temperature(Measurement):
    unit: Literal["C", "F", "K"] = "C"
    calibration_k: float = Field(default=0.0, ge=-30.0, le=30.0)


class IngotProbe(Temperature):
    position: Position | None = None

    def _needed(self) -> float:
        if self.at_4_20_ma and self.at_4_20_ma[1] < _HOTTEST_LOAD[self.unit]:
            raise ValueError(
                f"ends at {self.at_4_20_ma[1]:g}, and must reach {_HOTTEST_LOAD[self.unit]:g}. Widen its range."
            )
        return super()._needed() or _HOTTEST_LOAD[self.unit]


class FanFeedback(Measurement):
    full_speed: float = Field(default=100.0, gt=0.0)  # the value at 100 %, such as 50 for Hz


class FanCommand(Number):
    written = True

    full_speed: float = Field(default=100.0, gt=0.0)

    def _needed(self) -> float:
        return self.full_speed


class Heartbeat(Number):
    written = True


class FanRun(Place):
    """A coil or a Boolean node, or a drive's control word."""

    written = True

    run: Word = 1
    stop: Word = 0


class Interlock(Place):
    bit: int | None = Field(default=None, ge=0, le=31)
    trips_when: bool  # no default: a wrong guess would leave it healthy for ever

    @model_validator(mode="after")
    def _bit_of_a_word(self) -> Self:
        if self.bit is not None and self.table and (self.table in BIT_TABLES or self.bit > 15):
            raise ValueError("has a bit that its table lacks. Registers have bits 0 to 15; coils and discretes, none.")
        return self


class SignalsSettings(Section):
    ingot_temperatures: list[IngotProbe] = Field(min_length=1, max_length=MAX_POSITIONS)
    air_inlet_temperature: Temperature | None = None
    air_outlet_temperature: Temperature | None = None
    fan_feedback: FanFeedback | None = None
    fan_command: FanCommand
    fan_run: FanRun | None = None
    heartbeat: Heartbeat | None = None
    interlocks: dict[str, Interlock] = Field(default_factory=dict)

    @field_validator("ingot_temperatures")
    @classmethod
    def _in_order(cls, probes: list[IngotProbe]) -> list[IngotProbe]:
        check_positions(probe.position for probe in probes)
        return probes

    @model_validator(mode="after")
    def _outputs_apart(self) -> Self:
        outputs = [output for output in (self.fan_command, self.fan_run, self.heartbeat) if output]
        cells = [(o.device, o.table, o.node, (o.address or 0) + part) for o in outputs for part in range(o.width)]
        if len(set(cells)) < len(cells):
            raise ValueError("has two outputs in one place. Give fan_command, fan_run and heartbeat one each.")
        return self

    @property
    def probe_positions(self) -> list[int]:
        return number_positions(probe.position for probe in self.ingot_temperatures)

    @property
    def inputs(self) -> dict[str, Measurement | Interlock]:
        """By key."""
        named: dict[str, Measurement | Interlock | None] = {
            **{f"ingot_temperatures[{index}]": probe for index, probe in enumerate(self.ingot_temperatures)},
            "air_inlet_temperature": self.air_inlet_temperature,
            "air_outlet_temperature": self.air_outlet_temperature,
            "fan_feedback": self.fan_feedback,
            **{f"interlocks.{name}": interlock for name, interlock in self.interlocks.items()},
        }
        return {key: signal for key, signal in named.items() if signal}
