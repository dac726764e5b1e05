"""What the fans and the damper do in a plan, span by span, and what their steps cost."""

from itertools import groupby
from typing import Any

import numpy as np

from controller.planning.airflow import Airflow, Means
from controller.planning.case import Case
from model.planning.plan import Plan, hours_to_critical

_NOTABLE_H = 0.01


def spans_of(made: Plan, airflow: Airflow) -> list[dict[str, Any]]:
    """A new one begins where the means or the number of fans changes."""
    hours, speeds_m_s = made.schedule
    points = list(zip(hours.tolist(), map(airflow.setting, speeds_m_s.tolist()), strict=True))
    groups = [list(group) for _, group in groupby(points, lambda point: (point[1].means, point[1].fans))]
    ends_h = [*(group[0][0] for group in groups[1:]), points[-1][0]]
    spans = []
    for group, end_h in zip(groups, ends_h, strict=True):
        (start_h, first), (_, last) = group[0], group[-1]
        ends = {key: [getattr(first, key), getattr(last, key)] for key in ("fan_percent", "damper_share", "pulse_s")}
        spans.append({"start_h": start_h, "end_h": end_h, "means": first.means, "fans": first.fans, **ends})
    return spans


def hours_lost(case: Case, made: Plan, airflow: Airflow, air_c: float) -> float:
    """To critical, against air that can be set to any speed."""
    if not made.stepped:
        return 0.0
    planned_h = max(np.inf if hours is None else hours for hours in made.history.hours_to(case.limits.critical_c))
    span = airflow.still_m_s, airflow.span_m_s[1]
    return max(planned_h - hours_to_critical(case.rows, case.start_c, air_c, case.limits, span), 0.0)


def rest_warnings(spans: list[dict[str, Any]], lost_h: float) -> list[str]:
    rests = [f"from {each['start_h']:.2f} to {each['end_h']:.2f} h" for each in spans if each["means"] is Means.REST]
    if not rests:
        return []
    return [
        f"The limit cannot be held at minimum fan, so the fan rests {' and '.join(rests)}. That costs {lost_h:.2f} h."
    ]


def print_spans(case: Case, spans: list[dict[str, Any]], lost_h: float) -> None:
    """Nothing where one fan's speed does it all, since the stages show that."""
    fan = case.settings.logic.fan
    if fan.count == 1 and all(span["means"] is Means.SPEED for span in spans):
        return
    print(f"\n{'From, h':>8} {'To, h':>7}  How the air is given")
    for span in spans:
        print(f"{span['start_h']:8.2f} {span['end_h']:7.2f}  {_in_words(case, span)}")
    if lost_h >= _NOTABLE_H:
        print(f"That takes {lost_h:.2f} h longer to critical than air that can be set to any speed.")


def _in_words(case: Case, span: dict[str, Any]) -> str:
    def between(key: str, scale: float = 1.0) -> str:
        return " to ".join(dict.fromkeys(f"{scale * value:.0f}" for value in span[key]))

    fan = case.settings.logic.fan
    fans = "The fan" if fan.count == 1 else f"{span['fans']} of {fan.count} fans"
    fans += " on" if fan.on_off else f" at {between('fan_percent')} %"
    return {
        Means.REST: "A rest, in still air",
        Means.PULSES: f"{fans}, in pulses of {between('pulse_s')} s a minute",
        Means.DAMPER: f"{fans}, and the damper passes {between('damper_share', 100.0)} % of that air",
        Means.SPEED: fans,
        Means.SKIP_BAND: f"{fans}, the lower edge of a skip band",
    }[span["means"]]
