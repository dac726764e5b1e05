"""Run the installed command as a user would, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest

from controller.settings.cross_checks import problems_across_sections
from controller.settings.loader import validate
from controller.settings.root import Settings

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "config" / "chamber.toml"
INGOTCOOL = str(Path(sys.executable).with_name("ingotcool"))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def need(program, package):
    """The path of a peer's program. Without it, the test is skipped."""
    return shutil.which(program) or pytest.skip(f"{program} is not installed: it is in the package {package}")


def wait_for(condition, what, timeout_s=60.0):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def merged(document, changes):
    """Tables are merged, other values replaced, and None removes a key."""
    result = dict(document)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def chamber_document(**changes):
    """The shipped example with changes, such as `scan={"period_s": 1.0}`."""
    return merged(tomllib.loads(EXAMPLE.read_text(encoding="utf-8")), changes)


def chamber_settings(**changes):
    return validate(chamber_document(**changes), Settings, Path("chamber.toml"), problems_across_sections)


def write_toml(path, document):
    path.write_text("".join(f"{json.dumps(key)} = {_toml(value)}\n" for key, value in document.items()), "utf-8")
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def ingotcool(*arguments, timeout_s=240, **options):
    """Run a command to its end."""
    command = [INGOTCOOL, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout_s, check=False, **options)


@contextmanager
def started(*command, log, **options):
    """A process with its output in the file `log`, ended when the block is left."""
    with log.open("ab") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
