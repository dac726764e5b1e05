"""What batches add to the memory, and what is recalled of it."""

from dataclasses import replace

import numpy as np
import pytest

from controller.errors import InputError
from controller.logic.interface.setup import Damper
from controller.logic.interface.status import Phase
from controller.memory.advice import advice_for
from controller.memory.contents import Plant
from controller.memory.learning import with_mismatch
from controller.memory.recalling import recall
from controller.memory.tuning import DAY_MS
from sim_plant.settings import DamperPhysics
from tests.support.surveys import (
    EMPTY,
    PAPER,
    STACK,
    Watched,
    later,
    plant_of,
    recalling,
    remembered,
    second_batch,
    small_case,
    surveyed,
    with_probes,
)

CASE = small_case(*PAPER)
LOAD, PLANT = CASE.batch.load, plant_of(CASE.chamber)


def doubts(memory, load=LOAD, day=1):
    return recall(memory, PLANT, load, day * DAY_MS).survey.doubts


def covered(memory, **changes):
    return [position for position, doubt in enumerate(doubts(memory, **changes), 1) if doubt]


def resized(**sizes):
    return replace(LOAD, ingots=tuple(replace(ingot, **sizes) for ingot in LOAD.ingots))


def another(turn, **changes):
    return later(CASE, turn, starts_c=(365.0, 375.0), **changes)


def test_a_survey_finds_how_the_places_stand_to_each_other():
    loop = Watched.of(small_case(*STACK)).run_to(3000)
    true_falls = loop.true_c[0] - loop.true_c[-1]
    places = remembered(STACK).patterns[0].places
    assert [place.fall for place in places] == pytest.approx(true_falls / true_falls.max(), abs=0.025)


def test_doubt_widens_with_age_and_with_another_size_or_alloy_until_the_survey_no_longer_covers_the_load():
    memory = remembered(PAPER)
    for changes in ({"day": 300}, {"load": resized(diameter_m=0.265)}, {"load": replace(LOAD, alloy="3003")}):
        assert (np.array(doubts(memory, **changes)) > doubts(memory)).all()
    assert covered(memory, day=420) == []
    for load in (resized(diameter_m=0.4), replace(LOAD, ingots=LOAD.ingots[:5])):
        unlike = recall(memory, PLANT, load, DAY_MS)
        assert (unlike.survey, unlike.doubt > 0.03) == (None, True)


@pytest.mark.parametrize("change", [{"channel_width_m": 0.3}, {"fans": 2}, {"damper": True}, {"simulated": False}])
def test_nothing_is_recalled_for_another_plant(change):
    assert recall(remembered(PAPER), Plant(**dict(PLANT) | change), LOAD, DAY_MS) is None


@pytest.mark.long
def test_following_the_advice_with_three_probes_completes_the_survey():
    memory = EMPTY
    for day in range(3):
        advice = advice_for(next(iter(memory.patterns), None), LOAD, 3, day * DAY_MS)
        memory = surveyed(with_probes(another(day + 1), advice.survey), memory, day)
    advice = advice_for(memory.patterns[0], LOAD, 2, 3 * DAY_MS)
    assert (covered(memory), advice.survey, advice.guard[1]) == ([1, 2, 3, 4, 5, 6], [], 1)
    loop = second_batch(PAPER, advice.guard, memory=memory).run_to(2400)
    assert 0.85 < loop.score.usage <= 1.0
    assert len(loop.batch.survey_batches) == 3


@pytest.mark.long
def test_surveys_with_no_place_in_common_add_up_even_if_the_chamber_changes_between_them():
    memory = remembered(PAPER, probes=(1, 3, 5))
    memory = surveyed(with_probes(another(1, stronger=1.25), (2, 4, 6)), memory, 1)
    assert covered(memory) == [1, 2, 3, 4, 5, 6]
    loop = second_batch(PAPER, (4, 6), memory=memory, stronger=1.25).run_to(2400)
    assert 0.8 < loop.score.usage <= 1.0


def test_the_strength_of_each_batch_is_kept_and_the_latest_is_recalled():
    memory = surveyed(another(1, stronger=0.7), remembered(PAPER), 1)
    first, second = (each.ratio for each in memory.patterns[0].strengths)
    assert (first, 0.72 < second < 0.88) == (1.0, True)  # the loss in still air is as it was
    assert recall(memory, PLANT, LOAD, 2 * DAY_MS).past_strength == pytest.approx(1.0 / second)


def test_an_ingot_whose_probe_failed_teaches_nothing():
    loop = second_batch(PAPER, memory=False, faults=[{"kind": "loose", "probe": 4, "at_s": 1200.0}])
    loop.run_until(lambda: loop.state.phase is not Phase.COOLING)
    assert covered(loop.taught()) == [1, 2, 3, 5, 6]


def test_a_place_on_which_batches_disagree_gets_a_wider_doubt():
    loop = second_batch(PAPER, ingot_factors=[1.0, 1.0, 1.0, 1.2, 1.0])
    memory = loop.run_until(lambda: loop.state.phase is not Phase.COOLING).taught(remembered(PAPER), 1)
    assert (doubts(memory)[3] or 1.0) > 2.0 * doubts(memory)[2]


def test_one_batch_that_does_not_fit_the_survey_leaves_it_and_a_second_drops_it():
    memory = remembered(PAPER)
    lesson = memory.patterns[0].lessons[0]
    for number, expected in ((2, [1, 2, 3, 4, 5, 6]), (3, [])):
        memory = with_mismatch(memory, PLANT, LOAD, lesson.model_copy(update={"number": number}))
        assert covered(memory) == expected
    memory = surveyed(with_probes(another(1), (2, 3)), memory, 4)
    assert (covered(memory), len(memory.patterns[0].lessons)) == ([2, 3], 1)


def test_a_load_that_was_not_what_it_was_said_to_be_is_refused():
    thick = [ingot.model_copy(update={"diameter_m": 0.7}) for ingot in CASE.plant.ingots[:3]]
    loop = Watched.of(replace(CASE, plant=CASE.plant.model_copy(update={"ingots": [*CASE.plant.ingots[:3], *thick]})))
    with pytest.raises(InputError, match="cooled as no such load can"):
        loop.run_to(7000).taught()


@pytest.mark.long
def test_a_dampers_curve_is_remembered_and_a_stronger_chamber_behind_it_causes_no_breach():
    def damped(case):
        fan = replace(case.chamber.fan, min_percent=30.0, safe_percent=30.0)
        plant = case.plant.model_copy(update={"damper": DamperPhysics()})
        return replace(case, plant=plant, chamber=replace(case.chamber, fan=fan, damper=Damper(60.0)))

    memory = surveyed(damped(small_case(*PAPER, start_c=440.0)))
    assert np.abs(np.subtract(memory.patterns[0].constants.throttle, 1.0)).max() > 0.1
    loop = Watched.of(recalling(with_probes(damped(later(CASE, stronger=1.6)), (3, 6)), memory)).run_to(5400)
    assert 0.8 < loop.score.usage <= 1.0
