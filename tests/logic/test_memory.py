"""The controller with what earlier batches taught it."""

from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Abort, Hold, Reset, Start
from controller.logic.interface.events import EventKind
from controller.logic.interface.status import Basis, Outcome, Phase
from sim_plant.settings import ChamberPhysics
from tests.support.loop import FORCED_ONLY
from tests.support.surveys import (
    PAPER,
    STACK,
    Watched,
    draw_chamber,
    later,
    recalling,
    remembered,
    second_batch,
    small_case,
    surveyed,
    with_probes,
)


def cooled(loop):
    return loop.run_until(lambda: loop.state.phase is not Phase.COOLING)


def fallen_k(loop):
    return float(np.max(loop.true_c[0] - loop.true_c[-1]))


def test_a_second_batch_in_a_weak_chamber_begins_faster_than_the_first():
    weak, case = FORCED_ONLY | {"transfer_factor": 0.6}, small_case(*PAPER)
    survey = surveyed(replace(case, plant=case.plant.model_copy(update={"chamber": ChamberPhysics(**weak)})))
    first, second = (second_batch(PAPER, memory=memory, **weak).run_to(600) for memory in (False, survey))
    assert fallen_k(second) > 1.25 * fallen_k(first)
    assert second.score.usage <= 1.0


@pytest.mark.parametrize("by_air", [False, True])
@pytest.mark.parametrize("probes", [None, (3, 6)])
def test_a_chamber_that_has_become_60_percent_stronger_causes_no_breach_and_is_told(probes, by_air):
    loop = second_batch(PAPER, probes, stronger=1.6, by_air=by_air).run_to(3300)
    assert 0.8 < loop.score.usage <= 1.0
    (alarm,) = (each for each in loop.status.alarms if each.alarm is Alarm.CHAMBER_DRIFTED)
    assert "faster than it used to" in alarm.message


def test_in_a_chamber_that_has_changed_much_the_survey_proves_nothing():
    loop = second_batch(PAPER, (3, 6), stronger=0.5).run_to(2700)
    assert (Alarm.SURVEY_MISMATCH in loop.active, loop.state.outcome) == (True, Outcome.UNPROVEN)


def test_a_chamber_that_has_become_weaker_is_told_and_soon_gets_more_air():
    loop = second_batch(PAPER, stronger=0.6).run_to(3000)
    assert loop.true_rates.max() > 66.0
    assert "slower" in next(each.message for each in loop.status.alarms if each.alarm is Alarm.CHAMBER_DRIFTED)


@pytest.mark.parametrize(("case", "probes"), [(PAPER, (3, 6)), (STACK, (3, 8, 9, 18))], ids=["row", "stack"])
def test_after_a_survey_a_few_probes_cool_the_load_well_and_the_outcome_says_what_it_rests_on(case, probes):
    loop = second_batch(case, probes).run_to(600)
    assert [each.position for each in loop.status.ingots if each.basis is Basis.MEASURED] == [*probes]
    assert {each.basis for each in loop.status.ingots} == {Basis.MEASURED, Basis.SURVEY}
    cooled(loop)
    assert loop.true_c[-1].max() < 300.0
    loop.finish()
    assert (loop.score.usage <= 1.0, loop.time_ratio < 1.17, loop.raised) == (True, True, [])
    ended = next(event for event in loop.events if event.kind is EventKind.BATCH_ENDED)
    assert (ended.code, "With no probe, by the survey: 1, 2, 4" in ended.message) == (Outcome.GOOD, True)


def test_without_a_survey_the_same_load_is_slow_and_unproven():
    loop = second_batch(PAPER, (3, 6), memory=False).run_to(2400)
    assert (loop.true_rates.max() < 55.0, loop.state.outcome) == (True, Outcome.UNPROVEN)


def test_a_place_that_no_survey_covers_keeps_its_wide_margin():
    loop = second_batch(PAPER, (3, 6), memory=remembered(PAPER, probes=(1, 2, 3, 5, 6))).run_to(2400)
    assert [each.position for each in loop.status.ingots if each.basis is Basis.MODEL] == [4]
    assert (loop.status.limiting_position, loop.state.outcome) == (4, Outcome.UNPROVEN)
    assert loop.true_rates.max() < 58.0


def test_probes_that_no_longer_fit_the_survey_end_the_trust_in_it_even_over_a_restart():
    loop = second_batch(PAPER, (3, 6), ingot_factors=[1.0, 1.0, 1.0, 1.0, 1.0, 1.3]).run_to(2400)
    assert (Alarm.SURVEY_MISMATCH in loop.active, loop.state.outcome) == (True, Outcome.UNPROVEN)
    assert {each.basis for each in loop.status.ingots} == {Basis.MEASURED, Basis.MODEL}
    loop.restart(30.0)
    assert Basis.SURVEY not in {each.basis for each in loop.run_to(2500).status.ingots}
    assert loop.score.usage <= 1.0


@pytest.mark.parametrize("kind", ["open", "frozen", "loose"])
def test_the_loss_of_one_of_two_probes_causes_no_breach(kind):
    loop = cooled(second_batch(PAPER, (3, 6), faults=[{"kind": kind, "probe": 3, "at_s": 1500.0}]))
    assert (loop.score.usage <= 1.0, loop.true_c[-1].max() < 300.0) == (True, True)
    assert loop.state.outcome is Outcome.UNPROVEN


@pytest.mark.parametrize(
    ("starts_c", "stated_c"),
    [
        ([370.0] * 6, [330.0] * 6),
        ([400.0, 400.0, 330.0, 400.0, 400.0, 400.0], [None, None, 330.0, None, None, 400.0]),
        ([400.0, 385.0, 345.0, 400.0, 400.0, 385.0], [370.0] * 6),
        ([400.0, 385.0, 345.0, 400.0, 400.0, 385.0], []),
    ],
    ids=["stale", "one is cooler", "one figure for an uneven load", "uneven"],
)
def test_however_the_start_temperatures_are_stated_no_ingot_is_quenched(starts_c, stated_c):
    loop = cooled(second_batch(PAPER, (3, 6), starts_c=starts_c, stated_c=stated_c))
    assert (loop.score.usage <= 1.0, loop.true_c[-1].max() < 300.0) == (True, True)


@pytest.mark.long
def test_a_part_cooled_load_that_is_started_anew_is_not_taken_to_be_evenly_hot():
    case = with_probes(later(small_case(*PAPER), starts_c=(520.0, 520.0)), (3, 6))
    loop = Watched.of(recalling(case, surveyed(small_case(*PAPER, start_c=520.0)))).run_to(10_000)
    for command in (Abort(), Reset(), Start(loop.batch)):
        assert loop.command(command).refusal is None
    cooled(loop)
    assert (loop.score.usage <= 1.0, loop.true_c[-1].max() < 300.0) == (True, True)


@pytest.mark.parametrize(
    ("shape", "probes", "physics"),
    [(PAPER, (3,), {"ingot_factors": [1.0, 1.0, 0.82, 1.0]}), (STACK, (3, 6), {"layer_shares": [0.75, 1.2, 1.05]})],
    ids=["one probe", "one layer"],
)
def test_probes_that_cannot_check_the_survey_prove_nothing_and_cause_no_breach(shape, probes, physics):
    loop = second_batch(shape, probes, **physics).run_to(3000)
    assert (loop.score.usage <= 1.0, loop.state.outcome) == (True, Outcome.UNPROVEN)


@pytest.mark.long
def test_a_long_hold_is_no_drift():
    loop = second_batch(PAPER, (3, 6)).run_to(900)
    loop.command(Hold())
    assert (loop.run_to(6000).raised, loop.state.outcome) == ([], Outcome.GOOD)


def test_an_alarm_that_the_last_batch_left_active_is_raised_anew_for_the_next():
    loop = second_batch(PAPER, faults=[{"kind": "open", "probe": "air-inlet", "at_s": 0.0}]).run_to(100)
    loop.scan(Abort(), Reset(), Start(loop.batch))
    assert loop.run_to(200).raised == [Alarm.AIR_PROBE_FAULT] * 2


@pytest.mark.parametrize("probes", [None, (3, 6)])
def test_a_restart_gives_air_again_at_once_and_is_back_near_the_limit_within_ten_minutes(probes):
    loop = second_batch(PAPER, probes).run_to(1800)
    before = loop.true_rates.max()
    loop.restart(50.0)
    assert loop.run_to(1900).true_rates.max() > 0.45 * before
    assert loop.run_to(2450).true_rates.max() > 0.85 * before
    cooled(loop)
    assert (loop.score.usage <= 1.0, loop.true_c[-1].max() < 300.0, loop.state.outcome) == (True, True, Outcome.GOOD)


def test_a_restart_of_ten_seconds_costs_under_a_hundred():
    steady, restarted = second_batch(PAPER, starts_c=[450.0] * 6), second_batch(PAPER, starts_c=[450.0] * 6)
    restarted.run_to(2400).restart(10.0)
    behind_k = restarted.run_to(4800).true_c[-1] - steady.run_to(4800).true_c[-1]
    assert (restarted.score.promise_kept, behind_k.max() / 70.0 * 3600.0 < 100.0) == (True, True)


def test_a_chamber_that_becomes_60_percent_stronger_during_a_restart_causes_no_breach():
    loop = second_batch(PAPER, memory=False).run_to(1800)
    loop.restart(60.0)
    loop.plant.chamber._factors *= 1.6
    assert 0.9 < loop.run_to(3300).score.usage <= 1.0


def test_an_undeclared_ingot_ends_the_use_of_the_survey():
    loop = second_batch(PAPER, (3, 6)).run_to(300)
    loop.state = loop.state._replace(chamber=replace(loop.chamber, positions=7))
    loop.tamper = lambda inputs: replace(inputs, ingots=(*inputs.ingots, inputs.ingots[2]))
    loop.run_to(600)
    assert Alarm.LOAD_CHANGED in loop.active
    assert Basis.SURVEY not in {each.basis for each in loop.status.ingots}


@pytest.mark.long
def test_a_pattern_that_means_nothing_in_still_air_does_not_hold_a_stack_at_minimum_fan():
    first = draw_chamber("stack", 4025, built=False)
    case = recalling(with_probes(replace(later(first), period_s=10.0), (3, 30, 49, 73)), surveyed(first))
    assert 50.0 < Watched.of(case).run_to(1500).true_rates.max() < 70.0
