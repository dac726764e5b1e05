"""One turn of the estimator: predict, judge the probes against the prediction, and correct it by those believed."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.estimate import Estimate, summarise
from controller.logic.estimation.first_readings import Known, starting_point
from controller.logic.estimation.forcing import Forcing, first_forcing, next_forcing, with_foreseen, with_move
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.inference import Inference, guessed, infer, with_shared_allowances
from controller.logic.estimation.kalman import Gaussian
from controller.logic.estimation.learnt import Learnt, OfChamber, OfIngots
from controller.logic.estimation.lost_air import LostAir, at_work, watch_air
from controller.logic.estimation.measurement import OutletReading, by_channel, corrected, expected_readings, surprised
from controller.logic.estimation.prior import first_belief, unsettled_k
from controller.logic.estimation.process import add_process_noise, moved_on
from controller.logic.estimation.tuning import BOUNDS, DISTURBANCE, OUTLET, PRIOR, PROCESS
from controller.logic.sensing.air import Air
from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.frozen import moved_lately
from controller.logic.sensing.noise import Noise
from controller.logic.sensing.plain import GOOD, plain_test
from controller.logic.sensing.probes import Judgement, Probes, judge
from controller.logic.sensing.settling import Settling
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
    draught: float = 0.0  # the recent change of ln(air speed) that the fan did not make
    sure_slope: Floats | float = 0.0  # each ingot's h / a when its rate was last well known at a working speed
    unsure_draught: float = 0.0  # the most that a draught has added to ln(air speed) since then,
    draught_since: float = 0.0  # and what it has added by now
    lost_air: LostAir = LostAir()
    swings: Swings = Swings()


def begin(
    before: Tracking | None, geometry: Geometry, sample: Sample, air: Air, known: Known | None, settling: Settling
) -> Tracking:
    readings_c = sample.values_c[INGOTS]
    codes = plain_test(readings_c, sample.qualities, geometry.probed)
    start = starting_point(geometry, readings_c, codes, known, settling.settled)
    learnt, good = start.learnt, start.codes == GOOD
    was = learnt.chamber if learnt else OfChamber()
    earlier = before.estimate.forcing if before else None
    forcing = first_forcing(earlier, geometry, start.temperatures_c, sample.flow, air.inlet_c, sample.seconds)
    forcing = forcing._replace(earlier_s=was.watched_s)
    if learnt and earlier:  # the fan is on its way back meanwhile
        forcing = with_move(forcing, earlier, geometry, np.nan_to_num(learnt.ingots.g), sample.seconds)
    belief = first_belief(geometry, start, forcing, unsettled_k(geometry, forcing, known, settling))
    habits = geometry.model.habits
    estimate = summarise(
        belief, hypotheses.heard(np.zeros(hypotheses.COUNT), 0.0, 0.0, bool(habits)), forcing, geometry
    )
    inference = Inference.first(start.sd_k / forcing.excess_k, learnt)
    if not geometry.probed.all():
        reads_low_k = PRIOR.air_cooling * forcing.z_lagged
        estimate = guessed(estimate, geometry, start.temperatures_c + reads_low_k)
        estimate, inference = infer(estimate, None, inference, geometry, good, air)
    return Tracking(
        estimate,
        hypotheses.after_restart(np.array(was.log_odds)),
        Probes.first(start.codes, start.proven, start.slip_k),
        Noise.known(learnt.ingots.noise_k if learnt else np.full(len(codes), habits.noise_k if habits else np.nan)),
        np.where(codes == GOOD, readings_c, np.nan),
        np.zeros(len(codes), dtype=bool),
        np.full(len(codes), np.nan),
        inference,
        informed=learnt is not None and bool(good.any()),
        sure_slope=_recalled_slope(learnt.ingots) if learnt else 0.0,
        lost_air=LostAir.recalled(learnt),
    )


def _recalled_slope(was: OfIngots) -> Floats:
    slope = (was.h + BOUNDS.recalled_sd * was.h_sd) / np.fmax(was.a, 1.0)
    return np.where(was.h_sd < BOUNDS.recalled_share * was.h, slope, 0.0)


def known_of(tracking: Tracking, geometry: Geometry) -> Known:
    estimate, probes, groups = tracking.estimate, tracking.probes, geometry.groups
    mean, forcing, s, (x, P) = estimate.mean, estimate.forcing, groups.layout, estimate.belief

    def of_probes(states: Ints) -> tuple[Floats, Floats]:
        each = groups.at_home(x[..., states])
        value = estimate.probabilities @ each
        return value, np.sqrt(
            estimate.probabilities @ (np.abs(groups.at_home(P[..., states, states])) + (each - value) ** 2)
        )

    transfer = mean.h, estimate.rate_sd_c_per_h / forcing.scale, forcing.a, mean.g, np.sqrt(np.abs(mean.gg))
    if (lost := tracking.lost_air).share and lost.usual:
        transfer = *lost.usual, transfer[-1]
    noise_k, inference = np.sqrt(tracking.noise.variances[:-1]), tracking.inference
    learnt = Learnt(
        OfIngots(*transfer, *of_probes(s.phi), *of_probes(s.D), noise_k, inference.start_doubt),
        OfChamber(
            forcing.watched_s,
            tuple(tracking.log_odds.tolist()),
            float(forcing.q[0]),
            tuple((estimate.curve.slopes - geometry.model.throttle)[: len(s.u)].tolist()),
            inference.comparison.failed,
            lost.share if lost.usual and (lost.share or at_work(forcing)) else None,
        ),
    )
    slip_k = probes.allowances.slip_k
    return Known(estimate.temperatures_c, estimate.temperature_sd_k, probes.codes, slip_k, learnt=learnt)


def track(tracking: Tracking, geometry: Geometry, sample: Sample, air: Air, released: Bools) -> Tracking:
    before, dt_s = tracking.estimate, sample.seconds
    belief, forcing = _predicted(tracking, geometry, sample, air, released)

    # Channels are the ingots' probes, and last the outlet.
    outlet = OutletReading.of(sample, air, forcing)
    y = np.append(sample.values_c[INGOTS], outlet.y)
    steps_k = sample.steps_k
    still_s = (tracking.probes.still.seconds + dt_s) * ~sample.moved[INGOTS]
    R = tracking.noise.measurement_variances(np.append(steps_k[INGOTS], steps_k[-1]), still_s, dt_s)
    R[-1] = outlet.variance(float(R[-1]), air, forcing)
    expected = expected_readings(belief, geometry, forcing)
    expected_y, expected_variances = by_channel(expected, geometry, before.probabilities)
    innovations, sd = y - expected_y, np.sqrt(expected_variances + R)

    codes = plain_test(y[:-1], sample.qualities, geometry.probed)
    judgement = _judged(tracking, geometry, sample, codes, innovations[:-1], sd[:-1], R[:-1])
    log_odds = tracking.log_odds
    if judgement.surprise is not None:
        belief, log_odds = surprised(belief, geometry, forcing, judgement.surprise), BOUNDS.surprised_odds * log_odds
        expected = expected_readings(belief, geometry, forcing)
    # The outlet has no tests of its own. A far reading pulls only as hard as one at the edge of belief.
    if (far := abs(innovations[-1]) / (OUTLET.far_sd * sd[-1])) > 1.0:
        R[-1] += (far - 1.0) * sd[-1] ** 2

    used = np.append(judgement.used, math.isfinite(outlet.y))
    belief, fits = corrected(belief, expected, geometry, forcing, y, R, used)
    log_odds = hypotheses.weighed(log_odds, fits)
    heard = hypotheses.heard(log_odds, air.steadiness.seconds, forcing.watched_s, bool(geometry.model.habits))
    estimate, inference = summarise(belief, heard, forcing, geometry), tracking.inference
    if geometry.model.survey or not geometry.probed.all():
        estimate = guessed(estimate, geometry, before.temperatures_c - before.rates_c_per_h * (dt_s / SECONDS_PER_HOUR))
        trusted = judgement.probes.believed & ~judgement.suspect
        estimate, inference = infer(estimate, before, inference, geometry, trusted, air)
    if geometry.inferred.any():
        judgement = judgement._replace(probes=with_shared_allowances(judgement.probes, inference, geometry))

    innovations, kelvins = np.where(used, innovations, np.nan), np.append(np.ones(len(codes)), outlet.rise_k)
    noise = tracking.noise.learnt(innovations * kelvins, np.nan_to_num(expected_variances * kelvins**2), sd, dt_s)
    working = forcing.a > BOUNDS.working_share * forcing.a_tried
    all_sure = (estimate.sure | released | ~judgement.probes.believed).all()
    draught = float(estimate.mean.w[0]) * dt_s
    draught_since = 0.0 if all_sure else tracking.draught_since + draught
    moving = moved_lately(judgement.probes.still, sample.resolutions_k[INGOTS], steps_k[INGOTS])
    return Tracking(
        estimate,
        log_odds,
        judgement.probes,
        noise,
        np.where(codes == GOOD, y[:-1], np.nan),
        judgement.suspect,
        (innovations / sd)[:-1],
        inference,
        bool(np.count_nonzero(moving & judgement.used)),
        (tracking.draught + draught) * math.exp(-dt_s / DISTURBANCE.recent_s),
        np.where(estimate.sure & working, estimate.mean.h / np.maximum(forcing.a, 1.0), tracking.sure_slope),
        0.0 if all_sure else min(max(tracking.unsure_draught, draught_since), DISTURBANCE.most_draught),
        draught_since,
        watch_air(tracking.lost_air, estimate, judgement.probes.believed & ~released),
        tracking.swings.added(estimate, geometry),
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
    add_process_noise(belief, geometry, forcing, air, factors)
    return belief, forcing


def _judged(
    tracking: Tracking, geometry: Geometry, sample: Sample, codes: Ints, innovations_k: Floats, sd_k: Floats, R: Floats
) -> Judgement:
    estimate, recipe = tracking.estimate, geometry.recipe
    first_doubt_k = NOISE.first_doubt_sd_k * math.exp(-estimate.forcing.age_s / NOISE.first_doubt_s)
    evidence = Evidence(
        seconds=sample.seconds,
        readings_c=sample.values_c[INGOTS],
        moved=sample.moved[INGOTS],
        spread_k=sample.spread_k[INGOTS] - SPIKE.ripple_share * sample.flow.pulsing * estimate.forcing.excess_k,
        steps_k=sample.steps_k[INGOTS],
        innovations_k=np.where(codes == GOOD, innovations_k, 0.0),
        innovation_sd_k=np.hypot(sd_k, first_doubt_k),
        noise_sd_k=np.sqrt(R),
        temperature_sd_k=estimate.temperature_sd_k,
        rates_c_per_h=estimate.rates_c_per_h,
        rate_sd_c_per_h=estimate.rate_sd_c_per_h,
        limit_c_per_h=recipe.bands[-1].max_rate_c_per_h,
        cold_c=recipe.discharge_temperature_c,
        critical_c=recipe.critical_temperature_c,
        leaps_k=sample.leaps_k[INGOTS],
    )
    return judge(tracking.probes, codes, evidence)
