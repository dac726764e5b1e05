"""From the journal to the memory, and the verdict on a batch that rests on it."""

import shutil
from dataclasses import replace

import pytest

from controller.logic.interface.alarm_catalogue import Alarm
from controller.memory.file import FILE_NAME, read_memory
from controller.records.batches import find_batch
from controller.records.lessons import teach
from controller.records.reader import opened
from controller.records.report.batch import batch_report
from tests.support.commands import call
from tests.support.journals import journal_batch, keep_up, snapshot_of, sql, write
from tests.support.planning import config_with
from tests.support.surveys import NINE, PAPER, STACK, remembered, second_batch


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A state folder with one batch, which is not learnt yet."""
    folder = tmp_path_factory.mktemp("survey")
    journal_batch(folder, "B-1", 370.0, plant={"chamber": {"transfer_factor": 1.4}})
    return folder


def journaled(state_dir, loop):
    """Cool it, and return its report."""
    entries = [(snapshot_of(loop, tuple(loop.events)), None)]
    while loop.state.phase.running:
        entries.append((snapshot_of(loop, loop.scan()), None))
    write(state_dir, entries)
    with opened(state_dir) as db:
        return batch_report(db, find_batch(db, loop.batch.id))


@pytest.mark.long
def test_a_batch_is_learnt_once_with_no_command_and_not_again_after_clearing(tmp_path, survey):
    shutil.copytree(survey, tmp_path, dirs_exist_ok=True)
    assert keep_up(tmp_path).faults == {}
    assert [lesson.title for lesson in read_memory(tmp_path).patterns[0].lessons] == ["B-1 (@1)"]
    call("memory", "--state-dir", tmp_path, "--clear")
    shutil.rmtree(tmp_path / "reports")
    assert (keep_up(tmp_path).faults, read_memory(tmp_path).patterns) == ({}, [])


@pytest.mark.long
def test_the_probes_habits_reach_the_memory_through_the_journal(tmp_path):
    journal_batch(tmp_path, "B-1", 440.0, plant={"probes": {"air_cooling": 0.03}})
    call("memory", "--state-dir", tmp_path, "--rebuild")
    assert read_memory(tmp_path).patterns[0].lessons[0].habits.air_cooling == pytest.approx(0.03, abs=0.01)


def test_a_memory_that_cannot_be_written_raises_an_alarm_and_the_batch_gets_its_verdict(tmp_path, survey):
    shutil.copytree(survey, tmp_path, dirs_exist_ok=True)
    (tmp_path / FILE_NAME).mkdir()
    health = keep_up(tmp_path)
    assert ([*health.faults], health.judged.verdict) == ([Alarm.MEMORY_FAULT], "pass")


def test_the_memory_can_be_rebuilt_and_plan_then_uses_it(tmp_path, survey):
    shutil.copytree(survey, state_dir := tmp_path / "state")
    config = config_with(tmp_path / "chamber.toml", scan={"clock": "lockstep"})
    flags = ("--state-dir", state_dir, "--json")
    before = call("plan", config, *flags).json
    (state_dir / FILE_NAME).write_text("{")
    assert call("memory", "--rebuild", *flags).json["loads"][0]["batches"][0]["id"] == "B-1"
    after = call("plan", config, *flags).json
    assert (before["memory"], "only the model's" in before["warnings"][-1]) == (False, True)
    assert (after["memory"], after["model"], after["warnings"]) == (True, "full", [])
    assert after["best_fixed"]["fan_percent"] < 0.7 * before["best_fixed"]["fan_percent"]

    (state_dir / FILE_NAME).write_text("{")
    assert "The plan does without it" in call("plan", config, *flags).json["warnings"][-1]
    assert call("plan", config, "--state-dir", tmp_path / "typo").status == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("UPDATE batches SET outcome = 'Aborted'", "outcome Aborted"),
        ("UPDATE batches SET outcome = 'OverLimit'", "outcome OverLimit"),
        ("UPDATE events SET kind = 'AlarmRaised', code = 'FanNotFollowing' WHERE kind = 'Stage'", "FanNotFollowing"),
        ("INSERT INTO events VALUES (0, 0, 1, NULL, 0, 'AlarmRaised', 'DriveFault', '', NULL, '', NULL)", "DriveFault"),
        ("UPDATE events SET kind = 'AlarmRaised', code = 'LoadChanged' WHERE kind = 'Stage'", "LoadChanged"),
    ],
)
def test_a_faulty_or_aborted_batch_teaches_nothing(tmp_path, survey, change, cause):
    shutil.copytree(survey, tmp_path, dirs_exist_ok=True)
    sql(tmp_path, change)
    with opened(tmp_path) as db:
        assert cause in teach(db, find_batch(db, "B-1"), tmp_path)[0]
    assert not (tmp_path / FILE_NAME).exists()


@pytest.mark.long
def test_an_ingot_with_no_probe_passes_by_the_survey_and_the_report_names_its_batches(tmp_path):
    loop = second_batch(PAPER, (3, 6))
    found = journaled(tmp_path, loop).as_json()
    assert (found["verdict"], found["survey_batches"]) == ("pass", ["first (@1)"])
    assert [each["basis"] for each in found["ingots"]] == ["survey"] * 2 + ["measured", "survey", "survey", "measured"]
    peaks = [each["peak_rate_c_per_h"] for each in found["ingots"]]
    assert peaks == pytest.approx(loop.score.peak_rates_c_per_h, abs=4.0)
    assert call("report", "@1", "--state-dir", tmp_path, "--output", tmp_path / "r.html").status == 0
    assert "Their survey is of the batches first (@1)." in (tmp_path / "r.html").read_text()


@pytest.mark.long
def test_a_place_that_the_survey_lacks_is_unproven_and_so_are_the_others_with_no_probe(tmp_path):
    report = journaled(tmp_path, second_batch(PAPER, (3, 6), memory=remembered(PAPER, probes=(1, 2, 3, 5, 6))))
    assert [each.verdict for each in report.findings] == ["unproven"] * 2 + ["pass", "unproven", "unproven", "pass"]
    assert "no survey covers it" in report.findings[3].reason


def test_an_ingot_that_was_cooled_with_too_little_margin_does_not_pass_by_the_survey(tmp_path, monkeypatch):
    from controller.logic.regulation import guard

    monkeypatch.setattr(guard, "GUARD", replace(guard.GUARD, survey_sd=0.0))
    monkeypatch.setattr("controller.logic.batch.observation._SURVEY_SD", 0.0)
    report = journaled(tmp_path, second_batch(STACK, (1, 6, 7, 18), memory=remembered(STACK, probes=NINE)))
    assert (report.record.stored.outcome, report.verdict) == ("Good", "unproven")
    assert any("does not rule out a breach" in each.reason for each in report.findings)
