"""The inlet air: its temperature, how much colder it may already be, and whether its probes can be believed."""

import math
from typing import NamedTuple

from controller.logic.status import ProbeStatus

FALL_K = 25.0  # the largest sudden fall of the inlet air that the promise allows for
_ASSUMED_C = 20.0  # when it was never measured
_INLET_RANGE_C = (-60.0, 150.0)
_OUTLET_RANGE_C = (-60.0, 700.0)
_JUMP_K = 40.0  # no air changes this much between two turns
_SMOOTH_S, _RECENT_S = 60.0, 12.0
_CHANGE_SD = 3.0
_FALL_LEAD = 4.0  # a lagging probe has shown only a part of a fall
_BRIDGE_S = 10.0
_CHANGE_DOUBT = 0.2  # of what the model says that a change of the air does to the rate
_WITNESS_S = 600.0  # the ingot probes have taught the estimator a change of the air by then
_WITNESS_RESERVE_K, _WITNESS_LEAD = 2.0, 1.5
_UNWATCHED_S = 7200.0  # with no air probe at all, expect a change of `FALL_K` this often
_LEAST_PASSED = 0.25  # of a change at the inlet must reach the outlet, for that to bear witness
_FROZEN_TURNS = 24
_LIVELY = 0.6  # a probe that changed in this share of its turns is noisy, and cannot stand still for long


class AirProbe(NamedTuple):
    status: ProbeStatus = ProbeStatus.GOOD
    last_c: float = math.nan
    liveliness: float = 0.0
    still_turns: int = 0
    variance: float = 0.25

    def checked(self, value_c: float, failure: ProbeStatus, moved: bool, limits_c: tuple[float, float]) -> "AirProbe":
        if math.isnan(value_c):
            return self._replace(status=failure)
        if not limits_c[0] <= value_c <= limits_c[1]:
            return self._replace(status=ProbeStatus.OUT_OF_RANGE)
        liveliness, still_turns, variance = self.liveliness, self.still_turns + 1, self.variance
        if moved:
            liveliness += (1.0 / still_turns - liveliness) * min(still_turns / 60.0, 1.0)
            still_turns = 0
        if not math.isnan(self.last_c):
            variance += (min(0.5 * (value_c - self.last_c) ** 2, 9.0 * variance + 0.01) - variance) / 60.0
        frozen = liveliness > _LIVELY and still_turns >= _FROZEN_TURNS
        return AirProbe(ProbeStatus.FROZEN if frozen else ProbeStatus.GOOD, value_c, liveliness, still_turns, variance)


class Air(NamedTuple):
    inlet_c: float = _ASSUMED_C
    unseen_fall_k: float = 0.0  # the air may be this much colder than `inlet_c`
    smooth_c: float = math.nan
    blind_s: float = 0.0
    inlet: AirProbe = AirProbe()
    outlet: AirProbe = AirProbe()
    unsettled_k: float = 0.0  # how far the reading is from its smoothed value, beyond its noise
    doubt_k: float = 0.0  # what this turn adds to the error of `inlet_c`, as a standard deviation
    recent_c: float = math.nan  # smoothed less than `smooth_c`
    witness_k: float = math.nan  # with the inlet probe lost: the outlet's smoothed distance from the model's


class AirSample(NamedTuple):
    value_c: float  # NaN if there is none
    failure: ProbeStatus  # why not
    moved: bool


def observe_air(air: Air, inlet_sample: AirSample, outlet_sample: AirSample, dt_s: float) -> Air:
    inlet = air.inlet.checked(*inlet_sample, _INLET_RANGE_C)
    outlet = air.outlet.checked(*outlet_sample, _OUTLET_RANGE_C)
    if inlet.status is ProbeStatus.GOOD and abs(inlet.last_c - air.smooth_c) > _JUMP_K:
        inlet = inlet._replace(status=ProbeStatus.SPIKES)
    if inlet.status is not ProbeStatus.GOOD:
        blind_s = air.blind_s + dt_s
        unseen_k = FALL_K if blind_s > _BRIDGE_S else air.unseen_fall_k
        return Air(air.inlet_c, unseen_k, air.smooth_c, blind_s, inlet, outlet, witness_k=air.witness_k)

    value_c = inlet.last_c
    smooth_c = value_c if math.isnan(air.smooth_c) else air.smooth_c
    # Within the noise the smoothed value serves. A change beyond it is taken at once.
    step_k = value_c - smooth_c
    unsettled_k = max(abs(step_k) - _CHANGE_SD * math.sqrt(inlet.variance), 0.0)
    smooth_c -= step_k * math.expm1(-dt_s / _SMOOTH_S)
    inlet_c = smooth_c + math.copysign(unsettled_k, step_k) * math.exp(-dt_s / _SMOOTH_S)
    # The guard runs ahead of a fall, and takes no credit for a rise until that has lasted.
    recent_c = value_c if math.isnan(air.recent_c) else air.recent_c
    falling_k = max(recent_c - value_c - _CHANGE_SD * math.sqrt(inlet.variance), 0.0)
    recent_c -= (value_c - recent_c) * math.expm1(-dt_s / _RECENT_S)
    unseen_k = min(_FALL_LEAD * falling_k, FALL_K) + max(inlet_c - smooth_c, 0.0)
    change_k = abs(inlet_c - air.inlet_c) if unsettled_k or air.blind_s else 0.0
    doubt_k = _CHANGE_DOUBT * _step_doubt_k(change_k)
    return Air(inlet_c, unseen_k, smooth_c, 0.0, inlet, outlet, unsettled_k, doubt_k, recent_c=recent_c)


def _step_doubt_k(change_k: float) -> float:
    """The steps of one change are all wrong the same way, so their variances must add up as the steps do."""
    return math.sqrt(change_k * FALL_K)


def consult_outlet(air: Air, model_outlet_c: float, excess_k: float, dt_s: float) -> Air:
    """With the inlet probe lost, the outlet probe still shows when the air changes, which spares most of the margin."""
    passed = 1.0 - (air.outlet.last_c - air.inlet_c) / excess_k
    if air.outlet.status is not ProbeStatus.GOOD or passed < _LEAST_PASSED:
        return air._replace(witness_k=math.nan, doubt_k=_step_doubt_k(FALL_K * dt_s / _UNWATCHED_S))
    distance_k = air.outlet.last_c - model_outlet_c
    witness_k = distance_k if math.isnan(air.witness_k) else air.witness_k
    step_k = distance_k - witness_k
    moved_k = min(max(abs(step_k) - _CHANGE_SD * math.sqrt(air.outlet.variance), 0.0) / passed, FALL_K)
    return air._replace(
        unseen_fall_k=min(_WITNESS_RESERVE_K + _WITNESS_LEAD * moved_k * (step_k < 0.0), 1.5 * FALL_K),
        doubt_k=_step_doubt_k(moved_k * dt_s / _WITNESS_S),
        witness_k=witness_k - step_k * math.expm1(-dt_s / _WITNESS_S),
    )
