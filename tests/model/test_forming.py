"""The calculators against libraries, analytic solutions, and the trends that their papers report."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ht import q_rad
from ht.conv_external import Nu_horizontal_plate_laminar_Baehr, Nu_horizontal_plate_turbulent_Kreith
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erf, j0, j1

from model.checks import ArgumentError
from model.forming.billet import Billet, flat_convection, forming_pass, judge, strip_convection, transfer
from model.forming.roll_warmup import Roll, surface_rise, warm_up
from model.forming.twin_roll import Metal, growth_constant, twin_roll
from model.properties import aluminium_heat_capacity_j_kg_k
from tests.support.planning import air

BAR, ROLL = Billet(1.0, diameter_m=0.1), Roll(0.05, 0.01, 0.3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("number", "reference", "scatter"),
    [
        (1e3, Nu_horizontal_plate_laminar_Baehr, 0.15),
        (9e4, Nu_horizontal_plate_laminar_Baehr, 0.15),
        (5e5, Nu_horizontal_plate_turbulent_Kreith, 0.02),
        (5e6, Nu_horizontal_plate_turbulent_Kreith, 0.02),
    ],
)
def test_a_flat_section_agrees_with_hts_plate(number, reference, scatter):
    coefficient = flat_convection(number * air("V", 20) / air("D", 20) / 2.0, 2.0, 20.0)
    assert coefficient * 2.0 / air("L", 20) == pytest.approx(reference(number, air("Prandtl", 20)), rel=scatter)


def test_the_strip_formula_is_the_turbulent_plate_in_room_air():
    assert strip_convection(10.0, 5.0) == pytest.approx(flat_convection(10.0, 5.0, 20.0), rel=0.03)


def test_the_loss_on_the_way_agrees_with_scipy_and_hts_radiation():
    way = transfer(BAR, 450.0, 900.0, speed_m_s=8.0)

    def slope(_, metal_c):
        flux = q_rad(0.15, metal_c + 273.15, 293.15) + way.convective_w_m2_k * (metal_c - 20.0)
        return -flux * BAR.surface_m2 / (BAR.mass_kg * aluminium_heat_capacity_j_kg_k(metal_c))

    assert way.arrival_temperature_c == pytest.approx(solve_ivp(slope, (0, 900), [450.0], rtol=1e-9).y[0, -1], abs=0.02)
    assert way.convective_w_m2_k == pytest.approx(0.5 * 0.18 * (0.8 / 15.11e-6) ** 0.62 * 0.02587 / 0.1, rel=1e-3)
    assert way.warnings == []


def test_a_billet_with_more_surface_for_its_volume_cools_faster():
    side = math.sqrt(BAR.section[0])
    pieces = (BAR, Billet(1.0, None, side, side), Billet(1.0, None, 4 * side, side / 4))
    assert (np.diff([transfer(piece, 450.0, 60.0).temperature_lost_k for piece in pieces]) > 0).all()


def test_the_heat_of_a_pass_is_work_less_what_the_dies_take():
    dies = {"contact_coefficient_w_m2_k": 5000.0, "contact_area_m2": 0.05, "contact_time_s": 2.0}
    capacity = BAR.mass_kg * aluminium_heat_capacity_j_kg_k(445.0)
    cold = forming_pass(BAR, 450.0, **dies)
    assert cold.exit_temperature_c == pytest.approx(20 + 430 * math.exp(-500 / capacity), abs=0.01)
    balanced = forming_pass(BAR, 450.0, 115e3, 100e3, **dies)
    assert (balanced.exit_temperature_c, balanced.die_loss_j) == pytest.approx((450.0, 500 * 430), rel=1e-5)
    verdicts = [judge([450.0, end_c], 420.0, 470.0) for end_c in (419.0, 440.0, 471.0)]
    assert verdicts == ["underheated", "within", "overheated"]


@pytest.mark.parametrize("time_s", [30.0, 300.0, 900.0])
def test_an_unheated_roll_with_a_fine_bore_follows_the_series_for_a_cylinder(time_s):
    roll = replace(ROLL, bore_radius_m=0.0005)
    biot, fourier = 500.0 * (1 + 0.05 / 0.3) * 0.05 / 17.4, 17.4 / (7820 * 460) * time_s / 0.05**2
    roots = np.array([brentq(lambda x: x * j1(x) - biot * j0(x), n * np.pi + 1e-9, n * np.pi + 2.4) for n in range(30)])
    series = (2 * biot / (roots**2 + biot**2) * np.exp(-(roots**2) * fourier)).sum()
    assert surface_rise(roll, 0.0, 500.0, 100.0)(time_s) == pytest.approx(100.0 * series, rel=0.002)


def test_a_roll_that_conducts_well_warms_as_one_lump():
    result = warm_up(replace(ROLL, conductivity_w_m_k=1000.0), 200.0, 20.0)
    constant_s = 7820 * 460 * math.pi * (0.05**2 - 0.01**2) * 0.3 / (20.0 * 2 * math.pi * 0.05 * 0.35)
    assert result.transient_time_s == pytest.approx(constant_s * math.log(170 / 5), rel=0.002)
    assert result.closed_form_time_s == pytest.approx(3 * constant_s, rel=0.002)


@pytest.mark.parametrize("time", ["closed_form_time_s", "transient_time_s"])
@pytest.mark.parametrize(
    "aid", [{"coefficient_w_m2_k": 80.0}, {"preheat_c": 100.0}, {"shielding": 0.3}, {"extra_power_w": 200.0}]
)
def test_each_of_the_papers_aids_shortens_the_warm_up(time, aid):
    aided = warm_up(ROLL, 200.0, **{"coefficient_w_m2_k": 50.0} | aid)
    assert getattr(aided, time) < 0.9 * getattr(warm_up(ROLL, 200.0, 50.0), time)


def test_the_closed_form_does_not_depend_on_the_target_and_a_real_roll_only_approaches_it():
    low, high = (warm_up(ROLL, target_c, 50.0, tolerance_k=0.0) for target_c in (100.0, 300.0))
    assert low.closed_form_time_s == pytest.approx(high.closed_form_time_s)
    assert high.transient_time_s is None
    assert "only approaches" in high.warnings[0]


@pytest.mark.parametrize("aid", [{"extra_power_w": 200.0}, {"preheat_c": 80.0}])
def test_with_extra_power_or_preheating_the_closed_form_is_longer_for_a_hotter_target(aid):
    low, high = (warm_up(ROLL, target_c, 50.0, **aid).closed_form_time_s for target_c in (100.0, 300.0))
    assert high > 1.2 * low


def test_the_shell_grows_as_neumanns_solution_of_the_stefan_problem():
    metal, time_s = Metal(), 0.01
    front_m = growth_constant(metal, 20.0) * math.sqrt(time_s)
    depth_m = 2 * math.sqrt(metal.diffusivity_m2_s * time_s)
    shell_m = np.linspace(0.0, front_m, 2001)
    profile_c = 20.0 + 640.0 * erf(shell_m / depth_m) / erf(front_m / depth_m)
    through_wall = 2 * time_s * 210.0 * (profile_c[1] - profile_c[0]) / shell_m[1]
    given_up = 2700 * (397e3 * front_m + 1100 * np.trapezoid(660.0 - profile_c, shell_m))
    assert through_wall == pytest.approx(given_up, rel=1e-5)


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_contact_coefficient_solves_the_papers_equations(as_printed):
    k, n, time_s, shell_m, share, alpha, *_ = twin_roll(Metal(), 5.0, 0.05, 200e6, as_printed=as_printed)
    assert k**2 == pytest.approx(2 * n * (n + 1) * Metal().diffusivity_m2_s / (397e3 / (1100 * 640) * (n + 1) + 1))
    heat = share * 2700 * shell_m * (1100 * 640 / ((n + 1) * (1 + n * 210 / (alpha * shell_m))) + 397e3)
    assert alpha * 670 * (1.0 if as_printed else time_s) == pytest.approx(heat)


@pytest.mark.parametrize(("as_printed", "with_speed"), [(False, 1), (True, -1)])
def test_the_coefficient_rises_with_force_and_falls_with_speed_only_as_printed(as_printed, with_speed):
    def contact(speed, pressure):
        return twin_roll(Metal(), speed, 0.05, pressure, as_printed=as_printed)

    light, heavy, fast = contact(5.0, 100e6), contact(5.0, 300e6), contact(10.0, 100e6)
    assert heavy.contact_share > light.contact_share
    assert heavy.contact_coefficient_w_m2_k > light.contact_coefficient_w_m2_k
    assert np.sign(fast.contact_coefficient_w_m2_k - light.contact_coefficient_w_m2_k) == with_speed


def test_the_functions_name_the_argument_that_is_not_physical():
    with pytest.raises(ArgumentError, match=r"^bore_radius_m is 0\.06"):
        Roll(0.05, 0.06, 0.3)
