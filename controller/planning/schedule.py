"""What `ingotcool plan` works out, and its table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.planning.airflow import Airflow
from controller.planning.case import Case, with_model
from controller.planning.equipment import hours_lost, print_spans, rest_warnings, spans_of
from controller.planning.least_air import is_too_fast, warnings_for
from controller.planning.models import Model
from controller.terminal.printing import hours_text
from model.forming.billet import ALONG_AXIS, Billet, transfer
from model.planning.order import best_order
from model.planning.plan import Plan, plan
from model.properties import SECONDS_PER_HOUR

_CHARGER_M_S = 0.5  # a walking pace; natural convection rules at any such speed
_SHORTEST_WINDOW_S = 60.0  # the promise's
_ONLY_THE_MODELS = (
    "Without a memory or a calibration, the fastest safe fixed speed is only the model's. At that speed a real "
    "chamber can cool up to 1.7 x as fast, so never run a load at it unguarded."
)


def with_fitting_model(case: Case, air_c: float) -> Case:
    """The full one, where the load needs pulses or a rest: the published one is far too slow in so little air."""
    full = with_model(case, Model.FULL)
    return full if is_too_fast(full if case.settings.logic.fan.pulses else case, air_c) else case


def after_transfer(case: Case, seconds: float, air_c: float) -> Case:
    """Each ingot as if alone in the open air, which is the most that it can lose."""
    warnings, arrivals_c = list(case.warnings), []
    for ingot, start_c in zip(case.batch.load.ingots, case.start_c.tolist(), strict=True):
        billet = Billet(ingot.length_m, None if ingot.width_m else ingot.diameter_m, ingot.width_m, ingot.thickness_m)
        moved = transfer(billet, start_c, seconds, air_c, _CHARGER_M_S, angle_factor=ALONG_AXIS)
        arrivals_c.append(moved.arrival_temperature_c)
    rates = (case.start_c - arrivals_c) * SECONDS_PER_HOUR / max(seconds, _SHORTEST_WINDOW_S)
    usage = rates / case.limits.allowed(case.start_c)
    if usage.max() > 1.0:
        warnings.append(
            f"In the open air on its way, ingot {case.rows.positions[usage.argmax()]} may cool at "
            f"{rates[usage.argmax()]:.0f} °C/h, over its limit. Shorten the transfer, or cover the load."
        )
    return case._replace(start_c=np.array(arrivals_c), warnings=warnings)


def make_plan(case: Case, air_c: float) -> tuple[Plan, dict[str, Any]]:
    discharge_c = case.batch.recipe.discharge_temperature_c
    if air_c >= discharge_c:
        raise InputError(
            f"--air-temperature is {air_c:g}, so no load reaches discharge at {discharge_c:g} °C. Lower it."
        )
    if case.start_c.max() <= discharge_c:
        raise InputError(f"The load starts below discharge, {discharge_c:g} °C. Raise --start-temperature.")
    airflow = Airflow(case, air_c)
    made = plan(case.rows, case.start_c, air_c, case.limits, discharge_c, airflow.span_m_s, airflow)
    order = best_order(case.rows, case.start_c, air_c, case.limits, airflow.span_m_s)
    spans, lost_h = spans_of(made, airflow), hours_lost(case, made, airflow, air_c)
    # The controller tries the least air before it rests, so a rest does not promise the limit.
    rests = rest_warnings(spans, lost_h) if made.limit_held else []
    schedule_h, schedule_m_s = made.schedule

    def percents(speeds_m_s: Iterable[float]) -> list[float]:
        return [airflow.setting(speed_m_s).fan_percent for speed_m_s in speeds_m_s]

    positions = case.rows.positions.tolist()
    to_critical, to_discharge = (
        [np.inf if hours is None else hours for hours in made.history.hours_to(target_c)]
        for target_c in (case.limits.critical_c, discharge_c)
    )
    full = with_model(case, Model.FULL)
    warnings = case.warnings + rests + made.warnings + warnings_for(full, air_c)
    if is_too_fast(full, air_c) and not is_too_fast(case, air_c):
        warnings.append("The published model is too slow in little air to show that. Give --model full to plan for it.")
    exhaust_c, most_c = made.history.air_outlet_c.max(), case.settings.chamber.max_exhaust_temperature_c
    if most_c is not None and exhaust_c > most_c:
        warnings.append(f"The exhaust reaches {exhaust_c:.0f} °C, above the chamber's limit of {most_c:g} °C.")
    result: dict[str, Any] = {
        "model": case.model,
        "calibrated": case.calibrated,
        "memory": case.remembered,
        "limit_held": made.limit_held and not rests,
        "minimum_held": made.minimum_held,
        "hours_to_critical": max(to_critical),
        "hours_to_discharge": max(to_discharge),
        "stages": [
            {
                "lead_position": None if stage.lead is None else positions[stage.lead],
                "limiting_position": None if stage.limiting is None else positions[stage.limiting],
                "start_h": stage.start_h,
                "end_h": stage.end_h,
                "air_speed_m_s": [stage.start_m_s, stage.end_m_s],
                "fan_percent": percents((stage.start_m_s, stage.end_m_s)),
            }
            for stage in made.stages
        ],
        "schedule": {"hours": schedule_h.tolist(), "fan_percent": percents(schedule_m_s.tolist())},
        "equipment": spans,
        "hours_lost": lost_h,
        "ingots": [
            {
                "position": position,
                "start_temperature_c": float(case.start_c[index]),
                "peak_rate_c_per_h": float(made.peak_rates_c_per_h[index]),
                "hours_to_critical": to_critical[index],
                "hours_to_discharge": to_discharge[index],
            }
            for index, position in enumerate(positions)
        ],
        "best_fixed": None,
        "best_order": None,
        "warnings": warnings,
    }
    if fixed := made.fixed:
        setting = airflow.setting(fixed.air_speed_m_s)
        if not case.calibrated:
            warnings.append(_ONLY_THE_MODELS)
        result["best_fixed"] = {
            **fixed._asdict(),
            "fan_percent": setting.fan_percent,
            "fans": setting.fans,
            "damper_share": setting.damper_share,
            "hours_saved": max(fixed.hours_to_critical - max(to_critical), 0.0),
        }
    if order:
        result["best_order"] = {
            "positions": [positions[index] for index in order.indices],
            "hours_saved": order.hours_saved,
            "exhaustive": order.exhaustive,
        }
    return made, result


def print_plan(case: Case, result: dict[str, Any]) -> None:
    print(
        f"{case.title}\n\n{'Stage':>5} {'Limited by':>11} {'From, h':>8} {'To, h':>7} {'Fan, %':>15} {'Air, m/s':>15}"
    )
    for stage in result["stages"]:
        lead, limiting = stage["lead_position"], stage["limiting_position"]
        # The service numbers a stage by its lead ingot's place in the load.
        number = case.rows.positions.tolist().index(lead) + 1 if lead else "fast"
        fan, air = "{:.1f} to {:.1f}".format(*stage["fan_percent"]), "{:.2f} to {:.2f}".format(*stage["air_speed_m_s"])
        by = f"ingot {limiting}" if limiting else "the fan"
        print(f"{number:>5} {by:>11} {stage['start_h']:8.2f} {stage['end_h']:7.2f} {fan:>15} {air:>15}")
    print_spans(case, result["equipment"], result["hours_lost"])
    print(f"\n{'Ingot':>5} {'Start, °C':>10} {'Peak, °C/h':>11} {'To critical, h':>15} {'To discharge, h':>16}")
    for ingot in result["ingots"]:
        print(
            f"{ingot['position']:5} {ingot['start_temperature_c']:10.1f} {ingot['peak_rate_c_per_h']:11.1f} "
            f"{hours_text(ingot['hours_to_critical']):>15} {hours_text(ingot['hours_to_discharge']):>16}"
        )
    print(
        f"\nThe load reaches {case.limits.critical_c:g} °C in {hours_text(result['hours_to_critical'])} h, "
        f"and discharge in {hours_text(result['hours_to_discharge'])} h."
    )
    if fixed := result["best_fixed"]:
        print(
            f"The fastest safe fixed speed, {fixed['air_speed_m_s']:.2f} m/s ({_fixed_setting(case, fixed)}), takes "
            f"{hours_text(fixed['hours_to_critical'])} h and {hours_text(fixed['hours_to_discharge'])} h: "
            f"the plan saves {hours_text(fixed['hours_saved'])} h to critical."
        )
    else:
        print("No fixed speed keeps the limit.")
    if order := result["best_order"]:
        listed, saved_h = ", ".join(map(str, order["positions"])), order["hours_saved"]
        if order["positions"] == case.rows.positions.tolist():
            print("No better order of the ingots was found.")
        elif saved_h > 0.0:
            print(f"Loading the ingots in the order {listed} saves {saved_h:.2f} h to critical.")
        else:
            print(f"Loading the ingots in the order {listed} lowers the peak rate, and takes {-saved_h:.2f} h longer.")


def _fixed_setting(case: Case, fixed: dict[str, Any]) -> str:
    fans = f"{fixed['fans']} of {case.settings.fan.count} fans at " if case.settings.fan.count > 1 else ""
    damper = f", with the damper passing {100.0 * fixed['damper_share']:.0f} %" if fixed["damper_share"] < 1.0 else ""
    return f"{fans}{fixed['fan_percent']:.1f} %{damper}"
