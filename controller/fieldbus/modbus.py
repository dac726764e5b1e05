"""One Modbus TCP device, with no retries: the next scan is the retry."""

import asyncio
from collections.abc import Awaitable, Callable

from pymodbus import ModbusException
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU

from controller.settings.field import DeviceSettings


class DeviceError(Exception):
    pass


class RefusedError(DeviceError):
    """The device is there, and will not do this."""


class ModbusDevice:
    def __init__(self, settings: DeviceSettings, timeout_s: float) -> None:
        self._unit_id = settings.unit_id
        self._timeout_s = timeout_s
        self._address = f"{settings.host}:{settings.port}"
        # pymodbus's own reconnection backs off to 300 s, and never retries a first connection.
        self._client = AsyncModbusTcpClient(
            settings.host, port=settings.port, timeout=timeout_s, retries=0, reconnect_delay=0
        )

    async def read(self, table: str, address: int, count: int) -> list[int]:
        client = self._client
        method = {
            "input": client.read_input_registers,
            "holding": client.read_holding_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[table]
        reply = await self._ask(lambda: method(address, count=count, device_id=self._unit_id), f"{table} {address}")
        values = [int(bit) for bit in reply.bits[:count]] if table in ("coil", "discrete") else reply.registers
        if len(values) != count:
            raise RefusedError(f"it gave {len(values)} values for {count} at {table} {address}")
        return list(values)

    async def write(self, table: str, address: int, value: int) -> None:
        client, what = self._client, f"{table} {address}"
        if table == "coil":
            await self._ask(lambda: client.write_coil(address, bool(value), device_id=self._unit_id), what)
        else:
            await self._ask(lambda: client.write_register(address, value, device_id=self._unit_id), what)

    def close(self) -> None:
        self._client.close()

    async def _ask(self, request: Callable[[], Awaitable[ModbusPDU]], what: str) -> ModbusPDU:
        try:
            if not self._client.connected and not await asyncio.wait_for(self._client.connect(), self._timeout_s):
                raise DeviceError(f"{self._address} takes no connection")
            reply = await request()
        except (ModbusException, OSError) as error:
            self.close()  # so that a late reply has nowhere to go
            raise DeviceError(f"{self._address} does not answer") from error
        if reply.isError():
            raise RefusedError(f"it refuses {what} with exception code {reply.exception_code}")
        return reply
