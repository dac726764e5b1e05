"""The scans since the estimator's last turn, and what they say together.

The estimator takes a turn every 15 to 60 s, or every scan if those are slower. So its tuning and its cost do not
depend on the scan period, and faster scans only mean less noise.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.interface.flow import Flow
from controller.logic.interface.process_image import Inputs, Quality
from controller.logic.sensing.tuning import WINDOW
from model.arrays import Bools, Floats

INGOTS, INLET, OUTLET = slice(-2), -2, -1  # the channels
_PLAUSIBLE = 1e6  # larger values are clipped, so that sums stay finite; they are out of range anyway
_SAME_K = 1e-6  # a smaller change is the rounding of a float


class Sample(NamedTuple):
    """One turn's readings, by channel."""

    seconds: float
    values_c: Floats  # the mean; NaN where the last scan's reading is bad
    qualities: tuple[Quality, ...]  # of the last scan
    moved: Bools  # some reading differed from the one before it,
    moved_k: Floats  # and how far they went
    spread_k: Floats  # from the lowest reading to the highest
    leaps_k: Floats  # the largest change from one scan to the next
    resolutions_k: Floats  # the smallest change ever seen; infinite if there was none
    flow: Flow  # the last scan's, but with the means and the changes of the whole turn

    @property
    def steps_k(self) -> Floats:
        return np.minimum(self.resolutions_k, WINDOW.coarsest_k)


class Window(NamedTuple):
    """A scan only appends to it. The sums are done once a turn."""

    scans: tuple[tuple[float, ...], ...] = ()
    qualities: tuple[Quality, ...] = ()
    seconds: float = 0.0
    flows: tuple[tuple[Flow, float], ...] = ()  # with the length of each scan
    before: Sample | None = None
    last_good: tuple[float, ...] = ()  # each channel's, before this window

    def due(self, turn_s: float) -> bool:
        changed = self.before is not None and self.qualities != self.before.qualities
        return self.seconds >= WINDOW.slack * (WINDOW.early_turn_s if changed else turn_s)

    def added(self, inputs: Inputs, positions: tuple[int, ...], flow: Flow, dt_s: float) -> "Window":
        readings = [*(inputs.ingots[position - 1] for position in positions), inputs.air_inlet, inputs.air_outlet]
        values = tuple([value if quality is Quality.GOOD else math.nan for value, quality, _ in readings])
        # In a scan that took no time, the plant has nothing new to say.
        scans = (*(self.scans if dt_s else self.scans[:-1]), values)
        qualities = tuple([reading.quality for reading in readings])
        flows = (*self.flows, (flow, dt_s))
        return Window(scans, qualities, self.seconds + dt_s, flows, self.before, self.last_good)

    def taken(self) -> tuple[Sample, "Window"]:
        """The turn's sample, and an empty window for the next."""
        rows = np.array([self.last_good or self.scans[0], *self.scans]).clip(-_PLAUSIBLE, _PLAUSIBLE)
        changes_k, last_good = np.abs(rows[1:] - rows[:-1]), np.where(rows[-1] == rows[-1], rows[-1], rows[0])
        moved_k = np.fmax.reduce(rows) - np.fmin.reduce(rows)  # a lost reading is no sign of life
        rows = rows[1:]
        good = rows == rows
        values_c = np.where(good, rows, 0.0).sum(axis=0) / np.where(good[-1], good.sum(axis=0), np.nan)
        if good[:, INLET].all():  # the median, since a spike here would go straight into every rate
            values_c[INLET] = np.sort(rows[:, INLET])[(len(rows) - 1) // 2]
        resolutions_k = np.where(changes_k > _SAME_K, changes_k, np.inf).min(axis=0)
        sample = Sample(
            self.seconds,
            values_c,
            self.qualities,
            moved_k > _SAME_K,
            moved_k,
            np.fmax.reduce(rows) - np.fmin.reduce(rows),
            np.fmax.reduce(changes_k),
            np.minimum(resolutions_k, self.before.resolutions_k) if self.before else resolutions_k,
            self._flow(),
        )
        return sample, Window((), self.qualities, 0.0, (), sample, tuple(last_good.tolist()))

    def _flow(self) -> Flow:
        last = self.flows[-1][0]
        if not self.seconds:
            return last
        return last._replace(
            mean_percent=sum([flow.mean_percent * dt_s for flow, dt_s in self.flows]) / self.seconds,
            throttle=sum([flow.throttle * dt_s for flow, dt_s in self.flows]) / self.seconds,
            pulsing=any(flow.pulsing for flow, _ in self.flows),
            fans_changed=any(flow.fans_changed for flow, _ in self.flows),
        )
