"""Find the causes of the alarms. One fault gives one cause, unless what follows from it needs an operator too."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.logic.actuation.equipment import Equipment
from controller.logic.actuation.motors import Motor
from controller.logic.actuation.tuning import FANS
from controller.logic.alarms.findings import WHOLE, Cause, Finding, single
from controller.logic.alarms.probes import probe_causes
from controller.logic.alarms.states import AT_REST, Alarms
from controller.logic.estimation.tracking import Tracking
from controller.logic.interface.alarm_catalogue import PROBE_ALARMS, Alarm
from controller.logic.interface.process_image import NOT_WIRED, Inputs, Quality
from controller.logic.interface.setup import Chamber
from controller.logic.regulation.control import Control
from controller.logic.regulation.least_air import Bearing
from controller.logic.sensing.tuning import PLAIN
from controller.wording import say


@dataclass(frozen=True)
class CauseTuning:
    surely_sd: float = 2.5  # by which a rate must pass its limit for the ingot to be surely over it
    maybe_sd: float = 1.0  # at the least air this many are enough for the alarm, and none if there can be no less,
    maybe_from_s: float = 240.0  # once the estimate is this old: before, the doubt is wide in any chamber
    at_least_air: float = 1.02  # x the least air
    weak_share: float = 0.9  # of the limit, at full fan
    drifted: float = 0.15  # in ln(strength), which is beyond the memory's error and a draught's


CAUSE = CauseTuning()
# These are looked for only while a batch runs.
WHILE_RUNNING = (
    *(Alarm.RATE_OVER_LIMIT, Alarm.RATE_UNDER_MINIMUM, Alarm.LOAD_CHANGED, Alarm.CHAMBER_DRIFTED),
    *(Alarm.SURVEY_MISMATCH, Alarm.FAN_NOT_FOLLOWING, Alarm.FAN_TOO_WEAK, Alarm.AIR_LOST, Alarm.LEAST_AIR_TOO_FAST),
)
BATCH_ALARMS = (*WHILE_RUNNING, *PROBE_ALARMS)  # each batch raises its own
FEEDBACK_FAILED, _TRIPPED = "feedback", "tripped"  # kinds of finding
_SERVICE_SOURCE = re.compile(r"Fan \d+(?=: )|Device .+?(?=: )|The .+?(?= is down\.)")


def scan_causes(chamber: Chamber, inputs: Inputs) -> dict[Alarm, Cause]:
    """Those that each scan looks for."""
    causes: dict[Alarm, Cause] = {}
    if down := [name for name, up in inputs.links.items() if not up]:
        causes[Alarm.LINK_DOWN] = {name: Finding(say("No good answer from {listed!s}."), name) for name in down}
    limit_c, outlet = chamber.max_exhaust_c, inputs.air_outlet
    if limit_c is not None and outlet.good and limit_c < outlet.value < PLAIN.range_c[1]:
        message = say("The exhaust is at {now:.0f} °C, over {limit:g} °C.", now=outlet.value, limit=limit_c)
        causes[Alarm.EXHAUST_TOO_HOT] = single(message)
    return causes


def interlock_cause(tripped: tuple[str, ...], inputs: Inputs, alarms: Alarms) -> Cause:
    """One that is latched only because it could not be read is not said to have tripped."""
    cause, before = {}, alarms.get(Alarm.INTERLOCK, AT_REST).raised
    for name in tripped:
        reading, was = inputs.interlocks.get(name, NOT_WIRED), before[name].finding.kind if name in before else ""
        if was == _TRIPPED or (reading.good and (reading.value or not was)):
            finding = Finding(say("Tripped: {listed!s}."), kind=_TRIPPED)
        elif reading.good:
            finding = Finding(say("The fan was stopped because these could not be read: {listed!s}."), kind="latched")
        else:
            words = say("The fan is stopped because these cannot be read: {listed!s}.")
            cut_off = reading.quality is Quality.NO_LINK
            finding = Finding(words, kind="unread", first_cause=Alarm.LINK_DOWN if cut_off else None)
        cause[name] = finding._replace(subject=name.replace("_", " "))
    return cause


def service_causes(faults: Mapping[Alarm, str]) -> dict[Alarm, Cause]:
    """A message about several fans, devices or processes has a sentence or more for each, which begins with it."""
    causes: dict[Alarm, Cause] = {}
    for alarm, message in faults.items():
        told, name = defaultdict[str, list[str]](list), WHOLE
        for sentence in re.split(r"(?<=\.) ", message):
            name = found[0] if (found := _SERVICE_SOURCE.match(sentence)) else name
            told[name].append(sentence)
        causes[alarm] = {name: Finding(" ".join(sentences)) for name, sentences in told.items()}
    return causes


def equipment_causes(equipment: Equipment) -> dict[Alarm, Cause]:
    causes: dict[Alarm, Cause] = {}
    if failed := [str(number) for number, motor in enumerate(equipment.motors, 1) if motor.failed]:
        causes[Alarm.FAN_FAILED] = {each: Finding(say("Told to run, fan {listed} did not."), each) for each in failed}
    if (damper := equipment.damper).useless:
        message = say("Opening the damper did little. It is stuck, or its linkage is broken.")
        causes[Alarm.DAMPER_FAULT] = single(message, "useless")
    elif damper.stuck:
        message = say("The damper is stuck at {percent:.0f} %.", percent=damper.blades_percent)
        causes[Alarm.DAMPER_FAULT] = single(message, "stuck")
    elif damper.feedback_failed:
        message = say("The damper's feedback has failed. It is taken to follow its command.")
        causes[Alarm.DAMPER_FAULT] = single(message, FEEDBACK_FAILED)
    return causes


def turn_causes(control: Control, equipment: Equipment, cooling: bool, tripped: bool) -> dict[Alarm, Cause]:
    """Those that the estimator's turn looks for."""
    tracking = control.tracking
    assert tracking is not None
    found: dict[Alarm, Cause | None] = {
        **probe_causes(control, tracking),
        Alarm.FAN_NOT_FOLLOWING: None if tripped else _fans_not_following(equipment),
        Alarm.RATE_OVER_LIMIT: _limiter_cut(control) or _stopped_too_late(control),
        Alarm.CHAMBER_DRIFTED: _drifted(control, tracking),
        Alarm.SURVEY_MISMATCH: _survey_mismatch(control, tracking),
    }
    if not found[Alarm.FAN_NOT_FOLLOWING]:
        found[Alarm.LEAST_AIR_TOO_FAST] = _least_air_too_fast(control)
    if control.stage.lead is not None and control.settled and not control.observer.blind_s:
        found[Alarm.RATE_OVER_LIMIT] = (
            _over_limit(control, tracking) or found[Alarm.RATE_OVER_LIMIT] or _upset(control, tracking)
        )
        found[Alarm.AIR_LOST] = _air_lost(tracking)
        found[Alarm.RATE_UNDER_MINIMUM] = _under_minimum(control, tracking)
        if cooling and not any(map(found.get, (Alarm.FAN_NOT_FOLLOWING, Alarm.RATE_UNDER_MINIMUM, Alarm.AIR_LOST))):
            found[Alarm.FAN_TOO_WEAK] = _fan_too_weak(control, tracking, equipment)
    return {alarm: cause for alarm, cause in found.items() if cause}


def _drifted(control: Control, tracking: Tracking) -> Cause | None:
    """Another pattern of load says too little of the chamber for this."""
    recall, strength = control.geometry.model.recall, tracking.inference.comparison.strength
    if recall is None or recall.survey is None or not recall.survey.whole or not strength:
        return None
    if abs(drift := strength - math.log(recall.past_strength)) < CAUSE.drifted:
        return None
    faster = say("At the same air, the chamber cools at least {percent:.0f} % faster than it used to.")
    slower = say("At the same air, the chamber cools at least {percent:.0f} % slower than it used to.")
    return single((faster if drift > 0.0 else slower).format(percent=100.0 * abs(math.expm1(drift))))


def _survey_mismatch(control: Control, tracking: Tracking) -> Cause | None:
    comparison = tracking.inference.comparison
    if comparison.holds or not (control.geometry.inferred & ~control.stage.released).any():
        return None
    if comparison.failed:
        return single(say("The probed ingots compare differently than in the survey. The others get a wide margin."))
    return single(say("The chamber has changed too much since its survey for that to prove anything."))


def _fans_not_following(equipment: Equipment) -> Cause:
    cause, several = {}, len(equipment.motors) > 1
    for number, motor in enumerate(equipment.motors, 1):
        if motor.failed or (motor.idle_s and several):  # which FanFailed tells
            continue
        if finding := _not_following(motor):
            numbered = say("Fan {number:d}: {fault}", number=number, fault=finding.words)
            cause[str(number)] = finding._replace(words=numbered) if several else finding
    return cause


def _not_following(motor: Motor) -> Finding | None:
    if (speed := motor.speed).astray:
        words = say("The fan runs at {speed:.1f} %, and should at {told:.1f} %.")
        return Finding(words.format(speed=speed.feedback_percent, told=speed.lagged_percent))
    if speed.feedback_failed:
        return Finding(say("The fan's feedback has failed."), kind=FEEDBACK_FAILED)
    if motor.missed_starts >= FANS.missed_starts:
        return Finding(say("The fan did not turn in its last {count:d} pulses.", count=motor.missed_starts))
    return None


def _least_air_too_fast(control: Control) -> Cause | None:
    if control.least.bearing is not Bearing.TOO_FAST:
        return None
    if control.geometry.chamber.fan.pulses:
        return single(say("The shortest pulse may cool the load too fast, so the fan rests."))
    return single(say("The fan's lowest speed may cool the load too fast, so the fan rests."))


def _stopped_too_late(control: Control) -> Cause | None:
    if not control.least.over:
        return None
    return single(say("The load was over its limit even at minimum fan. The fan is stopped."))


def surely_over_limit(control: Control) -> bool:
    by_estimate = control.tracking is not None and _fastest(control, control.tracking, -CAUSE.surely_sd) is not None
    return by_estimate or control.least.over or bool(control.limiter.cut_s)


def _limiter_cut(control: Control) -> Cause | None:
    if not control.limiter.cut_s:
        return None
    position = control.geometry.positions[control.limiter.over]
    words = say("The reading of ingot {position:d} has fallen faster than its limit allows. The air is cut.")
    return single(words.format(position=position), position=position)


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
    position = control.geometry.positions[index]
    surely = say("Ingot {position:d} is over its limit, at {rate:.0f} ± {doubt:.0f} °C/h.")
    maybe = say("Ingot {position:d} may be over its limit, at {rate:.0f} ± {doubt:.0f} °C/h.")
    message = (surely if surely_over_limit(control) else maybe).format(
        position=position, rate=estimate.rates_c_per_h[index], doubt=2.0 * estimate.rate_sd_c_per_h[index]
    )
    if estimate.forcing.resting or at_least:
        least = say("That is even in still air.") if estimate.forcing.resting else say("That is even at minimum fan.")
        message = f"{message} {least}"
    return single(message, position=position)


def _upset(control: Control, tracking: Tracking) -> Cause | None:
    """The guard cuts the air at once, so the estimate never shows such an ingot surely over its limit."""
    upsets = tracking.probes.upsets
    over = (upsets.c_per_h > control.stage.limits_c_per_h) & (upsets.left_s > 0.0)
    if not over.any():
        return None
    position = control.geometry.positions[int(over.argmax())]
    words = say("Ingot {position:d} alone has begun to cool too fast, or its probe is slipping. The air is cut back.")
    return single(words.format(position=position), position=position)


def _air_lost(tracking: Tracking) -> Cause | None:
    if not tracking.lost_air.share:
        return None
    return single(say("The load cools far more slowly than it did at this air. The fan does not make up for it."))


def _under_minimum(control: Control, tracking: Tracking) -> Cause | None:
    estimate, ceiling_c = tracking.estimate, math.inf
    for band in control.geometry.recipe.bands:
        if band.min_rate_c_per_h is not None:
            inside = (estimate.temperatures_c >= band.above_c) & (estimate.temperatures_c < ceiling_c)
            slow = inside & (estimate.rates_c_per_h + estimate.rate_sd_c_per_h < band.min_rate_c_per_h)
            if slow.any():
                index = int(slow.argmax())
                position, rate = control.geometry.positions[index], estimate.rates_c_per_h[index]
                words = say("Ingot {position:d} cools at {rate:.0f} °C/h, under its minimum of {least:g} °C/h.")
                return single(words.format(position=position, rate=rate, least=band.min_rate_c_per_h), "", position)
        ceiling_c = band.above_c
    return None


def _fan_too_weak(control: Control, tracking: Tracking, equipment: Equipment) -> Cause | None:
    full_percent = control.geometry.chamber.fan.max_percent
    at_full = all(math.isclose(motor.speed.lagged_percent, full_percent, rel_tol=1e-3) for motor in equipment.motors)
    if not at_full or control.flow.throttle < 1.0:
        return None
    share = float((tracking.estimate.rates_c_per_h / control.stage.limits_c_per_h).max())
    if share >= CAUSE.weak_share:
        return None
    return single(say("At full fan the fastest ingot reaches {share:.0%} of its limit.", share=share))
