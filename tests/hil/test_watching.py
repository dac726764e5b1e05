"""The service beside another control, over real sockets. The station notes every write that reaches it."""

import asyncio
import json
import tomllib

import numpy as np
import pytest

from controller.runtime.service import Service
from controller.settings.root import load_settings
from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from sim_plant.station.drive_unit import CONTROL, REFERENCE
from sim_plant.station.modbus import ModbusFace
from sim_plant.station.opcua import OpcUaFace
from sim_plant.station.terminals import Terminals
from tests.support.commands import call
from tests.support.journals import sql
from tests.support.operators import WARM_C, chamber, logged_in, read
from tests.support.rig import ROOT, chamber_document, merged, write_toml

DOOR = {"device": "io", "table": "discrete", "address": 0}  # which stands in for the hand-over bit


class Bench:
    def __init__(self, folder, protocol="modbus-tcp", start_c=345.0, faults=(), **plant):
        self.folder, self.protocol, self.writes, self.speeds = folder, protocol, [], []
        plant |= {"ingots": [{"start_temperature_c": start_c}] * 5, "faults": [*faults]}
        self.plant = Plant(PlantSettings.model_validate(plant))
        self.plant.drive.command_percent = 9.0
        self.terminals = Terminals(self.plant, lambda: self.speeds.append(self.plant.drive.command_percent))
        self.face = (NotingOpcUa if protocol == "opcua" else NotingModbus)(self.terminals)
        self.face.writes = self.writes

    async def run(self, *, until_s=None, scans=None, shadow=True, **changes):
        port = await self.face.start(0)
        document = chamber_document(devices={"io": {"port": port}}, opcua={"enabled": False})
        if self.protocol == "opcua":
            example = tomllib.loads((ROOT / "config/chamber-opcua.toml").read_text("utf-8"))
            example["devices"]["plc"]["endpoint"] = f"opc.tcp://127.0.0.1:{port}"
            document |= {key: example[key] for key in ("devices", "signals")}
        document = merged(document, {"recipe": {"discharge_temperature_c": 285.0}} | changes)
        if "drive" in document["devices"]:
            document["devices"]["drive"] |= {"host": "127.0.0.1", "port": port, "unit_id": 2}
        settings = load_settings(write_toml(self.folder / "chamber.toml", document), commands=not shadow)

        async def on_scan(snapshot):
            self.last = snapshot
            if self.plant.time_s >= (until_s or np.inf) or snapshot.diagnostics.scans == scans:
                service.stop.set()

        service = Service(settings, self.folder, exit_when_done=True, shadow=shadow, on_scan=on_scan)
        try:
            return await service.run()
        finally:
            await self.face.stop()


class NotingModbus(ModbusFace):
    async def _on_request(self, function, start, address, count, words, values):
        if values is not None:
            self.writes.append("Heartbeat" if (function, address, len(values)) == (6, 1, 1) else (function, address))
        return await super()._on_request(function, start, address, count, words, values)


class NotingOpcUa(OpcUaFace):
    def _after_write(self, event, _):
        self.writes += [item.NodeId.Identifier for item in event.request_params.NodesToWrite if event.is_external]
        super()._after_write(event, _)


@pytest.mark.parametrize("protocol", ["modbus-tcp", "opcua"])
@pytest.mark.parametrize(("clock", "written"), [("real", set()), ("lockstep", {"Heartbeat"})])
async def test_a_watching_service_writes_nothing_but_the_lock_step_heartbeat(tmp_path, protocol, clock, written):
    bench = Bench(tmp_path, protocol)
    await bench.run(scans=40, scan={"clock": clock, "period_s": 0.05 if clock == "real" else 5.0})
    assert (set(bench.writes), bench.plant.drive.command_percent) == (written, 9.0)
    assert (bench.last.status.watching, bench.last.status.phase) == (True, "Cooling")


@pytest.mark.parametrize("protocol", ["modbus-tcp", "opcua"])
async def test_the_station_does_note_the_writes_of_a_service_in_command(tmp_path, protocol):
    bench = Bench(tmp_path, protocol)
    await bench.run(scans=5, shadow=False)
    assert set(bench.writes) > {"Heartbeat"}


async def test_a_shadow_stays_one_whatever_the_hand_over_bit_says(tmp_path):
    bench = Bench(tmp_path, faults=[{"kind": "door"}])
    await bench.run(scans=20, signals={"hand_over": DOOR})
    assert set(bench.writes) == {"Heartbeat"}


@pytest.mark.long
async def test_a_watched_batch_is_recorded_judged_learnt_compared_and_replayed(tmp_path):
    bench = Bench(tmp_path, start_c=380.0)
    assert await bench.run(signals={"fan_command": None}) == 0
    (listed,) = (await asyncio.to_thread(call, "batches", "--state-dir", tmp_path, "--json")).json
    assert (listed["origin"], listed["outcome"], listed["verdict"]) == ("watched", "Good", "pass")
    assert sql(tmp_path, "SELECT code FROM events WHERE kind = 'AlarmRaised'") == []
    (pattern,) = json.loads((tmp_path / "memory.json").read_text())["patterns"]
    assert pattern["air_percents"] == pytest.approx([9.0, 9.0], abs=0.1)
    (compared,) = call("compare", "--state-dir", tmp_path, "--json").json["batches"]
    assert 80.0 / 70.0 < compared["controlled_hours_to_critical"] < 0.8 * compared["hours_to_critical"]
    assert call("replay", "@1", "--state-dir", tmp_path).status == 0


@pytest.mark.long
async def test_one_bit_passes_control_both_ways_without_a_bump(tmp_path):
    bench = Bench(tmp_path, start_c=450.0, faults=[{"kind": "door", "at_s": 1500.0, "for_s": 1500.0}])
    await bench.run(until_s=3600.0, shadow=False, signals={"hand_over": DOOR})
    speeds = np.array(bench.speeds)
    assert (set(speeds[:299]), len(set(speeds[602:])), speeds[-1] > 11.0) == ({9.0}, 1, True)
    assert np.abs(np.diff(np.log(speeds))).max() < 0.06
    assert len([each for each in bench.writes if each != "Heartbeat"]) == 300
    told = sql(tmp_path, "SELECT code, elapsed_s FROM events WHERE kind = 'Control'")
    assert told == [("Watching", 0.0), ("Commanding", 1500.0), ("Watching", 3000.0)]


@pytest.mark.parametrize("profile", [True, False], ids=["by its status", "by its control word"])
async def test_a_drive_that_needs_start_words_is_taken_over_without_a_stop(tmp_path, profile):
    bench = Bench(tmp_path, start_c=450.0, faults=[{"kind": "door", "at_s": 1200.0}], station={"drive": {}})
    drive = bench.terminals.drive_unit
    drive.write(CONTROL, 0x047E)
    await asyncio.sleep(0.15)  # until it is ready
    drive.write(REFERENCE, 1800)
    drive.write(CONTROL, 0x047F)
    word = {"device": "drive", "table": "holding", "address": CONTROL, "start": [0x047E], "run": 0x047F, "stop": 0x047E}
    device = {"profile": "abb-acs580"} if profile else {"protocol": "modbus-tcp"}
    place = {"device": "drive", "table": "holding", "scale": 0.005}
    signals = {"fan_command": None} if profile else {"fan_command": place | {"address": REFERENCE}, "fan_run": word}
    await bench.run(until_s=1500.0, shadow=False, signals={"hand_over": DOOR} | signals, devices={"drive": device})
    assert (bench.plant.drive.starts, min(bench.speeds) > 8.8, bench.speeds[-1] > 9.5) == (1, True, True)


@pytest.mark.parametrize("flags", [(), ("--shadow",)])
async def test_an_opc_ua_client_is_told_whether_it_only_watches(tmp_path, flags):
    with chamber(tmp_path, *flags, period_s=0.25, start_c=WARM_C) as rig:
        async with logged_in(rig) as client:
            assert (await read(client, "Watching")).Value.Value is bool(flags)
