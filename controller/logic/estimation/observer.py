"""From a turn's readings to the estimate. Until the probes have settled nothing is learnt: each turn begins afresh."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.beginning import begin, known_of
from controller.logic.estimation.first_readings import Known
from controller.logic.estimation.forcing import root_of_speed
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tracking import Tracking, track
from controller.logic.sensing.air import Air, Steadiness, consult_outlet, observe_air
from controller.logic.sensing.plain import GOOD
from controller.logic.sensing.settling import Settling, lingers_s, settling_test, still_settled
from controller.logic.sensing.tuning import SETTLING, SPIKE, WINDOW
from controller.logic.sensing.window import INGOTS, Sample
from model.arrays import Bools
from model.properties import SECONDS_PER_HOUR

_LONGEST_TURN_S = 120.0  # a longer gap between scans is taken as a restart is


class Observer(NamedTuple):
    known: Known | None = None  # what was known of the ingots before, until the probes have settled
    air: Air = Air()
    settling: Settling = Settling()
    tracking: Tracking | None = None  # from the first readings on
    blind_s: float = 0.0  # since any probe was last believed
    misled: bool = False  # this turn has shown that the probes had not settled after all

    @classmethod
    def of(cls, geometry: Geometry, known: Known | None) -> "Observer":
        """What was learnt says nothing under another model, as with undeclared metal or from an earlier release."""
        if known is None or known.learnt is None or known.learnt.chamber.model != geometry.model.name:
            return cls(known and known._replace(learnt=None))
        steady_s = known.learnt.chamber.steady_inlet_s
        return cls(known, Air(steadiness=Steadiness(seconds=steady_s, earlier_s=steady_s)))

    @property
    def informed(self) -> bool:
        """After a restart the fan need not wait for the probes, since what was learnt says how much air is safe."""
        return self.known is not None and self.known.learnt is not None

    @property
    def warming(self) -> bool:
        """The probes have only just been fitted, and do not see the metal yet."""
        fresh = self.known is not None and not self.known.resumed
        return fresh and self.settling.warming and self.settling.seconds > SETTLING.blind_s

    def worth_keeping(self, geometry: Geometry) -> Known | None:
        """Over a restart."""
        if self.tracking and self.settling.settled:
            return known_of(self.tracking, geometry, self.air.steadiness.seconds)
        return self.known

    def restarted(self, geometry: Geometry, away_s: float) -> "Observer":
        """The filters begin again from what is worth keeping."""
        known = self.worth_keeping(geometry)
        return self._replace(known=known._replace(away_s=away_s), settling=Settling()) if known else self


def observed(before: Observer, geometry: Geometry, sample: Sample, released: Bools, outlet_noise_k: float) -> Observer:
    now = before._replace(misled=False)
    if sample.seconds > _LONGEST_TURN_S:
        now = now.restarted(geometry, sample.seconds)
    now = _watched_while_young(now._replace(air=_air(now, sample, outlet_noise_k)), geometry, sample)

    if now.tracking is None or not now.settling.settled:
        return _begun(now, geometry, sample)
    tracking = track(now.tracking, geometry, sample, now.air, released)
    if not np.isfinite(tracking.estimate.rate_sd_c_per_h).all():  # a NaN would stay in the filters for good
        known = known_of(now.tracking, geometry)._replace(learnt=None)
        return _begun(now._replace(known=known, settling=Settling()), geometry, sample)
    return _with(now, tracking, sample)


def _air(before: Observer, sample: Sample, outlet_noise_k: float) -> Air:
    air = observe_air(before.air, sample)
    if air.inlet.good or before.tracking is None or not before.settling.settled:
        return air
    forcing = before.tracking.estimate.forcing
    return consult_outlet(air, outlet_noise_k, forcing.model_rise_k, float(forcing.excess_k.mean()), sample.seconds)


def _watched_while_young(now: Observer, geometry: Geometry, sample: Sample) -> Observer:
    """A rise of the probes would teach far too slow a cooling. Later on, the guard keeps to what it knew before."""
    tracking, percent = now.tracking, sample.flow.mean_percent
    if tracking is None or not now.settling.settled or tracking.estimate.forcing.watched_s > SETTLING.watched_s:
        return now
    settling = now.settling._replace(most_percent=max(now.settling.most_percent, percent))
    less_air = root_of_speed(geometry, settling.most_percent) - root_of_speed(geometry, percent)
    rebound_k = SETTLING.most_air_cooling * float(tracking.estimate.forcing.excess_k.mean()) * less_air
    sound = tracking.probes.believed & ~tracking.suspect & ~(sample.spread_k[INGOTS] > SPIKE.spread_k)
    settling = still_settled(settling, np.where(sound, sample.values_c[INGOTS], np.nan), sample.seconds, rebound_k)
    if settling.settled:
        return now._replace(settling=settling)
    return now._replace(settling=settling, known=known_of(tracking, geometry)._replace(learnt=None), misled=True)


def _begun(now: Observer, geometry: Geometry, sample: Sample) -> Observer:
    settling, known, returning = now.settling, now.known, now.informed and sample.flow.ready
    if now.tracking is not None:
        readings_c = np.where(np.isfinite(now.tracking.readings_c), sample.values_c[INGOTS], np.nan)
        lingering = known is not None and known.resumed and known.away_s < _lingers_s(geometry, known)
        lingering &= not returning  # the fan is back at half of its old effect, which the prior allows for
        fall_k_s = returning * float(now.tracking.estimate.rates_c_per_h.mean()) / SECONDS_PER_HOUR
        settling = settling_test(settling, readings_c, sample.seconds, lingering, fall_k_s)
        settling = settling if sample.flow.ready else Settling()
        known = known and known._replace(away_s=known.away_s + sample.seconds)
    tracking = begin(now.tracking, geometry, sample, now.air, known, settling)
    known = None if settling.settled else known or Known.first(tracking.readings_c, tracking.probes.believed)
    return _with(now._replace(settling=settling, known=known), tracking, sample)


def _lingers_s(geometry: Geometry, known: Known) -> float:
    hot = known.temperatures_c >= geometry.recipe.critical_temperature_c
    return lingers_s(float(geometry.conduction_s[hot].max(initial=0.0)))


def _with(now: Observer, tracking: Tracking, sample: Sample) -> Observer:
    """The turn in which the probes are lost comes early, so most of it was not blind."""
    unseen_s = sample.seconds if now.blind_s else min(max(sample.seconds, 1e-3), WINDOW.early_turn_s)
    return now._replace(tracking=tracking, blind_s=0.0 if GOOD in tracking.probes.codes else now.blind_s + unseen_s)
