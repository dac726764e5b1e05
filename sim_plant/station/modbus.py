"""The plant as a Modbus TCP station on loopback. docs/station.md has the register map."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sim_plant.plant import Plant

HOST = "127.0.0.1"
AIR_INLET = 100  # then the outlet and the fan's feedback
MORE_INGOTS = 1000  # ingot 101 and on, which would run into the air probes
FAN_COMMAND, HEARTBEAT, FAN_RUN = range(3)
_FAILED = 0x8000
_TICK_S = 0.05


def _tenths(value: float) -> int:
    return round(value * 10.0) & 0xFFFF if math.isfinite(value) else _FAILED


class _Registers:
    def __init__(self, plant: Plant, advance: Callable[[float], None]) -> None:
        self._plant = plant
        self._advance = advance

    def device(self) -> SimDevice:
        count, words = len(self._plant.settings.ingots), DataType.REGISTERS
        inputs = [SimData(0, count=min(count, AIR_INLET), datatype=words), SimData(AIR_INLET, count=3, datatype=words)]
        if count > AIR_INLET:
            inputs.append(SimData(MORE_INGOTS, count=count - AIR_INLET, datatype=words))
        coils, switches = ([SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2))
        holding = [SimData(0, values=[0, 0, 1], datatype=words)]
        return SimDevice(1, simdata=(coils, switches, holding, inputs), action=self._on_request)

    async def _on_request(
        self, function: int, start: int, address: int, _: int, words: list[int], values: list[int] | list[bool] | None
    ) -> ExcCodes | None:
        """Runs before a write, and a second time, with no values, for the echo of function 6."""
        sensors = self._plant.sensors
        if function == 4:
            ingots = [_tenths(value) for value in sensors.ingots_c.tolist()]
            rest = [_tenths(value) for value in (sensors.air_inlet_c, sensors.air_outlet_c, sensors.fan_percent)]
            for first, block in ((0, ingots[:AIR_INLET]), (AIR_INLET, rest), (MORE_INGOTS, ingots[AIR_INLET:])):
                words[first - start : first - start + len(block)] = block
        elif function == 2:
            words[0] = sensors.door_open | sensors.emergency_stop << 1 | sensors.drive_fault << 2
        elif values is not None and function in (6, 16):
            if address + len(values) > FAN_RUN + 1:
                return ExcCodes.ILLEGAL_ADDRESS
            self._write(dict(enumerate(map(int, values), address)))
        return None

    def _write(self, written: dict[int, int]) -> None:
        drive, station = self._plant.drive, self._plant.settings.station
        if FAN_COMMAND in written:
            drive.command_percent = written[FAN_COMMAND] / 100.0
        if FAN_RUN in written:
            drive.run = bool(written[FAN_RUN])
        if HEARTBEAT in written:
            drive.heartbeat()
            if station.clock == "lockstep":
                self._advance(station.period_s)


@asynccontextmanager
async def serve(plant: Plant, port: int, on_advance: Callable[[], None] = lambda: None) -> AsyncIterator[int]:
    """Gives the port, which for 0 is any free one. Raises `OSError` if it is taken."""

    def advance(seconds: float) -> None:
        plant.advance(seconds)
        on_advance()

    async def keep_time() -> None:
        began, speed = time.monotonic(), plant.settings.station.speed
        while plant.settings.station.clock == "real":
            await asyncio.sleep(_TICK_S)
            advance(min((time.monotonic() - began) * speed - plant.time_s, 20 * _TICK_S * speed))

    server = ModbusTcpServer(_Registers(plant, advance).device(), address=(HOST, port))
    if not await server.listen():
        raise OSError(f"port {port} is taken")
    assert isinstance(server.transport, asyncio.Server)
    clock = asyncio.create_task(keep_time())
    try:
        yield server.transport.sockets[0].getsockname()[1]
    finally:
        clock.cancel()
        await asyncio.wait([clock])
        await server.shutdown()  # type: ignore[no-untyped-call]
