import re
import shlex
import subprocess
import sys
from importlib.metadata import version

import pytest

from controller.settings.root import load_settings
from tests.support.commands import COMMANDS, call, parses
from tests.support.rig import ROOT


def test_init_writes_settings_for_a_real_chamber_that_is_named_after_the_file(tmp_path):
    path = tmp_path / 'north "2".toml'
    assert call("init", path).status == call("check", path).status == 0
    settings = load_settings(path)
    assert (settings.name, settings.scan.clock) == ('north "2"', "real")


def test_every_key_that_init_comments_out_is_valid(tmp_path):
    call("init", path := tmp_path / "c.toml")
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text(encoding="utf-8")), encoding="utf-8")
    settings = load_settings(path)
    assert (settings.influxdb.bucket, settings.logic.interlocks, "logs" in settings.recipes) == (
        "cooling",
        ("door",),
        True,
    )


def test_init_overwrites_nothing_and_gives_each_example(tmp_path):
    for example in {path.stem for path in (ROOT / "config").glob("*.toml")} - {"template"}:
        path = tmp_path / f"{example}.toml"
        assert call("init", path, "--example", example).status == 0
        again = call("init", path)
        assert (again.status, "exists already" in again.err) == (2, True)
        assert path.read_bytes() == (ROOT / "config" / path.name).read_bytes()
    assert "cannot be written" in call("init", tmp_path / "nowhere" / "c.toml").err


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_every_help_page_has_an_example_that_parses(words):
    page = call(*words, "--help").out
    example = re.search(r"Example: ingotcool ([^>\n]*)", page)[1]
    assert parses(shlex.split(example))


def test_help_and_version_load_no_heavy_library():
    assert call("--version").out == f"ingotcool {version('ingotcool')}\n"
    script = "import sys, controller.cli.app as app; app.build_command(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "pydantic", "asyncua", "pymodbus", "matplotlib", "cryptography"}.isdisjoint(loaded)
