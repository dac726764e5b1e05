"""The air's nodes, and `watch`, through a real server."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime
from io import StringIO

import pytest
from asyncua import Client
from rich.console import Console

from controller.hmi.client import Chamber
from controller.hmi.nodes import INDEX, node_id, rated, variables
from controller.hmi.server import OperatorServer
from controller.operators.accounts import Accounts
from controller.operators.desk import Desk
from controller.terminal.live_view import chamber_view, paths
from tests.support.air_records import STAGED, journal, pulsed_batch, staged_batch
from tests.support.rig import chamber_settings, free_port

pytestmark = pytest.mark.xdist_group("air")


@asynccontextmanager
async def serving(state_dir, changes):
    settings = chamber_settings(**changes, opcua={"endpoint": f"opc.tcp://127.0.0.1:{free_port()}"})
    server = OperatorServer(settings, state_dir, Desk(settings.scan.period_s, Accounts(state_dir), print))
    await server.build()
    await server.start()
    try:
        async with Client(settings.opcua.endpoint) as client:
            yield server, client
    finally:
        await server.stop()


@pytest.mark.long
async def test_a_client_sees_the_damper_and_each_fan_now_and_in_the_past(tmp_path, capsys):
    settings, snapshots, _ = staged_batch()
    journal(tmp_path, settings, snapshots)
    scan = next(each for each in snapshots if any(alarm.alarm == "FanFailed" for alarm in each.status.alarms))
    fans = scan.status.fans
    expected = {
        "Air.Demand": scan.status.air_percent,
        "Damper.Command": scan.outputs.damper_percent,
        "Damper.Feedback": scan.inputs.damper_feedback.value,
        "Fans.1.Running": True,
        "Fans.1.RunHours": fans[0].run_s / 3600,
        "Fans.2.Starts": fans[1].starts,
        "Fans.2.Feedback": scan.inputs.more_fans[0].feedback.value,
        "Fans.3.Failed": True,
    }
    live = {"Fans.3.StartsLastHour": 1, "Alarms.FanFailed.Active": True}
    live |= {"Alarms.DamperFault.Active": False, "Alarms.LeastAirTooFast.Active": False}
    async with serving(tmp_path, STAGED) as (server, client):
        await server.show([scan])
        chamber, time = Chamber(client, INDEX), datetime.fromtimestamp(scan.time_ms / 1000, UTC)
        assert await chamber.read([*expected, *live]) == [*expected.values(), *live.values()]
        for path, value in expected.items():
            past = await client.get_node(node_id(path)).read_raw_history(time, time, 1)
            assert past[0].Value.Value == pytest.approx(value, abs=0.01), path
        third = await client.get_node(node_id("")).get_child(["2:Fans", "2:3", "2:Failed"])
        assert third.nodeid == node_id("Fans.3.Failed")
        with chamber_view(Console(file=StringIO())) as show:
            show(dict(zip(paths(5), await chamber.read(paths(5)), strict=True)))
    watched = capsys.readouterr().out
    for text in (f"air {scan.status.air_percent:.1f} %", " of 3 at 100.0 %", "Failed: fan 3", "Damper ", "FanFailed"):
        assert text in watched


def test_watch_tells_the_length_of_the_pulses_whether_the_fan_runs_or_not(capsys):
    settings, snapshots, _ = pulsed_batch()
    for runs in (True, False):
        scan = next(each for each in snapshots if each.status.pulse_s and each.outputs.fan_run == runs)
        with chamber_view(Console(file=StringIO())) as show:
            show({each.path: rated(each.now(scan)).value for each in variables(settings) if each.path in paths(5)})
        assert f"Pulses of {scan.status.pulse_s:.0f} s a minute" in capsys.readouterr().out
