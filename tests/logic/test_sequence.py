import math
from dataclasses import replace

import pytest

from controller.logic.batch.state import idle_state
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import (
    Abort,
    Acknowledge,
    Hold,
    Mode,
    Reset,
    Resume,
    SetManualFan,
    SetMode,
    Shelve,
    Start,
)
from controller.logic.interface.events import EventKind, Refusal
from controller.logic.interface.process_image import Inputs, Reading
from controller.logic.interface.setup import Ingot, Load
from controller.logic.interface.status import Outcome, Phase
from controller.logic.step import step
from tests.support.loop import CHAMBER, FAN, FORCED_ONLY, Loop


@pytest.mark.parametrize("physics", [{}, FORCED_ONLY])
def test_hold_gives_the_safe_speed_and_resume_winds_nothing_up(physics):
    loop = Loop(430.0, plant={"chamber": physics}).run_to(900)
    loop.command(Hold())
    assert (loop.state.phase, loop.outputs.fan_percent) == (Phase.HELD, FAN.safe_percent)
    loop.run_to(2700).command(Resume())
    assert loop.run_to(3750).true_rates.max() > 66.0
    assert loop.score.promise_kept
    assert (loop.raised, loop.state.outcome) == ([], Outcome.GOOD)


def test_an_aborted_batch_never_shows_as_complete_and_needs_a_reset():
    loop = Loop(310.0).run_to(300)
    loop.command(Abort())
    assert (loop.run_to(600).state.phase, loop.state.outcome) == (Phase.ABORTED, Outcome.ABORTED)
    assert loop.outputs.fan_percent == FAN.safe_percent
    assert loop.codes(EventKind.BATCH_ENDED) == ["Aborted"]
    assert loop.command(Start(loop.batch)).refusal is Refusal.WRONG_STATE
    loop.command(Reset())
    assert (loop.state.phase, loop.status.batch, loop.outputs.fan_percent) == (Phase.IDLE, None, 0.0)
    assert not loop.command(Start(replace(loop.batch, id="b2"))).refusal
    assert loop.finish().state.outcome is Outcome.GOOD


def test_manual_mode_is_capped_by_the_guard_and_returns_without_a_bump():
    loop = Loop(430.0).run_to(900)
    before = loop.outputs.fan_percent
    loop.command(SetMode(Mode.MANUAL))
    assert loop.outputs.fan_percent == pytest.approx(before, rel=0.02)
    loop.command(SetManualFan(100.0))
    assert loop.run_to(1500).outputs.fan_percent == loop.status.fan_cap_percent < 30.0
    loop.command(SetManualFan(6.0))
    assert loop.run_to(2100).outputs.fan_percent == 6.0
    loop.command(SetMode(Mode.AUTO))
    assert 6.0 < loop.outputs.fan_percent <= 6.0 + FAN.slew_percent_per_s * loop.period_s
    assert loop.run_to(2700).true_rates.max() > 66.0
    assert loop.score.promise_kept


@pytest.mark.parametrize("percent", [math.nan, math.inf, -1.0, 100.5])
def test_a_manual_speed_out_of_range_is_refused(percent):
    loop = Loop()
    loop.command(SetMode(Mode.MANUAL))
    assert loop.command(SetManualFan(percent)).refusal is Refusal.BAD_ARGUMENT


@pytest.mark.parametrize("command", [Hold(), Resume(), Abort(), Reset(), SetMode(Mode.MANUAL), SetManualFan(5.0)])
def test_a_command_that_needs_a_batch_is_refused_when_idle(command):
    state, _, (answer,) = step(idle_state(CHAMBER), Inputs((Reading(500.0),) * 5), [command], 1.0)
    assert (state.phase, answer.refusal) == (Phase.IDLE, Refusal.WRONG_STATE)


def test_the_answer_says_who_asked():
    answer = Loop().command(Hold(user="shift-a", ticket=7))
    assert (answer.code, answer.user, answer.ticket, answer.refusal) == ("Hold", "shift-a", 7, None)


def test_a_batch_does_not_start_on_probes_that_all_read_cold():
    state, outputs, (answer,) = step(idle_state(CHAMBER), Inputs((Reading(0.0),) * 5), [Start(Loop().batch)], 1.0)
    assert (state.phase, outputs.fan_percent) == (Phase.IDLE, 0.0)
    assert "word order" in answer.message


def test_a_load_may_leave_positions_empty_but_not_overflow_the_chamber():
    def start(*positions):
        load = Load("5083", tuple(Ingot(position, 0.24, 12.0) for position in positions))
        readings = tuple(Reading(500.0 if place in positions else 20.0) for place in range(1, 6))
        return step(idle_state(CHAMBER), Inputs(readings), [Start(replace(Loop().batch, load=load))], 1.0)

    state, _, events = start(2, 5)
    assert state.phase is Phase.COOLING
    assert [event.message for event in events if event.kind is EventKind.STAGE] == ["Stage 1 of 2: ingot 2 leads."]
    assert start(2, 6)[2][0].refusal is Refusal.BAD_ARGUMENT


def test_an_alarm_stays_listed_until_it_is_both_gone_and_acknowledged():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": 2, "at_s": 600.0, "for_s": 20.0}]).run_to(900)
    assert [(alarm.active, alarm.acknowledged) for alarm in loop.status.alarms] == [(False, False)]
    assert not loop.command(Acknowledge(Alarm.PROBE_FAULT, "wire mended")).refusal
    assert loop.status.alarms == ()
    assert loop.command(Acknowledge(Alarm.PROBE_FAULT)).refusal


def test_a_second_failed_probe_raises_an_acknowledged_alarm_again():
    faults = [{"kind": "open", "probe": 2, "at_s": 50.0}, {"kind": "open", "probe": 4, "at_s": 150.0}]
    loop = Loop(400.0, faults=faults).run_to(100)
    loop.command(Acknowledge(Alarm.PROBE_FAULT))
    (alarm,) = loop.run_to(200).status.alarms
    assert not alarm.acknowledged
    assert "2 (OpenCircuit), 4 (OpenCircuit)" in alarm.message


def test_an_alarm_waits_for_its_on_delay_and_does_not_chatter():
    state, kinds = idle_state(CHAMBER), []
    for up in [False, False, True] * 3 + [False] * 5 + [True, False] * 5 + [True] * 5:
        state, _, events = step(state, Inputs((Reading(20.0),) * 5, links={"io": up}), [], 1.0)
        kinds += [event.kind for event in events]
    assert kinds == [EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED]


def test_an_open_door_stops_the_fan_of_an_aborted_batch():
    loop = Loop(interlocks=("door",), faults=[{"kind": "door", "at_s": 100.0}])
    loop.command(Abort())
    assert (loop.run_to(50).outputs.fan_percent, loop.run_to(110).outputs.fan_percent) == (FAN.safe_percent, 0.0)


def test_a_shelved_alarm_comes_back_in_time_and_over_a_restart_and_two_can_never_be_shelved():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": 2}]).run_to(60)
    assert loop.command(Shelve(Alarm.RATE_OVER_LIMIT, 60.0)).refusal is Refusal.NOT_ALLOWED
    assert loop.command(Shelve(Alarm.INTERLOCK, 60.0)).refusal is Refusal.NOT_ALLOWED
    assert not loop.command(Shelve(Alarm.PROBE_FAULT, 120.0)).refusal
    loop.restart(5)
    assert loop.run_to(150).status.alarms[0].shelved_s > 0.0
    assert loop.run_to(220).codes(EventKind.ALARM_UNSHELVED) == ["ProbeFault"]


def test_a_probe_fault_is_not_recorded_as_cleared_because_the_batch_ended():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": 2}]).run_to(60)
    assert EventKind.ALARM_CLEARED not in [event.kind for event in loop.scan(Abort())]
    assert (loop.scan(), loop.active) == ((), {"ProbeFault"})
