"""Find the causes of the process alarms. One fault gives one cause: what follows from it is left out."""

import math
from dataclasses import dataclass

import numpy as np

from controller.logic.actuation.equipment import Equipment
from controller.logic.actuation.tuning import FANS
from controller.logic.alarms.states import Cause
from controller.logic.estimation.tracking import Tracking
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import Inputs
from controller.logic.interface.setup import Chamber
from controller.logic.interface.status import ProbeStatus
from controller.logic.regulation.control import Control
from controller.logic.regulation.demand import all_probes_lost
from controller.logic.regulation.least_air import Bearing
from controller.logic.regulation.tuning import DEMAND
from controller.logic.sensing.plain import GOOD, NO_LINK, NO_PROBE, STATUSES
from controller.logic.sensing.tuning import PLAIN


@dataclass(frozen=True)
class CauseTuning:
    surely_sd: float = 2.5  # by which a rate must pass its limit for the ingot to be surely over it
    maybe_sd: float = 1.0  # at the least air this many are enough for the alarm, and none if there can be no less,
    maybe_from_s: float = 240.0  # once the estimate is this old: before, the doubt is wide in any chamber
    at_least_air: float = 1.02  # x the least air
    weak_share: float = 0.9  # of the limit, at full fan
    drifted: float = 0.15  # in ln(strength), which is beyond the memory's error and a draught's
    listed: int = 6  # probes named in one message


CAUSE = CauseTuning()
# These are looked for only while a batch runs.
BATCH_ALARMS = (
    *(Alarm.ALL_PROBES_LOST, Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT, Alarm.FAN_NOT_FOLLOWING),
    *(
        Alarm.RATE_OVER_LIMIT,
        Alarm.RATE_UNDER_MINIMUM,
        Alarm.FAN_TOO_WEAK,
        Alarm.LOAD_CHANGED,
        Alarm.LEAST_AIR_TOO_FAST,
    ),
    *(Alarm.CHAMBER_DRIFTED, Alarm.SURVEY_MISMATCH),
)


def scan_causes(chamber: Chamber, tripped: tuple[str, ...], inputs: Inputs) -> dict[Alarm, Cause]:
    """Those that each scan looks for."""
    causes = {}
    if tripped:
        causes[Alarm.INTERLOCK] = Cause(f"Tripped: {', '.join(tripped)}.", frozenset(tripped))
    if down := [name for name, up in inputs.links.items() if not up]:
        causes[Alarm.LINK_DOWN] = Cause(f"No good answer from {', '.join(down)}.", frozenset(down))
    limit_c, outlet = chamber.max_exhaust_c, inputs.air_outlet
    if limit_c is not None and outlet.good and limit_c < outlet.value < PLAIN.range_c[1]:
        causes[Alarm.EXHAUST_TOO_HOT] = Cause(f"The exhaust is at {outlet.value:.0f} °C, over {limit_c:g} °C.")
    return causes


def equipment_causes(equipment: Equipment) -> dict[Alarm, Cause]:
    causes, damper = {}, equipment.damper
    if failed := [number for number, motor in enumerate(equipment.motors, 1) if motor.failed]:
        causes[Alarm.FAN_FAILED] = Cause(f"Told to run, fan {', '.join(map(str, failed))} did not.", frozenset(failed))
    if damper.useless:
        causes[Alarm.DAMPER_FAULT] = Cause("Opening the damper did little. It is stuck, or its linkage is broken.")
    elif damper.stuck:
        causes[Alarm.DAMPER_FAULT] = Cause(f"The damper is stuck at {damper.blades_percent:.0f} %.")
    elif damper.feedback_failed:
        causes[Alarm.DAMPER_FAULT] = Cause("The damper's feedback has failed. It is taken to follow its command.")
    return causes


def turn_causes(control: Control, equipment: Equipment, cooling: bool, tripped: bool) -> dict[Alarm, Cause]:
    """Those that the estimator's turn looks for."""
    tracking = control.tracking
    assert tracking is not None
    found = {
        Alarm.ALL_PROBES_LOST if all_probes_lost(control) else Alarm.PROBE_FAULT: _probe_fault(control, tracking),
        Alarm.AIR_PROBE_FAULT: _air_probe_fault(control),
        Alarm.FAN_NOT_FOLLOWING: None if tripped else _fan_not_following(equipment),
        Alarm.RATE_OVER_LIMIT: _limiter_cut(control) or _stopped_too_late(control),
        Alarm.CHAMBER_DRIFTED: _drifted(control, tracking),
        Alarm.SURVEY_MISMATCH: _survey_mismatch(control, tracking),
    }
    if not found[Alarm.FAN_NOT_FOLLOWING]:
        found[Alarm.LEAST_AIR_TOO_FAST] = _least_air_too_fast(control)
    if control.stage.lead is not None and control.settling.settled and not control.blind_s:
        found[Alarm.RATE_OVER_LIMIT] = _over_limit(control, tracking) or found[Alarm.RATE_OVER_LIMIT]
        found[Alarm.RATE_UNDER_MINIMUM] = _under_minimum(control, tracking)
        if cooling and not (found[Alarm.FAN_NOT_FOLLOWING] or found[Alarm.RATE_UNDER_MINIMUM]):
            found[Alarm.FAN_TOO_WEAK] = _fan_too_weak(control, tracking, equipment)
    return {alarm: cause for alarm, cause in found.items() if cause}


def _probe_fault(control: Control, tracking: Tracking) -> Cause | None:
    codes = tracking.probes.codes
    if not np.count_nonzero(codes != GOOD):
        return None
    faulty = (codes != GOOD) & (codes != NO_PROBE)
    if control.blind_s <= DEMAND.bridge_s:
        faulty &= codes != NO_LINK
    faults = [(control.geometry.positions[index], STATUSES[codes[index]]) for index in faulty.nonzero()[0]]
    if not faults:
        return None
    listed = ", ".join(f"{position} ({status})" for position, status in faults[: CAUSE.listed])
    more = f" and {len(faults) - CAUSE.listed} more" if len(faults) > CAUSE.listed else ""
    return Cause(f"Not believed: the probe at position {listed}{more}.", frozenset(place for place, _ in faults))


def _air_probe_fault(control: Control) -> Cause | None:
    fine = (ProbeStatus.GOOD, ProbeStatus.NO_PROBE, ProbeStatus.NO_LINK)
    probes = {"inlet": control.air.inlet.status, "outlet": control.air.outlet.status}
    faults = {name: status for name, status in probes.items() if status not in fine}
    listed = ", ".join(f"air {name} ({status})" for name, status in faults.items())
    return Cause(f"Not believed: {listed}.", frozenset(faults)) if faults else None


def _drifted(control: Control, tracking: Tracking) -> Cause | None:
    """Another pattern of load says too little of the chamber for this."""
    recall, strength = control.geometry.recall, tracking.inference.comparison.strength
    if recall is None or recall.survey is None or not strength:
        return None
    if abs(drift := strength - math.log(recall.past_strength)) < CAUSE.drifted:
        return None
    way = "faster" if drift > 0.0 else "slower"
    return Cause(
        f"At the same air, the chamber cools at least {100.0 * abs(math.expm1(drift)):.0f} % {way} than it used to."
    )


def _survey_mismatch(control: Control, tracking: Tracking) -> Cause | None:
    comparison = tracking.inference.comparison
    if comparison.holds or not (control.geometry.inferred & ~control.stage.released).any():
        return None
    if comparison.failed:
        return Cause("The probed ingots compare differently than in the survey. The others get a wide margin.")
    return Cause("The chamber has changed too much since its survey for that to prove anything.")


def _fan_not_following(equipment: Equipment) -> Cause | None:
    for number, motor in enumerate(equipment.motors, 1):
        name, speed = f"Fan {number}" if len(equipment.motors) > 1 else "The fan", motor.speed
        if motor.failed or (motor.idle_s and len(equipment.motors) > 1):  # which FanFailed tells
            continue
        if speed.astray:
            return Cause(f"{name} runs at {speed.feedback_percent:.1f} %, and should at {speed.lagged_percent:.1f} %.")
        if speed.feedback_failed:
            return Cause(f"{name}'s feedback has failed.")
        if motor.missed_starts >= FANS.missed_starts:
            return Cause(f"{name} did not turn in its last {motor.missed_starts} pulses.")
    return None


def _least_air_too_fast(control: Control) -> Cause | None:
    if control.least.bearing is not Bearing.TOO_FAST:
        return None
    least = "The shortest pulse" if control.geometry.chamber.fan.pulses else "The fan's lowest speed"
    return Cause(f"{least} may cool the load too fast, so the fan rests.")


def _stopped_too_late(control: Control) -> Cause | None:
    return Cause("The load was over its limit even at minimum fan. The fan is stopped.") if control.least.over else None


def surely_over_limit(control: Control) -> bool:
    by_estimate = control.tracking is not None and _fastest(control, control.tracking, -CAUSE.surely_sd) is not None
    return by_estimate or control.least.over or bool(control.limiter.cut_s)


def _limiter_cut(control: Control) -> Cause | None:
    if not control.limiter.cut_s:
        return None
    position = control.geometry.positions[control.limiter.over]
    return Cause(f"The reading of ingot {position} has fallen faster than its limit allows. The air is cut.")


def _fastest(control: Control, tracking: Tracking, sds: float) -> int | None:
    """The index of the measured or inferred ingot whose rate, plus so many deviations, is most over its limit."""
    estimate = tracking.estimate
    rates = estimate.rates_c_per_h + sds * estimate.rate_sd_c_per_h
    if not np.count_nonzero(rates > control.stage.limits_c_per_h):
        return None
    limits = control.geometry.max_rates(estimate.temperatures_c, estimate.temperatures_c)
    usage = np.where((tracking.probes.believed & ~tracking.suspect) | control.geometry.inferred, rates / limits, 0.0)
    return int(usage.argmax()) if usage.max() > 1.0 else None


def _over_limit(control: Control, tracking: Tracking) -> Cause | None:
    """At the least air the controller can do no more, so there a likely excess is enough for the alarm."""
    estimate, flow = tracking.estimate, control.flow
    at_least = control.cap.percent < flow.least_percent and flow.percent <= CAUSE.at_least_air * flow.least_percent
    sds = CAUSE.surely_sd
    if at_least and estimate.forcing.age_s > CAUSE.maybe_from_s:
        sds = 0.0 if estimate.forcing.resting or control.geometry.chamber.fan.must_keep_turning else CAUSE.maybe_sd
    index = _fastest(control, tracking, -sds)
    if index is None:
        return None
    verb = "is" if surely_over_limit(control) else "may be"
    minimum = " even in still air" if estimate.forcing.resting else " even at minimum fan" * at_least
    rate = f"{estimate.rates_c_per_h[index]:.0f} ± {2.0 * estimate.rate_sd_c_per_h[index]:.0f} °C/h"
    return Cause(f"Ingot {control.geometry.positions[index]} {verb} over its limit{minimum}, at {rate}.")


def _under_minimum(control: Control, tracking: Tracking) -> Cause | None:
    estimate, ceiling_c = tracking.estimate, math.inf
    for band in control.geometry.recipe.bands:
        if band.min_rate_c_per_h is not None:
            inside = (estimate.temperatures_c >= band.above_c) & (estimate.temperatures_c < ceiling_c)
            slow = inside & (estimate.rates_c_per_h + estimate.rate_sd_c_per_h < band.min_rate_c_per_h)
            if slow.any():
                index = int(slow.argmax())
                rates = f"{estimate.rates_c_per_h[index]:.0f} °C/h, under its minimum of {band.min_rate_c_per_h:g}"
                return Cause(f"Ingot {control.geometry.positions[index]} cools at {rates}.")
        ceiling_c = band.above_c
    return None


def _fan_too_weak(control: Control, tracking: Tracking, equipment: Equipment) -> Cause | None:
    full_percent = control.geometry.chamber.fan.max_percent
    at_full = all(math.isclose(motor.speed.lagged_percent, full_percent, rel_tol=1e-3) for motor in equipment.motors)
    if not at_full or control.flow.throttle < 1.0:
        return None
    share = float((tracking.estimate.rates_c_per_h / control.stage.limits_c_per_h).max())
    return (
        Cause(f"At full fan the fastest ingot reaches {share:.0%} of its limit.") if share < CAUSE.weak_share else None
    )
