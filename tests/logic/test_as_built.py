"""The promise in a chamber as it is built. Six 0.3 m ingots, as hot as it takes to show each effect."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.commands import Hold
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.status import Outcome
from controller.logic.sensing.air import Steadiness
from controller.logic.step import safe_outputs
from tests.support.air import BRISK, DAMPER, DRIVE
from tests.support.chambers import draw, run
from tests.support.loop import FAN, FORCED_ONLY, Loop

SIX = (0.3,) * 6


def six(start_c=520.0, **more):
    return Loop(start_c, diameters_m=SIX, **more)


def pushed_home_late(loop, at_s):
    """Until then, every probe reads 3 K low."""

    def tamper(inputs):
        low_k = 3.0 * math.exp(min(at_s - loop.plant.time_s, 0.0) / 45.0)
        return replace(inputs, ingots=tuple(each._replace(value=each.value - low_k) for each in inputs.ingots))

    loop.tamper = tamper
    return loop


@pytest.mark.parametrize(("low_k", "lag_s", "settled_s"), [(9.0, 60.0, 135), (30.0, 90.0, 285), (200.0, 30.0, 200)])
def test_warming_probes_get_the_least_air_and_teach_nothing_until_they_settle(low_k, lag_s, settled_s):
    probes = {"start_low_k": low_k, "lag_s": lag_s, "spread": 0.4}
    loop = six(plant={"probes": probes}).run_to(settled_s)
    assert set(loop.fan) == {FAN.min_percent}
    assert loop.status.reason == "Waiting for the probes to settle"
    assert loop.status.ingots[0].rate_sd_c_per_h > 20.0
    assert loop.run_to(2400).true_rates.max() > 65.0
    assert loop.score.promise_kept
    assert "RateOverLimit" not in loop.raised


@pytest.mark.parametrize("until_s", [120.0, 300.0])
@pytest.mark.parametrize("damper", [False, True])
def test_probes_that_begin_to_warm_only_after_start_do_not_pass_for_a_load_that_hardly_cools(until_s, damper):
    plant = {"chamber": FORCED_ONLY | {"transfer_factor": 1.6}} | ({"damper": {}} if damper else {})
    loop = six(plant=plant, **{"fan": DRIVE, "damper": DAMPER} if damper else {})
    assert pushed_home_late(loop, until_s).run_to(2400).score.promise_kept
    assert (loop.true_rates.max() > 60.0, loop.state.outcome) == (True, Outcome.UNPROVEN)


def test_a_lowest_speed_that_such_probes_made_seem_bearable_is_not_left_unguarded():
    loop = pushed_home_late(six(390.0, plant=BRISK, fan=DRIVE), 100.0).run_to(200)
    assert (safe_outputs(loop.state).fan_run, loop.state.outcome) == (False, Outcome.UNPROVEN)


@pytest.mark.parametrize(("count", "seed"), [(1, 2), (2, 0), (2, 1)])
def test_spikes_on_one_of_few_probes_do_not_pass_for_probes_that_warm(count, seed):
    faults = [{"kind": "spikes", "probe": 1, "at_s": 200.0}]
    loop = Loop(450.0, diameters_m=(0.3,) * count, plant={"seed": seed}, faults=faults).run_to(1300)
    assert not {"RateOverLimit", "LeastAirTooFast"} & {*loop.raised}


@pytest.mark.parametrize("lag_s", [20.0, 90.0])
def test_nor_does_the_rebound_in_an_early_hold(lag_s):
    loop = Loop(400.0, diameters_m=(0.5,) * 5, plant={"probes": {"air_cooling": 0.05, "lag_s": lag_s}}).run_to(800)
    loop.scan(Hold())
    assert loop.run_to(1150).state.outcome is Outcome.GOOD


def test_warming_probes_that_read_below_critical_release_nothing():
    loop = six(320.0, plant={"probes": {"start_low_k": 30.0, "lag_s": 60.0}}).finish()
    assert loop.score.promise_kept


@pytest.mark.parametrize("share", [0.02, 0.05])
def test_surface_probes_that_the_air_cools_release_nothing_early(share):
    loop = six(400.0, plant={"probes": {"air_cooling": share, "spread": 0.3}}).finish()
    assert loop.score.promise_kept
    assert (loop.raised, loop.state.outcome) == ([], Outcome.GOOD)


def test_a_moment_with_no_readings_does_not_cut_the_rebound_check_short():
    def check_s(lost_s):
        loop = six(330.0, plant={"probes": {"air_cooling": 0.05, "lag_s": 120.0}})
        began_s = loop.run_until(lambda: loop.state.run.control.rebound.check).plant.time_s
        lost = (Reading.bad(Quality.NO_LINK),) * 6
        loop.tamper = lambda given: (
            replace(given, ingots=lost) if 0 <= loop.plant.time_s - began_s - 30 < lost_s else given
        )
        return loop.run_until(lambda: not loop.state.run.control.rebound.check).plant.time_s - began_s

    assert min(check_s(0.0), check_s(25.0)) > 180.0


@pytest.mark.long
@pytest.mark.parametrize("seed", [238, 499])
def test_air_cooling_that_the_estimator_has_missed_is_found_by_dropping_the_air(seed):
    assert run(draw("built", seed)).usage <= 1.0


@pytest.mark.parametrize("period_s", [600.0, 1200.0, 2400.0])
def test_a_swinging_cold_junction_causes_neither_a_breach_nor_an_alarm(period_s):
    loop = six(plant={"probes": {"cold_junction_swing_k": 0.5, "cold_junction_period_s": period_s}}).run_to(6000)
    assert loop.score.promise_kept
    assert loop.raised == []
    assert max(loop.score.peak_rates_c_per_h) > 65.5


@pytest.mark.parametrize(("family", "noise_seed"), [("three", 4134), ("built", 11134)])
def test_a_swing_of_a_tenth_of_a_kelvin_does_not_pass_for_none_while_a_draught_comes(family, noise_seed):
    case = draw(family, 4134)
    loop = Loop.of(replace(case, plant=case.plant.model_copy(update={"seed": noise_seed})))
    assert loop.run_to(3300).score.usage < 0.98


@pytest.mark.parametrize(("swing_k", "steady"), [(0.0, True), (0.1, False)])
@pytest.mark.parametrize("noise_k", [0.0, 0.05, 0.1])
def test_an_inlet_probe_is_steady_only_if_noise_explains_all_that_it_does(noise_k, swing_k, steady):
    steadiness, rng = Steadiness(), np.random.default_rng(1)
    for time_s in range(0, 3600, 15):
        value_c = 20.0 + swing_k * np.sin(time_s / 200.0) + rng.normal(0.0, noise_k)
        steadiness = steadiness.watched(value_c, 0.1, 15.0)
    assert bool(steadiness.seconds) is steady


@pytest.mark.parametrize("physics", [{}, FORCED_ONLY])
def test_a_draught_that_gains_30_percent_in_10_minutes_is_met(physics):
    loop = six(plant={"chamber": physics}, faults=[{"kind": "air-shift", "at_s": 3000.0}]).run_to(4500)
    assert loop.score.promise_kept
    assert loop.raised == []


def test_the_margin_follows_the_disturbance_that_is_seen():
    def mean_rate(share):
        loop = six(plant={"chamber": {**FORCED_ONLY, "draught_share": share, "draught_period_s": 900.0}}).run_to(5400)
        assert (loop.score.promise_kept, loop.raised) == (True, [])
        return (loop.true_c[-361] - loop.true_c[-1]).max() * 2.0

    assert 64.0 < mean_rate(0.04) < mean_rate(0.0) - 0.5


def test_oxidised_metal_that_keeps_its_limit_raises_no_alarm():
    loop = six(plant={"chamber": {"emissivity": 0.3}}).run_to(1800)
    assert loop.score.promise_kept
    assert (loop.raised, loop.state.outcome) == ([], Outcome.GOOD)


@pytest.mark.parametrize("at_s", [10.0, 120.0, 280.0])
@pytest.mark.parametrize(
    ("fault", "probes"),
    [
        ({"kind": "frozen"}, {"noise_k": 0.0, "resolution_k": 1.0}),
        ({"kind": "loose", "time_constant_s": 9000.0}, {}),
        ({"kind": "loose", "time_constant_s": 60.0, "lost_share": 0.03}, {}),
    ],
    ids=["freezes", "works loose", "slips"],
)
def test_a_probe_that_fails_in_the_first_minutes_causes_no_breach(fault, probes, at_s):
    loop = six(370.0, plant={"probes": probes}, faults=[{**fault, "probe": 3, "at_s": at_s}])
    assert loop.run_until(lambda: loop.true_c[-1].max() < 299.0).score.promise_kept


@pytest.mark.long
def test_every_effect_at_once():
    probes = {"air_cooling": 0.03, "start_low_k": 20.0, "lag_s": 60.0, "cold_junction_swing_k": 0.4, "update_s": 12.0}
    chamber = {"draught_share": 0.04, "air_swing_k": 4.0, "emissivity": 0.25, "alloy_series": "3xxx"}
    plant = {"probes": probes, "chamber": chamber, "fan": {"ramp_s": 100.0, "coast_s": 45.0}}
    loop = six(
        plant=plant, faults=[{"kind": "air-shift", "at_s": 4000.0}, {"kind": "air-fall", "at_s": 7000.0}]
    ).finish()
    assert loop.score.promise_kept
    assert (loop.raised, loop.state.outcome) == ([], Outcome.GOOD)
    assert loop.time_ratio < 1.2


@pytest.mark.long
def test_a_filter_that_a_draught_has_made_unsure_does_not_raise_the_fan_past_what_it_knew():
    """With strongly air-cooled probes, it takes the cooling of a long rise of the fan for the probes' error."""
    assert Loop.of(draw("built", 3000)).run_to(12_600).score.promise_kept
