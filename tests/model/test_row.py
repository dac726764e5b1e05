"""The published model, against independent figures."""

import numpy as np
import pytest
from ht import Nu_cylinder_Churchill_Bernstein, Nu_horizontal_cylinder_Churchill_Chu
from hypothesis import given
from hypothesis import strategies as st

from model import properties
from model.heat_transfer import forced_convection, natural_convection
from model.planning.open_loop import open_loop
from model.planning.physics import Rows
from model.row import Row, air_speed_for_rate, balance
from tests.support.planning import air

PAPER = Row(np.full(5, 0.24), np.full(5, 12.0), 0.2)


def predict(row, *case):
    """Also checks the whole way that the controller's balance and the planner's are one model."""
    run = open_loop(Rows(row.diameters_m, row.lengths_m, np.arange(len(row.lengths_m)) + 1, row.channel_width_m), *case)
    for temperatures_c, rates in zip(run.temperatures_c[::20], run.rates_c_per_h[::20], strict=True):
        assert balance(row, temperatures_c, *case[1:3]).rates_c_per_h == pytest.approx(rates, abs=0.1)
    return run


def mixed(count, seed):
    rng = np.random.default_rng(seed)
    return Row(rng.uniform(0.15, 0.6, count), rng.uniform(4, 12, count), 0.3), rng.uniform(400, 580, count)


@pytest.mark.parametrize(
    ("hours", "ingots_c", "outlet_c", "rate"),
    [
        (0.0, (500, 500, 500), 74.3, 78.2),
        (0.5, (462.1, 462.9, 463.8), 70.0, 73.3),
        (2.0, (362.7, 365.6, 368.8), 58.9, 59.4),
        (6.0, (186.6, 192.2, 198.0), 39.2, 30.9),
        (11.0, (84.3, 89.1, 94.0), 27.7, 12.5),
    ],
)
def test_papers_case_matches_an_independent_calculation(hours, ingots_c, outlet_c, rate):
    run = predict(PAPER, np.full(5, 500.0), 1.1, 20.0, hours)
    assert run.temperatures_c[-1, ::2] == pytest.approx(ingots_c, abs=1.0)
    assert run.air_outlet_c[-1] == pytest.approx(outlet_c, abs=1.0)
    assert run.rates_c_per_h[-1, 0] == pytest.approx(rate, abs=0.2)
    assert (np.diff(run.temperatures_c[-1]) >= 0).all()
    assert run.rates_c_per_h[0].argmax() == 0


def test_lone_ingot_in_ample_air_follows_the_closed_form(monkeypatch):
    for module in ("model.row", "model.planning.physics"):
        monkeypatch.setattr(f"{module}.aluminium_heat_capacity_j_kg_k", lambda _: 1000.0)
    run = predict(Row(np.array([0.24]), np.array([12.0]), 1e4), np.array([500.0]), 1.1, 20.0, 11.0)
    biot = forced_convection(air("D", 20) * 1.1, 0.24, 20.0) * 0.24 / 150
    fourier = 150 / (2700 * 1000) * run.times_h * 3600 / 0.24**2
    assert run.temperatures_c[:, 0] == pytest.approx(20 + 480 * np.exp(-4 * biot * fourier), abs=0.05)


@pytest.mark.parametrize("count", [1, 2, 7, 256])
def test_the_air_carries_off_what_a_mixed_load_loses(count):
    row, start_c = mixed(count, count)
    run = predict(row, start_c, 2.0, 20.0, 3.0)
    path_c = np.linspace(run.temperatures_c[-1], start_c, 50)
    lost_j = row.masses_kg @ np.trapezoid(properties.aluminium_heat_capacity_j_kg_k(path_c), path_c, axis=0)
    carried_w = air("D", 20) * 2.0 * row.flow_area_m2 * (air("H", run.air_outlet_c) - air("H", 20))
    assert np.trapezoid(carried_w, run.times_h * 3600) == pytest.approx(lost_j, rel=0.003)


@given(st.integers(1, 256), st.floats(10, 300))
def test_the_inverse_gives_the_wanted_rate(count, rate):
    row, start_c = mixed(count, count)
    speed = air_speed_for_rate(row, start_c, 20.0, rate)
    assert balance(row, start_c, speed, 20.0).rates_c_per_h.max() == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize("celsius", [-20, 0, 55, 150, 250, 450, 600])
def test_air_agrees_with_coolprop(celsius):
    assert properties.air_density_kg_m3(celsius) == pytest.approx(air("D", celsius), rel=0.002)
    assert properties.air_heat_capacity_j_kg_k(celsius) == pytest.approx(air("C", celsius), rel=0.002)
    assert properties.air_conductivity_w_m_k(celsius) == pytest.approx(air("L", celsius), rel=0.005)
    assert properties.air_viscosity_pa_s(celsius) == pytest.approx(air("V", celsius), rel=0.005)


@pytest.mark.parametrize("number", [1e3, 1e4, 1e5, 2e5])
def test_cross_flow_is_within_20_percent_of_churchill_and_bernstein(number):
    nusselt = forced_convection(number * air("V", 20) / 0.24, 0.24, 20.0) * 0.24 / air("L", 20)
    assert nusselt == pytest.approx(Nu_cylinder_Churchill_Bernstein(number, air("Prandtl", 20)), rel=0.2)


def test_natural_convection_agrees_with_ht():
    grashof = 9.81 * 480 / 533.15 * 0.24**3 * (air("D", 260) / air("V", 260)) ** 2
    expected = Nu_horizontal_cylinder_Churchill_Chu(air("Prandtl", 260), grashof) * air("L", 260) / 0.24
    assert natural_convection(500.0, 20.0, 0.24) == pytest.approx(expected, rel=0.01)
