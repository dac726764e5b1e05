"""The [devices.NAME] sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.settings.base import FilePath, Section


class _Device(Section):
    timeout_s: float | None = Field(default=None, ge=0.005, le=30.0)


class _Modbus(_Device):
    unit_id: int = Field(default=1, ge=0, le=255)
    write_function: Literal[6, 16] = 6
    max_gap: int = Field(default=0, ge=0, le=120)  # unmapped addresses that one read may span


class ModbusOverTcp(_Modbus):
    protocol: Literal["modbus-tcp", "modbus-rtu-tcp"]
    host: str = Field(min_length=1)
    port: int = Field(default=502, ge=1, le=65535)


class ModbusOverSerial(_Modbus):
    protocol: Literal["modbus-rtu"]
    unit_id: int = Field(default=1, ge=1, le=247)
    serial_port: str = Field(min_length=1)
    baud_rate: int = Field(default=19200, ge=300, le=1_000_000)
    parity: Literal["N", "E", "O"] = "E"
    stop_bits: Literal[1, 2] = 1


class OpcUaDevice(_Device):
    protocol: Literal["opcua"]
    endpoint: str = Field(pattern=r"^opc\.tcp://[^/@]+")
    namespace: str = Field(min_length=1)
    certificate: FilePath | None = None
    private_key: FilePath | None = None
    server_certificate: FilePath | None = None
    user: str = ""
    password_env: str = ""
    user_certificate: FilePath | None = None
    user_private_key: FilePath | None = None

    @model_validator(mode="after")
    def _whole_credentials(self) -> Self:
        for keys in (
            ("certificate", "private_key", "server_certificate"),
            ("user", "password_env"),
            ("user_certificate", "user_private_key"),
        ):
            given = [key for key in keys if getattr(self, key)]
            if given and len(given) < len(keys):
                raise ValueError(f"has {given[0]}. Give all of {', '.join(keys)}, or none.")
        if self.user and self.user_certificate:
            raise ValueError("has both user and user_certificate. Keep one.")
        return self


ModbusDevice = ModbusOverTcp | ModbusOverSerial
DeviceSettings = Annotated[ModbusOverTcp | ModbusOverSerial | OpcUaDevice, Field(discriminator="protocol")]
