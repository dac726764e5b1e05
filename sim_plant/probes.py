"""Thermocouples: lag, offset, noise, resolution and faults."""

import math

import numpy as np

from model.arrays import Floats
from sim_plant.faults import ProbeFault
from sim_plant.settings import ProbePhysics

OPEN_CIRCUIT = math.inf
_COLD_JUNCTION_C = 25.0
_TOP_OF_SCALE_C = 1372.0  # type K


class Probes:
    """One for each ingot, then the air inlet's, then the air outlet's."""

    def __init__(self, physics: ProbePhysics, start_c: Floats, rng: np.random.Generator) -> None:
        self._physics = physics
        self._rng = rng
        self._tips_c = start_c.copy()
        self._lags_s = np.maximum([physics.lag_s] * (len(start_c) - 2) + [physics.air_lag_s] * 2, 1e-6)
        self._offsets_k = rng.uniform(-physics.offset_k, physics.offset_k, len(start_c))
        self.readings_c = start_c.copy()
        self.advance(start_c, start_c[:-2], 0.0, 0.0, [])

    def advance(self, true_c: Floats, air_c: Floats, time_s: float, dt_s: float, faults: list[ProbeFault]) -> None:
        """`air_c` is the air around each ingot, toward which a loose probe drifts."""
        self._tips_c += (self._tips_c - true_c) * np.expm1(-dt_s / self._lags_s)
        noise_k = self._offsets_k + self._rng.normal(0.0, self._physics.noise_k, len(true_c))
        readings_c = self._tips_c + noise_k
        for fault in faults:
            which = self._select(fault)
            match fault.kind:
                case "open":
                    readings_c[which] = OPEN_CIRCUIT
                case "out-of-range":
                    readings_c[which] = _TOP_OF_SCALE_C
                case "nan":
                    readings_c[which] = math.nan
                case "frozen":
                    readings_c[which] = self.readings_c[which]
                case "reversed":
                    readings_c[which] = 2.0 * _COLD_JUNCTION_C - readings_c[which]
                case "spikes":
                    count = len(readings_c[which])
                    hit = self._rng.random(count) < fault.share
                    readings_c[which] += hit * fault.size_k * self._rng.uniform(-1.0, 1.0, count)
                case "loose":
                    lost = -math.expm1((fault.at_s - time_s) / fault.time_constant_s)
                    around_c = np.append(air_c, [_COLD_JUNCTION_C] * 2)
                    readings_c[which] -= lost * (self._tips_c - around_c)[which]
        self.readings_c = np.rint(readings_c / self._physics.resolution_k) * self._physics.resolution_k

    @staticmethod
    def _select(fault: ProbeFault) -> slice:
        if isinstance(fault.probe, int):
            return slice(fault.probe - 1, fault.probe)
        return {"all": slice(0, -2), "air-inlet": slice(-2, -1), "air-outlet": slice(-1, None)}[fault.probe]
