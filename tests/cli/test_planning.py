"""`predict`, `plan`, `sweep` and `calc`."""

import csv

import numpy as np
import pytest

from sim_plant.plant import Plant
from sim_plant.score import Limits, score
from sim_plant.settings import PlantSettings
from tests.support.commands import call
from tests.support.loop import FORCED_ONLY
from tests.support.planning import config_with
from tests.support.rig import EXAMPLE

CALCULATIONS = {
    "billet": "--diameter 0.1 --length 1 --temperature 450",
    "roll-warmup": "--radius 0.05 --bore-radius 0.01 --length 0.3 --temperature 200 --coefficient 50",
    "twin-roll": "--speed 5 --arc 0.05 --pressure 200e6",
}


def calc(name, flags=""):
    return call("calc", name, *CALCULATIONS[name].split(), *flags.split())


def test_predict_gives_the_papers_case():
    flags = "--air-speed 1.1 --hours 11 --start-temperature 500 --air-temperature 20 --model published --json"
    result = call("predict", EXAMPLE, *flags.split()).json
    assert result["final_temperatures_c"][::2] == pytest.approx([84.3, 89.1, 94.0], abs=0.2)
    assert result["peak_rates_c_per_h"][0] == pytest.approx(78.2, abs=0.1)


def test_a_plant_of_the_published_kind_that_follows_the_schedule_cools_as_planned():
    made = call("plan", EXAMPLE, "--json").json
    physics = {"chamber": {**FORCED_ONLY, "row_factors": [1.0]}, "fan": {"curve_exponent": 1.0, "watchdog_s": 0.0}}
    plant, history = Plant(PlantSettings.model_validate(physics)), []
    hours, percent = made["schedule"].values()
    while plant.chamber.mean_c.max() > 295.0:
        history.append((plant.time_s, *plant.chamber.mean_c))
        plant.drive.command_percent = np.interp(plant.time_s / 3600, hours, percent)
        plant.advance(5.0)
    result = score(np.array(history)[:, 0], np.array(history)[:, 1:], Limits(((305.0, 70.0),)))
    assert max(result.peak_rates_c_per_h) == pytest.approx(70.0, rel=0.02)
    assert result.time_to_critical_s / 3600 == pytest.approx(made["hours_to_critical"] - 5 / 70, rel=0.02)
    assert made["best_fixed"]["hours_saved"] == pytest.approx(3.74 - 2.97, abs=0.02)


def test_a_plan_takes_the_transfer_loss_from_the_billet_calculator():
    made = call("plan", EXAMPLE, "--transfer-time", 120, "--json").json
    way = calc("billet", "--diameter 0.24 --length 12 --temperature 500 --transfer-time 120 --speed 0.5 --json").json
    assert made["ingots"][0]["start_temperature_c"] == way["arrival_temperature_c"] < 497.0
    assert "In the open air" in made["warnings"][0]


def test_a_plan_suggests_an_order_for_a_mixed_load_and_fails_where_the_limit_cannot_be_held(tmp_path):
    mixed = call("plan", config_with(tmp_path / "c.toml", [0.4, 0.3, 0.3, 0.3, 0.3, 0.3, 0.2]), "--model", "full")
    assert (mixed.status, "Loading the ingots in the order 7, " in mixed.out) == (0, True)
    fast = call("plan", config_with(tmp_path / "c.toml", fan={"min_percent": 40.0}))
    assert (fast.status, "cannot be held at minimum fan" in fast.err) == (1, True)


def test_a_recipes_minimum_that_the_thick_ingot_of_a_mixed_load_misses_is_named(tmp_path):
    config = config_with(tmp_path / "c.toml", [0.15, 0.4], recipe={"min_rate_c_per_h": 60.0})
    made, predicted = call("plan", config, "--json"), call("predict", config, "--air-speed", 0.3)
    assert (made.status, made.json["limit_held"], made.json["minimum_held"]) == (1, True, False)
    assert "minimum is missed: ingot 2" in "".join(made.json["warnings"])
    assert "minimum is missed: ingot 2" in predicted.err
    assert call("plan", config_with(config, recipe={"min_rate_c_per_h": 60.0})).status == 0


def test_a_sweep_gives_the_same_table_as_json_and_csv(tmp_path):
    flags = ("--air-speed", "0.5:1.1:3", "--diameter", "0.24,0.3", "--channel-width", "0.2,0.4", "--ingots", "1,5")
    designs = call("sweep", EXAMPLE, *flags, "--csv", tmp_path / "s.csv", "--json").json["designs"]
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert len(rows) == 24
    assert [{key: float(text) for key, text in row.items()} for row in rows] == [
        pytest.approx({key: float(value) for key, value in design.items()}, rel=1e-5) for design in designs
    ]
    (paper,) = (design for design in designs if list(design.values())[:4] == [1.1, 0.24, 0.2, 5])
    assert (round(paper["peak_rate_c_per_h"], 1), paper["within_limit"]) == (78.2, False)


@pytest.mark.parametrize(
    ("command", "label"),
    [("predict --air-speed 1.1", "Ingot 5"), ("plan", "Fan, %"), ("sweep --ingots 1,5", "5 ingots")],
)
def test_plots_are_drawn(tmp_path, command, label):
    assert call(*command.split(), EXAMPLE, "--plot", tmp_path / "p.svg").status == 0
    assert label in (tmp_path / "p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "predict --air-speed nan",
        "plan --air-temperature 80",
        "plan --recipe nowhere",
        "plan --start-temperature 40",
        "plan --plot plan.txt",
        "sweep --diameter 240",
        "sweep --air-speed 1;2",
        "sweep --ingots 1:2:3",
        "sweep --air-speed 1:2:1",
    ],
)
def test_a_bad_option_is_named(line):
    ended = call(*line.split(), EXAMPLE)
    assert (ended.status, ended.out, line.split()[1] in ended.err) == (2, "", True)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("billet", "--diameter 100"),
        ("billet", "--temperature nan"),
        ("billet", "--emissivity 1.5"),
        ("billet", "--view-factor 0"),
        ("billet", "--transfer-time -1"),
        ("billet", "--plastic-work 1e9"),
        ("billet", "--window-max 400 --window-min 470"),
        ("billet", "--contact-time 0 --contact-area 0.1 --contact-coefficient 5000"),
        ("roll-warmup", "--bore-radius 0.05"),
        ("roll-warmup", "--temperature 20"),
        ("roll-warmup", "--shielding 30"),
        ("twin-roll", "--speed 0"),
        ("twin-roll", "--pressure 200"),
        ("twin-roll", "--roll-temperature 700"),
        ("twin-roll", "--latent-heat inf"),
    ],
)
def test_a_calculator_names_the_flag_that_is_not_physical(name, flags):
    ended = calc(name, flags)
    assert (ended.status, ended.err.split()[0]) == (2, flags.split()[0])


def test_a_calculator_warns_outside_its_correlation_and_judges_the_forming_window():
    assert "outside the correlation's range" in calc("billet", "--speed 50 --json").json["warnings"][0]
    cold = calc("billet", "--transfer-time 600 --window-min 420 --window-max 470 --json")
    assert (cold.status, cold.json["verdict"]) == (1, "underheated")


def test_a_billet_that_sees_less_of_its_surroundings_radiates_less():
    whole, half = (calc("billet", f"--emissivity 0.5 --view-factor {share} --json").json for share in (1, 0.5))
    assert whole == calc("billet", "--emissivity 0.5 --json").json
    assert half["radiative_w_m2_k"] / whole["radiative_w_m2_k"] == pytest.approx((0.5 / 1.5) / 0.5)


def test_twin_roll_takes_the_force_and_says_which_area_each_coefficient_is_for():
    def rolled(flags):
        return call("calc", "twin-roll", "--speed", 5, "--arc", 0.05, *flags.split())

    by_force, by_pressure = rolled("--force 200e3 --width 0.1 --json").json, calc("twin-roll", "--json").json
    for key in ("mean_pressure_pa", "contact_coefficient_w_m2_k"):
        assert by_force[key] == pytest.approx(by_pressure[key])
    real = by_force["real_area_coefficient_w_m2_k"]
    assert real * by_force["contact_share"] == pytest.approx(by_force["contact_coefficient_w_m2_k"])
    assert "280,228 W/(m² K), for the nominal contact area" in calc("twin-roll").out
    for flags in ("", "--force 200e3", "--pressure 200e6 --width 0.1", "--pressure 200e6 --force 200e3 --width 0.1"):
        assert rolled(flags) == (2, "", "Give either --pressure, or --force and --width.\n")
    assert rolled("--force 0 --width 0.1").err.startswith("--force (N) is 0.")
    assert rolled("--force 200e3 --width 100").err.startswith("--width (M) is 100.")


@pytest.mark.parametrize("command", ["predict", "sweep"])
def test_more_air_than_the_fan_can_give_is_worked_out_with_a_warning(tmp_path, command):
    config = config_with(tmp_path / "c.toml", fan={"max_percent": 50.0})
    greatest, beyond = (call(command, config, "--air-speed", speed, "--json") for speed in (3, 3.5))
    assert (greatest.json["warnings"], beyond.status) == ([], 0)
    assert "3.5 m/s is more air than this chamber can give: at most 3 m/s" in beyond.json["warnings"][0]
