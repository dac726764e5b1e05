"""One Modbus station that takes load after load, and remembers what it showed at each heartbeat."""

import asyncio
import math
import time

import numpy as np

from sim_plant.plant import Plant
from sim_plant.score import Limits, score
from sim_plant.station.terminals import Terminals
from tests.soak.loads import STROKE_S

DISCHARGE_C = 200.0
_NEARLY_DONE_C = DISCHARGE_C + 30.0  # a fan that stops above this has not ended the batch
_IDLE_SCAN_S = 0.02  # unpaced, an idle service in lock-step takes a whole core from those that are waited for


def fingerprint(readings_c):
    """The noise makes each scan's readings its own."""
    return hash(tuple(round(10 * value) for value in readings_c if isinstance(value, float) and math.isfinite(value)))


class Station(Terminals):
    """Its time runs only from a batch's first air to its last, so that an idle service adds no plant days."""

    def __init__(self, settings):
        super().__init__(Plant(settings), self._note)
        self.beats = []  # (when, fingerprint), since it was last emptied
        self.load(settings)

    def load(self, settings):
        self.plant, self._times_s, self._true_c = Plant(settings), [], []
        self._done, self._wanted_s, self._reached = False, math.inf, asyncio.Event()
        self._idle_scans = 0
        self._note()

    async def is_ready(self):
        """The service has had the time to shut the damper, so a batch's first scan gives air."""
        return self._idle_scans * self.plant.settings.station.period_s > STROKE_S

    def heartbeat(self):
        plant = self.plant
        if not plant.drive.command_percent:  # which also leaves an operator the time to end a hold
            self.late_until = time.monotonic() + _IDLE_SCAN_S
            if plant.time_s and plant.chamber.mean_c.max() < _NEARLY_DONE_C and not self._done:
                self._done = True
                plant.advance(STROKE_S)  # for the damper to shut
                self._reached.set()
            if self._done or not plant.time_s:
                self._idle_scans += 1
                return
        shown = (*plant.sensors.ingots_c.tolist(), plant.sensors.air_inlet_c, plant.sensors.air_outlet_c)
        self.beats.append((time.monotonic(), fingerprint(shown)))
        super().heartbeat()

    async def reaches(self, time_s):
        """False if the batch ends first."""
        self._wanted_s = time_s
        self._reached.clear()
        if not self._done:
            await asyncio.wait_for(self._reached.wait(), 900)
        return not self._done

    @property
    def end_c(self):
        return self._true_c[-1].max()

    def score(self):
        return score(np.array(self._times_s), np.array(self._true_c), Limits())

    def _note(self):
        self._times_s.append(self.plant.time_s)
        self._true_c.append(self.plant.chamber.mean_c)
        if self.plant.time_s >= self._wanted_s:
            self._reached.set()
