from dataclasses import replace

import pytest

from controller.logic.interface.commands import Reset, Resume
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.status import Outcome, Phase
from tests.support.loop import FAN, FORCED_ONLY, Loop

INTERLOCKS = ("door", "emergency_stop", "drive_fault")


@pytest.mark.parametrize("fault", [{"kind": "fan-stuck", "percent": 3.0}, {"kind": "fan-slips", "factor": 0.4}])
def test_a_slow_fan_raises_its_alarm_and_winds_nothing_up(fault):
    loop = Loop(420.0, faults=[{**fault, "at_s": 900.0, "for_s": 1200.0}]).run_to(3300)
    assert loop.raised == ["FanNotFollowing"]
    assert loop.score.promise_kept
    assert loop.true_rates.max() > 66.0


def test_a_fan_that_runs_fast_is_commanded_lower():
    loop = Loop(420.0, faults=[{"kind": "fan-slips", "factor": 1.5}]).run_to(1800)
    assert loop.score.promise_kept
    assert loop.true_rates.max() > 66.0
    assert "FanNotFollowing" in loop.raised


def test_a_fan_that_runs_away_spoils_the_batch_and_says_so():
    loop = Loop(345.0, faults=[{"kind": "fan-stuck", "percent": 80.0, "at_s": 900.0}]).finish()
    assert not loop.score.promise_kept
    assert set(loop.raised) == {"FanNotFollowing", "RateOverLimit"}
    assert loop.state.outcome is Outcome.OVER_LIMIT


@pytest.mark.long
def test_a_weak_fan_is_reported_with_an_honest_finish_time():
    loop = Loop(370.0, plant={"fan": {"max_air_speed_m_s": 0.6}, "chamber": FORCED_ONLY}).run_to(3300)
    status = loop.status
    assert (loop.raised, loop.outputs.fan_percent) == (["FanTooWeak"], 100.0)
    assert status.elapsed_s + status.time_to_critical_s == pytest.approx(
        loop.finish().score.time_to_critical_s, rel=0.03
    )
    assert loop.state.outcome is Outcome.GOOD


def test_a_fan_that_must_keep_turning_too_fast_raises_the_rate_alarm():
    loop = Loop(400.0, fan=replace(FAN, min_percent=35.0, safe_percent=35.0, must_keep_turning=True)).run_to(600)
    assert set(loop.fan) == {35.0}
    assert loop.raised == ["RateOverLimit"]
    assert "even at minimum fan" in loop.status.alarms[0].message
    assert loop.state.outcome is Outcome.OVER_LIMIT


def test_a_hot_exhaust_raises_its_alarm_and_not_the_fan():
    loop = Loop(500.0, max_exhaust_c=80.0).run_to(600)
    assert loop.raised == ["ExhaustTooHot"]
    assert loop.fan == Loop(500.0).run_to(600).fan


@pytest.mark.parametrize("kind", ["door", "emergency-stop", "drive-fault"])
def test_an_interlock_stops_the_fan_at_once_and_stays_latched_until_reset(kind):
    loop = Loop(420.0, interlocks=INTERLOCKS, faults=[{"kind": kind, "at_s": 900.0, "for_s": 300.0}]).run_to(900)
    assert (loop.state.phase, loop.outputs.fan_percent, loop.outputs.fan_run) == (Phase.HELD, 0.0, False)
    assert loop.command(Reset()).refusal
    assert loop.run_to(1500).outputs.fan_percent == 0.0
    assert loop.command(Resume()).refusal
    assert not loop.command(Reset()).refusal
    assert loop.state.phase is Phase.HELD
    assert not loop.command(Resume()).refusal
    assert loop.run_to(2700).true_rates.max() > 66.0
    assert loop.score.promise_kept
    assert loop.raised == ["Interlock"]


def test_an_interlock_that_cannot_be_read_trips_after_a_while():
    loop = Loop(420.0, interlocks=("door",)).run_to(100)
    loop.tamper = lambda inputs: replace(inputs, interlocks={"door": Reading.bad(Quality.NO_LINK)})
    assert loop.run_to(120).state.phase is Phase.COOLING
    assert loop.run_to(140).status.tripped == ("door",)
