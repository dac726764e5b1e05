"""`compare`, against what the controller then does."""

from dataclasses import replace

import pytest

from controller.comparison.past import past_of
from controller.memory.contents import Plant
from controller.memory.file import read_memory
from controller.memory.recalling import with_recall
from controller.records.batches import list_batches
from controller.records.reader import opened
from tests.support.commands import call
from tests.support.journals import sql, whole_batch, write
from tests.support.loop import Loop
from tests.support.plain_control import AIR_FLAGS, START, logged_rows, write_log, write_settings
from tests.support.surveys import small_case

HOURS = "controlled_hours_to_critical"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("compare"), small_case(1, 5, 500.0)
    log = write_log(folder / "log.csv", [logged_rows(case.plant, "one speed", rate) for rate in (45.0, 55.0)])
    config = write_settings(folder / "chamber.toml", case, name="<b>north")
    config.write_text(config.read_text("utf-8").replace('"min_percent"', '"rated_power_kw" = 90.0, "min_percent"'))
    assert call("import", log, "--config", config, "--state-dir", folder, *AIR_FLAGS).status == 0
    return folder


def test_the_controller_then_does_what_was_promised(folder):
    promise, case = call("compare", "--state-dir", folder, "--json").json["batches"][-1], small_case(1, 5, 500.0)
    batch = with_recall(
        case.batch, read_memory(folder), Plant.of(case.chamber, simulated=True), 1000 * START.timestamp()
    )
    loop = Loop.of(replace(case, batch=batch))
    score = loop.run_until(lambda: loop.true_c[-1].max() < 300.0).score
    achieved = {
        HOURS: score.time_to_critical_s / 3600.0,
        "controlled_peak_rate_c_per_h": max(score.peak_rates_c_per_h),
        "controlled_energy_kwh": 90.0 * sum((percent / 100.0) ** 3 for percent in loop.fan) * 5.0 / 3600.0,
    }
    assert (batch.recall is not None, score.promise_kept) == (True, True)
    assert promise[HOURS] == pytest.approx(achieved[HOURS], rel=0.05)
    for key, value in achieved.items():
        assert promise[f"{key}_range"][0] <= value <= promise[f"{key}_range"][1], key


def test_the_sum_is_that_of_the_batches(folder):
    found = call("compare", "--state-dir", folder, "--json").json
    for key in ("hours_to_critical", HOURS, "energy_kwh", "controlled_energy_kwh"):
        assert found["total"][key] == pytest.approx(sum(each[key] for each in found["batches"]))
    assert found["total"]["hours_saved_range"][0] > 1.0


def test_the_page_has_the_chart_and_needs_no_other_file(folder, tmp_path):
    assert "That saves" in call("compare", "--state-dir", folder, "--output", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text("utf-8")
    assert (page.count("<path"), page.count("imported</span>"), "kWh" in page, "SIMULATED" in page) == (
        4,
        2,
        True,
        True,
    )
    assert [mark for mark in ("<b>north", "src=", "href=") if mark in page] == []


def test_one_of_two_fans_at_full_speed_takes_half_of_their_power(tmp_path):
    write(tmp_path, whole_batch())
    changes = "'$.watching', json('true'), '$.running', json('[true, false]'), '$.more_fans_feedback', json('[0.0]')"
    sql(tmp_path, f"UPDATE samples SET readings = json_set(readings, {changes}, '$.fan_feedback', 100.0)")
    with opened(tmp_path) as db:
        past = past_of(db, list_batches(db)[0])
    assert past.full_power_hours == pytest.approx(0.5 * past.hours, rel=0.02)


def test_with_only_controlled_batches_it_says_what_to_do(tmp_path):
    write(tmp_path, whole_batch())
    ended = call("compare", "--state-dir", tmp_path)
    assert (ended.status, "ingotcool import" in ended.err) == (2, True)
