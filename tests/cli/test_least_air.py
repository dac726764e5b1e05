"""What `check` and `plan` say of the least air. The remedies are tried on the simulated plant, whose physics differ."""

import re
import shutil

import pytest

from controller.planning.least_air import air_warnings
from controller.settings.chamber import DamperSettings
from controller.settings.root import load_settings
from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from tests.support.planning import config_with
from tests.support.rig import EXAMPLE, ROOT, chamber_settings

FINE_SCAN = {"period_s": 1.0}


def said(tmp_path, diameter_m=0.24, **changes):
    return " ".join(air_warnings(load_settings(config_with(tmp_path / "c.toml", [diameter_m] * 5, **changes))))


def figure(text, pattern):
    return float(re.search(pattern.replace("#", r"([\d.]+)"), text)[1])


def true_minute_rate(percent, run_s=60, damper=None):
    plant = Plant(PlantSettings(fan={"watchdog_s": 0.0, "curve_exponent": 1.0}, damper=damper))
    for _ in range(2):  # the second minute begins as any later one does
        before_c = plant.chamber.mean_c
        for second in range(60):
            plant.drive.command_percent = percent * (second < run_s)
            plant.advance(1.0)
    return 60.0 * (before_c - plant.chamber.mean_c).max()


def test_nothing_is_said_of_the_example_or_of_a_load_that_starts_below_critical():
    assert air_warnings(load_settings(EXAMPLE)) == []
    cool = {"ingots": [{"diameter_m": 0.1, "length_m": 12.0, "start_temperature_c": 290.0}] * 5}
    assert air_warnings(chamber_settings(load=cool, fan={"min_percent": 50.0})) == []


def test_a_lowest_speed_that_is_too_fast_is_named_with_remedies_that_work(tmp_path):
    text = said(tmp_path, fan={"min_percent": 30.0})
    assert "The least air (the fan at 30 %) is too fast" in text
    assert "0.5 to 1.7 x" in text
    assert figure(text, "cools at # °C/h") == pytest.approx(true_minute_rate(30.0), rel=0.1)
    assert figure(text, "Still air gives #") == pytest.approx(true_minute_rate(0.0), rel=0.2)
    assert 63.0 < true_minute_rate(figure(text, r"min_percent\) of # %")) < 73.5
    assert 63.0 < true_minute_rate(30.0, damper={"leak": figure(text, "leaks # %") / 100.0}) < 73.5
    assert 56.0 < true_minute_rate(30.0, figure(text, "shortest_pulse_s of # s")) < 73.5


def test_a_damper_or_short_pulses_mend_it(tmp_path):
    assert said(tmp_path, fan={"min_percent": 20.0, "shortest_pulse_s": 10.0}, scan=FINE_SCAN) == ""
    settings = chamber_settings(fan={"min_percent": 20.0})
    assert air_warnings(settings)
    assert air_warnings(settings.model_copy(update={"damper": DamperSettings(stroke_s=60.0)})) == []


def test_a_stricter_band_further_down_counts():
    recipe = {"max_rate_c_per_h": 50.0, "bands": [{"above_c": 450.0, "max_rate_c_per_h": 150.0}]}
    settings = chamber_settings(fan={"min_percent": 20.0}, recipe=recipe)
    assert "against a limit of 50" in air_warnings(settings)[0]


def test_no_remedy_is_offered_where_still_air_is_too_fast(tmp_path):
    text = said(tmp_path, 0.1)
    assert ("Still air is too fast for this load already" in text, "would mend" in text) == (True, False)


def test_a_fan_that_must_keep_turning_is_offered_no_pulses(tmp_path):
    text = said(tmp_path, fan={"min_percent": 20.0, "must_keep_turning": True})
    assert ("the limit is then broken" in text, "A damper" in text, "Pulses" in text) == (True, True, False)


@pytest.mark.parametrize(
    ("fan", "period_s", "expected"),
    [
        ({"min_percent": 40.0, "shortest_pulse_s": 25.0}, 1.0, "Pulses of 25 s are too long"),
        ({"min_percent": 40.0, "shortest_pulse_s": 10.0}, 1.0, "Pulses of 10 s may be too long"),
        ({"min_percent": 40.0, "shortest_pulse_s": 90.0}, 1.0, "The fan then rests"),
        ({"shortest_pulse_s": 60.0}, 1.0, "so the fan is not pulsed"),
        ({"shortest_pulse_s": 10.0, "max_starts_per_hour": 12}, 1.0, "leaves 12 pulses an hour"),
        ({"shortest_pulse_s": 6.0}, 5.0, "too coarse for pulses, which last whole scans: the shortest is 10 s"),
    ],
)
def test_pulses_that_will_not_do_are_named(tmp_path, fan, period_s, expected):
    assert expected in said(tmp_path, fan=fan, scan={"period_s": period_s})


def test_a_calibration_is_used(tmp_path):
    shutil.copy(ROOT / "tests/cli/calibration-v1.toml", tmp_path / "fit.toml")
    plain = said(tmp_path, fan={"min_percent": 40.0})
    fitted = said(tmp_path, fan={"min_percent": 40.0}, calibration={"file": "fit.toml"})
    assert figure(plain, "cools at # °C/h") != figure(fitted, "cools at # °C/h")
    assert "Without a calibration" not in fitted
