import os
import re
import signal
import subprocess
import threading
from contextlib import suppress
from io import StringIO
from pathlib import Path

import pytest
from rich.console import Console

from controller.hmi.nodes import rated, variables
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.terminal.live_view import chamber_view, paths
from tests.support.loop import Loop
from tests.support.panel import Client
from tests.support.rig import INGOTCOOL, chamber_settings, ingotcool, listening, wait_for


@pytest.mark.long
def test_the_demo_cools_a_load_to_discharge_in_plain_lines(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = ingotcool("demo", "--fast", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("Open the panel in a browser: http://127.0.0.1:")
    assert "opc.tcp://127.0.0.1:" in result.stdout
    assert "Cooling, stage 1 of 5" in result.stdout
    assert "Complete after" in result.stdout
    assert "PASS" in Path(result.stdout.split()[-1]).read_text(encoding="utf-8")
    assert "\x1b" not in result.stdout
    assert 65.0 < float(re.search(r"True peak rate above 300 °C: ([\d.]+)", result.stdout)[1]) <= 70.0


@pytest.mark.long
def test_on_a_terminal_the_demo_stays_up_for_another_batch(tmp_path):
    (screen, terminal), printed = os.openpty(), bytearray()

    def read_screen():
        with suppress(OSError), os.fdopen(screen, "rb", 0) as file:
            while chunk := file.read(4096):
                printed.extend(chunk)

    threading.Thread(target=read_screen, daemon=True).start()
    with subprocess.Popen([INGOTCOOL, "demo"], stdout=terminal, env=os.environ | {"TMPDIR": str(tmp_path)}) as demo:
        os.close(terminal)
        try:
            port, password = wait_for(
                lambda: re.search(rb":(\d+)/\s.*password (\w+)\.", printed, re.S), "the login"
            ).groups()
            wait_for(lambda: listening(int(port)), "the panel")
            client = Client(int(port)).log_in("demo", password.decode())
            wait_for(lambda: max(client.status["readings_c"]) < 490.0, "the first load to cool")
            assert (client.give("Abort").status, client.give("Reset").status) == (200, 200)
            wait_for(lambda: min(client.status["readings_c"]) > 495.0, "a new hot load")
            assert client.give("Start", batch_id="second").status == 200
            wait_for(lambda: client.get("/batches/1/report").status == 200, "the first report")
        finally:
            demo.send_signal(signal.SIGINT)
    assert b"Aborted after" in printed
    assert b"press Start" in printed


@pytest.mark.long
def test_two_demos_that_start_together_have_their_own_ports(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    demos = [subprocess.Popen([INGOTCOOL, "demo"], stdout=subprocess.PIPE, env=environment) for _ in range(2)]
    try:
        introductions = b"".join(demo.stdout.readline() for demo in demos for _ in range(4))
    finally:
        for demo in demos:
            demo.terminate()
            demo.communicate()
    assert len(set(re.findall(rb"127\.0\.0\.1:(\d+)", introductions))) == 4


def test_the_live_view_shows_each_ingot_and_the_alarms_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    loop, screen = Loop(500.0, faults=[{"kind": "open", "probe": 5, "at_s": 800.0}]).run_to(900), StringIO()
    with chamber_view(Console(file=screen, force_terminal=True, width=80, color_system=None)) as show:
        snapshot = Snapshot(0, True, loop.status, loop.inputs, loop.outputs, (), Diagnostics(1, 0.0, 0.0, 0, None))
        show(
            {
                each.path: rated(each.now(snapshot)).value
                for each in variables(chamber_settings())
                if each.path in paths(5)
            }
        )
    text = screen.getvalue()
    assert f"{loop.status.ingots[2].temperature_c:.1f}" in text
    for expected in ("stage 1 of 5", "0:15 h gone", "leads", "caps the fan", "ProbeFault", "OpenCircuit"):
        assert expected in text
