"""The chamber, its drive and its probes, moving through a scenario."""

import math
from typing import NamedTuple

import numpy as np

from model.arrays import Floats
from sim_plant.chamber import Chamber
from sim_plant.damper import Damper
from sim_plant.drive import Drive
from sim_plant.faults import DamperFault, FanFault, IngotShift, ProbeFault
from sim_plant.hall import Hall
from sim_plant.probes import Probes, Surroundings
from sim_plant.settings import PlantIngot, PlantSettings

MAX_STEP_S = 5.0
_FEEDBACK_DECIMALS = 1


class Sensors(NamedTuple):
    """All that a controller may see. An open thermocouple reads `probes.OPEN_CIRCUIT`, and NaN may occur."""

    ingots_c: Floats
    air_inlet_c: float
    air_outlet_c: float
    fan_percent: float
    door_open: bool
    emergency_stop: bool
    drive_fault: bool
    more_fans_percent: tuple[float, ...] = ()  # the second and on
    damper_percent: float | None = None  # the actuator's position


class Plant:
    """Command it through `drives` and `damper`, and read `sensors`. `chamber` is the truth, for scoring only."""

    def __init__(self, settings: PlantSettings) -> None:
        self.settings = settings
        self.time_s = 0.0
        self.drives = [Drive(settings.fan) for _ in range(settings.fan.count)]
        self.drive = self.drives[0]
        self.damper = Damper(settings.damper) if settings.damper else None
        self.hall = Hall(settings)
        self._rng = np.random.default_rng(settings.seed)
        self.load()

    def load(self, ingots: list[PlantIngot] | None = None) -> None:
        """Roll in a load, by default the settings' own, at its start temperatures and with its probes attached."""
        self.chamber = Chamber(self.settings.chamber, ingots or self.settings.ingots)
        self._probes = Probes(self.settings.probes, self._probed_c(), self._rng)
        self._sense(0.0, 0.0)

    def advance(self, dt_s: float, max_step_s: float = MAX_STEP_S) -> None:
        steps = math.ceil(dt_s / max_step_s)
        for _ in range(steps):
            self._step(dt_s / steps)

    def heartbeat(self) -> None:
        for drive in self.drives:
            drive.heartbeat()

    def _step(self, dt_s: float) -> None:
        middle_s = self.time_s + 0.5 * dt_s
        air_speed_m_s = self._blow(dt_s) * self.hall.draught(middle_s)
        self.chamber.exposures = self._exposures(middle_s)
        self.chamber.advance(self.chamber.flows(air_speed_m_s, self.hall.inlet_air_c(middle_s)), dt_s)
        self.time_s += dt_s
        self._sense(air_speed_m_s, dt_s)

    def _exposures(self, time_s: float) -> Floats:
        exposures = np.ones(len(self.chamber.mean_c))
        for fault in self.settings.faults:
            if isinstance(fault, IngotShift):  # a later load may be shorter
                exposures[fault.ingot - 1 : fault.ingot] *= 1.0 + (fault.factor - 1.0) * fault.progress(time_s)
        return exposures

    def _blow(self, dt_s: float) -> float:
        """Move the fans and the damper on. Returns the mean air speed."""
        active = [fault for fault in self.settings.faults if fault.active(self.time_s)]
        cut_off = self.sensors.emergency_stop or self.sensors.drive_fault  # these two are hard-wired
        speeds_m_s = [
            drive.advance(dt_s, [f for f in active if isinstance(f, FanFault) and f.fan == number], cut_off)
            for number, drive in enumerate(self.drives, 1)
        ]
        if speed_m_s := max(speeds_m_s):
            speed_m_s *= math.pow(sum(speeds_m_s) / speed_m_s / len(speeds_m_s), self.settings.fan.sharing_exponent)
        if self.damper:
            speed_m_s *= self.damper.advance(dt_s, [fault for fault in active if isinstance(fault, DamperFault)])
        return speed_m_s

    def _probed_c(self) -> Floats:
        metal_c = getattr(self.chamber, f"{self.settings.probes.place}_c")
        return np.concatenate((metal_c, (self.hall.inlet_air_c(self.time_s), self.chamber.outlet_c)))

    def _sense(self, air_speed_m_s: float, dt_s: float) -> None:
        active = [fault for fault in self.settings.faults if fault.active(self.time_s)]
        probe_faults = [fault for fault in active if isinstance(fault, ProbeFault)]
        around = Surroundings(self.chamber.air_c, air_speed_m_s, self.hall.cold_junction_error_k(self.time_s))
        self._probes.advance(self._probed_c(), around, dt_s)
        self._probes.read(around, self.time_s, probe_faults)
        readings_c, kinds = self._probes.readings_c, {fault.kind for fault in active}
        noise = self.settings.fan.feedback_noise_percent
        speeds = [round(max(d.percent + self._rng.normal(0.0, noise), 0.0), _FEEDBACK_DECIMALS) for d in self.drives]
        self.sensors: Sensors = Sensors(
            readings_c[:-2],
            float(readings_c[-2]),
            float(readings_c[-1]),
            speeds[0],
            "door" in kinds,
            "emergency-stop" in kinds,
            "drive-fault" in kinds,
            tuple(speeds[1:]),
            round(self.damper.actuator_percent, _FEEDBACK_DECIMALS) if self.damper else None,
        )
