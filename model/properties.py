"""Properties of aluminium and of dry air, in SI units, by temperature in °C."""

import numpy as np

from model.arrays import Floats, Values

ZERO_CELSIUS_K = 273.15
SECONDS_PER_HOUR = 3600.0
STEFAN_BOLTZMANN_W_M2_K4 = 5.670374419e-8

ALUMINIUM_DENSITY_KG_M3 = 2700.0
ALUMINIUM_CONDUCTIVITY_W_M_K = 150.0  # a round figure for hot wrought alloys, which span about 120 to 200
_ALUMINIUM_KG_PER_MOL = 0.0269815

# Dry air at 101,325 Pa, from CoolProp 8.1: °C, kg/m³, J/(kg K), W/(m K), m²/s.
_AIR_C, _AIR_DENSITY, _AIR_HEAT_CAPACITY, _AIR_CONDUCTIVITY, _AIR_KINEMATIC_VISCOSITY = np.array(
    [
        (-20.0, 1.3956, 1005.5, 0.02281, 11.61e-6),
        (20.0, 1.2046, 1006.1, 0.02587, 15.11e-6),
        (100.0, 0.9459, 1011.2, 0.03162, 23.15e-6),
        (200.0, 0.7458, 1025.0, 0.03825, 34.92e-6),
        (300.0, 0.6157, 1045.1, 0.04442, 48.42e-6),
        (400.0, 0.5242, 1068.5, 0.05024, 63.50e-6),
        (500.0, 0.4564, 1092.4, 0.05580, 80.04e-6),
        (600.0, 0.4041, 1115.1, 0.06114, 97.98e-6),
    ]
).T.copy()
_AIR_VISCOSITY = _AIR_DENSITY * _AIR_KINEMATIC_VISCOSITY
_AIR_DENSITY_TIMES_K = 353.1  # p M / R


def aluminium_heat_capacity_j_kg_k(temperature_c: Values) -> Floats:
    """Specific heat by the NIST Shomate fit. Valid from 25 to 660 °C, and smooth down to -60 °C.

    >>> aluminium_heat_capacity_j_kg_k(np.array([300.0, 500.0])).round()
    array([1023., 1117.])
    """
    x = np.add(temperature_c, ZERO_CELSIUS_K) / 1000.0
    molar: Floats = 28.0892 + x * (-5.414849 + x * (8.560423 + x * 3.42737)) - 0.277375 / (x * x)
    return molar / _ALUMINIUM_KG_PER_MOL


def air_density_kg_m3(temperature_c: Values) -> Floats:
    """Density of dry air at 101,325 Pa, as an ideal gas.

    >>> round(float(air_density_kg_m3(20.0)), 3)
    1.205
    """
    return np.asarray(_AIR_DENSITY_TIMES_K / (temperature_c + ZERO_CELSIUS_K))


def air_heat_capacity_j_kg_k(temperature_c: Values) -> Floats:
    """Specific heat at constant pressure. Tabulated from -20 to 600 °C, and held constant outside."""
    return np.asarray(np.interp(temperature_c, _AIR_C, _AIR_HEAT_CAPACITY))


def air_conductivity_w_m_k(temperature_c: Values) -> Floats:
    """Thermal conductivity. Tabulated from -20 to 600 °C, and held constant outside."""
    return np.asarray(np.interp(temperature_c, _AIR_C, _AIR_CONDUCTIVITY))


def air_viscosity_pa_s(temperature_c: Values) -> Floats:
    """Dynamic viscosity. Tabulated from -20 to 600 °C, and held constant outside."""
    return np.asarray(np.interp(temperature_c, _AIR_C, _AIR_VISCOSITY))
