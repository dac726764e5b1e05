import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from model.planning.cooling import Limits
from model.planning.open_loop import open_loop
from model.planning.order import best_order
from model.planning.physics import PUBLISHED, TYPICAL, Physics, Rows
from model.planning.plan import plan
from model.planning.sweep import Grid, sweep
from model.properties import air_density_kg_m3, air_heat_capacity_j_kg_k, aluminium_heat_capacity_j_kg_k
from tests.support.planning import LIMITS, scipy_hours

SPAN = (0.12, 6.0)


def row(diameters_m=(0.24,) * 5, physics=PUBLISHED):
    count = len(diameters_m)
    return Rows(np.array(diameters_m), np.full(count, 12.0), np.arange(1, count + 1), 0.2, physics)


def planned(rows, limits=LIMITS, span=SPAN):
    return plan(rows, np.full(len(rows.positions), 500.0), 20.0, limits, 60.0, span)


def test_riding_the_limit_in_the_papers_case_matches_an_independent_calculation():
    made = planned(row())
    assert max(made.history.hours_to(300.0)) == pytest.approx(2.97, abs=0.01)
    assert np.interp([0.0, 2.0], made.history.times_h, made.speeds_m_s) == pytest.approx([0.92, 1.45], abs=0.01)
    assert made.fixed[:2] == pytest.approx((0.92, 3.74), abs=0.01)
    assert [stage.lead for stage in made.stages] == [0, 1, 2, 3, 4, None]
    assert made.warnings == []


def test_behind_a_sheltered_front_row_the_third_ingot_sets_the_fan():
    made = planned(row(physics=Physics(np.array([0.7, 0.9, 1.0]))))
    assert max(made.history.hours_to(300.0)) == pytest.approx(3.57, abs=0.02)
    assert made.stages[0][:2] == (0, 2)
    assert made.peak_rates_c_per_h.max() == pytest.approx(70.0, abs=0.1)


def test_each_band_of_a_recipe_has_its_own_rate():
    made = planned(row([0.24]), Limits(np.array([300.0, 400.0]), np.array([100.0, 40.0])))
    assert made.history.hours_to(400.0) + made.history.hours_to(300.0) == pytest.approx([2.5, 3.5], abs=0.01)
    assert made.fixed.hours_to_critical > 3.5
    assert [stage.end_h for stage in made.stages[:2]] == pytest.approx([2.5, 3.5], abs=0.01)


def test_a_stage_is_split_where_another_ingot_takes_over_the_fan():
    made = planned(row([0.4, 0.2, 0.3]), span=(0.12, 20.0))
    assert [stage[:2] for stage in made.stages] == [(0, 1), (0, 2), (0, 0), (None, None)]
    assert [stage.end_h for stage in made.stages[:3]] == pytest.approx(sorted(made.history.hours_to(300.0)), abs=0.01)


@pytest.mark.parametrize(
    ("diameter_m", "span", "held", "warning"),
    [
        (0.24, (2.0, 6.0), False, "cannot be held at minimum fan"),
        (0.24, (0.12, 1.2), True, "too weak"),
        (1.8, (0.12, 60.0), True, "not thermally thin"),
        (0.05, (0.001, 6.0), True, "outside the correlation's range"),
    ],
)
def test_a_plan_warns_of_what_the_chamber_or_the_model_cannot_do(diameter_m, span, held, warning):
    made = planned(row([diameter_m] * 3), span=span)
    assert any(warning in text for text in made.warnings), made.warnings
    assert made.limit_held == held == (made.fixed is not None)


def test_the_suggested_order_is_the_soonest_of_all_when_each_is_planned_in_full():
    sizes = (0.2, 0.4, 0.3)
    hours = {order: max(planned(row(order, TYPICAL)).history.hours_to(300.0)) for order in permutations(sizes)}
    best = best_order(row(sizes, TYPICAL), np.full(3, 500.0), 20.0, LIMITS, SPAN)
    assert best_order(row(), np.full(5, 500.0), 20.0, LIMITS, SPAN) is None
    given_order, suggested = sizes[1:] + sizes[:1], tuple(sizes[index] for index in best.indices)
    assert hours[suggested] == pytest.approx(min(hours.values()), rel=0.003)
    saved = best_order(row(given_order, TYPICAL), np.full(3, 500.0), 20.0, LIMITS, SPAN).hours_saved
    assert saved == pytest.approx(hours[given_order] - min(hours.values()), abs=0.02)
    assert saved > 0.1


@given(st.integers(1, 40), st.floats(0.01, 10.0), st.floats(0.0, 2.0), st.floats(0.0, 3.0))
def test_with_no_radiation_the_air_carries_off_what_the_full_model_loses(count, speed, natural, mixing):
    rows = row(np.linspace(0.15, 0.6, count), Physics(TYPICAL.row_factors, natural, mixing))
    temperatures_c = np.linspace(560.0, 420.0, count)
    now = rows.at(temperatures_c, speed, 20.0)
    lost_w = rows.masses_kg @ (aluminium_heat_capacity_j_kg_k(temperatures_c) * now.rates_c_per_h) / 3600
    path_c = np.linspace(20.0, now.outlet_c[0], 50)
    carried_w = air_density_kg_m3(20.0) * speed * 2.4 * np.trapezoid(air_heat_capacity_j_kg_k(path_c), path_c)
    # The loop mixes by temperature, so the air's heat capacity, which rises by 10 % up to 560 °C, is not weighed.
    assert lost_w == pytest.approx(carried_w, rel=0.001 + 0.06 * (now.outlet_c[0] - 20.0) / 540.0)


def test_in_still_air_only_the_full_model_cools():
    lost_k = [
        500.0 - open_loop(row(physics=physics), np.full(5, 500.0), 0.001, 20.0, 1.0).temperatures_c[-1].mean()
        for physics in (PUBLISHED, Physics(natural_convection=1.0), TYPICAL)
    ]
    assert lost_k[0] < lost_k[1] < 1.0 < lost_k[2]


def test_a_sweep_agrees_with_scipy():
    for design in sweep(Grid([0.5, 3.0], [0.15, 0.5], [0.1, 0.4], [1, 24]), PUBLISHED, 12.0, 500.0, 20.0, LIMITS):
        assert design.hours_to_critical == pytest.approx(scipy_hours(design, 1e-8), rel=1e-4)


@pytest.mark.parametrize(
    ("axis", "values", "peak", "time"),
    [
        ("air_speeds_m_s", [0.5, 1.1, 2.0], 1, -1),
        ("diameters_m", [0.15, 0.24, 0.4], -1, 1),
        ("channel_widths_m", [0.1, 0.2, 0.4], 1, -1),
        ("counts", [2, 5, 12], 0, 1),
    ],
)
def test_the_design_studys_trends(axis, values, peak, time):
    grid = Grid([1.1], [0.24], [0.2], [5])._replace(**{axis: values})
    designs = sweep(grid, PUBLISHED, 12.0, 500.0, 20.0, LIMITS)
    assert set(np.sign(np.diff([design.peak_rate_c_per_h for design in designs]))) == {peak}
    assert set(np.sign(np.diff([design.hours_to_critical for design in designs]))) == {time}


def test_a_load_that_never_gets_there_takes_for_ever_and_the_search_still_ends():
    (design,) = sweep(Grid([0.001], [2.0], [0.01], [24]), PUBLISHED, 12.0, 500.0, 20.0, LIMITS)
    assert (design.hours_to_critical, design.in_range) == (math.inf, False)
