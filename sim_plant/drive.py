"""The fan and its drive."""

import math

import numpy as np

from sim_plant.faults import FanFault
from sim_plant.settings import FanPhysics


class Drive:
    def __init__(self, physics: FanPhysics) -> None:
        self.command_percent = 0.0
        self.run = True  # as if the run input were bridged, until something writes it
        self.percent = 0.0  # the true speed
        self.starts = 0
        self._ramped_percent = self._told_percent = 0.0
        self._physics = physics
        self._since_heartbeat_s = 0.0

    def heartbeat(self) -> None:
        self._since_heartbeat_s = 0.0

    @property
    def watchdog_tripped(self) -> bool:
        return 0.0 < self._physics.watchdog_s < self._since_heartbeat_s

    def air_speed_m_s(self, percent: float) -> float:
        free_m_s = self._physics.max_air_speed_m_s * math.pow(percent / 100.0, self._physics.curve_exponent)
        if self._physics.louvres_percent is None:
            return free_m_s
        return free_m_s * float(np.interp(percent, self._physics.louvres_percent, (self._physics.louvres_leak, 1.0)))

    def _allowed(self, percent: float) -> float:
        percent = next((high for low, high in self._physics.skip_bands if low < percent < high), percent)
        return max(percent, self._physics.min_percent) if percent > 0.0 else 0.0

    def advance(self, dt_s: float, faults: list[FanFault], cut_off: bool) -> float:
        """Returns the mean air speed over the step."""
        target = self._allowed(self.command_percent) if self.run and not self.watchdog_tripped else 0.0
        self.starts += target > 0.0 and not self._told_percent
        self._told_percent = target
        for fault in faults:
            cut_off |= fault.kind == "fan-fails"
            stuck_at = self.percent if fault.percent is None else fault.percent
            target = stuck_at if fault.kind == "fan-stuck" else target * fault.factor
        target = 0.0 if cut_off else min(max(target, 0.0), 100.0)
        self._since_heartbeat_s += dt_s
        if self._physics.ramp_s and not cut_off:
            most = 100.0 * dt_s / self._physics.ramp_s
            target = min(max(target, self._ramped_percent - most), self._ramped_percent + most)
        self._ramped_percent = target
        coast_s = self._physics.coast_s if target < self.percent else 0.0
        lags = dt_s / max(self._physics.lag_s, coast_s, 1e-6)
        gap, closed = self.percent - target, -math.expm1(-lags)
        self.percent = target + gap * (1.0 - closed)
        return self.air_speed_m_s(max(target + gap * closed / lags, 0.0))
