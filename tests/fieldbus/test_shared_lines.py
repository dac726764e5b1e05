"""Gateways and serial lines: dead units, late replies, pauses and echoes."""

import asyncio
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.pdu import register_message

from controller.fieldbus.late_replies import Unanswered
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import Outputs
from tests.support.drives import scans
from tests.support.stations import Slave, at, field_for, needs_silence, serial_device

REAL = {"clock": "real", "period_s": 1.0}
pytestmark = pytest.mark.usefixtures("no_task_left")


def units(first, count):
    """The fan is on unit 1, and each of the others has a probe."""
    keys = {"protocol": "modbus-tcp", "host": "127.0.0.1"} | first
    others = {f"u{unit}": {k: v for k, v in keys.items() if v} | {"unit_id": unit} for unit in range(2, count + 1)}
    return {"io": first} | others, [at(0, device=name) for name in others]


async def paced(field, count, period_s=1.0):
    """Gives each scan's inputs, and whether it was completed."""
    for _ in range(count):
        due = time.monotonic() + period_s
        yield await field.read(), await field.write(Outputs(10.0, True))
        await asyncio.sleep(due - time.monotonic())


@pytest.mark.long
@pytest.mark.parametrize("word", [b"", bytes([0x84, 11])], ids=["silent", "exception"])
async def test_a_dead_unit_behind_a_gateway_costs_the_others_nothing_and_is_tried_rarely(word):
    gateway, dead, tries = Slave({(4, 0): 500}), set(), []

    async def waits_for_the_dead(unit, request):
        if unit in dead:
            tries.append(unit)
            return await asyncio.sleep(1.0, word)
        return None

    gateway.before = waits_for_the_dead
    async with gateway.on_tcp() as port, field_for(*units({"port": port}, 3), scan=REAL) as field:
        await scans(field, 1)
        dead.add(2)
        async for inputs, completed in paced(field, 8):
            assert (completed, inputs.links["io"], inputs.ingots[0].good) == (True, True, False)
        assert (inputs.ingots[1].value, gateway.connections, gateway.cells[3, 1]) == (500.0, 1, 9)
        assert len(tries) <= 4
        dead.clear()
        assert any([inputs.ingots[0].good async for inputs, _ in paced(field, 40, 0.02)])


@pytest.mark.long
async def test_six_dead_units_on_a_serial_line_never_take_a_whole_scan():
    slave, heard = Slave({(4, 0): 500}), []

    async def only_the_first_and_last(unit, request):
        heard.append(unit)
        return None if unit in (1, 8) else b""

    slave.before = only_the_first_and_last
    async with slave.on_serial() as name, field_for(*units(serial_device(name), 8), scan=REAL) as field:
        async for inputs, completed in paced(field, 7):  # noqa: B007
            assert completed
            assert sum(unit not in (1, 8) for unit in heard) <= 3  # each takes 0.3 of the period
            heard.clear()
    assert [reading.good for reading in inputs.ingots] == [False] * 6 + [True]


@pytest.mark.parametrize("delays_s", [(0.15, 0.15), (0.15, 0.24), (0.3, 0.3), (0.12, 0.18, 0.18), (0.25, 0.16, 0.25)])
async def test_late_rtu_replies_in_a_row_never_give_one_probe_anothers_value(delays_s):
    slave, delays, seen = Slave({(4, 0): 520, (4, 50): 20}), list(delays_s), []
    slave.before = lambda *_: asyncio.sleep(delays.pop(0) if delays else 0.02)
    async with (
        slave.on_serial() as name,
        field_for(
            {"io": serial_device(name, timeout_s=0.1)}, [at(0)], air_inlet_temperature=at(50, scale=1.0)
        ) as field,
        asyncio.timeout(60),
    ):
        while sum(inputs.links["io"] for inputs in seen) < 3:
            seen.append(await field.read())
    assert not seen[0].links["io"]
    assert {(i.ingots[0].value, i.air_inlet.value) for i in seen if i.air_inlet.good} == {(520.0, 20.0)}


@given(st.lists(st.sampled_from([1, 1, 2, "answer", "answer", "drop"]), max_size=40))
def test_a_reply_is_believed_only_if_it_answers_the_last_request(happenings):
    unanswered, waiting = Unanswered(), []
    for happening in happenings:
        if isinstance(happening, int):
            waiting.append(happening)
            unanswered.sent(register_message.ReadInputRegistersRequest(count=happening))
        elif waiting:
            count = waiting.pop(0)
            if happening == "answer":
                unanswered.heard(register_message.ReadInputRegistersResponse(registers=[0] * count))
                assert not (unanswered.in_step and waiting)


@pytest.mark.parametrize("unmapped", [bytes([0x84, 2]), b""], ids=["refused", "ignored"])
async def test_an_rtu_unit_comes_back_after_a_lost_request_whatever_it_does_with_unmapped_addresses(unmapped):
    slave, lost = Slave({(4, 0): 520, (4, 1): 510}), [b""] * 3

    async def loses_some(unit, request):
        return lost.pop() if lost else unmapped if request[0] == 3 else None

    slave.before = loses_some
    async with (
        slave.on_serial() as name,
        field_for({"io": serial_device(name, timeout_s=0.1)}, [at(0), at(1)]) as field,
    ):
        async with asyncio.timeout(20):
            while not (await field.read()).links["io"]:
                pass
        assert not lost


async def test_a_device_that_needs_a_pause_gets_it():
    slave = Slave({(4, 0): 520, (4, 50): 20})
    slave.before = needs_silence(0.035)
    async with (
        slave.on_serial() as name,
        field_for({"io": serial_device(name, request_gap_s=0.035)}, [at(0), at(50)]) as field,
    ):
        assert all(inputs.links["io"] for inputs in await scans(field, 3))
    assert slave.cells[3, 1] == 3


@pytest.mark.parametrize("local_echo", [True, False])
async def test_an_adapters_echo_confirms_no_write(local_echo):
    slave = Slave({(4, 0): 520})
    async with slave.on_serial(echo=True) as name:
        device = serial_device(name, timeout_s=0.4, local_echo=local_echo)
        async with field_for({"io": device}, [at(0)]) as field:
            assert (await field.read()).ingots[0].good == local_echo
            assert await field.write(Outputs(10.0, True)) == local_echo
            assert local_echo or "set local_echo = true" in field.links["io"].fault
            slave.before = lambda _, request: asyncio.sleep(0, b"" if request[0] == 6 else None)
            for _ in range(2):
                await field.read()
                assert not await field.write(Outputs(10.0, True))
            assert (Alarm.OUTPUT_FAULT in field.faults) == local_echo


async def test_an_echo_does_not_stand_in_for_a_drive_that_has_no_inputs():
    nobody = Slave({})
    nobody.before = lambda *_: asyncio.sleep(0, b"")
    async with nobody.on_serial(echo=True) as name, Slave({(4, 0): 520}).on_tcp() as port:
        devices = {
            "io": serial_device(name, timeout_s=0.4),
            "tc": {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port},
        }
        async with field_for(devices, [at(0, device="tc")]) as field:
            for _ in range(2):
                await field.read()
                assert not await field.write(Outputs(10.0, True))
            assert "local_echo" in field.links["io"].fault
