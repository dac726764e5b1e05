"""Settings for other loads, and independent references for the model."""

import numpy as np
from scipy.integrate import solve_ivp

from model.planning.cooling import Limits
from model.row import Row, balance
from tests.support.rig import chamber_document, write_toml

LIMITS = Limits(np.array([300.0]), np.array([70.0]))


def config_with(path, diameters_m=(0.24,) * 5, **changes):
    ingots = [{"diameter_m": diameter, "length_m": 12.0} for diameter in diameters_m]
    probes = [
        {"device": "io", "table": "input", "address": 200 + index, "type": "int16", "scale": 0.1}
        for index in range(len(ingots))
    ]
    return write_toml(
        path, chamber_document(load={"ingots": ingots}, signals={"ingot_temperatures": probes}, **changes)
    )


def air(name, celsius):
    """A property of dry air by CoolProp, which takes seconds to import."""
    from CoolProp.CoolProp import PropsSI

    return PropsSI(name, "T", celsius + 273.15, "P", 101325, "Air")


def scipy_hours(design, rtol):
    """The time to 300 °C by scipy, on the controller's row model."""
    row = Row(np.full(design.ingots, design.diameter_m), np.full(design.ingots, 12.0), design.channel_width_m)

    def slope(_, temperatures_c):
        return -balance(row, temperatures_c, design.air_speed_m_s, 20.0, passes=3).rates_c_per_h

    def critical(_, temperatures_c):
        return temperatures_c.max() - 300.0

    critical.terminal = True
    return solve_ivp(slope, (0, 1000), np.full(design.ingots, 500.0), events=critical, rtol=rtol).t_events[0][0]
