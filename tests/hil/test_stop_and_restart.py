import signal
import sqlite3
import sys
from contextlib import closing

import pytest
from pymodbus.client import ModbusTcpClient

from sim_plant.score import Limits, score
from tests.support.hil import SHORT_LOAD, SHORT_RECIPE, Rig
from tests.support.rig import ingotcool, wait_for

CRASHING = """
from controller.cli.app import main
from controller.runtime import scanner
step = scanner.step
scanner.step = lambda state, *rest: step(state, *rest) if state.elapsed_s < 1800 else 1 / 0
main()
"""


def fan_command_percent(rig):
    with ModbusTcpClient("127.0.0.1", port=rig.port) as client:
        return client.read_holding_registers(0).registers[0] / 100


def promise_kept(rig):
    truth = rig.truth()
    return score(truth[:, 0], truth[:, 3:], Limits()).promise_kept


def kill_in_mid_batch(rig):
    with rig.service("--start") as service:
        wait_for(lambda: "Stage 1" in rig.log and rig.journal("SELECT 1 FROM checkpoint"), "a checkpoint")
        service.kill()


@pytest.fixture
def long_enough(tmp_path):
    load = {"ingots": [{"start_temperature_c": 390.0}] * 5}
    rig = Rig(tmp_path, load, recipe=SHORT_RECIPE, recipes={"default": SHORT_RECIPE})
    with rig.plant():
        yield rig


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_the_fan_at_its_safe_speed(tmp_path, number):
    rig = Rig(tmp_path)
    with rig.plant(), rig.service("--start") as service:
        rig.wait_for_plant_time(1800)
        assert fan_command_percent(rig) > 8.0
        service.send_signal(number)
        assert service.wait(30) == 0
        assert fan_command_percent(rig) == 2.0
    assert "Traceback" not in rig.log
    assert rig.events("Service") == ["Started", "Stopped"]


@pytest.mark.long
def test_a_crash_leaves_the_fan_at_its_safe_speed(tmp_path):
    rig = Rig(tmp_path)
    with rig.plant(), rig.service("--start", program=(sys.executable, "-c", CRASHING)) as service:
        assert service.wait(120) == 1
        assert rig.truth()[-1, 2] > 8.0
        assert fan_command_percent(rig) == 2.0
    assert "ZeroDivisionError" in rig.log


def test_after_kill_9_the_same_batch_is_resumed(long_enough):
    rig = long_enough
    kill_in_mid_batch(rig)
    assert rig.run_batch() == 0, rig.log
    assert rig.events("BatchResumed") == rig.events("BatchStarted") == [rig.journal("SELECT name FROM batches")[0][0]]
    assert promise_kept(rig)


@pytest.mark.long
@pytest.mark.parametrize("damage", ["checkpoint", "journal"])
def test_a_torn_checkpoint_is_set_aside_and_the_load_is_still_cooled(long_enough, damage):
    rig = long_enough
    kill_in_mid_batch(rig)
    journal = rig.state_dir / "journal.sqlite"
    with closing(sqlite3.connect(journal)) as db, db:
        db.execute("UPDATE checkpoint SET text = substr(text, 1, 200)")
    if damage == "journal":
        journal.write_bytes(b"torn" * 100 + journal.read_bytes()[400:])
    with rig.service("--exit-when-done") as service:
        assert service.wait(120) == 0, rig.log
    assert "CheckpointLost" in rig.events("AlarmRaised")
    assert rig.events("BatchEnded") == ["Unproven"]
    assert promise_kept(rig)
    if damage == "journal":
        assert [path.read_bytes()[:4] for path in rig.state_dir.glob("journal.damaged-*.sqlite")] == [b"torn"]
    else:
        assert rig.journal("SELECT length(text) FROM checkpoints_set_aside") == [(200,)]


def test_a_second_service_on_the_same_folder_is_refused(tmp_path):
    rig = Rig(tmp_path)
    with rig.service():
        wait_for(lambda: "The service started" in rig.log, "the first service")
        second = ingotcool("run", rig.config, "--state-dir", rig.state_dir)
    assert second.returncode == 2
    assert "another service is using this folder" in second.stderr


@pytest.mark.long
def test_a_plant_that_is_away_at_start_up_is_reported_and_waited_for(tmp_path):
    rig = Rig(tmp_path, {"ingots": SHORT_LOAD}, recipe=SHORT_RECIPE)
    with rig.service("--start", "--exit-when-done") as service:
        wait_for(lambda: "Alarm LinkDown" in rig.log, "the alarm")
        with rig.plant():
            assert service.wait(120) == 0, rig.log
    assert rig.events("BatchEnded") == ["Good"]


@pytest.mark.long
def test_the_real_clock_runs_the_fan_in_real_time(tmp_path):
    rig = Rig(tmp_path, {"station": {"clock": "real"}}, scan={"clock": "real", "period_s": 0.1})
    with rig.plant(), rig.service("--start"):
        wait_for(lambda: rig.truth()[-1, 1] > 0.3, "the fan to turn")
    assert "simulated" not in rig.log
    ((elapsed_s, span_ms),) = rig.journal("SELECT max(elapsed_s), max(time_ms) - min(time_ms) FROM samples WHERE batch")
    assert 0.5 < elapsed_s == pytest.approx(span_ms / 1000, abs=0.5)
