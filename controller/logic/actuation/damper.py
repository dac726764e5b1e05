"""Where the damper is, whether it is stuck, and where to send it."""

import math
from typing import NamedTuple

from controller.logic.actuation.tuning import DAMPER
from controller.logic.interface.process_image import ABSENT, Reading
from controller.logic.interface.setup import Damper

OPEN = 100.0
_FEEDBACK_RANGE = (-10.0, 110.0)  # %


def share_at(percent: float) -> float:
    return DAMPER.leak + (1.0 - DAMPER.leak) * percent / OPEN


def percent_for(share: float, damper: Damper) -> float:
    return min(max(OPEN * (share - DAMPER.leak) / (1.0 - DAMPER.leak), damper.min_percent), OPEN)


class DamperOrder(NamedTuple):
    percent: float = 0.0  # the command
    aim_percent: float = 0.0  # above the command during a dip


class Position(NamedTuple):
    """With no feedback, a damper that has not been shut yet may be anywhere, so it counts as open."""

    travelled_percent: float = OPEN  # where its commands have taken a healthy actuator
    blades_percent: float = OPEN  # with the backlash and the feedback
    mean_percent: float = OPEN  # of the blades, over the last scan
    feedback_percent: float = math.nan
    last_moved_percent: float = math.nan  # the feedback, when the damper was last seen to be well
    still_s: float = 0.0
    stuck: bool = False
    useless: bool = False  # it counts as stuck whatever its feedback says, since it does nothing to the air
    warming_when_shut: float = math.nan  # of the air on its way through, as a share of the load's excess
    open_s: float = 0.0  # for how long it has been open since then
    feedback_failed: bool = False
    known: bool = False  # it has been where it was told

    def at(self, percent: float) -> bool:
        astray = abs(self.feedback_percent - percent) > DAMPER.astray_percent
        return abs(self.travelled_percent - percent) <= DAMPER.arrived_percent and not astray

    def retried(self) -> "Position":
        return self._replace(stuck=False, useless=False, still_s=0.0, known=self.known and not self.useless)


def observe_damper(position: Position, damper: Damper, command: float, feedback: Reading, dt_s: float) -> Position:
    """`command` was in force during the last `dt_s`."""
    if position.useless:
        return position
    readable = feedback.good and _FEEDBACK_RANGE[0] <= feedback.value <= _FEEDBACK_RANGE[1]
    measured = min(max(feedback.value, 0.0), OPEN) if readable else math.nan
    was = measured if readable and (position.stuck or not position.known) else position.travelled_percent
    most = OPEN * dt_s / damper.stroke_s
    travelled = min(max(command, was - most), was + most)

    play = 0.5 * DAMPER.dip_percent * (travelled > damper.min_percent)
    blades = min(max(position.blades_percent, travelled), travelled + play)
    if readable:
        agrees = 0.0 if position.stuck else DAMPER.agrees_percent
        blades = min(max(blades, measured - agrees), measured + agrees)
    elif position.stuck:
        blades = position.blades_percent

    position = _watched(position, command, measured, dt_s)._replace(
        travelled_percent=travelled,
        blades_percent=blades,
        mean_percent=0.5 * (blades + position.blades_percent) if dt_s else blades,
        feedback_percent=measured,
        feedback_failed=not readable and feedback.quality not in ABSENT,
    )
    return position if position.known else position._replace(known=position.stuck or position.at(command))


def _watched(position: Position, command: float, measured: float, dt_s: float) -> Position:
    """A damper is well while it is near its command or gets nearer. A stuck one is well once it has clearly moved."""
    if math.isnan(measured):
        return position
    way = measured - position.last_moved_percent
    if math.isnan(way):
        well = True
    elif position.stuck:
        well = abs(way) > DAMPER.astray_percent
    else:
        nearer = way * math.copysign(1.0, command - measured) >= DAMPER.moving_percent
        well = nearer or abs(command - measured) <= DAMPER.astray_percent
    if well:
        return position._replace(last_moved_percent=measured, still_s=0.0, stuck=False)
    if not position.stuck and position.still_s + dt_s >= DAMPER.stuck_s:
        return position._replace(last_moved_percent=measured, stuck=True)
    return position._replace(still_s=position.still_s + dt_s)


def order_damper(order: DamperOrder, position: Position, damper: Damper, share: float) -> DamperOrder:
    """Every position is reached from below, so that backlash cannot hide a cut of the air."""
    now, aim = share_at(order.aim_percent), order.aim_percent
    if share < DAMPER.closes_at * now and aim > damper.min_percent:
        aim = percent_for(DAMPER.aims_at * share, damper)
        return DamperOrder(max(aim - DAMPER.dip_percent, damper.min_percent), aim)
    if share >= 1.0:
        aim = OPEN
    elif share > DAMPER.opens_at * now:
        aim = percent_for(DAMPER.aims_at * share, damper)
    dipping = order.percent < order.aim_percent and position.travelled_percent > order.percent
    return DamperOrder(order.percent if dipping else aim, aim)
