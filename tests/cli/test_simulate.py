import json

import pytest

from controller.settings.loader import load_file
from controller.simulation.scored_batch import plant_for
from sim_plant.settings import PlantSettings
from tests.support.air_records import STAGED, equipped
from tests.support.commands import call
from tests.support.rig import ROOT, chamber_document, chamber_settings, ingotcool, write_toml


@pytest.fixture
def short_batch(tmp_path):
    def write(**changes):
        load = {"ingots": [{"diameter_m": 0.24, "length_m": 12.0, "start_temperature_c": 340.0}] * 5}
        document = chamber_document(load=load, recipe={"discharge_temperature_c": 280.0}, **changes)
        return write_toml(tmp_path / "chamber.toml", document)

    return write


@pytest.mark.long
def test_a_scenario_is_scored_and_plotted(short_batch, tmp_path):
    scenario = write_toml(tmp_path / "plant.toml", {"faults": [{"kind": "open", "probe": 2, "at_s": 900.0}]})
    result = ingotcool("simulate", short_batch(), "--plant", scenario, "--plot", tmp_path / "run.svg", "--json")
    got = json.loads(result.stdout)
    assert (result.returncode, got["state"], got["outcome"], got["promise_kept"]) == (0, "Complete", "Unproven", True)
    assert 65.0 < max(got["peak_rates_c_per_h"]) <= 70.0
    assert got["time_over_ideal"] == pytest.approx(got["hours_to_critical"] / got["ideal_hours"])
    assert [alarm["alarm"] for alarm in got["alarms"]] == ["ProbeFault"]
    assert "ProbeFault" in (tmp_path / "run.svg").read_text(encoding="utf-8")


def test_a_broken_promise_exits_with_1_and_says_when_no_controller_could_keep_it(short_batch):
    result = ingotcool("simulate", short_batch(fan={"min_percent": 70.0, "must_keep_turning": True}))
    assert result.returncode == 1
    assert "The promise was BROKEN" in result.stdout
    assert "too fast even at minimum fan" in result.stdout


@pytest.mark.long
def test_a_fan_that_may_stop_is_measured_against_air_of_any_speed(short_batch):
    ended = call("simulate", short_batch(fan={"min_percent": 35.0}))
    assert ("x the ideal time" in ended.out, "No controller could" in ended.out) == (True, False)


def test_the_plant_has_the_fans_and_the_damper_that_the_controller_was_told_of(tmp_path):
    config = write_toml(tmp_path / "chamber.toml", chamber_document(**STAGED))
    ended = call("simulate", config, "--json", "--plot", tmp_path / "run.svg")
    assert (ended.status, ended.json["alarms"], len(ended.json["fan_starts"])) == (0, [], 3)
    assert min(ended.json["fan_starts"]) >= 1
    assert "Damper" in (tmp_path / "run.svg").read_text(encoding="utf-8")


def test_what_a_scenario_says_of_its_equipment_stands():
    settings = chamber_settings(**equipped(damper=True, fan={"min_percent": 20.0, "skip_bands": [[30.0, 40.0]]}))
    told = plant_for(settings, PlantSettings(damper={"leak": 0.1}))
    assert (told.fan.min_percent, told.fan.skip_bands) == (20.0, [[30.0, 40.0]])
    assert (told.damper.stroke_s, told.damper.leak) == (40.0, 0.1)
    own = plant_for(settings, PlantSettings(fan={"min_percent": 25.0}, damper={"stroke_s": 90.0}))
    assert (own.fan.min_percent, own.damper.stroke_s) == (25.0, 90.0)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ({"faults": [{"kind": "open", "probe": 9}]}, "name probe 9"),
        ({"faults": [{"kind": "melt"}]}, "Choose one of"),
        ({"faults": [{"kind": "open", "probe": 1, "at": 5}]}, "faults[0].at is not a known key. Did you mean at_s?"),
        ({"ingots": [{}, {}]}, "The plant has 2 ingots and the load has 5"),
        ({"fan": {"count": 2}}, "fan.count is 2 and the chamber's is 1"),
        ({"damper": {}}, "The plant has a [damper] and the chamber has none"),
        ({"faults": [{"kind": "damper-stuck"}]}, "damper-stuck, and the chamber has no damper"),
        ({"faults": [{"kind": "fan-fails", "fan": 2}]}, "name fan 2"),
    ],
)
def test_a_bad_scenario_exits_with_2(short_batch, tmp_path, scenario, expected):
    ended = call("simulate", short_batch(), "--plant", write_toml(tmp_path / "plant.toml", scenario))
    assert ended.status == 2
    assert expected in ended.err


def test_the_example_plant_writes_out_the_true_defaults():
    assert load_file(ROOT / "config" / "plant.toml", PlantSettings).model_dump() == PlantSettings().model_dump()
    assert len(load_file(ROOT / "config" / "faults.toml", PlantSettings).faults) == 4
