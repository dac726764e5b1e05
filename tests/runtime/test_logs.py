import logging
import os
import socket
import subprocess

import pytest

from controller.service_log import RepeatFilter
from tests.support.hil import Rig
from tests.support.rig import INGOTCOOL, wait_for


def test_a_link_that_flaps_every_second_for_a_day_is_no_flood_and_hides_no_other_line():
    now, passed = 0.0, []
    repeats = RepeatFilter(lambda: now)

    def log(text):
        if repeats.filter(record := logging.makeLogRecord({"msg": "Device io: %s.", "args": (text,)})):
            passed.append(record.getMessage())

    for second in range(86_400):
        now = float(second)
        log("it is back" if second % 2 else "100 % silent")
    log("something new")
    assert passed[:20] == ["Device io: 100 % silent.", "Device io: it is back."] * 10
    assert len(passed) <= 2 * (10 + 144) + 1
    assert passed[-2:] == ["Device io: it is back. (Left out 299 times before this.)", "Device io: something new."]


@pytest.mark.long
def test_under_journald_lines_carry_their_priority_and_no_time_and_an_outage_is_told_once(tmp_path):
    rig, log = Rig(tmp_path, scan={"clock": "real", "period_s": 0.02}), tmp_path / "run.log"
    with log.open("wb") as stream:
        named = {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
        command = [INGOTCOOL, "run", rig.config, "--state-dir", rig.state_dir]
        with subprocess.Popen(command, stderr=stream, env=os.environ | named) as service:
            try:
                wait_for(lambda: "Alarm LinkDown" in rig.log, "the alarm")
            finally:
                service.terminate()
    lines = rig.log.splitlines()
    assert lines[0].startswith("<6>chamber-1 keeps its records")
    assert [line[:14] for line in lines if "Device io" in line[:14]] == ["<4>Device io: "]
    assert len(lines) < 10 < rig.journal("SELECT count(*) FROM samples")[0][0]


@pytest.mark.long
def test_a_server_that_cannot_listen_is_named_with_its_cause_and_raises_its_alarm(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"opc.tcp://127.0.0.1:{taken.getsockname()[1]}"
        rig = Rig(tmp_path, opcua={"enabled": True, "endpoint": endpoint})
        with rig.plant(), rig.service():
            wait_for(lambda: "Alarm HelperDown" in rig.log, "the alarm")
    assert f"WARNING The OPC UA server cannot start: it cannot listen at {endpoint}" in rig.log
    assert "Traceback" not in rig.log
