"""What the air did a while ago, which the guard goes by where the present estimate may be too hopeful."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.learnt import Learnt
from controller.logic.estimation.tuning import BOUNDS, DISTURBANCE
from model.arrays import Bools, Floats


class Past(NamedTuple):
    sure_slope: Floats | float = 0.0  # each ingot's h / a when its rate was last well known at a working speed
    draught: float = 0.0  # the recent change of ln(air speed) that the fan did not make
    unsure_draught: float = 0.0  # the most that a draught has added to it since the rates were last well known,
    draught_since: float = 0.0  # and what it has added by now

    @classmethod
    def recalled(cls, learnt: Learnt | None) -> "Past":
        if learnt is None:
            return cls()
        was = learnt.ingots
        slope = (was.h + BOUNDS.recalled_sd * was.h_sd) / np.fmax(was.a, 1.0)
        return cls(np.where(was.h_sd < BOUNDS.recalled_share * was.h, slope, 0.0))

    def after(self, estimate: Estimate, counted: Bools) -> "Past":
        """`counted` are the ingots that are measured and still guarded."""
        forcing = estimate.forcing
        working = forcing.a > BOUNDS.working_share * forcing.a_tried
        slope = np.where(estimate.sure & working, estimate.mean.h / np.maximum(forcing.a, 1.0), self.sure_slope)
        added = float(estimate.mean.w[0]) * forcing.dt_s
        draught = (self.draught + added) * math.exp(-forcing.dt_s / DISTURBANCE.recent_s)
        if estimate.sure[counted].all():
            return Past(slope, draught)
        since = self.draught_since + added
        return Past(slope, draught, min(max(self.unsure_draught, since), DISTURBANCE.most_draught), since)
