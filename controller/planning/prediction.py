"""What `ingotcool predict` works out, and its table."""

from typing import Any

import numpy as np

from controller.planning.airflow import beyond_fan_warnings
from controller.planning.case import Case
from controller.terminal.printing import hours_text
from model.planning.open_loop import Prediction, minimum_warnings, open_loop, range_warnings


def make_prediction(case: Case, speed_m_s: float, air_c: float, hours: float) -> tuple[Prediction, dict[str, Any]]:
    history = open_loop(case.rows, case.start_c, speed_m_s, air_c, hours)
    biot = case.rows.biot(case.rows.at(case.start_c, speed_m_s, air_c))
    warnings = case.warnings + range_warnings(case.rows, np.array([speed_m_s]), air_c, biot)
    warnings += minimum_warnings(case.rows, history, case.limits) + beyond_fan_warnings(case, speed_m_s)
    too_fast = history.rates_c_per_h > case.limits.allowed(history.temperatures_c)
    return history, {
        "model": case.model,
        "final_temperatures_c": history.temperatures_c[-1].tolist(),
        "peak_rates_c_per_h": history.rates_c_per_h.max(axis=0).tolist(),
        "hours_to_critical": history.hours_to(case.limits.critical_c),
        "over_limit": too_fast.any(axis=0).tolist(),
        "final_air_outlet_c": float(history.air_outlet_c[-1]),
        "warnings": warnings,
    }


def print_prediction(case: Case, history: Prediction, result: dict[str, Any]) -> None:
    print(f"{'Ingot':>5} {'Start, °C':>10} {'End, °C':>8} {'Peak, °C/h':>11} {'To critical, h':>15}")
    start_c, end_c = history.temperatures_c[[0, -1]]
    for index, position in enumerate(case.rows.positions.tolist()):
        peak, hours = result["peak_rates_c_per_h"][index], hours_text(result["hours_to_critical"][index])
        note = "  over the limit" if result["over_limit"][index] else ""
        print(f"{position:5} {start_c[index]:10.1f} {end_c[index]:8.1f} {peak:11.1f} {hours:>15}{note}")
    first_c, last_c = history.air_outlet_c[[0, -1]]
    print(f"The air leaves at {first_c:.1f} °C at first, and {last_c:.1f} °C at the end.")
