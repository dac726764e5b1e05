"""Every number of the last stage, with its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DamperTuning:
    leak: float = 0.06  # nominal, as is the straight line from there to open: real ones leak 2 to 10 %
    opens_at: float = 1.02  # x its air, and
    closes_at: float = 0.995  # x its air, must be wanted before it moves, which spares the actuator,
    aims_at: float = 0.995  # and it goes to this x what is wanted
    dip_percent: float = 3.0  # it closes this much further and comes back, which takes up any usual backlash
    hand_over: float = 1.04  # x the air of the open damper must be wanted before the fan speeds up, lest the two hunt
    inherited_halving_s: float = 900.0  # of the speed of fans that another control left running against it,
    inherited_step: float = 1.04  # while it opens by at most this x its air, once they have slowed,
    inherited_step_s: float = 15.0  # in this time
    arrived_percent: float = 0.5
    agrees_percent: float = 2.5  # a feedback is coarser than the command, which is believed within this
    astray_percent: float = 5.0  # further than this from its command, a damper must be moving,
    moving_percent: float = 1.0  # by this much
    stuck_s: float = 20.0  # in this time
    # A damper does nothing if its learnt slope is under this share of the nominal one,
    weak_curve: float = 0.55
    as_warm: float = 0.85  # and the outlet is still this share as warm as when it was shut;
    flat_curve: float = 0.37  # with no outlet probe, if the slope is under this
    judged_s: float = 600.0  # after it has opened; later on, the learnt curve drifts


@dataclass(frozen=True)
class PulseTuning:
    period_s: float = 60.0  # so that each minute of the promise holds one pulse, wherever it begins
    tail: float = 1.8  # a fan coasts on, so a duty d cools as 1 - (1 - d) ** this of a steady run does
    steady_at: float = 1.25  # x the air of a steady run: up to here the longest pulses get faster instead
    back_at: float = 0.88  # x that air: the most at which pulses take over again


@dataclass(frozen=True)
class FansTuning:
    joining_exponent: float = 1.15  # n + 1 fans give at most ((n + 1) / n) ** this of what n do
    join_room: float = 1.6  # x the lowest speed must be left after a fan has joined, so that it can stay
    join_at: float = 1.08  # x the most that the running fans give must be wanted before the damper makes room
    arrived_share: float = 0.1  # of its command, within which a fan is up to speed
    settle_s: float = 45.0  # after a change of fans nothing moves, until the estimate has seen it
    longest_wait_s: float = 180.0  # for a fan to reach its speed
    rest_s: float = 180.0  # before one of several fans that has left joins again
    standing_percent: float = 0.5  # feedback under this is that of a fan at rest, if another control commands it
    turning_share: float = 0.25  # of the speed that it should have by now: a fan under this has failed,
    failed_s: float = 30.0  # after this long,
    missed_starts: int = 2  # or after this many pulses
    band_left_at: float = 1.02  # x a skip band's upper edge must be wanted before it is crossed


DAMPER, PULSE, FANS = DamperTuning(), PulseTuning(), FansTuning()
