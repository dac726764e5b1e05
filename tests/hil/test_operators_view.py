"""The OPC UA server, as an anonymous client sees it."""

import asyncio
import signal

import psutil
import pytest
from asyncua import Client, ua

from tests.support.hil import Rig
from tests.support.rig import wait_for


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    plant = {"station": {"clock": "real"}, "faults": [{"kind": "open", "probe": 2}]}
    rig = Rig(tmp_path_factory.mktemp("rig"), plant, scan={"clock": "real", "period_s": 0.2}, opcua={"enabled": True})
    with rig.plant(), rig.service("--start") as rig.process:
        wait_for(lambda: "OPC UA server is at" in rig.log, "the server")
        yield rig


async def read(rig, name, until=lambda value: value.StatusCode.is_good()):
    async with Client(rig.endpoint, timeout=20) as client, asyncio.timeout(60):
        node = client.get_node(f"ns={await client.get_namespace_index('urn:ingotcool')};s={name}")
        while not until(value := await node.read_data_value(raise_on_bad_status=False)):  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        return value


def server_process(rig):
    (child,) = [child for child in psutil.Process(rig.process.pid).children() if "hmi" in " ".join(child.cmdline())]
    return child


async def test_the_chamber_can_be_read(rig):
    names = ("State", "Stage", "Fan.Command", "Ingots.1.Temperature", "Ingots.1.CoolingRate", "Ingots.2.ProbeStatus")
    state, stage, fan, temperature, rate, probe = [(await read(rig, f"Chamber.{name}")).Value.Value for name in names]
    assert (state, stage, probe) == ("Cooling", 1, "OpenCircuit")
    assert 2.0 <= fan < 20.0
    assert temperature == pytest.approx(500.0, abs=5.0)
    assert -100.0 < rate < 150.0
    assert (await read(rig, "Chamber.Ingots.2.Temperature", lambda _: True)).StatusCode.is_bad()


async def test_nobody_can_write_or_log_in_as_admin(rig):
    async with Client(rig.endpoint, timeout=20) as client:
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node("ns=2;s=Chamber.Fan.Command").write_value(100.0)
    admin = Client(rig.endpoint, timeout=20)
    admin.set_user("admin")
    admin.set_password("anything")
    with pytest.raises(ua.UaError):
        await admin.connect()


async def test_values_turn_bad_when_the_scan_stops(rig):
    await read(rig, "Chamber.State")
    rig.process.send_signal(signal.SIGSTOP)
    try:
        value = await read(rig, "Chamber.State", lambda value: value.StatusCode.is_bad())
    finally:
        rig.process.send_signal(signal.SIGCONT)
    assert value.StatusCode.name == "BadNoCommunication"


async def test_a_killed_server_comes_back_and_dies_with_the_scan_process(rig):
    server_process(rig).kill()
    wait_for(lambda: rig.log.count("OPC UA server is at") == 2, "the server's return")
    assert (await read(rig, "Chamber.State")).Value.Value == "Cooling"
    server = server_process(rig)
    rig.process.kill()
    wait_for(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE, "the server's end")
