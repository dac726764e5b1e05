import numpy as np
import pytest

from controller.logic.interface.setup import Band, Recipe
from controller.logic.interface.status import Outcome
from controller.logic.regulation import control
from controller.logic.regulation.limiter import Limiter, limit
from tests.support.loop import FAN, FORCED_ONLY, RECIPE, Loop


def first_cut_s(reading_at, recipe=RECIPE, fan_at=lambda time_s: 20.0, feedback_at=lambda time_s: 100.0):
    limiter = Limiter()
    for time_s in range(0, 7200, 15):
        readings_c = np.array([np.nan, reading_at(time_s)])
        limiter = limit(limiter, readings_c, recipe, fan_at(time_s), 15.0, feedback_at(time_s))
        if limiter.cut_s:
            assert (limiter.allowed_percent, limiter.over) == (0.0, 1)
            return time_s
    return None


def falling(extra_c_per_h, from_s=1800, for_s=7200, start_c=500.0):
    return lambda t: start_c - (69.0 * t + extra_c_per_h * np.clip(t - from_s, 0, for_s)) / 3600.0


def test_five_minutes_at_100_c_per_h_cut_the_air():
    assert 1800 < first_cut_s(falling(31.0, for_s=300)) <= 2130


def test_a_load_at_its_limit_with_a_swinging_module_of_whole_degrees_does_not():
    assert first_cut_s(lambda t: round(falling(1.0)(t) + 0.5 * np.sin(t / 100.0))) is None


def test_below_critical_any_fall_is_allowed():
    assert first_cut_s(falling(300.0, start_c=330.0)) is None


def test_each_band_has_its_own_limit():
    recipe = Recipe("two", (Band(400.0, 120.0), Band(300.0, 70.0)), 60.0)
    assert 3273 < first_cut_s(lambda t: 500.0 - 110.0 * t / 3600.0, recipe) < 3600


def test_a_probe_that_dips_as_the_fan_rises_is_not_a_quench_but_the_same_dip_at_a_steady_fan_is():
    def dips(time_s):
        return falling(0.0)(time_s) + 8.0 * np.expm1(-max(time_s - 1800, 0) / 60.0)

    assert first_cut_s(dips, fan_at=lambda time_s: 10.0 if time_s <= 1800 else 30.0) is None
    assert first_cut_s(dips) is not None


@pytest.mark.parametrize("believed_share", [0.7, 0.3])
def test_a_wrong_estimator_is_caught(monkeypatch, believed_share):
    """It follows the readings, and reports only a share of every rate."""
    true_guard, true_trim = control.guard, control.trimmed

    def misled(estimate):
        forcing = estimate.forcing._replace(scale=believed_share * estimate.forcing.scale)
        return estimate._replace(forcing=forcing, rates_c_per_h=believed_share * estimate.rates_c_per_h)

    def misled_guard(geometry, tracking, *rest):
        return true_guard(geometry, tracking._replace(estimate=misled(tracking.estimate)), *rest)

    monkeypatch.setattr(control, "guard", misled_guard)
    monkeypatch.setattr(control, "trimmed", lambda trim, estimate, *rest: true_trim(trim, misled(estimate), *rest))
    monkeypatch.setattr("controller.logic.alarms.causes._fastest", lambda *_: None)  # nor does it raise the alarm
    loop = Loop(500.0, plant={"chamber": FORCED_ONLY})
    loop.run_until(lambda: "RateOverLimit" in loop.raised, within_s=1800)
    assert (loop.outputs.fan_percent, loop.state.outcome) == (FAN.min_percent, Outcome.OVER_LIMIT)
    assert "readings fell too fast" in loop.status.reason
    tripped = len(loop.true_c)
    loop.run_to(loop.plant.time_s + 3600)
    assert (loop.true_c[tripped] - loop.true_c[-1]).max() < 75.0


@pytest.mark.parametrize("for_s", [300.0, None])
def test_a_fan_that_runs_away_unseen_for_five_minutes_never_ends_as_good(for_s):
    fault = {"kind": "air-shift", "factor": 2.5, "within_s": 5.0, "at_s": 1500.0, "for_s": for_s}
    loop = Loop(
        450.0, plant={"chamber": FORCED_ONLY}, faults=[fault, {"kind": "fan-stuck", "at_s": 1500.0, "for_s": 300.0}]
    )
    assert max(loop.run_to(2100).score.peak_rates_c_per_h) > 100.0
    assert ("RateOverLimit" in loop.raised, loop.state.outcome) == (True, Outcome.OVER_LIMIT)


@pytest.mark.parametrize("feedback_at", [lambda t: 20.0 * bool(t % 120), lambda t: 0.0], ids=["flickers", "dead"])
def test_false_feedback_does_not_delay_the_cut(feedback_at):
    assert first_cut_s(falling(50.0), feedback_at=feedback_at) == first_cut_s(falling(50.0)) < 2000


def test_probes_that_dip_when_a_failed_fan_comes_back_are_no_quench():
    fails = {"kind": "fan-fails", "at_s": 2400.0, "for_s": 900.0}
    loop = Loop(450.0, plant={"probes": {"air_cooling": 0.04}}, faults=[fails]).run_to(4200)
    assert loop.score.promise_kept
    assert loop.raised == ["FanNotFollowing"]
