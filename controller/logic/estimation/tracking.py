"""One turn of the estimator: predict, judge the probes against the prediction, and correct it by those believed."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.estimate import Estimate, summarise
from controller.logic.estimation.forcing import Forcing, next_forcing, with_foreseen
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.held_back import HeldBack
from controller.logic.estimation.inference import Inference, guessed, infer, with_shared_allowances
from controller.logic.estimation.kalman import Expected, Gaussian
from controller.logic.estimation.lost_air import LostAir, watch_air
from controller.logic.estimation.measurement import by_channel, corrected, expected_readings, surprised
from controller.logic.estimation.outlet import OutletReading, with_more_air
from controller.logic.estimation.past import Past
from controller.logic.estimation.process import add_process_noise, moved_on
from controller.logic.estimation.tuning import BOUNDS, DISTURBANCE, OUTLET, PROCESS
from controller.logic.sensing.air import Air
from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.frozen import moved_lately
from controller.logic.sensing.noise import Noise
from controller.logic.sensing.plain import GOOD, plain_test
from controller.logic.sensing.probes import Judgement, Probes, judge
from controller.logic.sensing.tuning import NOISE, SPIKE
from controller.logic.sensing.window import INGOTS, Sample
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR


class Swings(NamedTuple):
    """The cold junction's quick swing and its slow one, as the filters have found them so far."""

    squares_k2: Floats = np.zeros(2)  # x the seconds
    seconds: float = 0.0

    def added(self, estimate: Estimate, geometry: Geometry) -> "Swings":
        if (forcing := estimate.forcing).watched_s < DISTURBANCE.swing_hides_s[0]:
            return self
        swings_k = estimate.probabilities @ estimate.belief.x[:, 0, geometry.groups.layout.c]
        return Swings(self.squares_k2 + swings_k**2 * forcing.dt_s, self.seconds + forcing.dt_s)


class Tracking(NamedTuple):
    estimate: Estimate
    log_odds: Floats  # of the hypotheses, by the ingot and outlet probes alone
    probes: Probes
    noise: Noise
    readings_c: Floats  # of this turn; NaN where there is none that could be true
    suspect: Bools
    innovations_sd: Floats  # of this turn's readings, in standard deviations; NaN for those not used
    inference: Inference
    informed: bool = False  # this turn learnt from some probe that has lately moved
    past: Past = Past()
    lost_air: LostAir = LostAir()
    swings: Swings = Swings()
    held_back: HeldBack = HeldBack()


class _Channels(NamedTuple):
    """A turn's readings beside the prediction. The channels are the ingots' probes, and last the outlet."""

    y: Floats
    R: Floats  # the variance of the noise,
    expected_variances: Floats  # and of the prediction
    innovations: Floats
    sd: Floats  # of those
    kelvins: Floats  # for each unit of `y`


def track(tracking: Tracking, geometry: Geometry, sample: Sample, air: Air, released: Bools) -> Tracking:
    belief, forcing = _predicted(tracking, geometry, sample, air, released)
    expected = expected_readings(belief, geometry, forcing)
    channels = _compared(tracking, geometry, sample, air, forcing, expected)
    codes = plain_test(channels.y[:-1], sample.qualities, geometry.probed)
    judgement = judge(tracking.probes, codes, _evidence(tracking.estimate, geometry, sample, codes, channels))
    used = np.append(judgement.used, math.isfinite(channels.y[-1]))

    log_odds = tracking.log_odds * (1.0 if judgement.surprise is None else BOUNDS.surprised_odds)
    doubted, R = _doubted(belief, geometry, forcing, channels, judgement)
    if doubted is not belief:
        expected = expected_readings(doubted, geometry, forcing)
    belief, fits = corrected(doubted, expected, geometry, forcing, channels.y, R, used)
    log_odds = hypotheses.weighed(log_odds, fits)
    heard = hypotheses.heard(log_odds, air.steadiness.seconds, forcing.watched_s, bool(geometry.model.habits))
    estimate, inference, probes = summarise(belief, heard, forcing, geometry), tracking.inference, judgement.probes

    if geometry.model.survey or not geometry.probed.all():
        before, hours = tracking.estimate, sample.seconds / SECONDS_PER_HOUR
        estimate = guessed(estimate, geometry, before.temperatures_c - before.rates_c_per_h * hours)
        estimate, inference = infer(estimate, before, inference, geometry, probes.believed & ~judgement.suspect, air)
    if geometry.inferred.any():
        probes = with_shared_allowances(probes, inference, geometry)

    innovations = np.where(used, channels.innovations, np.nan)
    variances_k2 = np.nan_to_num(channels.expected_variances * channels.kelvins**2)
    moving = moved_lately(probes.still, sample.resolutions_k[INGOTS], sample.steps_k[INGOTS])
    return Tracking(
        estimate,
        log_odds,
        probes,
        tracking.noise.learnt(innovations * channels.kelvins, variances_k2, channels.sd, sample.seconds),
        np.where(codes == GOOD, channels.y[:-1], np.nan),
        judgement.suspect,
        (innovations / channels.sd)[:-1],
        inference,
        bool(np.count_nonzero(moving & judgement.used)),
        tracking.past.after(estimate, probes.believed & ~released),
        watch_air(tracking.lost_air, estimate, probes.believed & ~released, tracking.held_back.steepness),
        tracking.swings.added(estimate, geometry),
        tracking.held_back.after(estimate, geometry, tracking.lost_air, air.inlet_c),
    )


def _predicted(
    tracking: Tracking, geometry: Geometry, sample: Sample, air: Air, released: Bools
) -> tuple[Gaussian, Forcing]:
    before, groups = tracking.estimate, geometry.groups
    forcing = next_forcing(before.forcing, geometry, before.temperatures_c, sample.flow, air.inlet_c, sample.seconds)
    belief = moved_on(before.belief, geometry, forcing)
    h = before.probabilities @ groups.at_home(belief.x[..., groups.layout.h])
    forcing = with_foreseen(forcing, geometry, (forcing.scale * h - before.rates_c_per_h) / SECONDS_PER_HOUR)
    factors = np.where(tracking.probes.believed, np.where(released, PROCESS.released_factor, 1.0), PROCESS.blind_factor)
    add_process_noise(belief, geometry, forcing, air, factors * tracking.held_back.own_factor)
    return belief, forcing


def _compared(
    tracking: Tracking, geometry: Geometry, sample: Sample, air: Air, forcing: Forcing, expected: Expected
) -> _Channels:
    outlet, steps_k = OutletReading.of(sample, air, forcing), sample.steps_k
    y = np.append(sample.values_c[INGOTS], outlet.y)
    still_s = (tracking.probes.still.seconds + sample.seconds) * ~sample.moved[INGOTS]
    R = tracking.noise.measurement_variances(np.append(steps_k[INGOTS], steps_k[-1]), still_s, sample.seconds)
    R[-1] = outlet.variance(float(R[-1]), air, forcing)
    means, variances = by_channel(expected, geometry, tracking.estimate.probabilities)
    return _Channels(y, R, variances, y - means, np.sqrt(variances + R), np.append(np.ones(len(y) - 1), outlet.rise_k))


def _doubted(
    belief: Gaussian, geometry: Geometry, forcing: Forcing, channels: _Channels, judgement: Judgement
) -> tuple[Gaussian, Floats]:
    """The prediction and the readings' variances, with more doubt where the two are too far apart."""
    if judgement.surprise is not None:
        belief = surprised(belief, geometry, forcing, judgement.surprise)
    innovation, sd, R = channels.innovations[-1], channels.sd[-1], channels.R.copy()
    belief = with_more_air(belief, geometry, forcing, innovation, sd)
    if (far := abs(innovation) / (OUTLET.far_sd * sd)) > 1.0:
        R[-1] += (far - 1.0) * sd**2
    return belief, R


def _evidence(estimate: Estimate, geometry: Geometry, sample: Sample, codes: Ints, channels: _Channels) -> Evidence:
    recipe = geometry.recipe
    first_doubt_k = NOISE.first_doubt_sd_k * math.exp(-estimate.forcing.age_s / NOISE.first_doubt_s)
    return Evidence(
        seconds=sample.seconds,
        readings_c=sample.values_c[INGOTS],
        moved=sample.moved[INGOTS],
        spread_k=sample.spread_k[INGOTS] - SPIKE.ripple_share * sample.flow.pulsing * estimate.forcing.excess_k,
        steps_k=sample.steps_k[INGOTS],
        innovations_k=np.where(codes == GOOD, channels.innovations[:-1], 0.0),
        innovation_sd_k=np.hypot(channels.sd[:-1], first_doubt_k),
        noise_sd_k=np.sqrt(channels.R[:-1]),
        temperature_sd_k=estimate.temperature_sd_k,
        rates_c_per_h=estimate.rates_c_per_h,
        rate_sd_c_per_h=estimate.rate_sd_c_per_h,
        limit_c_per_h=recipe.bands[-1].max_rate_c_per_h,
        cold_c=recipe.discharge_temperature_c,
        critical_c=recipe.critical_temperature_c,
        leaps_k=sample.leaps_k[INGOTS],
    )
