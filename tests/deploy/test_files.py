"""What can be checked of deploy/ with no systemd running and no Docker engine."""

import re
import shutil
import subprocess
import tomllib

import pytest

from tests.support.databases import Influx
from tests.support.hil import Rig
from tests.support.rig import INGOTCOOL, ROOT, merged, need, wait_for, write_toml

DEPLOY = ROOT / "deploy"


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)


def test_systemd_accepts_the_unit_and_rates_it_as_well_confined(tmp_path):
    analyze, unit = need("systemd-analyze", "systemd"), tmp_path / "ingotcool@north.service"
    text = (DEPLOY / "ingotcool@.service").read_text()
    unit.write_text(text.replace("/opt/ingotcool/current/bin/ingotcool", INGOTCOOL))
    verified = run(analyze, "verify", unit)
    assert (verified.returncode, unit.name in verified.stderr) == (0, False), verified.stderr
    rated = run(analyze, "security", "--offline=true", "--threshold=25", unit)
    assert rated.returncode == 0, rated.stdout + rated.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["North!"], "no chamber's name"), (["--wheels"], "needs a folder"), (["--wheels", DEPLOY], "no wheel")],
)
def test_the_installer_refuses_bad_arguments_before_it_changes_anything(tmp_path, words, cause):
    ended = run(
        "env", f"PYTHON={INGOTCOOL.removesuffix('ingotcool')}python", DEPLOY / "install.sh", "--root", tmp_path, *words
    )
    assert (ended.returncode, cause in ended.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_compose_accepts_its_file_and_all_that_it_mounts_is_there():
    plugin = shutil.which("docker") and run("docker", "compose", "version").returncode == 0
    compose = ("docker", "compose") if plugin else (need("docker-compose", "docker-compose"),)
    services = run(*compose, "-f", DEPLOY / "compose.yaml", "config", "--services")
    assert sorted(services.stdout.split()) == ["controller", "grafana", "influxdb", "plant"], services.stderr
    mounted = re.findall(r"\./([\w./-]+):", (DEPLOY / "compose.yaml").read_text())
    assert [(DEPLOY / path).is_file() for path in mounted] == [True] * 4


def test_the_image_is_given_every_package_of_the_wheel():
    copied = {
        name
        for line in re.findall(r"(?m)^COPY (\w.*) \S+$", (DEPLOY / "Dockerfile").read_text())
        for name in line.split()
    }
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]["find"]["include"]
    assert copied == {name.rstrip("*") for name in packages} | {"pyproject.toml", "README.md", "requirements.txt"}
    assert copied == set(re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text()))


@pytest.mark.long
def test_the_compose_files_plant_and_chamber_cool_a_load_into_influxdb(tmp_path):
    plant, chamber = (tomllib.loads((DEPLOY / f"compose/{name}.toml").read_text()) for name in ("plant", "chamber"))
    influx, rig = Influx(tmp_path), Rig(tmp_path, plant)
    local = {"devices": {"io": {"port": rig.port}}, "opcua": {"enabled": False}, "influxdb": {"url": influx.url}}
    write_toml(rig.config, merged(chamber, local))
    with influx.running(), rig.plant(), rig.service("--start"):
        (row,) = wait_for(lambda: influx.query("SELECT last(estimate_c) FROM ingot WHERE position = '3'"), "a point")
    assert row[1] == pytest.approx(500.0, abs=3.0)
