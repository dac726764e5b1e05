"""The verdict on journaled batches, against the simulator's truth."""

import csv
import io
import json
import re
import time
from dataclasses import replace

import pytest

from controller.errors import InputError
from controller.logic.interface.events import EventKind
from controller.records.batches import find_batch
from controller.records.reader import opened
from controller.records.report.batch import batch_report
from tests.support.journals import cooled, journal_batch, write
from tests.support.loop import FAN
from tests.support.rig import ingotcool

NASTY = '=1+1 <script>"a", ../b\\'


@pytest.mark.parametrize(
    ("scenario", "kept", "verdicts"),
    [
        ({}, True, ["pass"] * 5),
        (
            {"faults": [{"kind": "loose", "probe": 2, "at_s": 900.0}]},
            True,
            ["pass", "unproven", "pass", "pass", "pass"],
        ),
        (
            {"fan": replace(FAN, min_percent=34.0, must_keep_turning=True)},
            False,
            ["pass", "fail", "fail", "fail", "fail"],
        ),
    ],
)
def test_the_verdict_agrees_with_the_truth(tmp_path, scenario, kept, verdicts):
    loop = journal_batch(tmp_path, "b1", 350.0, **scenario)
    with opened(tmp_path) as db:
        findings = batch_report(db, find_batch(db, "b1")).findings
    assert (loop.score.promise_kept, [finding.verdict for finding in findings]) == (kept, verdicts)
    assert findings[2].peak_rate_c_per_h == pytest.approx(loop.score.peak_rates_c_per_h[2], abs=3.0)


@pytest.mark.long
def test_a_batch_id_stays_text_in_the_list_the_page_its_file_name_and_the_csv(tmp_path):
    loop = journal_batch(tmp_path, NASTY, 320.0)
    (listed,) = json.loads(ingotcool("batches", "--state-dir", tmp_path, "--json").stdout)
    assert (listed["id"], listed["outcome"]) == (NASTY, "Good")

    result = ingotcool("report", NASTY, "--state-dir", tmp_path, cwd=tmp_path)
    (page,) = [path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")]
    assert (result.returncode, "<script>" in page, "http" in page) == (0, False, False)
    for expected in ("&lt;script&gt;", "PASS", "SIMULATED", "Start by shift-a"):
        assert expected in page

    exported = ingotcool("export", "@1", "--state-dir", tmp_path).stdout
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert (len(rows), rows[0]["batch"]) == (len(loop.fan) - 1, "'" + NASTY)
    (tmp_path / "b.csv").write_text(exported, encoding="utf-8")
    audited = json.loads(ingotcool("audit", tmp_path / "b.csv", "--json").stdout)
    assert (audited["verdict"], len(audited["ingots"])) == ("pass", 5)


def test_a_name_that_was_used_twice_must_be_told_apart_and_an_unfinished_batch_is_unproven(tmp_path):
    for _ in range(2):
        journal_batch(tmp_path, "b1", until_s=30)
    with opened(tmp_path) as db:
        with pytest.raises(InputError, match="Choose one of @1, @2"):
            find_batch(db, "b1")
        assert batch_report(db, find_batch(db, "@2")).verdict == "unproven"
        assert db.execute("SELECT count(*) - count(DISTINCT time_ms) FROM samples").fetchone() == (0,)


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    """A good batch, whose rows each test may change and roll back."""
    journal_batch(folder := tmp_path_factory.mktemp("state"), "b1", 330.0)
    return folder


@pytest.fixture
def db(journal):
    with opened(journal, writable=True) as db:
        db.execute("BEGIN")
        yield db
        db.rollback()


def report_of(db):
    return batch_report(db, find_batch(db, "b1"))


def add_event(db, like, kind, code, message):
    query = "INSERT INTO events SELECT NULL, time_ms, run, batch, elapsed_s, ?, ?, ?, NULL, '', NULL FROM events"
    db.execute(f"{query} WHERE kind = ? LIMIT 1", (kind, code, message, like))


@pytest.mark.parametrize(
    ("reading", "verdict", "judged"),
    [("max(340 - elapsed_s / 20, 50)", "fail", 6), ("450.0", "unproven", 6), ("25.0", "pass", 5)],
)
def test_a_hot_probe_outside_the_load_is_judged(db, reading, verdict, judged):
    db.execute(f"UPDATE samples SET readings = json_insert(readings, '$.ingots[#]', {reading})")
    assert (report_of(db).verdict, len(report_of(db).findings)) == (verdict, judged)


def test_the_fast_cooling_counts_as_far_as_the_batchs_settings_say_that_a_probe_may_read_low(db):
    assert report_of(db).verdict == "pass"
    db.execute("UPDATE runs SET settings = json_set(settings, '$.chamber.probe_tolerance_k', 20)")
    assert report_of(db).verdict == "unproven"


def test_a_recipes_minimum_is_judged(db):
    db.execute("UPDATE batches SET description = json_set(description, '$.recipe.bands[0].min_rate_c_per_h', 60)")
    db.execute("UPDATE samples SET elapsed_s = 3 * elapsed_s")
    assert (report_of(db).verdict, "under its minimum" in report_of(db).findings[0].reason) == ("fail", True)


@pytest.mark.parametrize("away", ["an unknown time", "0 s"])
def test_a_fall_across_a_restart_of_unknown_length_is_unproven(db, away):
    db.execute("DELETE FROM samples WHERE elapsed_s >= 900 AND elapsed_s < 1350")
    db.execute("UPDATE samples SET elapsed_s = elapsed_s - 450 WHERE elapsed_s >= 1350")
    assert report_of(db).verdict == "fail"
    add_event(db, EventKind.BATCH_STARTED, EventKind.BATCH_RESUMED, "b1", f"It resumed in Cooling after {away} away.")
    db.execute("UPDATE events SET elapsed_s = 900 WHERE kind = ?", (EventKind.BATCH_RESUMED,))
    report = report_of(db)
    assert report.verdict == "unproven"
    assert "an unknown time, at a restart at 0.2" in report.findings[0].reason


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "verdict"),
    [({"chamber": {"draught_share": 0.1}}, "pass"), ({"probes": {"air_cooling": 0.03}}, "pass")],
)
def test_the_controllers_rebound_check_does_not_fail_a_batch_that_kept_its_limit(tmp_path, plant, verdict):
    loop, entries = cooled("b1", 380.0, plant=plant)
    write(tmp_path, entries)
    assert any("Checking" in snapshot.status.reason for snapshot, _ in entries)
    with opened(tmp_path) as db:
        assert (loop.score.promise_kept, report_of(db).verdict) == (True, verdict)


def test_probes_that_dip_when_the_air_first_comes_fail_nothing_though_it_never_slows_again(tmp_path):
    plant, fan = (
        {"probes": {"air_cooling": 0.03}, "fan": {"max_air_speed_m_s": 4.0}},
        replace(FAN, min_percent=20.0, safe_percent=20.0),
    )
    loop = journal_batch(tmp_path, "b1", 500.0, plant=plant, fan=fan, diameters_m=(0.4,) * 5, until_s=1800.0)
    with opened(tmp_path) as db:
        assert (loop.score.promise_kept, report_of(db).verdict) == (True, "unproven")


def test_a_probe_fault_that_lasts_to_the_end_is_not_told_as_cleared(db):
    add_event(db, EventKind.BATCH_STARTED, EventKind.ALARM_RAISED, "ProbeFault", "Probe 2 is open.")
    add_event(db, EventKind.BATCH_ENDED, EventKind.ALARM_CLEARED, "ProbeFault", "Alarm ProbeFault has cleared.")
    assert [each.text for each in report_of(db).happenings["Alarms"]] == [
        "ProbeFault: Probe 2 is open.",
        "Alarm ProbeFault was still active when the batch ended.",
    ]


@pytest.fixture
def in_tokyo():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("in_tokyo")
def test_the_page_has_heats_note_seal_and_local_time(db, tmp_path):
    change = """json_set(description, '$.heats', json('["H1", "H2"]'), '$.note', '<i>bent')"""
    db.execute(f"UPDATE batches SET description = {change}")
    report_of(db).write(tmp_path / "b.html")
    page = re.sub("</?span[^>]*>", "", (tmp_path / "b.html").read_text("utf-8"))
    for expected in ("H1, H2", "&lt;i&gt;bent", "Unsealed", "2026-05-28 20:26:50 UTC, 2026-05-29 05:26:50 local"):
        assert expected in page


def test_the_report_says_when_an_alarm_could_not_be_seen(db):
    add_event(db, EventKind.BATCH_ENDED, EventKind.ALARM_UNKNOWN, "Interlock", "The door cannot be seen.")
    assert [each.text for each in report_of(db).happenings["Alarms"]] == ["The door cannot be seen."]
