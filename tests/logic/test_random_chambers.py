"""Chambers of tests/benchmarks/control.py: the first of each kind that are quick to run, and hard ones."""

from dataclasses import replace
from itertools import count, islice

import pytest

from tests.support.chambers import FAMILIES, PROBE_ALARMS, TOO_FAST_ALARMS, draw, run
from tests.support.loop import Loop
from tests.support.series import series


def quick(case):
    sizes = {ingot.diameter_m for ingot in case.plant.ingots}
    return case.period_s == 5.0 and len(sizes) == 1 and len(case.plant.ingots) <= 12


@pytest.mark.long
@pytest.mark.parametrize("index", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_random_chamber_keeps_the_promise_or_raises_its_alarm(family, index):
    case = next(islice(filter(quick, (draw(family, seed) for seed in count(1000))), index, None))
    result = run(case)
    if not result.feasible:
        assert result.alarms & TOO_FAST_ALARMS
        return
    assert result.usage <= 1.0
    assert result.time_ratio < {"built": 1.2, "early": 1.6}.get(family, 1.11)
    assert bool(result.alarms & PROBE_ALARMS) == (family in ("fault", "early"))


@pytest.mark.parametrize(("seed", "period_s"), [(219, 600.0), (558, 1800.0), (603, 1800.0)])
def test_the_widest_swing_of_the_cold_junction_causes_no_breach_while_the_chamber_is_learnt(seed, period_s):
    case = draw("built", seed)
    probes = case.plant.probes.model_copy(update={"cold_junction_swing_k": 0.5, "cold_junction_period_s": period_s})
    case = replace(case, plant=case.plant.model_copy(update={"probes": probes}))
    assert Loop.of(case).run_to(3600).score.promise_kept


def test_a_sudden_fall_of_the_air_behind_a_slow_inlet_probe_causes_no_breach():
    assert Loop.of(draw("fault", 4027)).run_to(5800).score.promise_kept


def test_a_damper_does_not_outrun_probes_in_thick_cores():
    assert Loop.of(draw("three", 634)).run_to(1300).score.promise_kept


def test_a_sound_damper_is_not_judged_before_thick_ingots_can_answer_it():
    assert "DamperFault" not in Loop.of(draw("damper", 32_045)).run_to(1800).raised


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "count"),
    [(50629, 2), (51171, 3), (51188, 2), (51037, 3), (50705, 1), (50316, 3)],
    ids=["a flat fit", "a flatter fit", "wrong habits", "wrong habits twice", "a hidden draught", "the same later"],
)
def test_batches_in_a_row_keep_the_promise_when_the_memory_or_the_calm_misleads(seed, count):
    scores = series("built", count, None, None, seed)
    assert (scores[-1].number, [each.usage <= 1.0 for each in scores]) == (count, [True] * len(scores))
