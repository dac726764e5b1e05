"""Thermocouples: lag, offset, cooling by the air, noise, resolution and faults."""

import math
from typing import NamedTuple

import numpy as np

from model.arrays import Floats
from sim_plant.faults import ProbeFault
from sim_plant.settings import ProbePhysics

OPEN_CIRCUIT = math.inf
_COLD_JUNCTION_C = 25.0
_TOP_OF_SCALE_C = 1372.0  # type K
_AIR_COOLING_AT_M_S = 3.0


class Surroundings(NamedTuple):
    air_c: Floats  # around each ingot
    air_speed_m_s: float
    cold_junction_error_k: float


class Probes:
    """One for each ingot, then the air inlet's, then the air outlet's."""

    def __init__(self, physics: ProbePhysics, start_c: Floats, rng: np.random.Generator) -> None:
        self._physics = physics
        self._rng = rng
        count = len(start_c) - 2
        self._offsets_k = rng.uniform(-physics.offset_k, physics.offset_k, len(start_c))
        lags, cooled, low = 1.0 - physics.spread * rng.spawn(1)[0].random((3, count))
        self._lags_s = np.maximum(np.append(physics.lag_s * lags, [physics.air_lag_s] * 2), 1e-6)
        self._air_cooling = physics.air_cooling * cooled
        self._tips_c = start_c - np.append(physics.start_low_k * low, [0.0, 0.0])
        self._rises_k = np.append(physics.rise_k * low, [0.0, 0.0])
        self._attached_s = 0.0  # for how long
        self._update_at_s = 0.0
        self.readings_c = self._tips_c.copy()
        self.read(Surroundings(start_c[:-2], 0.0, 0.0), 0.0, [])

    def advance(self, true_c: Floats, around: Surroundings, dt_s: float) -> None:
        self._attached_s += dt_s
        if self._physics.air_cooling:
            shares = self._air_cooling * math.sqrt(around.air_speed_m_s / _AIR_COOLING_AT_M_S)
            true_c = true_c.copy()
            true_c[:-2] -= shares * (true_c[:-2] - around.air_c)
        self._tips_c += (self._tips_c - true_c) * np.expm1(-dt_s / self._lags_s)

    def read(self, around: Surroundings, time_s: float, faults: list[ProbeFault]) -> None:
        """Give `readings_c` new values, if the module is due to."""
        if time_s and time_s < self._update_at_s - 1e-6:
            return
        self._update_at_s = (
            max(self._update_at_s + self._physics.update_s, time_s) if time_s else self._physics.update_s
        )
        noise_k = self._offsets_k + self._rng.normal(0.0, self._physics.noise_k, len(self._tips_c))
        readings_c = self._tips_c + noise_k + around.cold_junction_error_k
        rising_s = max(self._attached_s - self._physics.rise_at_s, 0.0)
        readings_c -= self._rises_k * math.exp(-rising_s / self._physics.rise_time_constant_s)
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
                case "jump":
                    readings_c[which] += fault.size_k
                case "spikes":
                    count = len(readings_c[which])
                    hit = self._rng.random(count) < fault.share
                    readings_c[which] += hit * fault.size_k * self._rng.uniform(-1.0, 1.0, count)
                case "loose":
                    lost = -fault.lost_share * math.expm1((fault.at_s - time_s) / fault.time_constant_s)
                    around_c = np.append(around.air_c, [_COLD_JUNCTION_C] * 2)
                    readings_c[which] -= lost * (self._tips_c - around_c)[which]
        self.readings_c = np.rint(readings_c / self._physics.resolution_k) * self._physics.resolution_k

    @staticmethod
    def _select(fault: ProbeFault) -> slice:
        if isinstance(fault.probe, int):
            return slice(fault.probe - 1, fault.probe)
        return {"all": slice(0, -2), "air-inlet": slice(-2, -1), "air-outlet": slice(-1, None)}[fault.probe]
