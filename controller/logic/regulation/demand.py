"""The air that one scan asks for: the least of what everything allows, and the reason for it."""

import math
from typing import NamedTuple

from controller.logic.interface.process_image import Quality
from controller.logic.regulation.control import Control
from controller.logic.regulation.least_air import Bearing
from controller.logic.regulation.tuning import DEMAND
from controller.logic.sensing.air import fall_since_turn_k
from controller.logic.sensing.plain import NO_LINK
from controller.logic.sensing.window import INGOTS
from controller.wording import say


class Demand(NamedTuple):
    percent: float | None  # None for the safe state
    reason: str


def all_probes_lost(control: Control) -> bool:
    """If it is the link that is lost, the model bridges a short while first."""
    if not control.observer.blind_s or control.tracking is None:
        return False
    return control.observer.blind_s > DEMAND.bridge_s or NO_LINK not in control.tracking.probes.codes


def capped_percent(control: Control) -> float:
    """The guard's cap, lowered for a fall of the air since its turn."""
    cap, flow = control.cap, control.flow
    if cap.per_kelvin == 0.0:
        return cap.percent
    fall_k = fall_since_turn_k(control.observer.air, control.inlet_fall, control.outlet_fall)
    percent = cap.percent * math.exp(-cap.per_kelvin * fall_k)
    # A heavy fan slows down sooner for a command that is lower still.
    behind_percent = (flow.percent / flow.overspeed - DEMAND.coasting_from * percent) * (flow.throttle >= 1.0)
    return max(percent - DEMAND.coasting_gain * behind_percent, 0.0) if behind_percent > 0.0 else percent


class Situation(NamedTuple):
    """What a scan knows beside the control loop."""

    now_percent: float  # that the last scan asked for
    manual_percent: float | None
    drive_down: bool
    linked: bool  # every device answers that is still needed


def air_demand(control: Control, situation: Situation, dt_s: float) -> Demand:
    now_percent, manual_percent, drive_down, linked = situation
    fan, positions, least_percent = control.geometry.chamber.fan, control.geometry.positions, control.flow.least_percent
    if control.tracking is None or all_probes_lost(control):
        return Demand(None, say("No probe can be believed"))
    if control.least.bearing is Bearing.TOO_FAST:
        return Demand(0.0, say("The least air is too much for the load, so the fan rests"))
    if control.least.bearing is Bearing.UNTRIED:
        return Demand(0.0, say("Measuring how fast still air cools, before the first pulse"))
    if control.least.has_grown(control.flow) and not control.flow.told_percent:
        return Demand(0.0, say("The damper is stuck, so the fan waits for the guard"))
    if drive_down:
        return Demand(least_percent, say("Waiting for the drive to start"))
    if not control.regulating:
        return Demand(
            least_percent, say("Waiting for the probes to settle") if control.flow.ready else say("Shutting the damper")
        )
    if (check := control.rebound.check) is not None:
        return Demand(max(check.percent, least_percent), say("Checking how much the air cools the probes"))

    limiting = control.cap.limiting
    fresh = control.tracking.informed and linked and Quality.GOOD in control.window.qualities[INGOTS]
    rise_percent = fan.slew_percent_per_s * min(dt_s, DEMAND.longest_rise_s) * fresh
    bounds = [
        (
            min(control.trim.percent, capped_percent(control)),
            _guard_reason(control, None if limiting is None else positions[limiting]),
        ),
        (control.limiter.allowed_percent, say("The readings fell too fast, so the air is held back")),
        (
            max(now_percent, least_percent) + rise_percent,
            say("The fan is speeding up") if fresh else say("Waiting for fresh readings"),
        ),
    ]
    if control.stage.lead is not None:
        bounds.append((control.least.ceiling_percent, say("Learning how the load answers the air")))
    if manual_percent is not None:
        bounds.append((manual_percent, say("The operator has set the speed")))
    percent, reason = min(bounds, key=lambda bound: bound[0])
    return Demand(percent if percent >= least_percent else least_percent, reason)  # NaN gives the least too


def _guard_reason(control: Control, position: int | None) -> str:
    if not control.settled:
        return say("Checking that the chamber is as it was before the restart")
    if control.stage.lead is None:
        return say("Every ingot is below critical, so the fan is free")
    if position is None:
        full = control.cap.percent >= control.geometry.chamber.fan.max_percent
        return say("The fan is at its greatest speed") if full else say("The fan is speeding up")
    if control.geometry.inferred[control.cap.limiting]:
        return say("Ingot {position:d} has no probe, and by the survey it may be at its limit", position=position)
    if not control.cap.measured:
        return say("Ingot {position:d} is not measured, and may be at its limit", position=position)
    return (
        say("Learning how the load answers the air")
        if control.cap.learning
        else say("Ingot {position:d} is at its limit", position=position)
    )
