import shutil
from pathlib import Path

import pytest

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.recall import Constants
from controller.settings.root import load_settings
from tests.support.calibration import NAMED, trial, wrongly_calibrated
from tests.support.chambers import at_period, draw, run
from tests.support.commands import call
from tests.support.journals import journal_batch
from tests.support.loop import ALL_WIRED, FORCED_ONLY, Loop
from tests.support.planning import config_with

SAMPLE = Path(__file__).with_name("calibration-v1.toml")


@pytest.fixture
def calibrate(tmp_path):
    config = config_with(tmp_path / "chamber.toml")
    return lambda *flags: call("calibrate", config, "--state-dir", tmp_path, *flags)


@pytest.mark.long
def test_one_batch_predicts_another_load_within_5_percent_in_a_chamber_with_buoyant_mixing(tmp_path):
    result = trial(0, tmp_path)
    against_ideal = (1.0 + result.plan_error) * result.time_ratio - 1.0  # a plan leaves the controller's margin out
    assert max(abs(against_ideal), abs(result.fixed_error)) < 0.05 < abs(result.uncalibrated_fixed_error)
    assert result.usage <= 1.0


@pytest.mark.parametrize(("family", "seed"), [("forced", 48), ("harsh", 9)])
def test_a_wrong_calibration_causes_no_breach(family, seed):
    result = run(wrongly_calibrated(at_period(draw(family, seed), 5.0)))
    assert (result.feasible, result.usage <= 1.0, Alarm.PROBE_FAULT in result.alarms) == (True, True, False)


@pytest.mark.parametrize(("gain", "true_factor"), [(0.3, 1.7), (3.0, 0.5)])
def test_a_calibration_that_is_as_wrong_as_can_be_changes_the_start_and_causes_no_breach(gain, true_factor):
    plant = {"chamber": {**FORCED_ONLY, "transfer_factor": true_factor}}
    wrong = Constants((gain,), 0.0, 0.0, 0.0, 6.0, 1.0)
    plain, misled = (Loop(520.0, plant=plant, calibration=each).run_to(3000) for each in (None, wrong))
    assert misled.fan != plain.fan
    assert 0.9 < misled.score.usage <= 1.0


def test_a_calibration_of_version_1_opens_whole_and_reaches_plan_and_run(tmp_path):
    shutil.copy(SAMPLE, tmp_path / NAMED["file"])
    config = config_with(tmp_path / "c.toml", calibration=NAMED)
    settings = load_settings(config)
    assert settings.calibration.fitted.model_dump() == {
        "calibration_version": 1,
        "chamber": "chamber-1",
        "channel_width_m": 0.2,
        "row_factors": [0.7557, 0.964, 1.0789, 1.0638],
        "natural_convection": 0.5373,
        "mixing_speed_m_s": 0.838,
        "emissivity": 0.0488,
        "max_air_speed_m_s": 5.2834,
        "fan_exponent": 1.0959,
    }
    assert settings.logic.calibration.row_factors == (0.7557, 0.964, 1.0789, 1.0638)
    made = call("plan", config, "--json").json
    assert (made["model"], made["calibrated"], made["warnings"]) == ("full", True, [])
    rebuilt = config_with(config, calibration=NAMED, chamber={"channel_width_m": 0.3})
    assert "Calibrate again" in call("plan", rebuilt).err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("calibration_version = 1", "calibration_version = 2"), "newer ingotcool"),
        (lambda text: text.replace("emissivity = ", "emissivity = 1"), "emissivity"),
        (lambda text: "", "no calibration_version"),
    ],
)
def test_check_says_why_a_calibration_cannot_be_used(tmp_path, change, cause):
    (tmp_path / NAMED["file"]).write_text(change(SAMPLE.read_text()))
    ended = call("check", config_with(tmp_path / "c.toml", calibration=NAMED))
    assert (ended.status, "calibration.file" in ended.err, cause in ended.err) == (2, True, True)


def test_batches_that_say_too_little_are_left_out_and_a_failed_probe_is_passed_over(tmp_path, calibrate):
    journal_batch(tmp_path, "faulty", faults=[{"kind": "reversed", "probe": 2, "at_s": 1500.0}])
    journal_batch(tmp_path, "short", 303.0)
    ended = calibrate()
    assert (ended.status, "Batch short has no 30 minutes" in ended.err) == (0, True)
    assert ended.out.endswith('[calibration]\nfile = "chamber.calibration.toml"\n')
    assert calibrate("--json").json["batches"][0]["max_error_k"] < 2.0
    assert calibrate("--batch", "short").status == 2


def test_the_file_that_the_settings_name_is_written_even_if_it_is_missing_and_no_other_is_overwritten(tmp_path):
    journal_batch(tmp_path, wiring=ALL_WIRED._replace(air_inlet=False, fan_feedback=False))
    config = config_with(tmp_path / "c.toml", calibration={"file": "fit.toml"})
    command, before = ("calibrate", config, "--state-dir", tmp_path), config.read_text()
    assert "Give --air-temperature" in call(*command).err
    assert call(*command, "--air-temperature", 20, "--output", config).status == 2
    assert call(*command, "--air-temperature", 20).status == 0
    assert (load_settings(config).calibration.fitted.chamber, config.read_text()) == ("chamber-1", before)


@pytest.mark.long
def test_a_poor_fit_writes_nothing(tmp_path, calibrate):
    really = [{"diameter_m": size, "start_temperature_c": 380.0} for size in (0.24, 0.24, 0.24, 0.24, 0.4)]
    journal_batch(tmp_path, plant={"ingots": really})
    ended = calibrate()
    assert (ended.status, "nothing was written" in ended.out, list(tmp_path.glob("*.calibration.*"))) == (1, True, [])
