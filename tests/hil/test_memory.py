"""A survey and then a batch with two probes, through the installed plant and service."""

import json

import pytest

from sim_plant.score import Limits, score
from tests.support.hil import SHORT_RECIPE, Rig
from tests.support.rig import ingotcool

PLANT = {"ingots": [{"start_temperature_c": 355.0}] * 5}
FEW = {"ingots": "5 logs of 0.24 x 12 m, probes at 1, 3"}


@pytest.mark.long
def test_the_next_run_cools_a_load_with_two_probes_by_what_the_last_one_learnt(tmp_path):
    for changes in ({}, {"load": FEW}):
        rig = Rig(tmp_path, PLANT, recipe=SHORT_RECIPE, scan={"period_s": 5.0}, **changes)
        with rig.plant():
            assert rig.run_batch() == 0, rig.log
    truth = rig.truth()
    assert 0.88 < score(truth[:, 0], truth[:, 3:], Limits()).usage <= 1.0
    assert rig.events("AlarmRaised") == []

    first, second = json.loads(ingotcool("batches", "--state-dir", rig.state_dir, "--json").stdout)
    assert (second["outcome"], second["verdict"]) == ("Good", "pass")
    report = ingotcool("report", "@2", "--state-dir", rig.state_dir, "--output", tmp_path / "r.html")
    assert f"the survey of the batches {first['id']} (@1)" in report.stdout
    replayed = ingotcool("replay", "@2", "--state-dir", rig.state_dir, "--json")
    assert json.loads(replayed.stdout)["differences"] == [], replayed.stderr
