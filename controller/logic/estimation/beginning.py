"""The estimator's first turn, from the readings and what was known before. And what is kept for such a turn."""

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.estimate import summarise
from controller.logic.estimation.first_readings import Known, starting_point
from controller.logic.estimation.forcing import first_forcing, with_move
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.inference import Inference, guessed, infer
from controller.logic.estimation.learnt import Learnt, OfChamber, OfIngots
from controller.logic.estimation.lost_air import LostAir, at_work
from controller.logic.estimation.past import Past
from controller.logic.estimation.prior import first_belief, unsettled_k
from controller.logic.estimation.tracking import Tracking
from controller.logic.estimation.tuning import PRIOR
from controller.logic.sensing.air import Air
from controller.logic.sensing.noise import Noise
from controller.logic.sensing.plain import GOOD, plain_test
from controller.logic.sensing.probes import Probes
from controller.logic.sensing.settling import Settling
from controller.logic.sensing.window import INGOTS, Sample
from model.arrays import Floats, Ints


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
    away_s = known.away_s - settling.seconds if known else 0.0
    belief = first_belief(geometry, start, forcing, unsettled_k(geometry, forcing, known, settling), away_s)
    habits = geometry.model.habits
    log_odds = hypotheses.after_restart(np.array(was.log_odds))
    heard = hypotheses.heard(log_odds, air.steadiness.seconds, was.watched_s, bool(habits))
    estimate = summarise(belief, heard, forcing, geometry)
    inference = Inference.first(start.sd_k / forcing.excess_k, learnt)
    if not geometry.probed.all():
        reads_low_k = PRIOR.air_cooling * forcing.z_lagged
        estimate = guessed(estimate, geometry, start.temperatures_c + reads_low_k)
        estimate, inference = infer(estimate, None, inference, geometry, good, air)
    return Tracking(
        estimate,
        log_odds,
        Probes.first(start.codes, start.proven, start.slip_k),
        Noise.known(learnt.ingots.noise_k if learnt else np.full(len(codes), habits.noise_k if habits else np.nan)),
        np.where(codes == GOOD, readings_c, np.nan),
        np.zeros(len(codes), dtype=bool),
        np.full(len(codes), np.nan),
        inference,
        informed=learnt is not None and bool(good.any()),
        past=Past.recalled(learnt),
        lost_air=LostAir.recalled(learnt),
    )


def known_of(tracking: Tracking, geometry: Geometry, steady_inlet_s: float = 0.0) -> Known:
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
            tuple(tracking.log_odds[: hypotheses.RISING].tolist()),
            float(forcing.q[0]),
            tuple((estimate.curve.slopes - 1.0)[: len(s.u)].tolist()),
            inference.comparison.failed,
            lost.share if lost.usual and (lost.share or at_work(forcing)) else None,
            geometry.model.name,
            steady_inlet_s,
        ),
    )
    slip_k = probes.allowances.slip_k
    return Known(estimate.temperatures_c, estimate.temperature_sd_k, probes.codes, slip_k, learnt=learnt)
