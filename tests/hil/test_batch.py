"""The main job: the installed service cools the installed plant's load, scored against the plant's truth."""

import json

import pytest

from sim_plant.ideal import ideal
from sim_plant.score import Limits, score
from sim_plant.settings import PlantSettings
from tests.support.hil import SHORT_LOAD, SHORT_RECIPE, Rig


@pytest.mark.long
@pytest.mark.parametrize("row_factors", [[1.0], [0.7, 0.9, 1.0, 1.0, 1.0]])
def test_the_papers_five_ingots_keep_the_promise_within_8_percent_of_the_ideal_time(tmp_path, row_factors):
    rig = Rig(tmp_path, {"chamber": {"row_factors": row_factors}}, recipe={"discharge_temperature_c": 250.0})
    with rig.plant():
        assert rig.run_batch() == 0, rig.log
    truth = rig.truth()
    result = score(truth[:, 0], truth[:, 3:], Limits())
    assert result.promise_kept
    best = ideal(PlantSettings.model_validate(rig.plant_document), Limits(), 2.0)
    assert result.time_to_critical_s <= 1.08 * best.time_to_critical_s
    assert truth[-1, 3:].max() < 250.0
    assert truth[-1, 2] == 0.0

    assert "simulated" in rig.log
    assert rig.journal("SELECT outcome FROM batches") == [("Good",)]
    assert rig.journal("SELECT count(*), max(elapsed_s) FROM samples") == [(len(truth) - 1, truth[-2, 0])]
    ((readings,),) = rig.journal("SELECT readings FROM samples WHERE elapsed_s = 3600")
    assert json.loads(readings)["ingots"] == pytest.approx(truth[720, 3:], abs=3.0)


@pytest.mark.long
def test_a_lock_step_batch_repeats_exactly(tmp_path):
    truths = []
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        rig = Rig(tmp_path / name, {"ingots": SHORT_LOAD}, recipe=SHORT_RECIPE)
        with rig.plant():
            assert rig.run_batch() == 0, rig.log
        truths.append(rig.truth().tolist())
    assert truths[0] == truths[1]


@pytest.mark.long
def test_a_batch_that_went_over_its_limit_exits_with_1(tmp_path):
    rig = Rig(tmp_path, {"ingots": SHORT_LOAD}, recipe=SHORT_RECIPE, fan={"min_percent": 80.0})
    with rig.plant():
        assert rig.run_batch() == 1
    assert "Alarm RateOverLimit" in rig.log
    assert rig.events("BatchEnded") == ["OverLimit"]


def test_a_cold_chamber_is_not_started_and_the_log_says_why(tmp_path):
    rig = Rig(tmp_path, {"ingots": [{"start_temperature_c": 25.0}] * 5})
    with rig.plant():
        assert rig.run_batch() == 1
    assert "no hot load" in rig.log
