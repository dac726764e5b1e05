import re
from io import StringIO
from pathlib import Path

from rich.console import Console

from controller.cli.live_view import chamber_view, paths
from controller.hmi.nodes import rated, variables
from controller.logic.snapshot import Diagnostics, Snapshot
from tests.support.loop import Loop
from tests.support.rig import chamber_settings, ingotcool


def test_the_demo_cools_a_load_to_discharge_in_plain_lines(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = ingotcool("demo", "--fast", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert "opc.tcp://127.0.0.1:" in result.stdout
    assert "Cooling, stage 1 of 5" in result.stdout
    assert "Complete, outcome Good" in result.stdout
    assert "PASS" in Path(result.stdout.split()[-1]).read_text(encoding="utf-8")
    assert "\x1b" not in result.stdout
    assert 65.0 < float(re.search(r"True peak rate above 300 °C: ([\d.]+)", result.stdout)[1]) <= 70.0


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
