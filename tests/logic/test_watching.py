"""Beside another control, and handing over to and from it."""

from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.commands import Abort, Hold, Mode, Reset, SetMode
from controller.logic.interface.events import EventKind
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.setup import Damper, Origin
from controller.logic.interface.status import Outcome, Phase
from tests.support.loop import FAN
from tests.support.watching import Beside

OPEN, SILENT = Reading.bad(Quality.SENSOR_FAILED), Reading.bad(Quality.NO_LINK)


def probes_read(loop, reading, seconds, count=5):
    loop.tamper = lambda inputs: replace(inputs, ingots=(reading,) * count + inputs.ingots[count:])
    loop.run_to(loop.plant.time_s + seconds).tamper = lambda inputs: inputs
    return loop


def test_a_batch_is_found_followed_and_ended_with_no_command_and_no_alarm():
    loop = Beside(345.0).run_to(1800)
    assert (loop.state.batch.origin, loop.state.batch.found_cooling, loop.status.watching) == (
        Origin.WATCHED,
        False,
        True,
    )
    assert [each.rate_c_per_h for each in loop.status.ingots] == pytest.approx(loop.true_rates, abs=2.0)
    assert loop.outputs.fan_percent > 1.3 * loop.their_percent  # what it would command
    loop.finish()
    assert (loop.state.phase, loop.state.outcome, loop.raised) == (Phase.COMPLETE, Outcome.GOOD, [])
    assert loop.run_to(loop.plant.time_s + 900).codes(EventKind.BATCH_STARTED) == ["found"]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "fan-fails", "at_s": 1500.0},
        {"kind": "fan-slips", "at_s": 1500.0},
        {"kind": "air-shift", "at_s": 1500.0, "factor": 0.4, "within_s": 10.0},
        {"kind": "door", "at_s": 1500.0},
    ],
    ids=lambda fault: fault["kind"],
)
def test_the_other_controls_fan_raises_no_alarm(fault):
    loop = Beside(400.0, faults=[fault], interlocks=("door",)).run_to(3000)
    assert (loop.raised, loop.state.phase) == ([], Phase.COOLING)


def test_a_quench_is_told_without_a_word_of_cutting_the_air():
    loop = Beside(500.0, their_percent=30.0).run_to(1200)
    (alarm,) = loop.status.alarms
    assert (alarm.alarm, loop.state.outcome) == ("RateOverLimit", Outcome.OVER_LIMIT)
    assert alarm.message == "The load cools too fast under the other control."


@pytest.mark.parametrize("command", [Hold(), SetMode(Mode.MANUAL)])
def test_nobody_is_left_to_believe_that_a_command_has_moved_the_fan(command):
    assert Beside().run_to(60).command(command).refusal


@pytest.mark.parametrize(("before", "late"), [(Reading(25.0), False), (OPEN, True), (SILENT, True)])
def test_a_load_that_is_first_seen_under_a_running_fan_is_unproven(before, late):
    loop = probes_read(Beside(400.0), before, 300.0)
    assert loop.state.phase is Phase.IDLE
    loop.run_to(320)
    assert (loop.state.batch.found_cooling, loop.state.outcome is Outcome.UNPROVEN) == (late, late)


def test_it_waits_while_the_probes_are_fitted_one_by_one():
    loop = probes_read(Beside(400.0, their_percent=0.0), Reading(25.0), 300.0, count=2)
    assert (loop.state.phase, loop.raised) == (Phase.IDLE, [])
    assert loop.run_to(320).state.phase is Phase.COOLING


@pytest.mark.parametrize("after", [Reading(25.0), OPEN, Reading(500.0)], ids=["cold", "unplugged", "next load"])
def test_a_load_that_is_taken_out_below_critical_is_complete(after):
    loop = Beside(330.0)
    loop.run_until(lambda: loop.state.phase is Phase.FAST_COOLING)
    probes_read(loop, after, 90.0)
    assert loop.codes(EventKind.BATCH_ENDED) == ["Good"]
    assert len(loop.codes(EventKind.BATCH_STARTED)) == 1 + (after.value == 500.0)


def test_a_load_that_goes_while_hot_is_aborted_and_the_next_is_found():
    loop = probes_read(Beside(400.0).run_to(600), OPEN, 700.0)
    assert loop.codes(EventKind.BATCH_ENDED) == ["Aborted"]
    assert loop.run_to(1400).state.phase is Phase.COOLING


def test_a_batch_that_an_operator_aborts_is_not_begun_again():
    loop = Beside(400.0).run_to(600)
    loop.scan(Abort())
    assert loop.run_to(1500).state.phase is Phase.ABORTED


@pytest.mark.parametrize("percent", [4.0, 9.0])
def test_a_take_over_goes_on_from_the_other_controls_speed(percent):
    loop = Beside(450.0, their_percent=percent).run_to(2400)
    loop.their_percent, first = None, len(loop.fan) - 1
    loop.run_to(4800)
    assert loop.fan[first + 1] == pytest.approx(percent, rel=0.03)
    assert np.abs(np.diff(np.log(loop.fan[first : first + 60]))).max() < 0.06
    assert (loop.score.promise_kept, loop.true_rates.max() > 65.0, loop.raised) == (True, True, [])
    loop.their_percent = loop.fan[-1]
    assert loop.run_to(5400).codes(EventKind.CONTROL) == ["Watching", "Commanding", "Watching"]
    assert (loop.raised, len(loop.codes(EventKind.BATCH_STARTED))) == ([], 1)


def taken_over(loop):
    """The fastest true rate in each minute, from the one before the take-over on, against that one."""
    first = len(loop.run_to(2400).true_c) - 13
    loop.their_percent = None
    falls_k = -np.diff(loop.run_to(6000).history(first)[1][::12], axis=0).min(axis=1)
    assert (loop.score.promise_kept, 60.0 * falls_k[-10:].mean() > 58.0, loop.raised) == (True, True, [])
    return falls_k / falls_k[0]


@pytest.mark.parametrize(
    ("fans", "speed", "opening", "curve"),
    [
        (1, 30.0, 25.0, {}),
        (1, 60.0, 22.0, {"curve_exponent": 1.6}),
        (1, 25.0, 20.0, {"authority": 0.3}),
        (3, 30.0, 25.0, {}),
    ],
)
def test_a_take_over_behind_a_damper_slows_the_fans_as_it_opens(fans, speed, opening, curve):
    loop = Beside(
        480.0,
        their_percent=speed,
        theirs={"damper_percent": opening, "running": (True,) * fans},
        fan=replace(FAN, min_percent=10.0, safe_percent=10.0, count=fans),
        damper=Damper(60.0),
        plant={"damper": {"stroke_s": 60.0, **curve}, "fan": {"count": fans}},
    )
    assert taken_over(loop)[:20].min() > 0.85
    assert loop.fan[(2400 + 900) // 5] < 0.55 * speed


@pytest.mark.parametrize(
    ("speed", "opening", "fan", "physics", "shut", "faults"),
    [
        (80.0, 29.0, {"count": 3}, {"ramp_s": 120.0}, 0.0, [{"kind": "fan-fails", "fan": 2, "at_s": 2500.0}]),
        (100.0, 22.0, {}, {"ramp_s": 60.0}, 40.0, []),
        (50.0, 42.0, {"skip_bands": [[30.0, 40.0]]}, {"coast_s": 60.0}, 0.0, []),
    ],
    ids=["one of them fails", "it was shut further than ours may be", "a skip band"],
)
def test_after_a_take_over_the_damper_never_opens_on_fans_that_are_still_fast(
    speed, opening, fan, physics, shut, faults
):
    loop = Beside(
        480.0,
        their_percent=speed,
        theirs={"damper_percent": opening, "running": (True,) * fan.get("count", 1)},
        fan=replace(FAN, min_percent=10.0, safe_percent=10.0, **fan),
        damper=Damper(60.0, min_percent=shut),
        plant={"damper": {"stroke_s": 60.0, "curve_exponent": 2.0, "authority": 1.0}, "fan": fan | physics},
        faults=faults,
    )
    loop.run_to(2400).their_percent = None
    by_minute_c = loop.run_to(4500).history(480)[1][::12]
    assert 60.0 < -60.0 * np.diff(by_minute_c, axis=0).min() < 70.0


def behind_a_damper(*faults):
    fan, plant = replace(FAN, min_percent=10.0, safe_percent=10.0), {"damper": {"stroke_s": 60.0}}
    theirs = {"their_percent": 30.0, "theirs": {"damper_percent": 25.0}}
    return Beside(480.0, fan=fan, damper=Damper(60.0), plant=plant, faults=faults, **theirs)


def test_a_feedback_that_reads_high_does_not_keep_an_inherited_damper_shut():
    loop = behind_a_damper()
    loop.tamper = lambda inputs: replace(inputs, fan_feedback=Reading(1.15 * inputs.fan_feedback.value))
    loop.run_to(2400).their_percent = None
    assert (loop.run_to(5400).true_rates.max() > 60.0, loop.outputs.damper_percent) == (True, 100.0)


def test_an_inherited_damper_closes_on_a_fan_that_runs_away():
    loop = behind_a_damper({"kind": "fan-stuck", "percent": 100.0, "at_s": 2500.0})
    loop.run_to(2400).their_percent = None
    assert (loop.run_to(3300).outputs.damper_percent < 10.0, loop.true_rates.max() < 70.0) == (True, True)


def test_a_take_over_keeps_the_fans_that_it_finds_running():
    running = (False, True, True)
    fan = replace(FAN, min_percent=10.0, safe_percent=10.0, count=3)
    loop = Beside(480.0, their_percent=14.0, theirs={"running": running}, fan=fan, plant={"fan": {"count": 3}})
    assert taken_over(loop)[:10].min() > 0.95
    assert [drive.starts for drive in loop.plant.drives][1:] == [1, 1]


@pytest.mark.parametrize("pulsed", [False, True])
def test_a_fan_that_may_be_pulsed_is_taken_over_from_a_steady_run_or_from_pulses(pulsed):
    def timer(inputs):
        if loop.their_percent is not None and pulsed:
            loop.their_percent = 20.0 * (loop.plant.time_s % 60.0 < 20.0)
        return inputs

    fan = replace(FAN, min_percent=20.0 if pulsed else 8.0, safe_percent=0.0, shortest_pulse_s=10.0)
    loop = Beside(480.0, their_percent=20.0 if pulsed else 10.0, fan=fan)
    loop.tamper = timer
    assert taken_over(loop)[:10].min() > (0.5 if pulsed else 0.85)  # what its own pulses do has yet to be learnt


def test_a_take_over_cuts_air_that_is_too_much_at_once():
    loop = Beside(500.0, their_percent=17.0).run_to(1500)
    assert loop.true_rates.max() > 75.0
    loop.their_percent = None
    assert loop.run_to(1560).true_rates.max() < 70.0


def test_a_latched_interlock_outlasts_a_hand_over_and_back():
    loop = Beside(450.0, faults=[{"kind": "door", "at_s": 700.0, "for_s": 20.0}], interlocks=("door",)).run_to(600)
    for percent, until_s, phase in ((None, 800, Phase.HELD), (9.0, 900, Phase.COOLING), (None, 1000, Phase.HELD)):
        loop.their_percent = percent
        assert loop.run_to(until_s).state.phase is phase
    assert loop.fan[-1] == 0.0


def test_a_hold_and_manual_outlast_a_glitch_of_the_bit():
    loop = Beside(450.0).run_to(600)
    loop.their_percent = None
    loop.run_to(700).scan(SetMode(Mode.MANUAL), Hold())
    loop.their_percent = 9.0
    loop.run_to(720).restart(5.0)
    loop.run_to(740).their_percent = None
    assert (loop.run_to(900).state.phase, loop.state.mode) == (Phase.HELD, Mode.MANUAL)


@pytest.mark.parametrize(("back_s", "restart"), [(9000.0, False), (2000.0, False), (9000.0, True)])
def test_a_feedback_that_failed_at_full_speed_is_alarmed_and_leads_no_take_over_to_a_quench(back_s, restart):
    def stale(inputs):
        failed = Reading(100.0) if loop.plant.time_s < 10.0 else OPEN
        return replace(inputs, fan_feedback=failed) if loop.plant.time_s < back_s else inputs

    loop = Beside(480.0)
    loop.tamper = stale
    assert "FanNotFollowing" in loop.run_to(2400).raised
    if restart:
        loop.restart(5.0)
    loop.their_percent = None
    assert (loop.run_to(4800).score.promise_kept, loop.true_rates.max() > 60.0) == (True, True)


def test_a_feedback_that_has_stuck_at_full_speed_leads_no_take_over_to_a_quench():
    loop = Beside(480.0)
    loop.tamper = lambda inputs: replace(inputs, fan_feedback=Reading(100.0))
    loop.run_to(2400).their_percent = None
    assert (max(loop.run_to(2460).fan[-12:]), loop.score.promise_kept) == (2.0, True)


def test_a_glitch_of_the_bit_undoes_no_abort_and_starts_no_load():
    loop = Beside(450.0).run_to(600)
    loop.their_percent = None
    for command, phase in ((Abort(), Phase.ABORTED), (Reset(), Phase.IDLE)):
        loop.scan(command)
        loop.scan()
        loop.their_percent = 2.0
        loop.run_to(loop.plant.time_s + 10.0).their_percent = None
        assert loop.run_to(loop.plant.time_s + 60.0).state.phase is phase


def test_a_load_that_came_while_the_probes_were_silent_is_unproven():
    loop = Beside(330.0)
    loop.run_until(lambda: loop.state.phase is Phase.FAST_COOLING)
    probes_read(probes_read(loop, SILENT, 600.0), Reading(420.0), 30.0)
    assert (len(loop.codes(EventKind.BATCH_STARTED)), loop.state.batch.found_cooling) == (2, True)


def test_a_damper_that_cannot_be_read_is_shut_before_the_fan_runs_on():
    loop = Beside(450.0, damper=Damper(60.0), plant={"damper": {}}).run_to(600)
    loop.tamper = lambda inputs: replace(inputs, damper_feedback=OPEN)
    loop.run_to(700).their_percent = None
    assert (max(loop.run_to(740).fan[-7:]), loop.run_to(900).fan[-1] > 0.0) == (0.0, True)


def test_a_restart_while_watching_is_no_hand_over():
    loop = Beside(400.0).run_to(900)
    loop.restart(10.0)
    assert loop.run_to(1200).codes(EventKind.CONTROL) == ["Watching"]
