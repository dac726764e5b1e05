"""How low the air makes the probes read, for a release.

A probe on the surface is cooled by the air. The estimator learns that from the fan's slow rise, but in a disturbed
chamber, or after pulses, it can take it for something else. Then each release allows for the worst, up to the last
one, which sets the fan free. Before that one comes the rebound check: drop the air for a moment, and see how far the
readings rise.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.hypotheses import CALM
from controller.logic.estimation.tracking import Tracking
from controller.logic.interface.flow import Flow
from controller.logic.interface.setup import Fan
from controller.logic.regulation.tuning import REBOUND, RELEASE
from controller.logic.sensing.plain import NO_LINK
from controller.logic.sensing.tuning import SETTLING
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


class Check(NamedTuple):
    seconds: float
    expected_c: Floats  # what each probe would read by now if the air had not been cooling it
    z: Floats  # as it began
    percent: float  # of air, meanwhile
    risen_k: float = 0.0  # by which the readings have lately been above `expected_c`, on average


class Rebound(NamedTuple):
    check: Check | None = None  # while the air is dropped
    checked: bool = False
    phi: Floats | float = 0.0  # as measured, in the estimator's terms
    seen_phi: float = 0.0  # the most that the estimator was ever sure of: it can unlearn this in a closed loop

    def in_doubt(self, tracking: Tracking, geometry: Geometry) -> bool:
        """The estimate is trusted only in a calm chamber, with no pulses, whose probes show no sign of the air.

        Nor is it with remembered habits. A batch can have learnt them wrong, and the next is then too sure of that.
        """
        estimate = tracking.estimate
        suspected = self.seen_phi * float(estimate.forcing.z_lagged.mean()) > REBOUND.suspected_k
        disturbed = bool(estimate.log_odds[CALM] < -REBOUND.disturbed_odds)
        remembered = geometry.model.habits is not None
        return not self.checked and (suspected or disturbed or remembered or geometry.chamber.fan.pulses)

    def measured_c(self, tracking: Tracking, unprobed: Bools) -> Floats:
        """The temperatures by the check. NaN where it found nothing, or the probe is not believed.

        An ingot with no probe is as much hotter than its estimate as any probed one, and keeps its doubt on top.
        """
        estimate = tracking.estimate
        low_k = self.phi * estimate.forcing.z_lagged
        found_c = np.where(tracking.probes.believed & (low_k > REBOUND.least_k), tracking.readings_c + low_k, np.nan)
        hotter_k = np.fmax.reduce(found_c - estimate.temperatures_c) + RELEASE.sd * estimate.temperature_sd_k
        return np.where(unprobed, estimate.temperatures_c + hotter_k, found_c)

    def at_worst_c(self, tracking: Tracking, unprobed: Bools) -> Floats:
        estimate = tracking.estimate
        phi = min(REBOUND.unseen_phi + REBOUND.seen_factor * self.seen_phi, SETTLING.most_air_cooling)
        doubt_k = RELEASE.sd * estimate.temperature_sd_k * unprobed
        return estimate.temperatures_c + (phi - estimate.mean.phi) * estimate.forcing.z_lagged + doubt_k


def checking_percent(flow: Flow, fan: Fan) -> float:
    """The least air. But pulses could use up a steady fan's starts, and leave none for the fast cooling."""
    return flow.steady_percent if fan.max_starts_per_hour and not flow.pulsing else flow.least_percent


def begun(rebound: Rebound, tracking: Tracking, percent: float) -> Rebound:
    return rebound._replace(check=Check(0.0, tracking.readings_c, tracking.estimate.forcing.z_lagged, percent))


def continued(rebound: Rebound, tracking: Tracking, dt_s: float) -> Rebound:
    rebound = rebound._replace(seen_phi=max(rebound.seen_phi, tracking.estimate.sure_phi))
    if (check := rebound.check) is None:
        return rebound
    fall_k = tracking.estimate.rates_c_per_h * (dt_s / SECONDS_PER_HOUR)
    check = check._replace(seconds=check.seconds + dt_s, expected_c=check.expected_c - fall_k)
    rises_k = tracking.readings_c - check.expected_c
    lately_k, rising = check.risen_k, True  # with no reading, nothing says that the rise has ended
    if len(rises_k := rises_k[tracking.probes.believed & np.isfinite(rises_k)]):
        risen_k = float(rises_k.mean())
        lately_k = risen_k + (lately_k - risen_k) * math.exp(-dt_s / REBOUND.lately_s)
        rising = risen_k - lately_k > REBOUND.rising_share * max(risen_k, REBOUND.least_k)  # as slow probes do
    if check.seconds < (REBOUND.longest_s if rising else REBOUND.seconds):
        return rebound._replace(check=check._replace(risen_k=lately_k))
    taken_away = np.maximum(check.z - tracking.estimate.forcing.z_lagged, REBOUND.least_drop * check.z)
    phi = (tracking.readings_c - check.expected_c) / (taken_away * REBOUND.shown_share)
    missed = np.isnan(phi) & (tracking.probes.believed | (tracking.probes.codes == NO_LINK))  # so it is done again
    phi = np.where(np.isnan(phi), rebound.phi, np.maximum(phi, 0.0))
    return Rebound(None, not missed.any(), phi, rebound.seen_phi)
