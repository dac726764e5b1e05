"""The memory's file, and the command that shows it."""

import json
import shutil
from pathlib import Path

import pytest

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Start
from controller.memory.file import FILE_NAME, read_memory, write_memory
from controller.runtime.recollection import Recollection
from tests.support.commands import call
from tests.support.surveys import PAPER, plant_of, remembered, small_case

SAMPLE = Path(__file__).with_name("memory-v1.json")
CASE = small_case(*PAPER)


@pytest.fixture
def file(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / FILE_NAME))


@pytest.fixture
def now(monkeypatch):
    monkeypatch.setattr("time.time_ns", lambda: 2 * 86_400 * 10**9)


def started(state_dir, **flags):
    """What a service that finds this folder recalls at Start, and its fault."""
    recollection = Recollection(state_dir, plant_of(CASE.chamber))
    recollection.close()
    command = recollection.informed(Start(CASE.batch, **flags), 0)
    return command.batch.recall, recollection.faults.get(Alarm.MEMORY_FAULT)


@pytest.mark.parametrize("version", [1, 2])
def test_a_memory_of_any_version_opens_whole(file, version):
    stored = json.loads(Path(shutil.copy(SAMPLE.with_name(f"memory-v{version}.json"), file)).read_text())
    opened = read_memory(file.parent).model_dump(mode="json", exclude_unset=True)
    assert (stored["version"], opened["patterns"]) == (version, stored["patterns"])
    recall, fault = started(file.parent)
    assert (recall.survey.batches, fault) == (("first (@1)", "later-1 (@2)"), None)
    assert (recall.habits is None) == (version == 1)


def test_what_is_written_is_read_again_however_it_is_laid_out(tmp_path):
    write_memory(tmp_path, remembered(PAPER))
    path = tmp_path / FILE_NAME
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), encoding="utf-8-sig", newline="\r\n")
    assert read_memory(tmp_path) == remembered(PAPER)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data.replace(b'"factor":1.', b'"factor":0.', 1),
        lambda data: b"[]",
        lambda data: b'{"version": 1, "checksum": "00000000", "patterns": 7}',
    ],
)
def test_a_damaged_memory_is_set_aside_with_an_alarm_and_not_used(file, spoil):
    file.write_bytes(damaged := spoil(file.read_bytes()))
    shown = call("memory", "--state-dir", file.parent)
    assert (shown.status, "is damaged" in shown.err, file.exists()) == (2, True, True)
    recall, fault = started(file.parent)
    (aside,) = file.parent.glob("memory-damaged-*.json")
    assert (recall, aside.name in fault, aside.read_bytes(), file.exists()) == (None, True, damaged, False)


def test_a_memory_from_a_later_release_is_left_alone_and_not_used(file):
    file.write_text(later := file.read_text().replace('"version":1', '"version":99'))
    recall, fault = started(file.parent)
    assert (recall, "later release" in fault, file.read_text()) == (None, True, later)


def test_a_load_whose_history_is_lost_is_cooled_without_the_memory(file):
    assert started(file.parent, history_lost=True) == (None, None)


@pytest.mark.usefixtures("now")
def test_the_command_tells_of_the_survey_the_drift_and_where_to_put_the_probes(file):
    shown = call("memory", "--state-dir", file.parent, "--probes", 2).out
    for words in ("6 logs of 0.24 x 12 m", "covers all 6 places", "slower than in batch first", "probes at 3, 1."):
        assert words in shown
    (load,) = call("memory", "--state-dir", file.parent, "--probes", 2, "--json").json["loads"]
    assert (load["probes"], load["strength"] < 0.9) == ({"to_guard": [3, 1], "to_survey": []}, True)


def test_clearing_keeps_the_old_file_beside_it(file):
    assert call("memory", "--state-dir", file.parent, "--clear").status == 0
    assert "Nothing is remembered" in call("memory", "--state-dir", file.parent).out
    assert [each.read_bytes() for each in file.parent.glob("memory-cleared-*")] == [SAMPLE.read_bytes()]
    assert call("memory", "--state-dir", file.parent / "typo").status == 2
