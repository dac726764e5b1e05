"""Modbus TCP, RTU and RTU over TCP, with no retries: the next scan is the retry."""

import asyncio
import time
from collections.abc import Sequence

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU, bit_message, register_message

from controller.fieldbus.device import DeviceError, Image, Raw, RefusedError
from controller.fieldbus.registers import Block, blocks_for, from_words, to_words
from controller.logic.process_image import Quality
from controller.settings.devices import ModbusDevice, ModbusOverSerial
from controller.settings.signals import BIT_TABLES, Number, Place

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_GATEWAY_CODES = (10, 11)  # a gateway's word that the unit behind it is away
_CAUSES = {1: "no such function", 2: "no such address", 3: "a bad value", 4: "a device failure", 6: "busy"}
_BITS_PER_CHARACTER, _FRAME_GAP_CHARACTERS, _LEAST_FRAME_GAP_S = 11, 3.5, 0.00175


class Line:
    """A connection or a serial port. The units on it take turns."""

    def __init__(self, settings: ModbusDevice) -> None:
        self.name = line_name(settings)
        self.rtu = settings.protocol != "modbus-tcp"
        self.units = 0
        self._turn = asyncio.Lock()
        self._last_byte = self._frame_gap_s = 0.0
        self._serial = isinstance(settings, ModbusOverSerial)
        self._client: AsyncModbusSerialClient | AsyncModbusTcpClient
        # pymodbus's own reconnection backs off to 300 s, and never retries a first connection.
        if isinstance(settings, ModbusOverSerial):
            self._frame_gap_s = max(
                _FRAME_GAP_CHARACTERS * _BITS_PER_CHARACTER / settings.baud_rate, _LEAST_FRAME_GAP_S
            )
            self._client = AsyncModbusSerialClient(
                settings.serial_port,
                baudrate=settings.baud_rate,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                retries=0,
                reconnect_delay=0,
                trace_packet=self._note_traffic,
            )
        else:
            self._client = AsyncModbusTcpClient(
                settings.host,
                port=settings.port,
                framer=FramerType.RTU if self.rtu else FramerType.SOCKET,
                retries=0,
                reconnect_delay=0,
                trace_packet=self._note_traffic,
            )

    async def ask(self, request: ModbusPDU, timeout_s: float, *, then_silence: bool = False) -> ModbusPDU:
        """`then_silence` keeps the line until nothing has come for the timeout, which drops any further reply."""
        async with self._turn:
            client = self._client
            client.ctx.comm_params.timeout_connect = timeout_s  # each unit has its own
            try:
                if not client.connected and not await client.connect():
                    raise DeviceError(f"{self.name} {'cannot be opened' if self._serial else 'takes no connection'}")
                if self._frame_gap_s:
                    await asyncio.sleep(self._last_byte + self._frame_gap_s - time.monotonic())
                reply: ModbusPDU = await client.execute(False, request)
            except (ModbusException, OSError) as error:
                if not self._serial:
                    self.close()
                raise DeviceError(f"unit {request.dev_id} at {self.name} does not answer") from error
            if then_silence:
                await self._await_silence(timeout_s)
            return reply

    def close(self) -> None:
        self._client.close()

    async def _await_silence(self, quiet_s: float) -> None:
        for _ in range(10):
            await asyncio.sleep(self._last_byte + quiet_s - time.monotonic())
            if time.monotonic() >= self._last_byte + 0.99 * quiet_s:
                return
        raise DeviceError(f"{self.name} does not fall silent")

    def _note_traffic(self, _sending: bool, data: bytes) -> bytes:
        self._last_byte = time.monotonic()
        return data


def line_name(settings: ModbusDevice) -> str:
    return settings.serial_port if isinstance(settings, ModbusOverSerial) else f"{settings.host}:{settings.port}"


class ModbusUnit:
    ready = True

    def __init__(
        self, settings: ModbusDevice, line: Line, inputs: Sequence[Place], output: Place | None, timeout_s: float
    ) -> None:
        """`output` is what to ask for, to see whether it is back, if it has no inputs."""
        self._settings, self._line, self._timeout_s = settings, line, timeout_s
        self._blocks = blocks_for(inputs, settings.max_gap)
        self._probe = (self._blocks or blocks_for([output] if output else [], 0))[0]
        self._slots = [self._slot(place) for place in inputs]
        line.units += 1

    @property
    def shares_line(self) -> bool:
        return self._line.units > 1

    async def recover(self) -> None:
        """An RTU reply does not say what it answers, so this one, which may be a late one, is thrown away."""
        reply = await self._line.ask(self._request(self._probe), self._timeout_s, then_silence=self._line.rtu)
        if reply.exception_code in _GATEWAY_CODES:
            raise DeviceError(f"the gateway at {self._line.name} has no answer from unit {self._settings.unit_id}")

    async def read(self) -> Image:
        blocks: list[Sequence[int] | None] = []
        refusal = ""
        for block in self._blocks:
            try:
                blocks.append(await self._read_block(block))
            except RefusedError as error:
                blocks.append(None)
                refusal = str(error)
        raws: list[Raw] = [
            Quality.NO_LINK if (words := blocks[index]) is None else from_words(words[part], kind, order)
            for index, part, kind, order in self._slots
        ]
        return Image(raws, refusal)

    async def write(self, place: Place, raw: int | float) -> None:
        address, unit, words = place.address or 0, self._settings.unit_id, to_words(raw, place)
        request: ModbusPDU
        if place.table == "coil":
            request = bit_message.WriteSingleCoilRequest(address=address, bits=[bool(raw)], dev_id=unit)
        elif self._settings.write_function == 6 and len(words) == 1:
            request = register_message.WriteSingleRegisterRequest(address=address, registers=words, dev_id=unit)
        else:
            request = register_message.WriteMultipleRegistersRequest(address=address, registers=words, dev_id=unit)
        reply = await self._ask(request, str(place.table))
        echoes = {5: reply.bits[:1] == [bool(raw)], 6: reply.registers == words, 16: reply.count == len(words)}
        if reply.address != address or not echoes[request.function_code]:
            raise DeviceError(f"{self._line.name} gave a wrong echo of the write to {place.table} {address}")

    async def close(self) -> None:
        self._line.close()

    def _slot(self, place: Place) -> tuple[int, slice, str | None, str]:
        """Which block holds the value, where, and in what form."""
        first, last = place.address or 0, (place.address or 0) + place.width
        index, block = next(
            (index, block)
            for index, block in enumerate(self._blocks)
            if block.table == place.table and block.address <= first and last <= block.address + block.length
        )
        form = (place.type, place.order) if isinstance(place, Number) else (None, "ABCD")
        return index, slice(first - block.address, last - block.address), *form

    def _request(self, block: Block) -> ModbusPDU:
        return _READS[block.table](address=block.address, count=block.length, dev_id=self._settings.unit_id)

    async def _read_block(self, block: Block) -> Sequence[int]:
        reply = await self._ask(self._request(block), block.table)
        bits = block.table in BIT_TABLES
        values = [int(bit) for bit in reply.bits] if bits else reply.registers
        if len(values) != (-(-block.length // 8) * 8 if bits else block.length):
            raise DeviceError(
                f"{self._line.name} gave {len(values)} values for {block.length} at {block.table} {block.address}"
            )
        return values

    async def _ask(self, request: ModbusPDU, table: str) -> ModbusPDU:
        reply = await self._line.ask(request, self._timeout_s)
        if reply.function_code & 0x7F != request.function_code:  # pymodbus does not check
            raise DeviceError(f"{self._line.name} answered another request")
        if reply.function_code & 0x80:
            code = reply.exception_code
            kind = DeviceError if code in _GATEWAY_CODES else RefusedError
            raise kind(f"it refuses {table} {request.address}: {_CAUSES.get(code, 'an exception')} (code {code})")
        return reply
