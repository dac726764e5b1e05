"""Fans that cannot run slowly, with a damper or side by side: the installed service against the plant's truth."""

import numpy as np
import pytest

from sim_plant.ideal import ideal
from sim_plant.score import Limits, score
from sim_plant.settings import PlantSettings
from tests.support.air_wiring import DAMPER, driven_fans
from tests.support.hil import SHORT_RECIPE, Rig
from tests.support.rig import merged

LOAD = [{"start_temperature_c": 360.0}] * 5
LOWEST = {"min_percent": 20.0}


def cooled(folder, plant, chamber):
    """The rig, the plant's truth by column, and its score."""
    rig = Rig(folder, {"ingots": LOAD, **plant}, **merged(chamber, {"fan": LOWEST, "recipe": SHORT_RECIPE}))
    with rig.plant():
        assert rig.run_batch() == 0, rig.log
    rows = rig.truth()
    truth = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    return rig, truth, score(rows[:, 0], rows[:, 3 : 3 + len(LOAD)], Limits())


def test_a_damper_keeps_the_promise_where_the_lowest_speed_alone_is_too_much(tmp_path):
    rig, truth, result = cooled(tmp_path, {"fan": LOWEST, "damper": {}}, DAMPER)
    assert result.promise_kept
    best = ideal(PlantSettings.model_validate({"ingots": LOAD}), Limits(), 2.0)
    assert result.time_to_critical_s <= 1.25 * best.time_to_critical_s  # so short a batch is mostly learning
    told, opened = truth["command_percent"], truth["damper_command_percent"]
    assert not np.any((told > 0.0) & (told < 20.0))
    assert np.any((opened > 0.0) & (opened < 100.0))
    assert np.all(opened[told > 20.0] == 100.0)
    assert (opened[1], opened[-1], told[-1]) == (0.0, 0.0, 0.0)
    assert rig.journal("SELECT outcome FROM batches") == [("Good",)]
    assert "Alarm" not in rig.log


@pytest.mark.long
def test_one_of_three_fans_fails_and_the_others_finish_the_batch(tmp_path):
    plant = {"fan": LOWEST | {"count": 3}, "faults": [{"kind": "fan-fails", "fan": 1, "at_s": 900.0}]}
    rig, truth, result = cooled(tmp_path, plant, driven_fans(3))
    assert result.promise_kept
    before, after = truth[truth["time_s"] == 900.0], truth[truth["time_s"] > 1000.0]
    assert before["fan_percent"] > 19.0
    assert after["command_percent"].max() == 0.0
    assert min(after["fan_2_percent"].max(), after["fan_3_percent"].max()) > 19.0
    assert "Alarm FanFailed" in rig.log
    assert rig.journal("SELECT outcome FROM batches") == [("Good",)]
