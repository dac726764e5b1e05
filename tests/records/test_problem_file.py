"""`problem`, and `replay` of its file."""

import json
import re
from dataclasses import replace

import pytest

from controller.logic.batch.state import idle_state
from controller.logic.interface.commands import Hold, Mode, Resume, SetManualFan, SetMode, Start
from controller.records.journal import Journal
from controller.records.schema import FILE_NAME
from tests.support.commands import call
from tests.support.journals import START_MS, snapshot_of
from tests.support.loop import Loop
from tests.support.rig import ROOT, chamber_settings

PRIVATE = ("north", "B-17", "H-4711", "crack", "shift-a", "5083", "plc.example", "5020", "influx", "hunter2", "2026")


def write_batch(folder):
    loop = Loop(330.0)
    loop.state = idle_state(loop.chamber)
    batch = replace(
        loop.batch, id="B-17", heats=("H-4711",), note="A crack", recipe=replace(loop.batch.recipe, name="north")
    )
    given = {0: Start(batch), 40: Hold(), 45: Resume(), 60: SetMode(Mode.MANUAL), 61: SetManualFan(4.0)}
    scans = [
        snapshot_of(loop, loop.scan(*[replace(given[k], user="shift-a")] if k in given else ())) for k in range(90)
    ]
    influxdb = {"url": "http://influx.example:8086/hunter2", "database": "north"}
    settings = chamber_settings(name="north", devices={"io": {"host": "plc.example"}}, influxdb=influxdb)
    journal = Journal(folder / FILE_NAME, settings)
    journal.write(scans, None)
    journal.close()


@pytest.fixture
def file(tmp_path):
    write_batch(tmp_path)
    assert call("problem", "B-17", "--state-dir", tmp_path, "--output", tmp_path / "problem.json").status == 0
    return tmp_path / "problem.json"


def test_it_has_no_names_addresses_or_secrets(file):
    text = re.sub(r"\d\.\d+", "", file.read_text("utf-8"))  # a fraction may have any digits
    assert [word for word in (*PRIVATE, str(START_MS)[:6]) if word in text] == []


def test_it_replays_as_the_journal_does(file):
    ours, theirs = call("replay", "B-17", "--state-dir", file.parent, "--json"), call("replay", file, "--json")
    assert (theirs.status, theirs.json["scans"]) == (0, 90)
    assert theirs.json == ours.json | {"batch": "problem"}


def test_a_file_of_the_first_format_still_runs():
    assert call("replay", ROOT / "tests/records/problem-v1.json", "--json").json["scans"] == 90


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "[]",
        lambda text: text.replace('"problem_version": 1', '"problem_version": 2'),
        lambda text: json.dumps(json.loads(text) | {"settings": []}),
        lambda text: json.dumps(json.loads(text) | {"scans": [[1, 2]]}),
        lambda text: text.replace('"diameter_m": 0.24', '"diameter_m": "thick"'),
    ],
)
def test_a_spoilt_file_gets_a_message(file, spoil):
    file.write_text(spoil(file.read_text("utf-8")), "utf-8")
    ended = call("replay", file)
    assert (ended.status, ended.out, len(ended.err.splitlines())) == (2, "", 1)


def test_it_overwrites_nothing(file):
    assert "left alone" in call("problem", "B-17", "--state-dir", file.parent, "--output", file).err
