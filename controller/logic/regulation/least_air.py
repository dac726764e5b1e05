"""Whether the load can bear the least air that a working fan gives. If it cannot, the fan rests until it can.

Nothing but a trial shows what that air does. So unless the model rules it out, a batch begins with one.
"""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tracking import Tracking
from controller.logic.estimation.tuning import START
from controller.logic.interface.flow import Flow
from controller.logic.regulation.limiter import Limiter
from controller.logic.regulation.stage import Stage
from controller.logic.regulation.tuning import LEAST
from controller.logic.sensing.tuning import AIR
from model.arrays import Floats


class Bearing(StrEnum):
    UNTRIED = "Untried"
    ON_TRIAL = "OnTrial"
    BORNE = "Borne"
    TOO_FAST = "TooFast"


class LeastAir(NamedTuple):
    bearing: Bearing = Bearing.UNTRIED
    percent: float = math.inf  # the air that this was judged for
    safe_percent: float = 0.0  # a steady air that may be left on with nothing to guard the load
    seconds: float = 0.0  # for which it has been on trial, or has rested
    unproven: bool = False  # the trial has not shown yet that the rate is under its limit,
    doubtful: bool = False  # and has ended so, or the first minutes left it open
    over: bool = False  # the rate was surely over its limit when the fan was stopped
    most_h: Floats | None = None  # what each ingot's h surely was under then; it only falls as the load cools
    rested: bool = False  # the fan has come back from a rest
    resting_h: Floats | float = -math.inf  # the most that it has surely been since, in still air

    def has_grown(self, flow: Flow) -> bool:
        """As when the damper sticks."""
        return flow.least_percent > LEAST.grown * self.percent

    def in_doubt(self) -> "LeastAir":
        """The readings that it was judged by have proved false."""
        if self.bearing is Bearing.BORNE:
            return self._replace(bearing=Bearing.ON_TRIAL, seconds=0.0, doubtful=True)
        return self._replace(doubtful=True)

    @property
    def ceiling_percent(self) -> float:
        """Still air says little of what the fan will do. So after a rest the air is held, and then rises slowly."""
        doublings = max(self.seconds - LEAST.shown_s, 0.0) / LEAST.doubling_s
        return self.percent * 2.0**doublings if self.rested and doublings < LEAST.most_doublings else math.inf

    @property
    def has_rested_long(self) -> bool:
        """And untried. The duct has warmed, and the filters have grown sure of what holds in still air alone."""
        return self.bearing is Bearing.TOO_FAST and self.most_h is None and self.seconds > LEAST.afresh_s

    @property
    def turning(self) -> bool:
        return self.bearing in (Bearing.ON_TRIAL, Bearing.BORNE)


class Findings(NamedTuple):
    """Of one turn."""

    tracking: Tracking
    stage: Stage
    flow: Flow
    cap_percent: float
    limiter: Limiter
    settled: bool
    checking: bool  # the air is down for a rebound check
    seconds: float
    warming: bool  # the probes have only just been fitted, and do not see the metal yet

    def usage(self, rates_c_per_h: Floats) -> float:
        return float((rates_c_per_h / self.stage.limits_c_per_h).max())

    def usage_now(self, sds: float, *, measured_only: bool = False) -> float:
        estimate, shown = self.tracking.estimate, self.tracking.probes.believed & ~self.tracking.suspect
        return self.usage((estimate.rates_c_per_h + sds * estimate.rate_sd_c_per_h) * (shown | (not measured_only)))

    def usage_at_least_air(self, sds: float) -> float:
        estimate, forcing = self.tracking.estimate, self.tracking.estimate.forcing
        change, mean = forcing.a_least - forcing.a, estimate.mean
        variance = estimate.rate_sd_c_per_h**2 + forcing.scale**2 * change * (2.0 * mean.hg + change * mean.gg)
        return self.usage(estimate.rates_c_per_h + forcing.scale * mean.g * change + sds * np.sqrt(np.abs(variance)))

    @property
    def well_known(self) -> bool:
        return self.usage_now(1.0) - self.usage_now(0.0) < LEAST.known_share

    @property
    def surely_under(self) -> bool:
        return self.usage_now(LEAST.surely_sd) <= 1.0

    @property
    def by_model(self) -> float:
        """What the least air adds to still air, as a share of the limit."""
        forcing = self.tracking.estimate.forcing
        return self.usage(forcing.scale * forcing.a_least)

    @property
    def allowed_percent(self) -> float:
        return min(self.cap_percent, self.limiter.allowed_percent)

    @property
    def guard_allows(self) -> bool:
        return self.allowed_percent >= self.flow.least_percent

    @property
    def at_work(self) -> bool:
        return self.flow.percent >= self.flow.least_percent / LEAST.at_least


def unseen(geometry: Geometry, flow: Flow) -> LeastAir:
    """For a load that no probe has read yet."""
    guess_c = np.full(len(geometry.positions), START.guess_c)
    view = geometry.model.view(guess_c, np.array([flow.steady_percent]), flow, AIR.assumed_c)
    limit = geometry.strictest_limit_c_per_h
    gentle = (view.scale * view.coefficients).max() < LEAST.gentle * limit
    return LeastAir(safe_percent=flow.steady_percent if gentle else 0.0)


def judge_least_air(least: LeastAir, found: Findings, geometry: Geometry) -> LeastAir:
    fan, flow = geometry.chamber.fan, found.flow
    doubtful = least.doubtful or _began_in_doubt(found) or _blew_unseen(found)
    if fan.must_keep_turning:
        return LeastAir(Bearing.BORNE, doubtful=doubtful)
    gentle = found.by_model < LEAST.gentle and not fan.pulses
    if least.turning and least.has_grown(flow):
        least = _after_growing(found)
    elif least.turning:
        seconds = least.seconds + found.seconds * bool(flow.told_percent)
        least = _while_turning(least._replace(seconds=seconds), found, gentle)
    elif least.bearing is Bearing.TOO_FAST:
        most_h = None if least.has_grown(flow) else least.most_h
        least = _while_resting(least._replace(seconds=least.seconds + found.seconds, most_h=most_h), found, geometry)
    else:
        least = _before_trial(found, geometry)
    if fan.pulses:  # the least air is then a pulse, which says nothing of a steady run
        safe = least.turning and found.allowed_percent >= flow.steady_percent
    else:
        safe = least.bearing is Bearing.BORNE or (least.turning and gentle)
    doubtful |= least.doubtful
    return least._replace(percent=flow.least_percent, safe_percent=flow.steady_percent * safe, doubtful=doubtful)


def _began_in_doubt(found: Findings) -> bool:
    """While the liner is cold the load cools fastest, and that is over before its rate is known."""
    from_s, to_s = LEAST.first_known_s
    if not from_s <= found.tracking.estimate.forcing.watched_s < to_s or found.cap_percent >= found.flow.least_percent:
        return False
    return found.settled and found.usage_now(LEAST.surely_sd) > LEAST.first_share


def _blew_unseen(found: Findings) -> bool:
    """Until the probes have shown the rate, only the air speaks for the load. It must be known, and as it was told."""
    unknown = not found.settled or found.tracking.estimate.forcing.watched_s < LEAST.first_known_s[0]
    runaway = found.flow.runaway and found.flow.percent > found.cap_percent
    return (unknown and runaway and found.stage.lead is not None) or (found.warming and not found.flow.fed_back)


def _after_growing(found: Findings) -> LeastAir:
    """More air than was judged is kept only if it is blowing already, and is not tried."""
    if found.guard_allows:
        return LeastAir(Bearing.BORNE)
    return LeastAir(Bearing.ON_TRIAL, seconds=LEAST.trial_s) if found.at_work else LeastAir(Bearing.TOO_FAST)


def _before_trial(found: Findings, geometry: Geometry) -> LeastAir:
    """Pulses are to keep the promise from the first minute, so they wait until still air has been measured."""
    if found.guard_allows:
        return LeastAir(Bearing.BORNE)
    if not geometry.chamber.fan.pulses:
        return LeastAir(Bearing.ON_TRIAL if found.by_model < LEAST.hopeless else Bearing.TOO_FAST)
    if found.settled and _usage_with_a_pulse(found, geometry) < LEAST.minute_share:
        return LeastAir(Bearing.ON_TRIAL)
    return LeastAir(Bearing.TOO_FAST if found.tracking.estimate.forcing.age_s > LEAST.pulse_wait_s else Bearing.UNTRIED)


def _usage_with_a_pulse(found: Findings, geometry: Geometry) -> float:
    """From still air. A drive's ramp and a fan's coasting make a pulse 0.3 to 3 x the data sheet's."""
    estimate, model = found.tracking.estimate, geometry.model
    air_c = float((estimate.temperatures_c - estimate.forcing.excess_k).max())
    added = model.remembered_pulse_c_per_h(estimate.temperatures_c, found.flow, air_c)
    pulse = LEAST.pulse_gain * found.by_model
    if added is not None and model.recall is not None:
        (least, most), remembered = LEAST.remembered_pulse_gains, found.usage(added)
        pulse = min(max(pulse, least * remembered), (most + model.recall.doubt) * remembered)
    return found.usage_now(LEAST.pulse_sd) + pulse


def _while_turning(least: LeastAir, found: Findings, gentle: bool) -> LeastAir:
    if least.unproven and (found.stage.lead is None or not found.flow.told_percent) and not found.flow.pulsing:
        least = least._replace(doubtful=True)  # a release or a hold has cut the trial short
    tried = found.settled and found.at_work and least.seconds >= LEAST.trial_s and not found.checking
    too_fast = _is_too_fast(least, found, gentle)
    if found.guard_allows or (tried and not too_fast and found.surely_under):
        return least._replace(bearing=Bearing.BORNE, unproven=False)
    unproven = least.bearing is Bearing.ON_TRIAL and not found.surely_under
    if not too_fast:
        return least._replace(unproven=unproven and found.at_work and not (gentle or found.flow.pulsing))
    over = found.settled and found.usage_now(-LEAST.surely_sd, measured_only=True) > 1.0
    estimate, sds = found.tracking.estimate, LEAST.gentle_back_sd if gentle else LEAST.back_sd
    if not found.well_known:  # still air takes hours to make up for a wide doubt, and a new trial is never faster
        sds = LEAST.retrial_sd
    most_h = (estimate.rates_c_per_h + sds * estimate.rate_sd_c_per_h) / estimate.forcing.scale
    measured = found.settled and found.at_work
    return LeastAir(Bearing.TOO_FAST, doubtful=unproven, over=over, most_h=most_h if measured else None)


def _is_too_fast(least: LeastAir, found: Findings, gentle: bool) -> bool:
    """The longer a trial has lasted, the less it takes to end it."""
    flow, on_trial = found.flow, least.bearing is Bearing.ON_TRIAL
    overdue = on_trial and least.seconds >= (LEAST.gentle_trial_s if gentle else LEAST.trial_s)
    if found.limiter.ceiling_percent < flow.least_percent:
        return True
    if not found.settled:
        return overdue
    if found.checking or found.cap_percent >= flow.least_percent or flow.percent > LEAST.at_least * flow.least_percent:
        return False
    shown = not on_trial or flow.pulsing or least.seconds >= LEAST.shown_s
    if overdue or (found.well_known and shown):
        return found.usage_now(LEAST.stop_sd) > 1.0
    if found.tracking.estimate.forcing.age_s < LEAST.heard_from_s or (flow.pulsing and least.seconds < LEAST.shown_s):
        return False
    sds = 0.0 if on_trial and least.seconds >= LEAST.trial_s else -LEAST.surely_sd
    return found.usage_now(sds, measured_only=True) > 1.0


def _while_resting(least: LeastAir, found: Findings, geometry: Geometry) -> LeastAir:
    least = least._replace(over=least.over and least.seconds < LEAST.alarm_s)
    if least.seconds < LEAST.rest_s or not found.settled or found.limiter.allowed_percent < found.flow.least_percent:
        return least
    if found.cap_percent >= LEAST.back_at * found.flow.least_percent or found.stage.lead is None:
        return LeastAir(Bearing.BORNE, rested=True)
    if least.most_h is None and geometry.chamber.fan.pulses:
        usage = max(found.usage_at_least_air(LEAST.pulse_sd), _usage_with_a_pulse(found, geometry))
    elif least.most_h is None:
        usage = found.usage_at_least_air(LEAST.untried_back_sd)
    else:
        # What still air has lost of its cooling, as to a liner that has warmed, the least air has lost too.
        estimate, scale = found.tracking.estimate, found.tracking.estimate.forcing.scale
        h, doubt = estimate.rates_c_per_h / scale, LEAST.retrial_sd * estimate.rate_sd_c_per_h / scale
        faded = np.maximum(least.resting_h - h - doubt, 0.0)
        usage = LEAST.back_reserve * found.usage(scale * (least.most_h - faded))
        least = least._replace(resting_h=np.maximum(least.resting_h, h - doubt))
    return LeastAir(Bearing.ON_TRIAL, rested=True) if usage < 1.0 else least
