"""A fan whose lowest speed is too fast for the load: it is stopped, or pulsed."""

from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.commands import Abort, Hold, Resume
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.status import Outcome, Phase
from controller.logic.sensing.fan import FanSpeed, observe_fan
from controller.logic.step import safe_outputs
from controller.settings.chamber import FanSettings
from sim_plant.score import Limits, score
from tests.support.air import BRISK, DRIVE, runs_and_rests_s
from tests.support.chambers import draw
from tests.support.loop import FAN, Loop
from tests.support.series import cases_of, series
from tests.support.surveys import recalling, surveyed

PULSED = replace(DRIVE, shortest_pulse_s=10.0)


def six(start_c, fan=DRIVE, **more):
    return Loop(start_c, diameters_m=(0.3,) * 6, plant=BRISK, fan=fan, **more)


@pytest.fixture(scope="module")
def rested():
    return six(415.0).finish()


def test_a_lowest_speed_that_proves_too_fast_is_stopped_within_ten_minutes(rested):
    assert (rested.fan[0], rested.fan[120]) == (DRIVE.min_percent, 0.0)
    assert score(*rested.history(120), Limits()).promise_kept
    assert "LeastAirTooFast" in rested.raised
    assert rested.state.outcome in (Outcome.UNPROVEN, Outcome.OVER_LIMIT)


def test_the_fan_rests_and_comes_back_while_the_load_is_still_above_critical(rested):
    back = rested.fan.index(DRIVE.min_percent, 120)
    assert min(runs_and_rests_s(rested)[1]) >= 300.0
    assert rested.true_c[back].min() > 310.0
    assert (rested.state.phase, rested.plant.drive.starts, rested.active) == (Phase.COMPLETE, 2, set())


@pytest.mark.parametrize("seed", [145, 4001])
def test_a_trial_that_ends_in_doubt_is_repeated_soon(seed):
    loop = Loop.of(replace(draw("built", seed), period_s=5.0)).run_to(600)
    assert loop.fan[-1] == 0.0
    loop.run_until(lambda: loop.fan[-1] > FAN.min_percent, within_s=5400)
    assert loop.score.promise_kept


def test_after_a_rest_the_fan_keeps_to_the_least_air_and_then_speeds_up_slowly():
    loop = Loop.of(cases_of("built", 50634, 1)[0])
    loop.run_until(lambda: loop.fan[-1] == 0.0).run_until(lambda: loop.fan[-1] > 0.0)
    back = len(loop.fan)
    loop.run_to(loop.plant.time_s + 2400.0)
    assert (max(loop.fan[back : back + 55]), max(loop.fan[back : back + 135]) <= 4.0) == (FAN.min_percent, True)
    assert (loop.fan[-1] > 4.0, loop.score.promise_kept) == (True, True)


@pytest.mark.long
def test_pulses_that_begin_after_a_day_of_still_air_keep_the_promise():
    third = series("pulses", 3, None, None, 63011)[-1]
    assert (third.number, "LeastAirTooFast" in third.alarms, third.usage <= 1.0) == (3, True, True)


def test_held_aborted_blind_and_shut_down_do_not_leave_a_speed_that_is_too_fast():
    loop = six(520.0, faults=[{"kind": "open", "probe": "all", "at_s": 700.0, "for_s": 60.0}]).run_to(600)
    stopped = len(loop.fan)
    assert not safe_outputs(loop.state).fan_run
    assert "AllProbesLost" in loop.run_to(750).raised
    for command in (Hold(), Resume(), Abort()):
        loop.scan(command)
        loop.run_to(loop.plant.time_s + 400.0).restart(10.0)
    assert set(loop.run_to(2400).fan[stopped:]) == {0.0}


def test_a_speed_that_is_still_on_trial_is_not_left_unguarded():
    loop = six(520.0).run_to(30)
    assert (loop.outputs.fan_percent, safe_outputs(loop.state).fan_percent) == (DRIVE.min_percent, 0.0)


def test_a_lowest_speed_that_the_load_bears_is_never_stopped_and_is_the_safe_speed():
    loop = six(345.0).run_to(900)
    loop.restart(10.0)
    assert (min(loop.run_to(1800).fan), loop.raised) == (DRIVE.min_percent, [])
    assert safe_outputs(loop.state).fan_percent == DRIVE.min_percent


def test_a_lowest_speed_that_no_chamber_could_bear_is_not_tried():
    loop = Loop(520.0, fan=replace(FAN, min_percent=80.0, safe_percent=80.0)).run_to(900)
    assert (set(loop.fan), loop.raised, loop.state.outcome) == ({0.0}, ["LeastAirTooFast"], Outcome.GOOD)


@pytest.fixture(scope="module")
def pulsed():
    return six(520.0, PULSED, period_s=2.0).run_to(3600)


def test_pulses_keep_the_promise_from_the_first_minute_and_near_the_limit(pulsed):
    assert (pulsed.score.promise_kept, pulsed.raised, pulsed.state.outcome) == (True, [], Outcome.GOOD)
    assert np.max(pulsed.true_c[-901] - pulsed.true_c[-1]) * 2.0 > 63.0


def test_pulses_that_had_to_wait_begin_once_the_load_has_cooled_enough():
    loop = Loop.of(replace(cases_of("pulses", 249, 1)[0], period_s=5.0)).run_to(1500)
    assert (max(loop.fan), loop.raised) == (0.0, ["LeastAirTooFast"])
    loop.run_until(lambda: loop.outputs.fan_run, within_s=3 * 3600)
    assert loop.run_to(loop.plant.time_s + 1200).score.promise_kept


def test_pulses_that_are_remembered_to_be_gentle_begin_at_once():
    """This drive ramps so slowly that a pulse gives a quarter of the data sheet's air."""
    first, second = cases_of("pulses", 126, 2)
    cool = [each.model_copy(update={"start_temperature_c": 380.0}) for each in first.plant.ingots]
    memory = surveyed(replace(first, plant=first.plant.model_copy(update={"ingots": cool})), scan_s=2.0)
    anew, remembered = (Loop.of(case).run_to(1500) for case in (second, recalling(second, memory)))
    assert (max(anew.fan), max(remembered.fan) > 0.0, remembered.score.promise_kept) == (0.0, True, True)


def test_no_pulse_and_no_rest_is_too_short_and_each_start_is_counted(pulsed):
    runs_s, rests_s = runs_and_rests_s(pulsed)
    assert min(runs_s + rests_s) >= 10.0
    assert pulsed.status.fans[0].starts == pytest.approx(pulsed.plant.drive.starts, abs=1)
    assert pulsed.plant.drive.starts > 50


def test_nothing_is_left_to_pulse_in_a_safe_state(pulsed):
    assert pulsed.status.pulse_s > 10.0
    assert not safe_outputs(pulsed.state).fan_run


def test_the_limit_of_starts_holds_over_restarts():
    loop = six(520.0, replace(PULSED, max_starts_per_hour=12))
    for time_s in (1000, 1300, 1600):
        loop.run_to(time_s).restart(5.0)
    assert 10 <= loop.run_to(3600).plant.drive.starts <= 12
    assert loop.score.promise_kept


def test_pulses_give_way_to_a_steady_run_once_and_for_all():
    loop = six(440.0, PULSED)
    loop.run_until(lambda: loop.true_c[-1].max() < 305.0)
    runs_s, _ = runs_and_rests_s(loop)
    assert (loop.score.promise_kept, loop.state.outcome) == (True, Outcome.GOOD)
    assert max(runs_s[:-1]) <= 50.0 < 1800.0 < runs_s[-1]


def test_a_fan_that_does_not_turn_in_its_pulses_is_an_alarm():
    assert "FanNotFollowing" in six(520.0, PULSED, faults=[{"kind": "fan-fails", "at_s": 400.0}]).run_to(900).raised


@pytest.mark.parametrize("ramp_percent_per_s", [0.6, 30.0])
def test_a_drive_that_brakes_hard_between_pulses_follows_its_command(ramp_percent_per_s):
    speed, true_percent = FanSpeed(), 0.0
    for time_s in range(300):
        command_percent = 27.0 * (time_s % 60 < 48)
        true_percent = min(command_percent, true_percent + ramp_percent_per_s)
        speed = observe_fan(speed, command_percent, Reading(true_percent, Quality.GOOD), 1.0)
        assert not speed.astray, time_s


def test_a_hold_stops_a_fan_that_may_pulse_once_its_steady_run_is_too_fast():
    loop = Loop(345.0, fan=PULSED, faults=[{"kind": "air-shift", "factor": 3.0, "at_s": 1500.0}]).run_to(1400)
    loop.scan(Hold())
    assert loop.run_to(3000).true_rates.max() < 40.0


def test_pulses_on_a_clock_that_jitters_are_no_gap_in_the_evidence():
    loop = six(400.0, PULSED)
    for period_s in np.random.default_rng(1).uniform(4.85, 5.15, 240):
        loop.period_s = period_s
        loop.scan()
    assert (loop.plant.drive.starts > 10, loop.state.outcome) == (True, Outcome.GOOD)


def test_a_trial_that_a_hold_cuts_short_proves_nothing():
    loop = six(520.0).run_to(100)
    loop.scan(Hold())
    assert loop.run_to(200).state.outcome is Outcome.UNPROVEN


@pytest.mark.parametrize(("family", "seed"), [("damper", 4035), ("pulses", 4090), ("pulses", 4092), ("built", 1196)])
def test_a_slight_breach_that_is_over_before_any_rate_is_known_is_not_good(family, seed):
    loop = Loop.of(draw(family, seed)).run_to(900)
    assert 1.0 < loop.score.usage < 1.04
    assert loop.state.outcome is Outcome.UNPROVEN


def test_the_outlet_does_not_hide_a_draught_once_the_pulses_get_faster():
    assert Loop.of(draw("pulses", 4080)).run_to(8700).score.usage < 0.98


def test_a_gain_learnt_from_longer_pulses_is_not_trusted_for_faster_ones():
    assert Loop.of(draw("pulses", 4112)).run_to(9400).score.usage < 0.99


@pytest.mark.parametrize("pulse_s", [None, 10.0])
def test_a_calm_chamber_gets_a_rebound_check_only_if_its_fan_is_pulsed(pulse_s):
    loop = Loop(340.0, fan=replace(FAN, shortest_pulse_s=pulse_s), period_s=2.0)
    while loop.state.phase is Phase.COOLING:
        loop.scan()
    assert (loop.state.run.control.rebound.checked, loop.score.promise_kept) == (bool(pulse_s), True)


def test_the_rebound_check_leaves_a_steady_fan_its_few_starts():
    fan = replace(FAN, min_percent=4.0, safe_percent=4.0, shortest_pulse_s=10.0, max_starts_per_hour=3)
    loop, told = Loop(340.0, fan=fan, period_s=2.0), set()
    while loop.state.phase is Phase.COOLING:
        loop.scan()
        if loop.state.run.control.rebound.check:
            told.add(loop.outputs.fan_percent)
    assert (told, loop.score.promise_kept) == ({4.0}, True)
    assert loop.run_to(loop.plant.time_s + 300).outputs.fan_percent == 100.0


def test_a_lowest_speed_of_zero_still_cools():
    loop = Loop(400.0, fan=FanSettings(max_air_speed_m_s=6.0, min_percent=0.0).to_logic()).run_to(1800)
    assert (loop.true_rates.max() > 60.0, loop.score.promise_kept, loop.raised) == (True, True, [])
    assert not safe_outputs(loop.state).fan_run
