"""Installs outside the checkout, from dist/wheels alone. `make test-long` fills that folder and runs these."""

import os
import subprocess
import sys

import pytest

from tests.support.journals import journal_batch
from tests.support.rig import ROOT, need

WHEELS = ROOT / "dist" / "wheels"
pytestmark = pytest.mark.timeout(1200)  # each installs every dependency, some more than once, and cools a whole load


@pytest.fixture
def shell(tmp_path):
    assert any(WHEELS.glob("ingotcool-*.whl")), "run `make test-long`"
    environment = os.environ | {"PYTHON": sys.executable, "TMPDIR": str(tmp_path), "PYTHONPATH": ""}

    def run(*command, status=0):
        words = list(map(str, command))
        ended = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
        assert ended.returncode == status, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    return run


def test_the_installer_upgrades_in_place_from_wheels_and_keeps_settings_and_records(tmp_path, shell):
    install = (ROOT / "deploy/install.sh", "--wheels", WHEELS, "--root", tmp_path)
    command, current = tmp_path / "usr/local/bin/ingotcool", tmp_path / "opt/ingotcool/current"
    settings, state_dir = tmp_path / "etc/ingotcool/north.toml", tmp_path / "var/lib/ingotcool/north"
    assert "systemctl enable --now ingotcool@north" in shell(*install, "north")
    assert "Complete after" in shell(command, "demo", "--fast")
    first, edited = current.resolve(), settings.read_text().replace("min_percent = 2.0", "min_percent = 3.0")
    journal_batch(state_dir, "B-17", until_s=60)

    settings.write_text(edited.replace("min_percent", "least_percent"))
    assert "nothing was changed" in shell(*install, status=2)
    assert list(first.parent.iterdir()) == [current.resolve()] == [first]

    settings.write_text(edited)
    shell(*install, "north", "south")
    assert sorted(first.parent.iterdir()) == [first, current.resolve()]
    assert settings.read_text() == edited
    assert "B-17" in shell(command, "batches", "--state-dir", state_dir)
    assert "is valid: south" in shell(command, "check", settings.with_name("south.toml"))


def test_the_last_commit_installs_from_a_git_url(tmp_path, shell):
    need("git", "git")
    shell(sys.executable, "-m", "venv", "env")
    shell("env/bin/pip", "install", "--no-index", "--find-links", WHEELS, f"git+{ROOT.as_uri()}")
    assert "Complete after" in shell("env/bin/ingotcool", "demo", "--fast")
