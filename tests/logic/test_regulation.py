"""The promise, and the time that keeping it costs, in healthy chambers."""

from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.events import EventKind
from controller.logic.interface.setup import Band
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from controller.simulation.closed_loop import Wiring
from tests.support.chambers import draw, run
from tests.support.loop import FAN, FORCED_ONLY, RECIPE, Loop


@pytest.fixture(scope="module")
def whole_batch():
    loop = Loop(500.0).run_to(6200)
    loop.half_way = loop.status
    loop.rates_half_way, loop.true_half_way_c = loop.true_rates, loop.true_c[-2]
    return loop.finish()


def test_a_batch_keeps_the_promise_close_to_the_ideal_time(whole_batch):
    assert whole_batch.score.promise_kept
    assert whole_batch.time_ratio < 1.06
    assert whole_batch.codes(EventKind.PHASE) == ["Cooling", "FastCooling", "Complete"]
    assert whole_batch.state.outcome is Outcome.GOOD
    assert whole_batch.raised == []
    assert whole_batch.true_c[-1].max() < RECIPE.discharge_temperature_c
    assert (whole_batch.outputs.fan_percent, whole_batch.outputs.fan_run) == (0.0, False)


def test_the_first_ingot_leads_while_a_faster_one_caps_the_fan(whole_batch):
    status = whole_batch.half_way
    assert (status.stage, status.lead_position, status.limiting_position) == (1, 1, 3)


def test_estimates_are_true_within_their_stated_doubt(whole_batch):
    for ingot, rate, true_c in zip(
        whole_batch.half_way.ingots, whole_batch.rates_half_way, whole_batch.true_half_way_c, strict=True
    ):
        assert abs(ingot.rate_c_per_h - rate) < 3 * ingot.rate_sd_c_per_h < 1.5
        assert abs(ingot.temperature_c - true_c) < 2.5  # the probe's offset cannot be seen


def test_the_forecast_half_way_is_within_three_percent(whole_batch):
    status = whole_batch.half_way
    assert status.elapsed_s + status.time_to_critical_s == pytest.approx(whole_batch.score.time_to_critical_s, rel=0.03)
    assert status.elapsed_s + status.time_left_s == pytest.approx(whole_batch.state.elapsed_s, rel=0.03)


def test_the_fan_has_a_minimum_and_rises_no_faster_than_its_slew_limit(whole_batch):
    running = np.array(whole_batch.fan[:-1])
    assert running.min() == FAN.min_percent
    assert running.max() == 100.0
    assert np.diff(running).max() == pytest.approx(FAN.slew_percent_per_s * whole_batch.period_s)


def test_stages_go_one_ingot_at_a_time():
    loop = Loop([325.0, 335.0, 345.0, 355.0, 365.0]).finish()
    assert loop.codes(EventKind.STAGE) == ["1", "2", "3", "4", "5"]
    assert loop.score.promise_kept


def test_an_ingot_is_not_released_while_its_probe_may_be_reading_low():
    loop = Loop(325.0)
    loop.tamper = lambda inputs: replace(inputs, ingots=tuple(r._replace(value=r.value - 0.5) for r in inputs.ingots))
    while loop.state.phase is Phase.COOLING:
        loop.scan()
        for ingot, true_c in zip(loop.status.ingots, loop.true_c[-2], strict=True):
            assert not ingot.released or true_c < 300.0


@pytest.mark.parametrize("place", ["surface", "mean", "core"])
def test_thick_ingots_keep_the_promise_wherever_their_probes_sit(place):
    plant = {"probes": {"place": place}, "fan": {"max_air_speed_m_s": 14.0}, "chamber": {"transfer_factor": 1.4}}
    loop = Loop(365.0, diameters_m=(0.58,) * 3, plant=plant).finish()
    assert loop.score.promise_kept
    assert max(loop.score.peak_rates_c_per_h) > 66.5
    assert loop.raised == []


def test_a_thin_ingot_behind_thick_ones_caps_the_fan_until_it_is_released():
    loop = Loop(345.0, diameters_m=(0.4, 0.4, 0.17, 0.4)).run_to(1200)
    assert loop.status.limiting_position == 3
    assert loop.finish().score.promise_kept


@pytest.mark.long
def test_the_step_of_the_fan_after_a_release_is_taken_with_care():
    """In this long row the ingots behind answer a step far more strongly than the slow rise before it suggested."""
    assert run(draw("harsh", 1000)).usage <= 1.0


@pytest.mark.parametrize("period_s", [1.0, 5.0])
def test_a_sudden_fall_of_the_air_does_not_break_the_promise(period_s):
    plant = {
        "chamber": {"air_temperature_c": 38.0, **FORCED_ONLY},
        "probes": {"air_lag_s": 30.0},
        "fan": {"lag_s": 15.0},
    }
    loop = Loop(375.0, plant=plant, faults=[{"kind": "air-fall", "at_s": 3001.0, "within_s": 2.0}], period_s=period_s)
    before = loop.run_to(3000).outputs.fan_percent
    assert loop.run_to(3030).outputs.fan_percent < 0.8 * before  # there is no slew limit going down
    assert loop.run_to(3500).score.promise_kept
    assert loop.true_rates.max() > 66.0


def test_the_margin_follows_the_noise():
    quiet, noisy = (Loop(400.0, plant={"probes": {"noise_k": noise}}).run_to(1500) for noise in (0.05, 0.5))
    assert noisy.status.ingots[2].rate_sd_c_per_h > 1.5 * quiet.status.ingots[2].rate_sd_c_per_h
    assert noisy.true_rates.max() < quiet.true_rates.max() < 70.0


def test_probes_that_show_whole_degrees_are_not_taken_for_frozen():
    loop = Loop(345.0, plant={"probes": {"noise_k": 0.0, "resolution_k": 1.0}}).finish()
    assert loop.raised == []
    assert loop.score.promise_kept


@pytest.mark.long
def test_an_ingot_with_no_probe_is_estimated_with_a_wider_margin_and_marked():
    loop = Loop(400.0, unprobed=(3,)).run_to(1800)
    probed, unprobed = loop.status.ingots[3], loop.status.ingots[2]
    assert unprobed.probe is ProbeStatus.NO_PROBE
    assert unprobed.rate_sd_c_per_h > 5 * probed.rate_sd_c_per_h
    assert loop.finish().score.promise_kept
    assert (loop.state.phase, loop.state.outcome) == (Phase.COMPLETE, Outcome.UNPROVEN)
    assert "ProbeFault" not in loop.raised


def test_the_load_cools_safely_with_ingot_probes_alone():
    loop = Loop(360.0, wiring=Wiring(False, False, False), faults=[{"kind": "air-fall", "at_s": 1500.0}]).finish()
    assert loop.score.promise_kept
    assert loop.raised == []


def test_each_band_has_its_own_limit_and_the_fan_slows_before_a_stricter_one():
    recipe = replace(RECIPE, bands=(Band(350.0, 110.0), Band(300.0, 60.0)))
    loop = Loop(420.0, recipe=recipe, plant={"chamber": FORCED_ONLY}).run_to(1500)
    assert loop.true_rates.max() > 103.0
    assert loop.finish().score.promise_kept


def test_the_maximum_wins_over_a_minimum_that_another_ingot_then_misses():
    recipe = replace(RECIPE, bands=(Band(300.0, 70.0, 50.0),))
    loop = Loop(345.0, diameters_m=(0.2, 0.4), recipe=recipe).finish()
    assert loop.score.promise_kept
    assert "RateUnderMinimum" in loop.raised
    assert loop.state.outcome is Outcome.UNDER_MINIMUM


def test_a_minimum_that_is_met_raises_no_alarm():
    loop = Loop(345.0, recipe=replace(RECIPE, bands=(Band(300.0, 70.0, 45.0),))).finish()
    assert (loop.raised, loop.state.outcome) == ([], Outcome.GOOD)


def test_a_row_of_256_ingots_is_guarded():
    loop = Loop(400.0, diameters_m=(0.24,) * 256).run_to(1050)
    assert loop.score.promise_kept
    assert loop.true_rates.max() > 60.0
    assert loop.raised == []


def test_noise_that_wanders_slowly_is_learnt_and_not_taken_for_a_fault():
    loop, rng, drift_k = Loop(500.0, plant={"probes": {"noise_k": 0.03}}), np.random.default_rng(1), np.zeros(5)

    def wandering(inputs):
        drift_k[:] = 0.78 * drift_k + rng.normal(0.0, 0.16, 5)  # 0.25 K, lasting 20 s
        return replace(
            inputs, ingots=tuple(r._replace(value=r.value + k) for r, k in zip(inputs.ingots, drift_k, strict=True))
        )

    loop.tamper = wandering
    assert loop.run_to(2400).true_rates.max() > 66.0
    assert loop.raised == []
    assert loop.score.promise_kept


@pytest.mark.parametrize("physics", [{}, FORCED_ONLY])
def test_a_fan_that_moves_no_air_at_first_does_not_overshoot(physics):
    loop = Loop(500.0, plant={"chamber": physics})
    loop.plant.drive.air_speed_m_s = lambda percent: 6.0 * max(percent - 15.0, 0.0) / 85.0
    assert loop.run_to(6000).true_rates.max() > 63.0
    assert loop.score.promise_kept
