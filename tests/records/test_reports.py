"""The verdict on journaled batches, against the simulator's truth."""

import csv
import io
import json
from dataclasses import replace

import pytest

from controller.errors import InputError
from controller.records.batches import find_batch
from controller.records.reader import opened
from controller.records.report.batch import batch_report
from tests.support.journals import journal_batch
from tests.support.loop import FAN
from tests.support.rig import ingotcool

NASTY = '=1+1 <script>"a", ../b\\'


@pytest.mark.parametrize(
    ("scenario", "kept", "verdicts"),
    [
        ({}, True, ["pass"] * 5),
        ({"plant": {"probes": {"noise_k": 0.5, "lag_s": 60.0}}}, True, ["pass"] * 5),
        (
            {"faults": [{"kind": "loose", "probe": 2, "at_s": 900.0}]},
            True,
            ["pass", "unproven", "pass", "pass", "pass"],
        ),
        ({"fan": replace(FAN, min_percent=34.0)}, False, ["pass", "fail", "fail", "fail", "fail"]),
    ],
)
def test_the_verdict_agrees_with_the_truth(tmp_path, scenario, kept, verdicts):
    loop = journal_batch(tmp_path, "b1", 350.0, **scenario)
    with opened(tmp_path) as db:
        findings = batch_report(db, find_batch(db, "b1")).findings
    assert (loop.score.promise_kept, [finding.verdict for finding in findings]) == (kept, verdicts)
    assert findings[2].peak_rate_c_per_h == pytest.approx(loop.score.peak_rates_c_per_h[2], abs=3.0)


def test_a_batch_id_stays_text_in_the_list_the_page_its_file_name_and_the_csv(tmp_path):
    loop = journal_batch(tmp_path, NASTY, 320.0)
    (listed,) = json.loads(ingotcool("batches", "--state-dir", tmp_path, "--json").stdout)
    assert (listed["id"], listed["outcome"]) == (NASTY, "Good")

    result = ingotcool("report", NASTY, "--state-dir", tmp_path, cwd=tmp_path)
    (page,) = [path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")]
    assert (result.returncode, "<script>" in page, "http" in page.partition("base64")[0]) == (0, False, False)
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
