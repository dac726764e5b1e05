"""What the memory keeps of the probes, and what later batches make of it."""

from dataclasses import replace
from functools import cache

import pytest

from controller.logic.estimation.hypotheses import UNFAMILIAR
from controller.logic.interface.recall import ProbeHabits
from controller.logic.regulation.guard import how_much_stronger
from controller.memory.contents import Memory
from controller.memory.recalling import habits_in
from controller.simulation.closed_loop import Wiring
from sim_plant.settings import ProbePhysics
from tests.support.loop import Loop
from tests.support.series import cases_of, cooled, series
from tests.support.surveys import PAPER, draw_chamber, later, plant_of, recalling, small_case, surveyed
from tests.support.surveys import with_probes as probed_at

SWINGING = {"cold_junction_swing_k": 0.3, "cold_junction_period_s": 700.0, "air_cooling": 0.03}


def with_probes(probes):
    case = small_case(*PAPER, start_c=470.0)
    return replace(case, plant=case.plant.model_copy(update={"probes": ProbePhysics(**probes)}))


@cache
def memory_of(swinging):
    return surveyed(with_probes(SWINGING if swinging else {}))


def second(probes, memory):
    return Loop.of(recalling(later(with_probes(probes)), memory))


def test_a_batch_learns_the_swing_and_the_airs_cooling_of_its_probes():
    quiet, swinging = (memory_of(each).patterns[0].lessons[0].habits for each in (False, True))
    assert max(quiet.quick_swing_k, quiet.slow_swing_k, quiet.air_cooling) < 0.01
    assert (swinging.quick_swing_k, swinging.air_cooling) == (
        pytest.approx(0.2, abs=0.06),
        pytest.approx(0.03, abs=0.01),
    )


def test_with_its_habits_a_second_batch_gets_further_in_its_first_hour():
    (pattern,) = (memory := memory_of(True)).patterns
    lessons = [each.model_copy(update={"habits": None}) for each in pattern.lessons]
    forgetful = Memory(patterns=[pattern.model_copy(update={"lessons": lessons})])
    loops = [second(SWINGING, each).run_to(3600) for each in (memory, forgetful)]
    assert (loops[0].true_c[-1][2] < loops[1].true_c[-1][2] - 1.5, loops[0].score.promise_kept) == (True, True)


def test_probes_that_are_worse_than_remembered_get_a_first_batchs_caution():
    loop = second(SWINGING | {"air_cooling": 0.05}, memory_of(False)).run_to(1200)
    assert loop.state.run.control.tracking.estimate.probabilities[UNFAMILIAR:].sum() > 0.5
    assert 0.9 < loop.run_until(lambda: loop.true_c[-1].max() < 300.0).score.usage <= 1.0


def test_probes_that_have_been_shielded_since_cause_no_breach():
    loop = second({}, memory_of(True))
    assert 0.9 < loop.run_until(lambda: loop.true_c[-1].max() < 300.0).score.usage <= 1.0


@pytest.mark.parametrize(("turn", "by_air", "swing_k"), [(2, 0.0, 0.5), (5, 1.0, 0.0), (5, 0.55, 0.0)])
def test_a_stronger_chamber_is_safe_even_with_probes_that_have_become_slow(turn, by_air, swing_k):
    worse = {"place": "core", "lag_s": 60.0, "cold_junction_swing_k": swing_k, "cold_junction_period_s": 2400.0}
    case = later(with_probes(worse), turn, stronger=1.6, by_air=by_air, starts_c=(380.0, 520.0))
    assert 0.8 < Loop.of(recalling(case, memory_of(False))).run_to(1800).score.usage <= 1.0


@pytest.mark.parametrize(
    ("change", "wiring", "doubted"),
    [
        ({}, Wiring(), False),
        ({}, Wiring(air_outlet=False), True),
        ({"stronger": 1.6}, Wiring(), True),
        ({"stronger": 1.6, "by_air": 1.0}, Wiring(), True),
    ],
    ids=["unchanged", "no outlet probe", "more transfer", "more air"],
)
def test_the_airs_warming_says_whether_the_chamber_is_as_remembered(change, wiring, doubted):
    case = replace(later(with_probes({}), starts_c=(465.0, 475.0), **change), wiring=wiring)
    control = Loop.of(recalling(case, memory_of(False))).run_to(180).state.run.control
    allowed = how_much_stronger(control.geometry, control.tracking.estimate.forcing, control.observer.air)
    assert (allowed > 1.2) is doubted, allowed


def test_probes_that_differed_from_batch_to_batch_are_less_sure():
    (pattern,) = memory_of(False).patterns

    def recalled(*air_coolings):
        seen = (ProbeHabits(each, 0.002, 0.0, 0.5, 0.0, 0.3, 0.1, each, 0.0) for each in air_coolings)
        lessons = [pattern.lessons[0].model_copy(update={"habits": each}) for each in seen]
        memory = Memory(patterns=[pattern.model_copy(update={"lessons": lessons})])
        return habits_in(memory, plant_of(small_case(*PAPER).chamber))

    alike, unlike = recalled(0.02, 0.02), recalled(0.04, 0.0)
    assert (alike.air_cooling, alike.air_cooling_sd) == (0.02, 0.002)
    assert (unlike.air_cooling, unlike.air_cooling_sd > 0.02, unlike.quick_swing_k) == (0.02, True, 0.04)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "number"), [(7, 2), (20, 3)])
def test_a_liner_that_warms_is_no_lost_air_and_ends_the_fans_rest(seed, number):
    scored = cooled(cases_of("built", seed, number)[-1], 1)[1]
    assert ("AirLost" in scored.alarms, scored.usage <= 1.0, scored.time_ratio < 1.3) == (False, True, True)


@pytest.mark.long
@pytest.mark.parametrize("seed", [10_182, 10_216])
def test_a_swing_does_not_talk_the_filter_into_a_low_gain(seed):
    assert [each.usage <= 1.0 for each in series("built", 2, None, None, seed)] == [True, True]


@pytest.mark.long
@pytest.mark.parametrize(("kind", "seed"), [("pulses", 23_017), ("pulses", 23_009), ("damper", 22_034)])
def test_a_memory_does_not_mislead_a_batch_that_begins_in_nearly_still_air(kind, seed):
    second = series(kind, 2, None, None, seed)[-1]
    assert (second.number, second.usage <= 1.0, second.time_ratio < 1.4) == (2, True, True)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "count"), [(71146, 3), (78653, 1)], ids=["a large rise", "a small one"])
def test_the_rebound_check_waits_for_slow_probes_behind_a_coasting_fan(seed, count):
    last = series("built", count, None, None, seed)[-1]
    assert (last.number, last.usage <= 1.0, last.time_ratio < 1.15) == (count, True, True)


@pytest.mark.long
def test_a_remembered_swing_hides_the_airs_cooling_from_a_release_as_a_new_one_does():
    first = replace(draw_chamber("stack", 37_007, built=True), period_s=5.0)
    loop = Loop.of(recalling(probed_at(later(first), (11, 49, 75, 17)), surveyed(first)))
    assert loop.run_until(lambda: loop.true_c[-1].max() < 300.0).score.promise_kept
