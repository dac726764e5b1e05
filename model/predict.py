"""The row in open loop, at a fixed air speed."""

import math
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_REYNOLDS_RANGE, forced_convection, reynolds
from model.properties import (
    ALUMINIUM_CONDUCTIVITY_W_M_K,
    SECONDS_PER_HOUR,
    air_density_kg_m3,
    aluminium_heat_capacity_j_kg_k,
)
from model.row import Row, balance

THIN_BIOT = 0.1  # on volume / area, the usual bound for treating a body as one temperature
_STEP_PER_TIME_CONSTANT = 0.05
_MIN_STEPS = 200
_SETTLED_K = 1e-9


@dataclass(frozen=True, eq=False)
class Prediction:
    """A history. The first axis is time, and the second runs along the row."""

    times_h: Floats
    temperatures_c: Floats
    rates_c_per_h: Floats
    air_outlet_c: Floats

    def hours_to(self, temperature_c: float) -> list[float | None]:
        """When each ingot first falls to the temperature, or None if it does not."""
        hours: list[float | None] = []
        for history in self.temperatures_c.T:
            first = int(np.argmax(history <= temperature_c))
            span = [first, max(first - 1, 0)]
            reached = history[first] <= temperature_c
            hours.append(float(np.interp(temperature_c, history[span], self.times_h[span])) if reached else None)
        return hours


def predict(row: Row, start_c: Floats, air_speed_m_s: float, air_inlet_c: float, hours: float) -> Prediction:
    """Integrate the published model by the classical Runge-Kutta method.

    >>> row = Row(np.full(5, 0.24), np.full(5, 12.0), 0.2)
    >>> predict(row, np.full(5, 500.0), 1.1, 20.0, 11.0).temperatures_c[-1, ::2].round()
    array([84., 89., 94.])
    """

    def rates(temperatures_c: Floats) -> Floats:
        return balance(row, temperatures_c, air_speed_m_s, air_inlet_c).rates_c_per_h

    conductance_w_k = _inlet_coefficients(row, air_speed_m_s, air_inlet_c) * row.areas_m2
    capacity_j_k = row.masses_kg * aluminium_heat_capacity_j_kg_k(air_inlet_c)
    time_constants = hours * SECONDS_PER_HOUR * float((conductance_w_k / capacity_j_k).max())
    steps = max(_MIN_STEPS, math.ceil(time_constants / _STEP_PER_TIME_CONSTANT))
    step_h = hours / steps
    times_h, temperatures, states = [], [], []
    now_c = start_c.astype(float)
    for step in range(steps + 1):
        settled = bool(np.abs(now_c - air_inlet_c).max() < _SETTLED_K) and step > 0
        times_h.append(hours if settled else step * step_h)
        temperatures.append(now_c)
        states.append(balance(row, now_c, air_speed_m_s, air_inlet_c))
        if settled:
            break
        k1 = states[-1].rates_c_per_h
        k2 = rates(now_c - 0.5 * step_h * k1)
        k3 = rates(now_c - 0.5 * step_h * k2)
        k4 = rates(now_c - step_h * k3)
        now_c = now_c - step_h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
    return Prediction(
        np.array(times_h),
        np.array(temperatures),
        np.array([state.rates_c_per_h for state in states]),
        np.array([state.air_after_c[-1] for state in states]),
    )


def validity_warnings(row: Row, air_speed_m_s: float, air_inlet_c: float) -> list[str]:
    """Say where this case lies outside what the model was made for."""
    found = []
    numbers = reynolds(air_density_kg_m3(air_inlet_c) * air_speed_m_s, row.diameters_m, air_inlet_c)
    low, high = CROSS_FLOW_REYNOLDS_RANGE
    if numbers.min() < low or numbers.max() > high:
        outside = numbers.min() if numbers.min() < low else numbers.max()
        found.append(f"Re is {outside:,.0f}, outside the correlation's range of {low:,.0f} to {high:,.0f}.")
    coefficients = _inlet_coefficients(row, air_speed_m_s, air_inlet_c)
    biot = float((coefficients * row.diameters_m / 4.0).max()) / ALUMINIUM_CONDUCTIVITY_W_M_K
    if biot > THIN_BIOT:
        found.append(f"Bi is {biot:.2f}, above {THIN_BIOT}: not every ingot is thermally thin.")
    return found


def _inlet_coefficients(row: Row, air_speed_m_s: float, air_inlet_c: float) -> Floats:
    return forced_convection(air_density_kg_m3(air_inlet_c) * air_speed_m_s, row.diameters_m, air_inlet_c)
