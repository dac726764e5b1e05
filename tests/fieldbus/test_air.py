"""A damper, several fans and pulses: what is written, and what a lost write costs."""

import asyncio
import logging
import math
from contextlib import asynccontextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.fieldbus.field import Field
from controller.fieldbus.scaling import fan_raw
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import Outputs
from controller.logic.interface.setup import Fan
from controller.settings.signals import FanCommand
from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from sim_plant.station.server import serve
from tests.support.air_wiring import DAMPER, DAMPER_FEEDBACK, driven_fans, switched_fans
from tests.support.drives import FEEDBACK, RESET, RUN, STATUS_WORD, STOP, WORDS, EdgeDrive
from tests.support.rig import chamber_settings, merged
from tests.support.stations import Slave, at, wired

pytestmark = pytest.mark.usefixtures("no_task_left")
STOPPED = Outputs(0.0, False)


@asynccontextmanager
async def field_with(*changes):
    document = {}
    for change in changes:
        document = _layered(document, change)
    field = Field(chamber_settings(**document))
    try:
        await field.connect()
        yield field
    finally:
        await field.close()


def _layered(under, over):
    """As `merged`, but a None is kept, to remove the example's key later."""
    both = [key for key in over if isinstance(over[key], dict) and isinstance(under.get(key), dict)]
    return under | over | {key: _layered(under[key], over[key]) for key in both}


def on(port, **others):
    more = {name: {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": each} for name, each in others.items()}
    return wired({"io": {"port": port}, **more}, [at(0)], scan={"period_s": 1.0})


def station():
    return Slave({(4, 0): 500, (4, 103): 0, (4, 112): 0, (3, 3): 0, (3, 10): 0})


def refusing(address):
    return lambda _, request: asyncio.sleep(0, bytes([0x86, 2]) if request[:3] == bytes([6, 0, address]) else None)


async def run(field, count, outputs):
    """The last scan's inputs, and how many scans had a heartbeat."""
    beats = 0
    for _ in range(count):
        inputs = await field.read()
        beats += await field.write(outputs)
    return inputs, beats


def blowing(damper=None, running=(), percent=40.0, reset=False):
    return Outputs(percent, True, reset, running, damper)


async def test_each_fan_and_the_damper_are_written_before_the_one_heartbeat_and_on_stopping():
    slave = station()
    async with slave.on_tcp() as port, field_with(on(port), driven_fans(2), DAMPER) as field:
        await run(field, 1, blowing(12.349, (False, True)))
        assert await field.write_safe(STOPPED)
    writes = [tuple(request[1:]) for request in slave.requests if request[0] == 6]
    assert writes == [(0, 0), (10, 4000), (3, 1234), (1, 1), (0, 0), (10, 0), (3, 0)]


@given(st.floats(5.0, 40.0), st.floats(1.0, 20.0), st.floats(1.0, 30.0), st.sampled_from([100.0, 500.0, 16384.0]))
def test_a_whole_number_is_no_speed_in_a_skip_band_or_under_the_minimum(lowest, gap, width, full):
    low, high = lowest + gap, lowest + gap + width
    fan = Fan(6.0, lowest, 100.0, 0.0, 0.5, skip_bands=((low, high),))
    signal = FanCommand(**at(0, table="holding"), full_speed=full)
    for asked in (lowest, low, high, math.nextafter(high, 100.0), 100.0):
        percent = 100.0 * fan_raw(signal, asked, fan, whole=True) / full
        assert lowest - 1e-6 <= percent <= low + 1e-6 or high - 1e-6 <= percent <= 100.0
        assert percent == pytest.approx(asked, abs=100.0 / full)


@pytest.mark.parametrize(
    ("changes", "told", "percent", "stopped"),
    [
        ({}, 10.0, 0, True),
        ({"fan": {"must_keep_turning": True}}, 10.0, 2, False),
        ({}, 70.0, 40, False),  # it gives less air than is believed
        ({"signals": DAMPER_FEEDBACK}, 10.0, 40, False),  # the logic sees it
    ],
)
async def test_a_lost_damper_command_is_a_fault_and_cuts_air_that_the_logic_cannot_see(changes, told, percent, stopped):
    slave = station()
    async with slave.on_tcp() as port, field_with(on(port), DAMPER, changes) as field:
        await run(field, 2, blowing(50.0))
        slave.before = refusing(3)
        await run(field, 5, blowing(told))
        assert "damper_command is not written" in field.faults[Alarm.OUTPUT_FAULT]
        assert slave.cells[3, 0] == 4000
        inputs, beats = await run(field, 10, blowing(told))
        assert (slave.cells[3, 0], inputs.fan_stopped, beats) == (100 * percent, stopped, 10)
        slave.before = None
        inputs, _ = await run(field, 2, blowing(told))
        assert (slave.cells[3, 0], slave.cells[3, 3], inputs.fan_stopped, field.faults) == (4000, 100 * told, False, {})


async def test_a_damper_whose_device_is_gone_is_a_fault_and_no_fan_is_left_blowing_through_it():
    slave, actuator = station(), station()
    elsewhere = {"signals": {"damper_command": {"device": "actuator"}}}
    async with (
        slave.on_tcp() as port,
        actuator.on_tcp() as other,
        field_with(on(port, actuator=other), DAMPER, elsewhere) as field,
    ):
        await run(field, 2, blowing(50.0))
        actuator.before = lambda _, request: asyncio.sleep(0, bytes([request[0] | 0x80, 11]))
        await run(field, 1, blowing(50.0))
        assert "Device actuator: damper_command is not written" in field.faults[Alarm.OUTPUT_FAULT]
        assert not await field.write_safe(blowing(0.0, percent=2.0))
    assert slave.cells[3, 0] == 0


@asynccontextmanager
async def two_drives():
    first, second = EdgeDrive(), EdgeDrive()
    signals = {key: signal | {"device": "vfd"} for key, signal in STATUS_WORD.items()}
    signals["fan_command"] = at(11, "uint16", "holding", "vfd", scale=0.01)
    changes = {"fan": {"count": 2}, "signals": STATUS_WORD | {"more_fans": [signals]}}
    async with first.on_tcp() as port, second.on_tcp() as other, field_with(on(port, vfd=other), changes) as field:
        await run(field, 4, blowing(running=(True, True)))
        assert (first.running, second.running) == (True, True)
        yield first, second, field


async def test_each_drive_has_its_own_fault_and_reset():
    async with two_drives() as (first, second, field):
        second.trip()
        inputs, _ = await run(field, 3, blowing())
        assert [fan.stopped for fan in inputs.fans] == [False, True]
        assert field.faults == {Alarm.DRIVE_FAULT: "Fan 2: The drive has tripped."}
        await run(field, 1, blowing(reset=True))
        await run(field, 4, blowing())
        assert (second.running, second.words.count(RESET), field.faults) == (True, 1, {})
    assert set(first.words[1:]) == {RUN}


async def test_a_dead_drive_stops_neither_the_other_nor_the_heartbeat_and_counts_as_stopped_after_a_minute():
    async with two_drives() as (first, second, field):
        second.mute = True
        inputs, beats = await run(field, 55, blowing(percent=30.0))
        assert (first.cells[first.reference], beats, inputs.fans[1].stopped) == (3000, 55, False)
        inputs, _ = await run(field, 10, blowing(percent=30.0))
        assert [fan.stopped for fan in inputs.fans] == [False, True]


@pytest.mark.parametrize(("percent", "beats"), [(30.0, 10), (50.0, 70)])
async def test_a_fan_that_only_the_heartbeat_can_slow_holds_it_back_for_a_minute(percent, beats):
    slave = station()
    async with slave.on_tcp() as port, field_with(on(port), driven_fans(2)) as field:
        await run(field, 1, blowing())
        slave.before = refusing(10)
        assert (await run(field, 70, blowing(percent=percent)))[1] == beats
        assert "more_fans[0].fan_command is not written" in field.faults[Alarm.OUTPUT_FAULT]
    assert slave.cells[3, 0] == 100 * percent


@pytest.mark.parametrize(
    ("changes", "cell", "key"),
    [(DAMPER, (3, 3), "damper_command"), (driven_fans(2), (3, 10), "more_fans[0].fan_command")],
)
async def test_the_new_outputs_have_one_master(changes, cell, key):
    slave = station()
    async with slave.on_tcp() as port, field_with(on(port), changes) as field:
        with pytest.raises(InputError, match="already commands this") as refusal:
            async with field_with(on(port), changes, {"signals": {"fan_command": {"address": 7}}}):
                pass
        assert key in str(refusal.value)
        for _ in range(12):
            await run(field, 1, blowing(40.0))
            slave.cells[cell] = 9000
        assert f"{key} was written as 4000, and reads 9000" in field.faults[Alarm.FOREIGN_WRITER]


async def test_an_on_off_fan_is_watched_by_its_contact_and_its_coil(caplog):
    slave = Slave({(4, 0): 500, (1, 0): 0, (2, 8): 0})
    async with slave.on_tcp() as port, field_with(on(port), switched_fans(1)) as field:
        for _ in range(5):  # pulses that are too short for one to show that it is dead
            inputs, _ = await run(field, 3, blowing(percent=100.0))
            await run(field, 3, STOPPED)
        assert inputs.fan_stopped
        assert "Check its contactor" in field.faults[Alarm.DRIVE_FAULT]
        assert sum(record.levelno == logging.WARNING for record in caplog.records) == 1
        slave.cells[2, 8] = 1
        inputs, _ = await run(field, 3, blowing(percent=100.0))
        assert (inputs.fan_stopped, field.faults) == (False, {})
        for _ in range(65):
            await run(field, 1, STOPPED)
            slave.cells[1, 0] = 1
        assert set(field.faults) == {Alarm.DRIVE_FAULT, Alarm.FOREIGN_WRITER}


@pytest.mark.parametrize("wiring", [FEEDBACK, STATUS_WORD])
@pytest.mark.parametrize("words", [{}, {"run": 15, "stop": 0}])
async def test_a_pulse_of_a_sequenced_drive_has_its_full_length_and_is_no_news(wiring, words, caplog):
    drive, ran = EdgeDrive(), []
    changes = {"fan": {"shortest_pulse_s": 3.0}, "signals": wiring | {"fan_run": WORDS | words}}
    async with drive.on_tcp() as port, field_with(on(port), changes) as field:
        await run(field, 2, STOPPED)
        for runs in ([True] * 3 + [False] * 4) * 3:
            inputs, _ = await run(field, 1, blowing() if runs else STOPPED)
            ran.append(drive.running)
            assert (inputs.fan_stopped, field.faults) == (False, {})
    assert ran == ([True] * 3 + [False] * 4) * 3
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


async def test_a_fan_that_is_slow_to_show_its_start_is_waited_for_from_its_second_pulse_on():
    drive, broken_off = EdgeDrive(), []
    drive.cells[4, 20] = 0
    changes = {"fan": {"shortest_pulse_s": 12.0}, "signals": FEEDBACK | {"fan_feedback": at(20, scale=0.01)}}
    async with drive.on_tcp() as port, field_with(on(port), changes) as field:
        for _ in range(3):
            drive.cells[4, 20] = 0
            await run(field, 2, STOPPED)
            drive.words.clear()
            for _ in range(12):
                await run(field, 1, blowing())
                drive.cells[4, 20] += 250 * drive.running
            broken_off.append(STOP in drive.words)
    assert broken_off == [True, False, False]


def _over_opcua(port):
    def node(name):
        return {"device": "plc", "node": f"s={name}", **dict.fromkeys(("table", "address", "type", "scale"))}

    def new(name):
        return merged({}, node(name))

    plc = {"protocol": "opcua", "endpoint": f"opc.tcp://127.0.0.1:{port}", "namespace": "urn:ingotcool:plant"}
    second = {"fan_command": new("Fan2Command"), "fan_run": new("Fan2Run"), "fan_feedback": new("Fan2Feedback")}
    signals = {"fan_command": node("FanCommand"), "heartbeat": node("Heartbeat")}
    signals |= {"damper_command": new("DamperCommand"), "damper_feedback": new("DamperFeedback")}
    signals["more_fans"] = [second | {"drive_running": new("Fan2Running")}]
    return [
        wired({"io": None, "plc": plc}, [new("Ingot1")], **signals),
        {"fan": {"count": 2}, "damper": {"stroke_s": 9}},
    ]


def _over_modbus(port):
    return [{"devices": {"io": {"port": port}}}, driven_fans(2), DAMPER, {"signals": DAMPER_FEEDBACK}]


@pytest.mark.long
@pytest.mark.parametrize(("protocol", "wiring"), [("modbus-tcp", _over_modbus), ("opcua", _over_opcua)])
async def test_the_station_moves_its_damper_and_second_fan_and_forgets_both_in_a_power_cut(protocol, wiring):
    cut = {"protocol": protocol, "link_faults": [{"kind": "down", "at_s": 100.0, "for_s": 60.0}]}
    plant = Plant(PlantSettings.model_validate({"fan": {"count": 2}, "damper": {}, "station": cut}))
    async with serve(plant, 0) as port:
        async with field_with(*wiring(port)) as field:
            inputs, beats = await run(field, 16, blowing(30.0, (False, True)))
            assert (inputs.damper_feedback.value, inputs.fans[1], beats) == (30.0, ((40.0, "Good", 0.0), False), 16)
        assert plant.drive.percent == 0.0
        plant.advance(20.0)
        async with asyncio.timeout(10.0):
            while plant.drives[1].command_percent:  # noqa: ASYNC110 (the plant has no event for it)
                await asyncio.sleep(0.01)
        assert plant.damper.command_percent == 0.0
