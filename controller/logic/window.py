"""The scans since the estimator's last turn, averaged.

The estimator runs every `TURN_S`, or every scan if those are slower. So its tuning and its cost do not
depend on the scan period, and faster scans only mean less noise.
"""

from typing import NamedTuple

import numpy as np

from controller.logic.process_image import Inputs, Quality, Reading
from model.arrays import Bools, Floats

TURN_S = 5.0
_TURN_SLACK = 0.95  # a real clock's scans come a little early as often as late
INLET, OUTLET, FEEDBACK = -3, -2, -1  # channels; those before them are the load's ingots
_PLAUSIBLE = 1e6  # larger values are clipped, so that sums stay finite; they are out of range anyway


class Window(NamedTuple):
    seconds: float
    sums: Floats
    counts: Floats
    latest: Floats  # NaN where the last scan's value is bad
    qualities: tuple[Quality, ...]  # of the last scan
    moved: Bools  # whether a value differed from the one before it
    resolutions: Floats  # the smallest change ever seen

    @classmethod
    def empty(cls, ingots: int) -> "Window":
        zeros = np.zeros(ingots + 3)
        return cls(0.0, zeros, zeros, zeros + np.nan, (), zeros > 0.0, zeros + np.inf)

    @property
    def due(self) -> bool:
        return self.seconds >= TURN_S * _TURN_SLACK

    def added(self, inputs: Inputs, positions: tuple[int, ...], dt_s: float) -> "Window":
        readings: list[Reading] = [inputs.ingots[position - 1] for position in positions]
        readings += (inputs.air_inlet, inputs.air_outlet, inputs.fan_feedback)
        raw, qualities, _ = zip(*readings, strict=True)
        values = np.array([v if q is Quality.GOOD else np.nan for v, q in zip(raw, qualities, strict=True)])
        values = np.minimum(np.maximum(values, -_PLAUSIBLE), _PLAUSIBLE)
        good, change = values == values, np.abs(values - self.latest)
        return Window(
            self.seconds + dt_s,
            self.sums + np.where(good, values, 0.0),
            self.counts + good,
            values,
            qualities,
            self.moved | (change != 0.0),
            np.where(change > 0.0, np.minimum(self.resolutions, change), self.resolutions),
        )

    def means(self) -> Floats:
        """Of the good values. NaN where the last one is bad."""
        return np.where(self.latest == self.latest, self.sums / np.maximum(self.counts, 1.0), np.nan)

    def restarted(self) -> "Window":
        zeros = np.zeros_like(self.sums)
        return Window(0.0, zeros, zeros, self.latest, self.qualities, zeros > 0.0, self.resolutions)
