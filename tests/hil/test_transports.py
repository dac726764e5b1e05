"""The same batch over every transport, through link faults, and against implementations that are not ours."""

import os
import re
import shutil
import subprocess
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from sim_plant.score import Limits, score
from tests.support.hil import SHORT_LOAD, SHORT_RECIPE, Rig
from tests.support.rig import INGOTCOOL, ROOT, ingotcool, listening, merged, need, started, wait_for, write_toml
from tests.support.stations import serial_cable, serial_device

FAULTS = [
    {"kind": kind, "at_s": at_s, "for_s": 1.5} for kind, at_s in (("down", 300.0), ("silent", 700.0), ("late", 1100.0))
]


@pytest.mark.long
@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu-tcp", "modbus-rtu", "opcua"])
def test_a_batch_passes_over_each_transport_through_its_link_faults(tmp_path, protocol):
    with ExitStack() as stack:
        station, device = {"protocol": protocol, "link_faults": FAULTS}, {"protocol": protocol, "timeout_s": 1.0}
        if protocol == "modbus-rtu":
            station["serial_port"], far_end = stack.enter_context(serial_cable())
            device |= serial_device(far_end)
        rig = Rig(tmp_path, {"ingots": SHORT_LOAD, "station": station}, recipe=SHORT_RECIPE, devices={"io": device})
        if protocol == "opcua":
            document, example = (
                tomllib.loads(path.read_text("utf-8")) for path in (rig.config, ROOT / "config/chamber-opcua.toml")
            )
            example["devices"]["plc"] |= {"endpoint": f"opc.tcp://127.0.0.1:{rig.port}", "timeout_s": 1.0}
            write_toml(rig.config, document | {key: example[key] for key in ("devices", "signals")})
        stack.enter_context(rig.plant())
        assert rig.run_batch() == 0, rig.log
    truth = rig.truth()
    result = score(truth[:, 0], truth[:, 3:], Limits())
    assert result.promise_kept
    assert max(result.peak_rates_c_per_h) > 66.0
    assert rig.log.count("it is back") >= 3, rig.log
    assert set(rig.events("AlarmRaised")) <= {"LinkDown"}


@pytest.mark.long
def test_a_batch_passes_through_a_gateway_and_a_drive_that_loses_power(tmp_path):
    """With no profile and no status word."""
    dips = [{"at_s": 600.0}, {"at_s": 1200.0, "link_lost": True, "for_s": 1.0}]
    station = {"drive": {"power_dips": dips}, "gateway": {"request_s": 0.001, "wait_s": 0.5}}
    rig = Rig(tmp_path, {"ingots": SHORT_LOAD, "station": station}, recipe=SHORT_RECIPE)
    drive = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": rig.port, "unit_id": 2}
    speed = {"device": "drive", "table": "holding", "type": "int16", "scale": 0.005}
    changes = {
        "devices": {"drive": drive},
        "signals": {
            "fan_run": {"device": "drive", "table": "holding", "address": 0, "run": 0x047F, "stop": 0x047E},
            "fan_command": speed | {"address": 1},
            "fan_feedback": speed | {"address": 4},
        },
    }
    write_toml(rig.config, merged(tomllib.loads(rig.config.read_text("utf-8")), changes))
    with rig.plant():
        assert rig.run_batch() == 0, rig.log
    truth = rig.truth()
    result = score(truth[:, 0], truth[:, 3:], Limits())
    assert result.promise_kept
    assert max(result.peak_rates_c_per_h) > 66.0
    for dip in dips:
        before, *after = truth[truth[:, 0] >= dip["at_s"] - 5.0]
        assert before[1] > 4.0
        assert next(row[2] for row in after[1:] if row[2]) == 2.0
        assert after[80][1] > 4.0
    assert set(rig.events("AlarmRaised")) <= {"LinkDown"}


@pytest.mark.long
def test_a_second_service_for_one_fan_is_refused_until_the_first_is_killed(tmp_path):
    rig, elsewhere = (
        Rig(tmp_path, {"station": {"clock": "real"}}, scan={"clock": "real", "period_s": 1.0}),
        tmp_path / "b",
    )
    elsewhere.mkdir()
    config = shutil.copy(rig.config, elsewhere)
    apart = os.environ | dict.fromkeys(("HOME", "TMPDIR", "XDG_RUNTIME_DIR"), str(elsewhere))
    with rig.plant(), rig.service("--start") as first:
        wait_for(lambda: rig.truth()[-1, 2] > 0.0, "the first service")
        second = ingotcool("run", config, cwd=elsewhere, env=apart, timeout_s=60)
        assert (second.returncode, "Traceback" in second.stderr) == (2, False)
        assert "already commands this fan" in second.stderr
        first.kill()
        first.wait()
        with started(INGOTCOOL, "run", config, log=elsewhere / "log", cwd=elsewhere):
            wait_for(lambda: rig.truth()[-1, 2] == 0.0, "the second service")


def test_the_plants_door_holds_the_batch_and_stops_the_drive(tmp_path):
    signals = {
        "interlocks": {"door": {"device": "io", "table": "discrete", "address": 0, "trips_when": True}},
        "fan_run": {"device": "io", "table": "holding", "address": 2},
    }
    rig = Rig(tmp_path, {"faults": [{"kind": "door", "at_s": 400.0, "for_s": 50.0}]}, signals=signals)
    with rig.plant(), rig.service("--start"):
        rig.wait_for_plant_time(600)
    fan = rig.truth()[:, 1]
    assert fan[79] > 4.0 > 0.01 > fan[119]
    assert rig.events("Phase") == ["Cooling", "Held"]


def test_mbpoll_reads_and_drives_the_plant(tmp_path):
    rig, mbpoll = (
        Rig(tmp_path, {"ingots": [{"start_temperature_c": 400.0 + k} for k in range(103)]}),
        need("mbpoll", "mbpoll"),
    )

    def poll(table, address, *rest):
        command = [
            mbpoll,
            "-1",
            "-0",
            "-o",
            "10",
            "-p",
            str(rig.port),
            "-t",
            table,
            "-r",
            str(address),
            "127.0.0.1",
            *rest,
        ]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        return (
            [int(value) for value in re.findall(r"\[\d+\]:\s+(-?\d+)", result.stdout)]
            if result.returncode == 0
            else None
        )

    with rig.plant():
        assert poll("3", 99, "-c", "2") == pytest.approx([4990, 200], abs=25)
        assert poll("3", 1002) == pytest.approx([5020], abs=25)
        assert poll("3", 500) is None
        assert poll("4", 0, "4000", "1") == poll("4", 1, "2") == []
        assert poll("3", 102)[0] > 200
    assert rig.truth()[:, [0, 2]].tolist() == [[0.0, 0.0], [5.0, 40.0], [10.0, 40.0]]


@pytest.mark.long
def test_a_libmodbus_station_with_other_physics_is_cooled_within_the_limit(tmp_path):
    compiler, program = need("cc", "gcc"), tmp_path / "station"
    if not Path("/usr/include/modbus/modbus.h").exists():
        pytest.skip("modbus.h is not installed: it is in the package libmodbus-dev")
    subprocess.run([compiler, ROOT / "tests/peers/libmodbus/station.c", "-o", program, "-lmodbus", "-lm"], check=True)
    rig = Rig(tmp_path, recipe=SHORT_RECIPE)
    with started(program, rig.port, log=tmp_path / "station.csv"):
        wait_for(lambda: listening(rig.port), "the station")
        assert rig.run_batch() == 0, rig.log
    truth = np.loadtxt(tmp_path / "station.csv", delimiter=",")
    result = score(truth[:, 0], truth[:, 1:], Limits())
    assert result.promise_kept
    assert max(result.peak_rates_c_per_h) > 67.5
    assert rig.events("AlarmRaised") == []
