"""The [signals] section."""

import base64
import uuid
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from controller.settings.base import Section, document
from controller.settings.chamber import MAX_FANS
from controller.settings.devices import ModbusOverTcp
from controller.settings.load import Position, check_positions, number_positions
from controller.settings.short_load import MAX_POSITIONS

RAW_RANGES = {
    "int16": (-0x8000, 0x7FFF),
    "uint16": (0, 0xFFFF),
    "int32": (-0x8000_0000, 0x7FFF_FFFF),
    "uint32": (0, 0xFFFF_FFFF),
}
BIT_TABLES = ("coil", "discrete")
_HOTTEST_LOAD = {"C": 580.0, "F": 1076.0, "K": 853.15}
_FULL_CURRENT_MA = 20.0
# The control word of PROFIdrive, ABB Drives and CiA 402.
_SWITCH_ON, _ENABLE, _ALL_ON, _FAULT_RESET = 0b0001, 0b1000, 0b1111, 0x80
_BY_FIELDBUS = 0x0400  # Danfoss shares this bit and the reset's

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]


def node_identifier(node: str) -> int | str | uuid.UUID | bytes:
    """Of a node id, whatever its namespace. Raises `ValueError`."""
    kind, _, text = (node.partition(";")[2] if node.startswith("nsu=") else node).partition("=")
    if kind == "s" and text:
        return text
    if kind == "i" and text.isdecimal() and int(text) <= RAW_RANGES["uint32"][1]:
        return int(text)
    if kind == "g":
        return uuid.UUID(text)
    if kind == "b" and text:
        return base64.b64decode(text, validate=True)
    raise ValueError(node)


class Place(Section):
    """Where a signal is: a Modbus table and address, or an OPC UA node."""

    written: ClassVar[bool] = False

    device: str
    table: Literal["input", "holding", "coil", "discrete"] | None = None
    address: int | None = Field(default=None, ge=0)
    node: str | None = None
    index: int | None = Field(default=None, ge=0)  # in a node that is an array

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
        try:
            if node is not None:
                node_identifier(node)
        except ValueError:
            raise ValueError(
                f'is "{node}". Write "s=Name", "i=123", "g=GUID" or "b=BASE64", after "nsu=URI;" if it is not in the '
                "device's namespace. A namespace index may change when the server restarts."
            ) from None
        return node

    @model_validator(mode="after")
    def _fits_its_device(self, info: ValidationInfo) -> Self:
        protocol = document(info, "devices", self.device, "protocol")
        opcua = protocol == "opcua" if protocol else self.node is not None
        modbus_keys = sorted({"table", "address", "type", "order"} & self.model_fields_set)
        if not opcua and self.index is not None:
            raise ValueError("has an index, which is for an OPC UA array. Remove it.")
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

    @property
    def form(self) -> tuple[str | None, str]:
        """Its type and byte order."""
        return None, "ABCD"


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

    @property
    def form(self) -> tuple[str | None, str]:
        return self.type, self.order


class Flag(Place):
    """Some bits of a word, or a single bit."""

    mask: int = Field(default=0xFFFF_FFFF, ge=1, le=0xFFFF_FFFF)

    @model_validator(mode="after")
    def _has_these_bits(self) -> Self:
        if self.table and "mask" in self.model_fields_set and self.mask > (1 if self.table in BIT_TABLES else 0xFFFF):
            raise ValueError("has a mask with bits that its table lacks. Registers have 16; coils and discretes, one.")
        return self


class Status(Flag):
    good: int = Field(default=0, ge=0)  # what the bits are when all is well

    @model_validator(mode="after")
    def _can_be_good(self) -> Self:
        if self.good & ~self.mask:
            raise ValueError("has bits in good that its mask leaves out, so it would never be good. Mend either.")
        return self


class Measurement(Number):
    at_4_20_ma: list[float] | None = Field(default=None, min_length=2, max_length=2)  # then the value is in mA
    failure_codes: list[float] | None = None
    status: Status | None = None

    @model_validator(mode="before")
    @classmethod
    def _status_lies_beside_it(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and isinstance(keys.get("status"), dict)) or "device" in keys["status"]:
            return keys
        return keys | {"status": {key: keys[key] for key in ("device", "table") if key in keys} | keys["status"]}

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


class DamperFeedback(Measurement):
    """In %, where 0 is shut."""


class Command(Number):
    written = True

    read_back: bool = True  # to notice a foreign writer

    @property
    def reaches_zero(self) -> bool:
        return self.type not in RAW_RANGES or RAW_RANGES[self.type][0] * self.scale + self.offset <= 0.0


class FanCommand(Command):
    full_speed: float = Field(default=100.0, gt=0.0)

    def _needed(self) -> float:
        return self.full_speed


class DamperCommand(Command):
    """In %, where 0 is shut."""

    @model_validator(mode="after")
    def _can_shut(self) -> Self:
        if not self.reaches_zero:
            raise ValueError("cannot hold 0 with this type and offset, so it cannot shut the damper. Lower the offset.")
        return self

    def _needed(self) -> float:
        return 100.0


class Heartbeat(Number):
    written = True


class FanRun(Place):
    """A coil or a Boolean node, or a drive's control word."""

    written = True

    run: Word = 1
    stop: Word = 0
    start: list[Word] | None = Field(default=None, max_length=8)
    reset: Word | None = None
    reset_address: Word | None = None  # if the reset word has a register or coil of its own
    read_back: bool = True  # to notice a foreign writer, where there is no fan_command to look at

    @model_validator(mode="after")
    def _reset_is_whole(self) -> Self:
        if self.reset_address is not None and (self.reset is None or self.address in (None, self.reset_address)):
            raise ValueError("has a reset_address. That needs a reset word, and another Modbus address than its own.")
        if self.reset_address is None and self.reset in (self.run, self.stop, *self.start_words):
            raise ValueError("has its reset word among its others, so it would reset the drive unasked. Change it.")
        return self

    @property
    def start_words(self) -> list[int]:
        """What goes before the run word."""
        if self.start is not None:
            return self.start
        if self.table == "coil" or {self.run, self.stop} == {0, 1}:
            return []
        if self.run & _ALL_ON == _ALL_ON and self.stop & _ALL_ON != _ALL_ON & ~_SWITCH_ON:
            return [self.run & ~(_SWITCH_ON | _ENABLE), self.run & ~_ENABLE]
        return [self.stop]

    @property
    def reset_word(self) -> int | None:
        known = self.run & _ALL_ON == _ALL_ON or self.run & self.stop & _BY_FIELDBUS
        if self.reset is None and known and not (self.run | self.stop) & _FAULT_RESET:
            return self.stop | _FAULT_RESET
        return self.reset


class Interlock(Place):
    bit: int | None = Field(default=None, ge=0, le=31)
    trips_when: bool  # no default: a wrong guess would leave it healthy for ever

    @model_validator(mode="after")
    def _bit_of_a_word(self) -> Self:
        if self.bit is not None and self.table and (self.table in BIT_TABLES or self.bit > 15):
            raise ValueError("has a bit that its table lacks. Registers have bits 0 to 15; coils and discretes, none.")
        return self


Input = Measurement | Interlock | Flag


class FanSignals(Section):
    """Of one fan. An on/off fan needs no command."""

    fan_feedback: FanFeedback | None = None
    fan_command: FanCommand | None = None
    fan_run: FanRun | None = None
    drive_running: Flag | None = None
    drive_fault: Status | None = None

    @property
    def can_stop(self) -> bool:
        by_word = self.fan_run is not None and self.fan_run.run != self.fan_run.stop
        return by_word or (self.fan_command is not None and self.fan_command.reaches_zero)


class SignalsSettings(FanSignals):
    """The first fan's signals stand among the others."""

    ingot_temperatures: list[IngotProbe] = Field(min_length=1, max_length=MAX_POSITIONS)
    air_inlet_temperature: Temperature | None = None
    air_outlet_temperature: Temperature | None = None
    more_fans: list[FanSignals] = Field(default=[], max_length=MAX_FANS - 1)
    damper_command: DamperCommand | None = None
    damper_feedback: DamperFeedback | None = None
    heartbeat: Heartbeat | None = None
    hand_over: Flag | None = None  # set while this controller is to have the fans
    interlocks: dict[str, Interlock] = Field(default_factory=dict)

    @field_validator("ingot_temperatures")
    @classmethod
    def _in_order(cls, probes: list[IngotProbe]) -> list[IngotProbe]:
        check_positions(probe.position for probe in probes)
        return probes

    @model_validator(mode="after")
    def _outputs_apart(self, info: ValidationInfo) -> Self:
        first_at: dict[tuple[object, ...], str] = {}
        for key, output in self.outputs.items():
            addresses = [(output.address or 0) + k for k in range(output.width)]
            if isinstance(output, FanRun) and output.reset_address is not None:
                addresses.append(output.reset_address)
            for address in addresses:
                cell = _unit_of(output.device, info), output.table, output.node, output.index, address
                if (first := first_at.setdefault(cell, key)) != key:
                    raise ValueError(
                        f"has two outputs in one place: {first} and {key}. Give each its own address, node or unit."
                    )
        return self

    @model_validator(mode="after")
    def _fans_can_stop(self, info: ValidationInfo) -> Self:
        pulsed, switched = document(info, "fan", "shortest_pulse_s"), document(info, "fan", "on_off")
        need = "fan.shortest_pulse_s" if pulsed else "fan.on_off" if switched else "fan.count" if self.more_fans else ""
        for prefix, fan in self.fans.items():
            if need and (fan.fan_command or fan.fan_run) and not fan.can_stop:
                raise ValueError(
                    f"has nothing that can stop a fan, as {need} needs. Give it a {prefix}fan_run whose run and "
                    f"stop differ, or a {prefix}fan_command that can hold 0."
                )
        return self

    @property
    def fans(self) -> dict[str, FanSignals]:
        """By what their keys begin with."""
        return {"": self} | {f"more_fans[{index}].": fan for index, fan in enumerate(self.more_fans)}

    @property
    def outputs(self) -> dict[str, Place]:
        """By key, in the order that they are written."""
        named = self._of_fans("fan_command", "fan_run")
        named |= {"damper_command": self.damper_command, "heartbeat": self.heartbeat}
        return {key: signal for key, signal in named.items() if signal}

    @property
    def probe_positions(self) -> list[int]:
        return number_positions(probe.position for probe in self.ingot_temperatures)

    @property
    def inputs(self) -> dict[str, Input]:
        """By key. The probes come first."""
        named: dict[str, Input | None] = {
            **{f"ingot_temperatures[{index}]": probe for index, probe in enumerate(self.ingot_temperatures)},
            "air_inlet_temperature": self.air_inlet_temperature,
            "air_outlet_temperature": self.air_outlet_temperature,
            **self._of_fans("fan_feedback", "drive_running", "drive_fault"),
            "damper_feedback": self.damper_feedback,
            "hand_over": self.hand_over,
            **{f"interlocks.{name}": interlock for name, interlock in self.interlocks.items()},
        }
        named |= {f"{key}.status": signal.status for key, signal in named.items() if isinstance(signal, Measurement)}
        return {key: signal for key, signal in named.items() if signal}

    def _of_fans(self, *keys: str) -> dict[str, Any]:
        return {prefix + key: getattr(fan, key) for prefix, fan in self.fans.items() for key in keys}


def _unit_of(device: str, info: ValidationInfo) -> str:
    """The same for two names of one device, as when a second drive's unit_id was forgotten."""
    keys = document(info, "devices", device)
    if not isinstance(keys, dict):
        return device
    usual = {name: field.default for name, field in ModbusOverTcp.model_fields.items()} | keys
    return repr([usual.get(key) for key in ("host", "port", "serial_port", "unit_id", "endpoint", "namespace")])
