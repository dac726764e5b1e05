"""The variables that operators see, and where each gets its value."""

import math
from collections.abc import Callable
from typing import NamedTuple

from asyncua import ua

from controller.logic.snapshot import Snapshot
from controller.logic.status import IngotStatus

NAMESPACE = "urn:ingotcool"
TEXT, NUMBER, COUNT, FLAG = ua.VariantType.String, ua.VariantType.Double, ua.VariantType.Int32, ua.VariantType.Boolean

Value = str | float | int | bool | None  # None and NaN are unknown


class Variable(NamedTuple):
    path: str  # the node id; its parts are the browse path
    type: ua.VariantType
    description: str
    value: Callable[[Snapshot], Value]


def variables(positions: int) -> list[Variable]:
    def alarms(snapshot: Snapshot) -> str:
        return " ".join(f"{alarm.alarm}: {alarm.message}" for alarm in snapshot.status.alarms if alarm.active)

    return [
        Variable(
            "Chamber.State", TEXT, "Idle, Cooling, FastCooling, Complete, Held or Aborted", lambda s: s.status.phase
        ),
        Variable("Chamber.Stage", COUNT, "From 1 while an ingot is guarded, otherwise 0", lambda s: s.status.stage),
        Variable("Chamber.Batch", TEXT, "The batch's id", lambda s: s.status.batch.id if s.status.batch else ""),
        Variable("Chamber.Outcome", TEXT, "The batch's outcome so far", lambda s: s.status.outcome or ""),
        Variable("Chamber.TimeLeft", NUMBER, "To discharge, s", lambda s: s.status.time_left_s),
        Variable("Chamber.AlarmText", TEXT, "The active alarms", alarms),
        Variable("Chamber.Simulated", FLAG, "The clock is not the real one", lambda s: s.simulated),
        Variable("Chamber.Air.Inlet", NUMBER, "°C", lambda s: s.inputs.air_inlet.value),
        Variable("Chamber.Air.Outlet", NUMBER, "°C", lambda s: s.inputs.air_outlet.value),
        Variable("Chamber.Fan.Command", NUMBER, "%", lambda s: s.outputs.fan_percent),
        Variable("Chamber.Fan.Feedback", NUMBER, "%", lambda s: s.inputs.fan_feedback.value),
        *(variable for position in range(1, positions + 1) for variable in _ingot_variables(position)),
    ]


def _ingot_variables(position: int) -> list[Variable]:
    def estimate(pick: Callable[[IngotStatus], Value]) -> Callable[[Snapshot], Value]:
        return lambda s: next((pick(ingot) for ingot in s.status.ingots if ingot.position == position), None)

    def measured(snapshot: Snapshot) -> float:
        doubted = estimate(lambda ingot: ingot.probe != "Good")(snapshot)
        return math.nan if doubted else snapshot.inputs.ingots[position - 1].value

    path = f"Chamber.Ingots.{position}"
    return [
        Variable(f"{path}.Temperature", NUMBER, "Measured, °C; bad while the probe is in doubt", measured),
        Variable(f"{path}.EstimatedTemperature", NUMBER, "°C", estimate(lambda ingot: ingot.temperature_c)),
        Variable(f"{path}.CoolingRate", NUMBER, "°C/h, positive while cooling", estimate(lambda i: i.rate_c_per_h)),
        Variable(f"{path}.ProbeStatus", TEXT, "Good, or what is wrong", estimate(lambda ingot: ingot.probe)),
    ]
