"""Find the causes of the process alarms. One fault gives one cause: what follows from it is left out."""

import math

import numpy as np

from controller.logic.alarm_catalogue import Alarm
from controller.logic.alarms import Cause
from controller.logic.probes import GOOD, NO_LINK, NO_PROBE, STATUSES
from controller.logic.process_image import Inputs, Quality
from controller.logic.state import Run, State
from controller.logic.status import Phase, ProbeStatus
from controller.logic.tracking import Tracking
from controller.logic.window import FEEDBACK

BRIDGE_S = 30.0  # for this long, the model stands in for probes whose link is down
_SURELY_SD = 2.5
_MAYBE_SD = 1.5
_SETTLED_S = 240.0  # before this, the doubt is wide in any chamber
_WEAK_SHARE = 0.9  # of the limit, at full fan
_LISTED = 6


def scan_causes(state: State, inputs: Inputs) -> dict[Alarm, Cause]:
    """Those that each scan looks for."""
    causes = {}
    if state.tripped:
        causes[Alarm.INTERLOCK] = Cause(f"Tripped: {', '.join(state.tripped)}.", frozenset(state.tripped))
    if down := [name for name, up in inputs.links.items() if not up]:
        causes[Alarm.LINK_DOWN] = Cause(f"No good answer from {', '.join(down)}.", frozenset(down))
    limit_c, outlet = state.chamber.max_exhaust_c, inputs.air_outlet
    if limit_c is not None and outlet.good and limit_c < outlet.value < 700.0:
        causes[Alarm.EXHAUST_TOO_HOT] = Cause(f"The exhaust is at {outlet.value:.0f} °C, over {limit_c:g} °C.")
    return causes


def turn_causes(state: State, run: Run, tracking: Tracking) -> dict[Alarm, Cause]:
    """Those that the estimator's turn looks for."""
    found = {
        Alarm.ALL_PROBES_LOST if all_probes_lost(run, tracking) else Alarm.PROBE_FAULT: _probe_fault(run, tracking),
        Alarm.AIR_PROBE_FAULT: _air_probe_fault(tracking),
        Alarm.FAN_NOT_FOLLOWING: None if state.tripped else _fan_not_following(run, tracking),
    }
    if tracking.guarded.lead is not None and run.blind_s == 0.0:
        found[Alarm.RATE_OVER_LIMIT] = _over_limit(run, tracking)
        found[Alarm.RATE_UNDER_MINIMUM] = _under_minimum(run, tracking)
        if not (found[Alarm.FAN_NOT_FOLLOWING] or found[Alarm.RATE_UNDER_MINIMUM]):
            found[Alarm.FAN_TOO_WEAK] = _fan_too_weak(state, tracking)
    return {alarm: cause for alarm, cause in found.items() if cause}


def all_probes_lost(run: Run, tracking: Tracking) -> bool:
    """If it is the link that is lost, the model bridges a short while first."""
    return run.blind_s > BRIDGE_S or (run.blind_s > 0.0 and not (tracking.probes.codes == NO_LINK).any())


def _probe_fault(run: Run, tracking: Tracking) -> Cause | None:
    codes = tracking.probes.codes
    if not np.count_nonzero(codes != GOOD):
        return None
    faulty = (codes != GOOD) & (codes != NO_PROBE)
    if run.blind_s <= BRIDGE_S:
        faulty &= codes != NO_LINK
    faults = [(run.geometry.positions[index], STATUSES[codes[index]]) for index in faulty.nonzero()[0]]
    if not faults:
        return None
    listed = ", ".join(f"{position} ({status})" for position, status in faults[:_LISTED])
    more = f" and {len(faults) - _LISTED} more" if len(faults) > _LISTED else ""
    return Cause(f"Not believed: the probe at position {listed}{more}.", frozenset(place for place, _ in faults))


def _air_probe_fault(tracking: Tracking) -> Cause | None:
    fine = (ProbeStatus.GOOD, ProbeStatus.NO_PROBE, ProbeStatus.NO_LINK)
    probes = {"inlet": tracking.air.inlet.status, "outlet": tracking.air.outlet.status}
    faults = {name: status for name, status in probes.items() if status not in fine}
    listed = ", ".join(f"air {name} ({status})" for name, status in faults.items())
    return Cause(f"Not believed: {listed}.", frozenset(faults)) if faults else None


def _fan_not_following(run: Run, tracking: Tracking) -> Cause | None:
    fan = tracking.fan
    if fan.astray:
        return Cause(f"The fan runs at {fan.feedback_percent:.1f} %, and should at {fan.lagged_percent:.1f} %.")
    absent = run.window.qualities[FEEDBACK] in (Quality.NOT_WIRED, Quality.NO_LINK, Quality.STALE)
    return Cause("The fan's feedback has failed.") if math.isnan(fan.feedback_percent) and not absent else None


def surely_over_limit(run: Run, tracking: Tracking) -> bool:
    return _fastest(run, tracking, -_SURELY_SD) is not None


def _fastest(run: Run, tracking: Tracking, sds: float) -> int | None:
    """The index of the measured ingot above critical whose rate, plus so many deviations, is most over its limit."""
    estimate = tracking.estimate
    rates = estimate.rates_c_per_h + sds * estimate.rate_sd_c_per_h
    if not np.count_nonzero(rates > tracking.guarded.limits):
        return None
    limits = run.geometry.max_rates(estimate.temperatures_c, estimate.temperatures_c)
    usage = np.where(tracking.probes.codes == GOOD, rates / limits, 0.0)
    return int(usage.argmax()) if usage.max() > 1.0 else None


def _over_limit(run: Run, tracking: Tracking) -> Cause | None:
    """With the fan at its minimum the controller can do no more, so there a doubt is enough for the alarm."""
    settled = tracking.estimate.filter.age_s > _SETTLED_S
    index = _fastest(run, tracking, _MAYBE_SD if run.at_minimum and settled else -_SURELY_SD)
    if index is None:
        return None
    estimate, minimum = tracking.estimate, " even at minimum fan" if run.at_minimum else ""
    verb = "is" if surely_over_limit(run, tracking) else "may be"
    rate = f"{estimate.rates_c_per_h[index]:.0f} ± {2.0 * estimate.rate_sd_c_per_h[index]:.0f} °C/h"
    return Cause(f"Ingot {run.geometry.positions[index]} {verb} over its limit{minimum}, at {rate}.")


def _under_minimum(run: Run, tracking: Tracking) -> Cause | None:
    estimate, ceiling_c = tracking.estimate, math.inf
    for band in run.geometry.batch.recipe.bands:
        if band.min_rate_c_per_h is not None:
            inside = (estimate.temperatures_c >= band.above_c) & (estimate.temperatures_c < ceiling_c)
            slow = inside & (estimate.rates_c_per_h + estimate.rate_sd_c_per_h < band.min_rate_c_per_h)
            if slow.any():
                index = int(slow.argmax())
                rates = f"{estimate.rates_c_per_h[index]:.0f} °C/h, under its minimum of {band.min_rate_c_per_h:g}"
                return Cause(f"Ingot {run.geometry.positions[index]} cools at {rates}.")
        ceiling_c = band.above_c
    return None


def _fan_too_weak(state: State, tracking: Tracking) -> Cause | None:
    if state.phase is not Phase.COOLING or state.fan_percent < state.chamber.fan.max_percent:
        return None
    share = float((tracking.estimate.rates_c_per_h / tracking.guarded.limits).max())
    return Cause(f"At full fan the fastest ingot reaches {share:.0%} of its limit.") if share < _WEAK_SHARE else None
