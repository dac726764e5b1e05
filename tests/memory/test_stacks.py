"""A stack's survey from a few probes, and what it says of other loads."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.shapes import rows_of
from controller.memory.advice import advice_for
from controller.memory.contents import spots_of
from controller.memory.learning import learnt, with_mismatch
from controller.memory.recalling import recall
from controller.memory.tuning import DAY_MS
from model.planning.physics import PUBLISHED
from model.planning.stack import STACK as TUNING
from model.planning.stack import StackPrior
from tests.support.loop import Loop
from tests.support.series import ideal_s
from tests.support.stack_surveys import Recorded, as_advised, draw_stack, with_ingots
from tests.support.surveys import EMPTY, NINE, STACK, later, plant_of, recalling, remembered, small_case, surveyed

CASE = small_case(*STACK)
LOAD, PLANT = CASE.batch.load, plant_of(CASE.chamber)


def survey_of(memory, load=LOAD, day=1):
    return recall(memory, PLANT, load, day * DAY_MS).survey


def test_a_layer_with_more_air_cools_as_a_row_in_that_air_does():
    shares = np.repeat([0.8, 1.0, 1.2], 6)
    stack = rows_of(LOAD.ingots, 0.2, replace(PUBLISHED, air_shares=5.0 * shares)).at(np.full(18, 500.0), 2.0, 20.0)
    rows = rows_of(LOAD.ingots[:6], 0.2).at(np.full(6, 500.0), 2.0 * shares[::6, None], 20.0)
    assert stack.rates_c_per_h == pytest.approx(rows.rates_c_per_h.ravel())
    assert stack.outlet_c[0] == pytest.approx(np.average(rows.outlet_c[:, 0], weights=shares[::6]))


@pytest.mark.parametrize("true_sd", [0.01, 0.06])
def test_the_size_of_the_remainders_is_learnt(true_sd):
    prior = StackPrior.of(rows_of(small_case(8, 12).batch.load.ingots, 0.2))
    factors = np.random.default_rng(1).normal(0.0, true_sd, 96) + np.tile(np.linspace(-0.04, 0.04, 12), 8)
    for _ in range(8):
        prior = prior.learnt(factors, np.zeros((96, 96)))
    assert prior.remainder == pytest.approx(true_sd, abs=0.3 * abs(true_sd - TUNING.remainder))


def test_the_advice_spreads_a_survey_over_every_layer_and_place():
    load = small_case(4, 12).batch.load
    spots = [spots_of(load.ingots)[position - 1] for position in advice_for(None, load, 12, 0).survey]
    assert (Counter(layer for layer, _ in spots), len({place for _, place in spots})) == ({1: 3, 2: 3, 3: 3, 4: 3}, 12)


def test_nine_probes_speak_for_every_place_and_a_measured_place_is_surer():
    memory, loop = remembered(STACK, probes=NINE), Loop.of(CASE).run_to(3000)
    survey, true_falls = survey_of(memory), loop.true_c[0] - loop.true_c[-1]
    assert survey.falls == pytest.approx(true_falls / true_falls.max(), abs=0.05)
    measured = np.isin(range(1, 19), NINE)
    assert np.median(np.array(survey.doubts)[measured]) < 0.7 * np.array(survey.doubts)[~measured].min()
    advice = advice_for(memory.patterns[0], LOAD, 4, DAY_MS)
    assert (advice.covered, set(advice.guard) <= set(NINE), set(advice.survey[1:]) & set(NINE)) == (True, True, set())


def test_a_layer_that_had_no_probe_is_not_covered():
    doubts = survey_of(remembered(STACK, probes=(1, 2, 3, 5, 6, 13, 14, 16, 18))).doubts
    assert (all(doubts[:6]), all(doubts[12:]), all(doubts[6:12])) == (True, True, False)


def test_fewer_than_nine_places_speak_only_for_themselves():
    assert np.flatnonzero(survey_of(remembered(STACK, probes=(2, 9, 16))).doubts).tolist() == [1, 8, 15]


def test_a_part_load_goes_by_the_whole_with_the_most_doubt_near_its_top():
    memory = remembered(STACK)
    whole, two_layers, short = (survey_of(memory, replace(LOAD, ingots=LOAD.ingots[:count])) for count in (18, 12, 15))
    assert whole.doubts[0] < two_layers.doubts[0] < two_layers.doubts[6]
    assert (two_layers.emissivities[6:], two_layers.whole) == (whole.emissivities[12:], False)
    assert short.doubts[6] == two_layers.doubts[6]
    assert [survey_of(memory, small_case(*shape).batch.load) for shape in ((3, 5), (1, 6))] == [None, None]


def test_a_survey_after_a_mismatch_replaces_the_old_one():
    memory = remembered(STACK)
    lesson = remembered(STACK, probes=NINE).patterns[0].lessons[0]
    memory = with_mismatch(memory, PLANT, LOAD, lesson.model_copy(update={"number": 2}))
    memory = learnt(memory, PLANT, CASE.batch, lesson.model_copy(update={"number": 3}), 6.0)
    assert [each.number for each in memory.patterns[0].lessons] == [3]


def test_part_loads_that_do_not_fit_count_against_the_survey_that_they_went_by():
    memory, part = remembered(STACK), replace(LOAD, ingots=LOAD.ingots[:12])
    for number in (2, 3):
        lesson = memory.patterns[0].lessons[0].model_copy(update={"number": number})
        memory = with_mismatch(memory, PLANT, part, lesson)
    assert not any(survey_of(memory, part).doubts)


def test_a_new_survey_replaces_that_of_a_year_ago_for_the_places_that_neither_measured():
    memory = remembered(STACK, probes=NINE)
    assert not any(survey_of(memory, day=420).doubts)
    other = remembered(STACK, probes=(*NINE[1:], min({*range(1, 19)} - {*NINE}))).patterns[0].lessons[0]
    for number, day in ((2, 370), (3, 371)):
        lesson = other.model_copy(update={"number": number, "started_ms": day * DAY_MS})
        memory = learnt(memory, PLANT, CASE.batch, lesson, CASE.chamber.fan.max_air_speed_m_s)
    assert all(survey_of(memory, day=420).doubts)


@pytest.mark.long
def test_after_two_surveys_a_stack_and_a_part_of_it_pass_on_four_probes():
    first, memory = draw_stack(9), EMPTY
    for day, case in enumerate((first, later(first))):
        memory = surveyed(as_advised(case, memory, 12, day, survey=True), memory, day)
    for count in (None, 2 * len(first.plant.ingots) // 3):
        case = with_ingots(later(first, 2), count)
        loop, best_s = Recorded.of(recalling(as_advised(case, memory, 4, 2), memory, 2)), ideal_s(case)
        verdict, findings = loop.judged(2.0 * best_s)
        assert (verdict, loop.score.usage <= 1.0, loop.score.time_to_critical_s < 1.2 * best_s) == ("pass", True, True)
        assert (np.array([each.proven_rate_c_per_h for each in findings]) >= loop.score.peak_rates_c_per_h).all()
