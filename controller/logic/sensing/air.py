"""The inlet air: its temperature, how much colder it may already be, and whether its probes can be believed."""

import math
from typing import NamedTuple

from controller.logic.interface.process_image import Reading
from controller.logic.interface.status import ProbeStatus
from controller.logic.sensing.plain import FAILURES
from controller.logic.sensing.tuning import AIR, PLAIN
from controller.logic.sensing.window import INLET, OUTLET, Sample

_LEAST_SAMPLE = 0.01  # K², so that a variance can grow from nothing


class AirProbe(NamedTuple):
    status: ProbeStatus = ProbeStatus.GOOD
    value_c: float = math.nan
    noisy_share: float = 0.0  # the share of turns in which it moved by several steps
    still_turns: int = 0

    @property
    def good(self) -> bool:
        return self.status is ProbeStatus.GOOD

    def checked(self, sample: Sample, channel: int, range_c: tuple[float, float]) -> "AirProbe":
        value_c = sample.values_c.item(channel)
        if math.isnan(value_c):
            return self._replace(status=FAILURES[sample.qualities[channel]])
        if not range_c[0] <= value_c <= range_c[1]:
            return self._replace(status=ProbeStatus.OUT_OF_RANGE)
        noisy_share, still_turns = self.noisy_share, self.still_turns + 1
        if sample.moved[channel]:
            noisy = sample.moved_k.item(channel) > AIR.noisy_steps * sample.resolutions_k.item(channel)
            noisy_share += (noisy / still_turns - noisy_share) * min(still_turns / AIR.noisy_turns, 1.0)
            still_turns = 0
        frozen = noisy_share > AIR.noisy_share and still_turns >= AIR.frozen_turns
        return AirProbe(ProbeStatus.FROZEN if frozen else ProbeStatus.GOOD, value_c, noisy_share, still_turns)


class Steadiness(NamedTuple):
    """Whether the inlet probe has read the same all along. A swinging cold junction would show on it too."""

    watched_s: float = 0.0
    last_c: float = 0.0
    smooth_c: float = 0.0
    mean_c: float = 0.0
    lowest_c: float = math.inf
    highest_c: float = -math.inf
    variance: float = 0.0  # of `smooth_c`,
    by_noise: float = 0.0  # and what the probe's noise alone would make of it
    seconds: float = 0.0  # for which it has been steady; 0 once it has moved
    earlier_s: float = 0.0  # and before a restart

    def watched(self, value_c: float, resolution_k: float, dt_s: float) -> "Steadiness":
        if not dt_s:
            return self
        watched_s = self.watched_s + dt_s
        smoothing, share = min(dt_s / min(watched_s, AIR.steady_smoothing_s), 1.0), dt_s / watched_s
        smooth_c = self.smooth_c + (value_c - self.smooth_c) * smoothing
        if watched_s < 0.5 * AIR.steady_smoothing_s or not self.watched_s:
            return Steadiness(watched_s, value_c, smooth_c, smooth_c, seconds=self.earlier_s, earlier_s=self.earlier_s)
        mean_c = self.mean_c + (smooth_c - self.mean_c) * share
        lowest_c, highest_c = min(self.lowest_c, smooth_c), max(self.highest_c, smooth_c)
        variance = self.variance + ((smooth_c - mean_c) ** 2 - self.variance) * share
        noise = 0.5 * (value_c - self.last_c) ** 2 * smoothing / (2.0 - smoothing)
        by_noise = self.by_noise + (noise - self.by_noise) * share

        sways = watched_s > AIR.sway_from_s and variance > AIR.sway_factor * by_noise + AIR.sway_k**2
        steady = highest_c - lowest_c < AIR.steady_k and resolution_k < AIR.steady_k and not sways
        seen = value_c, smooth_c, mean_c, lowest_c, highest_c, variance, by_noise
        return Steadiness(watched_s, *seen, (self.earlier_s + watched_s) * steady, self.earlier_s)


class Air(NamedTuple):
    """As of the last turn."""

    inlet_c: float = AIR.assumed_c  # the last that was believed
    inlet: AirProbe = AirProbe()
    outlet: AirProbe = AirProbe()
    counted_c: float = math.nan  # `inlet_c` with backlash, so that its noise is not counted as change
    change_k: float = 0.0  # of that, in this turn
    reserve_k: float = 0.0  # with the inlet probe lost: the air may be this much colder than `inlet_c`
    witness_k: float = math.nan  # and the outlet's smoothed distance from the model's
    steadiness: Steadiness = Steadiness()
    lost_s: float = 0.0  # for how long the inlet probe has been lost


def observe_air(air: Air, sample: Sample) -> Air:
    inlet = air.inlet.checked(sample, INLET, AIR.inlet_range_c)
    outlet = air.outlet.checked(sample, OUTLET, PLAIN.range_c)
    stays = air.lost_s >= AIR.jump_lasts_s and abs(inlet.value_c - air.inlet.value_c) < AIR.jump_k
    if inlet.good and abs(inlet.value_c - air.counted_c) > AIR.jump_k and not stays:
        inlet = inlet._replace(status=ProbeStatus.SPIKES)
    if not inlet.good:
        lost_s = 0.0 if air.inlet.good else air.lost_s + sample.seconds
        reserve_k = AIR.fall_k if lost_s >= AIR.bridge_s or math.isnan(air.counted_c) else 0.0
        return air._replace(inlet=inlet, outlet=outlet, change_k=0.0, reserve_k=reserve_k, lost_s=lost_s)
    value_c = inlet.value_c
    before_c = value_c if math.isnan(air.counted_c) else air.counted_c
    counted_c = min(max(before_c, value_c - AIR.backlash_k), value_c + AIR.backlash_k)
    # A probe that has never moved is taken to be as fine as the others.
    own_k = sample.resolutions_k.item(INLET)
    resolution_k = own_k if math.isfinite(own_k) else float(sample.resolutions_k.min())
    steadiness = air.steadiness.watched(value_c, resolution_k, sample.seconds)
    return Air(value_c, inlet, outlet, counted_c, abs(counted_c - before_c), steadiness=steadiness)


def consult_outlet(air: Air, noise_k: float, model_rise_k: float, excess_k: float, dt_s: float) -> Air:
    """With the inlet probe lost, the outlet still shows when the air changes, which spares most of the reserve."""
    passed = 1.0 - (air.outlet.value_c - air.inlet_c) / excess_k
    if not air.outlet.good or passed < AIR.least_passed:
        return air._replace(witness_k=math.nan)
    distance_k = air.outlet.value_c - air.inlet_c - model_rise_k
    witness_k = distance_k if math.isnan(air.witness_k) else air.witness_k
    step_k = distance_k - witness_k
    moved_k = min(max(abs(step_k) - AIR.change_sd * noise_k, 0.0) / passed, AIR.fall_k)
    return air._replace(
        reserve_k=AIR.witness_reserve_k + AIR.witness_lead * moved_k * (step_k < 0.0),
        change_k=moved_k * dt_s / AIR.witness_s,
        witness_k=witness_k - step_k * math.expm1(-dt_s / AIR.witness_s),
    )


class Fall(NamedTuple):
    """Every scan watches an air probe for a sudden fall, which cannot wait for the next turn."""

    recent_c: float = math.nan
    last_c: float = math.nan
    variance: float = AIR.first_variance
    unseen_k: float = 0.0  # the air may have fallen this much further than the probe has shown yet

    @property
    def noise_k(self) -> float:
        return math.sqrt(self.variance)

    def watched(self, reading: Reading, dt_s: float) -> "Fall":
        value_c = reading.value
        if not (reading.good and PLAIN.range_c[0] <= value_c <= PLAIN.range_c[1]):
            return Fall(variance=self.variance)
        if math.isnan(self.recent_c):
            return Fall(value_c, value_c, self.variance)
        sample = min(0.5 * (value_c - self.last_c) ** 2, AIR.change_sd**2 * self.variance + _LEAST_SAMPLE)
        variance = self.variance + (sample - self.variance) / AIR.noise_memory
        fallen_k = max(self.recent_c - value_c - AIR.fall_sd * math.sqrt(variance), 0.0)
        recent_c = self.recent_c - (value_c - self.recent_c) * math.expm1(-dt_s / AIR.recent_s)
        still_k = self.unseen_k * math.exp(-dt_s / AIR.lead_lasts_s)
        return Fall(recent_c, value_c, variance, max(min(AIR.fall_lead * fallen_k, AIR.most_lead_k), still_k))


def fall_since_turn_k(air: Air, inlet: Fall, outlet: Fall) -> float:
    """How much colder the air may be than the last turn took it to be."""
    if not air.inlet.good:
        return outlet.unseen_k
    seen_k = air.inlet_c - inlet.last_c - AIR.change_sd * inlet.noise_k
    return inlet.unseen_k + (min(seen_k, AIR.jump_k) if seen_k > 0.0 else 0.0)
