"""What the probes make of the metal and of the air.

A probe lags, sits below or above its ingot's mean temperature, is cooled by the air, and may not yet be warm.
"""

from typing import NamedTuple

import numpy as np

from controller.audit.balance.heat import Heat, Load, Quantities
from controller.audit.balance.steps import convolved, fading, fall_k, lagged, remembered_steps
from controller.audit.balance.tuning import BALANCE
from controller.audit.evidence.limits import conduction_s
from model.arrays import Floats

_CONDUCTION_LAG = 0.45  # x its conduction time, an ingot's surface or core takes to follow a new rate


class Probe(NamedTuple):
    """Of one ingot, or of all as (ingot, 1)."""

    lag_s: Floats
    delay_s: Floats
    conduction_s: Floats
    depth: Floats
    air_cooling: Floats
    warming_k: Floats

    @classmethod
    def of(cls, load: Load, given: Quantities) -> "Probe":
        conductions_s = np.array([[conduction_s(each)] for each in load.diameters_m[:, 0]])
        return cls(
            np.exp(given["ln lag"]),
            given["delay"],
            conductions_s,
            given["depth"],
            given["air cooling"],
            given["warming"],
        )

    def at(self, index: int) -> "Probe":
        return Probe(*(each[index] for each in self))

    def response(self, rates_c_per_h: Floats, chill_k: Floats | None = None) -> Floats:
        """How the reading moves. A steady fall is late by the lag and the delay."""
        rates_k_s = rates_c_per_h / 3600.0
        inside_k = lagged(rates_k_s, _CONDUCTION_LAG * self.conduction_s) * (self.depth * self.conduction_s)
        tip_k = inside_k + (self.lag_s + self.delay_s) * rates_k_s
        if chill_k is not None:
            tip_k -= self.air_cooling * chill_k
            tip_k[..., 1:] += self.air_cooling * self.delay_s / BALANCE.step_s * np.diff(chill_k)
            tip_k[..., :1] += self.air_cooling * self.delay_s / BALANCE.step_s * chill_k[..., :1]
        return np.asarray(lagged(tip_k, self.lag_s) - fall_k(rates_c_per_h))

    def responses(self, rates_c_per_h: Floats, chills_k: Floats | None = None) -> Floats:
        """The same for one probe and many courses, by its response to a single step."""
        steps = remembered_steps(np.maximum(self.lag_s, _CONDUCTION_LAG * self.conduction_s)) + 1
        once = np.eye(1, min(steps, rates_c_per_h.shape[1]))[0]
        falls_k = np.append(self.response(once), -BALANCE.step_s / 3600.0)  # in the end it shows the whole fall
        found = np.cumsum(convolved(rates_c_per_h, np.diff(falls_k, prepend=0.0)), axis=1)
        if chills_k is not None:
            found += convolved(chills_k, self.response(0.0 * once, once))
        return found

    def cold_k(self, steps: int) -> Floats:
        """What it has yet to warm by."""
        return np.asarray(self.warming_k * fading(steps, self.lag_s))


def readings_k(load: Load, given: Quantities, heat: Heat) -> Floats:
    probe = Probe.of(load, given)
    moved_k = probe.response(heat.rates_c_per_h, heat.chill_k) - probe.cold_k(len(load.air))
    return np.asarray(given["start"] + moved_k + given["swing"])


def rise_read_k(given: Quantities, rise_k: Floats) -> Floats:
    lag_s = np.exp(given["ln air lag"][0])
    return np.asarray(
        lagged(rise_k, lag_s) + given["outlet offset"][0] + given["outlet start"][0] * fading(len(rise_k), lag_s)
    )
