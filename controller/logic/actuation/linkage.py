"""Notice a damper that does nothing to the air: one that is stuck and has no feedback, or has a broken linkage.

The curve that was learnt on the way from shut to open is then flat, and the air leaves as warm as it did.
"""

import math

from controller.logic.actuation.damper import OPEN, Position, share_at
from controller.logic.actuation.tuning import DAMPER
from controller.logic.interface.setup import Damper
from controller.logic.regulation.control import Control
from controller.logic.sensing.settling import lingers_s

_LEAST_WARMING = 0.001


def watch_linkage(position: Position, damper: Damper, control: Control) -> Position:
    """After a turn."""
    flow, air = control.flow, control.observer.air
    if control.tracking is None or not control.settled or position.stuck or flow.pulsing:
        return position
    estimate, warming = control.tracking.estimate, math.nan
    if air.inlet.good and air.outlet.good and not estimate.forcing.resting:
        warming = (air.outlet.value_c - air.inlet.value_c) / float(estimate.forcing.excess_k.mean())
    if position.at(damper.min_percent):
        return position._replace(warming_when_shut=warming, open_s=0.0)
    answers_s = lingers_s(float(control.geometry.conduction_s.min()))  # a thick ingot's core is slow
    if not position.at(OPEN) or position.open_s > answers_s + DAMPER.judged_s:
        return position
    slope = estimate.curve.slope_below(0.0, -math.log(share_at(damper.min_percent)))
    if math.isnan(kept := warming / max(position.warming_when_shut, _LEAST_WARMING)):
        useless = slope < DAMPER.flat_curve
    else:
        useless = kept > DAMPER.as_warm and slope < DAMPER.weak_curve
    useless &= position.open_s >= answers_s
    return position._replace(stuck=useless, useless=useless, open_s=position.open_s + estimate.forcing.dt_s)
