"""One chamber, run over OPC UA as its operators would, with its guards tried."""

import asyncio
import math
import signal
from datetime import UTC, datetime, timedelta

import psutil
import pytest
import typer
from asyncua import ua
from typer.testing import CliRunner

from controller.cli.commands import operate
from controller.operators.accounts import Accounts, Role
from tests.support.operators import PASSWORD, WARM_C, call, chamber, eventually, logged_in, node, read, server_process
from tests.support.rig import INGOTCOOL, ingotcool, started, wait_for

FILES_LOAD = ("", "", [], [])
COMMANDS = {
    "Start": ("b", "no such recipe", "", [], []),
    "Hold": (),
    "Resume": (),
    "Abort": (),
    "Reset": (),
    "StartBatch": ("b", "", "", [], [], "no such load", "", ""),
    "AcknowledgeAlarm": ("ReportFault", ""),
    "ShelveAlarm": ("ReportFault", 0.0),
    "UnshelveAlarm": ("ReportFault",),
    "SetMode": ("Auto",),
    "SetManualFan": (5.0,),
}
pytestmark = pytest.mark.xdist_group("operating")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with chamber(
        tmp_path_factory.mktemp("rig"), faults=[{"kind": "open", "probe": 2}], period_s=0.25, start_c=WARM_C
    ) as rig:
        yield rig


@pytest.fixture
async def rig(running):
    """Idle."""
    async with logged_in(running, "operator") as client:
        await read(client, "State")
        await call(client, "Abort")
        await call(client, "Reset")
    return running


async def test_a_batch_is_started_watched_and_followed_by_another_load(rig):
    async with logged_in(rig, "engineer") as engineer, logged_in(rig) as anyone:
        assert await call(engineer, "Start", "first", *FILES_LOAD) == ("Good", "Batch first is started.")
        paths = ("State", "Stage", "Batch", "Fan.Command", "Ingots.1.Temperature", "Ingots.2.ProbeStatus")
        values = [(await read(anyone, path)).Value.Value for path in paths]
        assert values == ["Cooling", 1, "first", 2.0, pytest.approx(WARM_C, abs=6.0), "OpenCircuit"]
        assert (await read(anyone, "Ingots.2.Temperature", bool)).StatusCode.name == "BadSensorFailure"
        rate = node(anyone, "Ingots.1.CoolingRate")
        assert (await (await rate.get_child("EngineeringUnits")).read_value()).DisplayName.Text == "°C/h"
        assert (await node(anyone, "Ingots.1").read_type_definition()).Identifier == "IngotType"

        assert (await call(engineer, "Start", "again", *FILES_LOAD))[0] == "BadInvalidState"
        assert "is in Cooling" in await node(anyone, "LastRefusal").read_value()
        for command in (("SetMode", "Manual"), ("SetManualFan", 50.0), ("Hold",), ("Resume",), ("Abort",), ("Reset",)):
            assert (await call(engineer, *command))[0] == "Good"
        assert (await call(engineer, "Start", "second", "", "АМг6", [0.0, 0.0, 0.3], [0.0, 0.0, 9.0]))[0] == "Good"
        assert [(await read(anyone, path)).Value.Value for path in ("LeadIngot", "Recipe", "Mode")] == [
            3,
            "default",
            "Auto",
        ]
        assert (await read(anyone, "Ingots.1.CoolingRate", bool)).StatusCode.is_bad()
    query = "SELECT user, refusal FROM events WHERE code = 'Start' AND message LIKE '%Batch second%'"
    assert wait_for(lambda: rig.journal(query), "the record") == [("engineer", None)]


@pytest.mark.parametrize(
    ("user", "denied"),
    [(None, set(COMMANDS)), ("viewer", set(COMMANDS)), ("operator", {"SetMode", "SetManualFan"}), ("engineer", set())],
)
async def test_each_role_may_call_only_its_methods_and_nobody_may_write(rig, user, denied):
    async with logged_in(rig, user) as client:
        statuses = {name: (await call(client, name, *arguments))[0] for name, arguments in COMMANDS.items()}
        assert {name for name, status in statuses.items() if status == "BadUserAccessDenied"} == denied
        for attempt in (
            node(client, "Fan.Command").write_value(100.0),
            node(client, "State").write_attribute(ua.AttributeIds.DisplayName, ua.DataValue(ua.LocalizedText("x"))),
            client.nodes.objects.add_folder(2, "mine"),
            node(client, "State").delete(),
        ):
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await attempt
    if user == "viewer":
        wait_for(
            lambda: rig.journal("SELECT 1 FROM events WHERE user = 'viewer' AND refusal = 'NotAllowed'"), "the record"
        )


async def test_bad_arguments_are_refused_with_a_fitting_status_and_a_reason(rig):
    async with logged_in(rig, "engineer") as client:
        for command, status, reason in [
            (("SetManualFan", math.nan), "BadInvalidArgument", "Give 0 to 100"),
            (("SetManualFan", "50"), "BadTypeMismatch", "Percent must be Double"),
            (("SetManualFan", [50.0]), "BadTypeMismatch", "Percent must be Double"),
            (("SetManualFan",), "BadArgumentsMissing", "It takes Percent"),
            (("Hold", 1), "BadTooManyArguments", "no arguments"),
            (("SetMode", "Turbo"), "BadInvalidArgument", "Auto or Manual"),
            (("Start", "", *FILES_LOAD), "BadInvalidArgument", "BatchId"),
            (("Start", "a\nb", *FILES_LOAD), "BadInvalidArgument", "BatchId"),
            (("Start", "b", "", "7075", [], []), "BadInvalidArgument", "No recipe covers"),
            (("Start", "b", "", "5083", [240.0], [12.0]), "BadInvalidArgument", "Did you mean 0.24"),
            (("Start", "b", "", "5083", [math.nan], [12.0]), "BadInvalidArgument", "finite"),
            (("Start", "b", "", "5083", [0.0], [0.0]), "BadInvalidArgument", "at least 1"),
            (("Start", "b", "", "5083", [0.2] * 6, [9.0] * 6), "BadInvalidArgument", "at most 5 positions"),
        ]:
            got = await call(client, *command)
            assert (got[0], reason in got[1]) == (status, True), got
        assert await node(client, "State").read_value() == "Idle"


async def test_wrong_logins_fail_and_a_removed_user_loses_an_open_session(rig):
    for user, password in (("viewer", "wrong"), ("admin", "admin")):
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            async with logged_in(rig, user, password):
                pass
    Accounts(rig.state_dir).set("leaver", Role.OPERATOR, PASSWORD)
    async with logged_in(rig, "leaver") as client:
        assert (await call(client, "Hold"))[0] == "BadInvalidState"
        Accounts(rig.state_dir).remove("leaver")
        assert (await call(client, "Hold"))[0] == "BadUserAccessDenied"


async def test_a_session_has_limits_and_cannot_touch_anothers_subscription(rig):
    async with logged_in(rig) as client, logged_in(rig) as other:
        subscriptions = [await client.create_subscription(1000, object()) for _ in range(10)]
        with pytest.raises(ua.uaerrors.BadTooManySubscriptions):
            await client.create_subscription(1000, object())
        (status,) = await other.uaclient.delete_subscriptions([subscriptions[0].subscription_id])
        assert status.name == "BadSubscriptionIdInvalid"
        with pytest.raises(ua.uaerrors.BadTooManyOperations):
            await client.read_attributes([node(client, "State")] * 10_001)


async def test_history_comes_in_pages_with_no_value_lost_or_doubled(rig):
    wait_for(lambda: rig.journal("SELECT count(*) FROM samples")[0][0] > 12, "some samples")
    rows = rig.journal("SELECT time_ms, json_extract(readings, '$.ingots[0]') FROM samples ORDER BY id LIMIT 12")
    first, last = (datetime.fromtimestamp(rows[k][0] / 1000, UTC) for k in (0, -1))

    async def pages(client, start, end):
        got, point = [], None
        while point or not got:
            details = ua.ReadRawModifiedDetails(False, start, end, 4, False)
            result = await node(client, "Ingots.1.Temperature").history_read(details, point)
            got, point = [*got, [data.Value.Value for data in result.HistoryData.DataValues]], result.ContinuationPoint
        return got

    values = [value if isinstance(value, float) else None for _, value in rows]
    async with logged_in(rig) as client:
        assert await pages(client, first, last) == [values[:4], values[4:8], values[8:11]]
        assert await pages(client, last, first) == [values[:7:-1], values[7:3:-1], values[3:0:-1]]
        events = await client.nodes.server.read_event_history(first - timedelta(days=1), last, 0)
        assert events[0].Message.Text.startswith("The service started.")


@pytest.mark.long
async def test_watch_and_send_are_ordinary_clients(rig, tmp_path):
    def send(*arguments, user="operator"):
        return ingotcool("send", rig.endpoint, *arguments, "--user", user, input=PASSWORD + "\n")

    started_ = await asyncio.to_thread(send, "start", "by-hand", "--alloy", "5083", "--ingots", "0.24x12,empty,0.3x9")
    assert (started_.returncode, started_.stdout, started_.stderr) == (0, "Batch by-hand is started.\n", "")
    refused = send("set-manual-fan", "10")
    assert (refused.returncode, "role engineer" in refused.stdout) == (1, True)
    unknown = send("hold", user="nobody")
    assert (unknown.returncode, "name or password is wrong" in unknown.stderr) == (2, True)
    with started(INGOTCOOL, "watch", rig.endpoint, log=tmp_path / "watch.log") as watch:
        wait_for(lambda: "Cooling, stage 1 of 2" in (tmp_path / "watch.log").read_text(), "the view")
    assert watch.returncode == 0


@pytest.mark.long
async def test_send_starts_a_named_load_and_acknowledges_and_shelves_alarms(rig, monkeypatch):
    async def send(*arguments):
        result = await asyncio.to_thread(
            CliRunner().invoke, app, ["send", rig.endpoint, *arguments, "--user", "operator"]
        )
        return result.exit_code, result.stdout

    operate.register(app := typer.Typer())
    monkeypatch.setenv("INGOTCOOL_PASSWORD", PASSWORD)
    monkeypatch.setattr("controller.service_log.start_logging", lambda: None)
    async with logged_in(rig, "operator") as client:
        assert (await send("start", "named", "--load", "pair", "--heats", "H1,H2", "--note", "Rush"))[0] == 0
        assert [(await read(client, path)).Value.Value for path in ("Heats", "Note")] == ["H1, H2", "Rush"]
        for command in (("Abort",), ("Reset",), ("Start", "blind", "", "5083", [0.0, 0.24], [0.0, 12.0])):
            assert (await call(client, *command))[0] == "Good"
        await read(client, "Alarms.AllProbesLost.Acknowledged", lambda data: data.Value.Value is False)
    assert await send("shelve", "AllProbesLost", "--minutes", "5") == (
        0,
        "Alarm AllProbesLost is shelved for 5 minutes.\n",
    )
    assert (await send("unshelve", "AllProbesLost"))[0] == 0
    assert (await send("shelve", "Interlock"))[0] == 1
    status, said = await send("acknowledge", "--comment", "Wire cut")
    assert (status, "Alarm AllProbesLost is acknowledged. Wire cut" in said) == (0, True)
    assert (await send("acknowledge", "AllProbesLost"))[0] == 1
    query = "SELECT user FROM events WHERE code = 'Shelve' AND refusal IS NULL"
    assert wait_for(lambda: rig.journal(query), "the record") == [("operator",)]


async def test_values_turn_bad_and_commands_are_refused_when_the_scan_stops(rig):
    async with logged_in(rig, "operator") as client:
        rig.process.send_signal(signal.SIGSTOP)
        try:
            data = await read(client, "State", lambda data: data.StatusCode.is_bad())
            assert (data.StatusCode.name, (await call(client, "Hold"))[0]) == ("BadNoCommunication", "BadOutOfService")
        finally:
            rig.process.send_signal(signal.SIGCONT)


@pytest.mark.long
async def test_a_killed_server_comes_back_with_its_alarms_and_dies_with_the_scan_process(tmp_path):
    class Events(list):
        event_notification = list.append

    with chamber(tmp_path, "--start", faults=[{"kind": "open", "probe": "all"}], period_s=0.25) as rig:
        server_process(rig).kill()
        wait_for(lambda: rig.log.count("OPC UA server is at") == 2, "the server's return")
        async with logged_in(rig) as client:
            await read(client, "Alarms.AllProbesLost.Active", lambda data: data.Value.Value)
            subscription = await client.create_subscription(50, events := Events())
            await subscription.subscribe_events(node(client, ""), ua.ObjectIds.AlarmConditionType)
            await client.get_node(ua.ObjectIds.ConditionType).call_method(
                "ConditionRefresh", ua.UInt32(subscription.subscription_id)
            )
            await eventually(
                lambda: asyncio.sleep(0, [e for e in events if e.ConditionName == "AllProbesLost" and e.Retain])
            )
        assert rig.events("Service") == ["Started"]
        server = server_process(rig)
        rig.process.kill()
        wait_for(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE, "the server's end")
