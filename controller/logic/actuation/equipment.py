"""The fans and the damper as each scan finds them, and the air that they give."""

import math
from typing import NamedTuple

from controller.logic.actuation import pulses
from controller.logic.actuation.damper import DamperOrder, Position, observe_damper, share_at
from controller.logic.actuation.motors import Motor, observe_motor, with_failures
from controller.logic.actuation.tuning import FANS, PULSE
from controller.logic.interface.flow import Flow
from controller.logic.interface.process_image import FanInputs, Inputs, Outputs
from controller.logic.interface.setup import Chamber, Fan
from controller.logic.sensing.fan import FanSpeed

_SAME_SCAN = 0.2  # a scan that is within this share of the usual length leaves that as it is


class Orders(NamedTuple):
    """The commands, and what the last stage is in the middle of."""

    running: frozenset[int] = frozenset()
    speed_percent: float = 0.0
    damper: DamperOrder = DamperOrder()
    pulse_s: float = 0.0  # the length of this minute's pulse, if it has one,
    minute_s: float = 0.0  # and how much of the minute has gone
    joining: bool = False  # the air is being cut, to make room for another fan
    settle_s: float = 0.0  # for how much longer nothing moves
    inherited: bool = False  # from another control, which may run fast fans against the damper

    def outputs(self, chamber: Chamber, drive_reset: bool = False) -> Outputs:
        count, runs = chamber.fan.count, bool(self.running)
        running = tuple(index in self.running for index in range(count)) if count > 1 else ()
        damper_percent = self.damper.percent if chamber.damper else None
        return Outputs(self.speed_percent * runs, runs, drive_reset, running, damper_percent)


class Equipment(NamedTuple):
    motors: tuple[Motor, ...]
    orders: Orders  # that were in force during the last scan
    damper: Position = Position()
    flow: Flow = Flow()
    now_s: float = 0.0  # since the service started
    scan_s: float = 1.0  # the usual length of a scan,
    last_scan_s: float = 0.0  # and that of the last
    unseen_s: float = 0.0  # for which a feedback has been missing, while another control has the fans

    @classmethod
    def of(cls, chamber: Chamber) -> "Equipment":
        shut = chamber.damper.min_percent if chamber.damper else 0.0
        return cls((Motor(),) * chamber.fan.count, Orders(damper=DamperOrder(shut, shut)))

    @property
    def faulty(self) -> bool:
        return self.damper.stuck or any(motor.failed for motor in self.motors)

    @property
    def drive_down(self) -> bool:
        """No fan that was told to run does so, by what its drive says. With none told, none could."""
        return all(motor.stopped for motor in self.motors if motor.running or not self.orders.running)

    @property
    def lost_fans(self) -> int:
        """Of several. Each may account for a device that does not answer."""
        return sum(motor.failed or motor.stopped for motor in self.motors) if len(self.motors) > 1 else 0

    @property
    def fastest_percent(self) -> float:
        """That any running fan may have."""
        return max((motor.speed.at_most_percent for motor in self.motors if motor.running), default=0.0)

    def retried(self) -> "Equipment":
        motors = tuple(motor._replace(failed=False, idle_s=0.0, missed_starts=0) for motor in self.motors)
        return self._replace(motors=motors, damper=self.damper.retried())


def observe_equipment(before: Equipment, orders: Orders, chamber: Chamber, inputs: Inputs, dt_s: float) -> Equipment:
    """`orders` were in force during the last `dt_s`."""
    now_s, seen = before.now_s + dt_s, (*inputs.fans, *[FanInputs()] * chamber.fan.count)
    motors = before.motors
    if not before.now_s:
        motors = tuple(m._replace(speed=FanSpeed.found(fan.feedback)) for m, fan in zip(motors, seen, strict=False))
    motors = tuple(
        [
            observe_motor(motor, orders.speed_percent * (index in orders.running), seen[index], now_s, dt_s)
            for index, motor in enumerate(motors)
        ]
    )
    damper = before.damper
    if chamber.damper:
        damper = observe_damper(damper, chamber.damper, orders.damper.percent, inputs.damper_feedback, dt_s)
    if orders.pulse_s:
        orders = orders._replace(minute_s=orders.minute_s + dt_s)
    if orders.settle_s and not any(_is_speeding_up(motor, orders.speed_percent) for motor in motors):
        orders = orders._replace(settle_s=max(orders.settle_s - dt_s, 0.0))
    changed = bool(orders.running and before.orders.running and orders.running != before.orders.running)
    scan_s = usual_scan_s(before, dt_s)
    flow = flow_of(motors, damper, orders, chamber, scan_s, changed)
    return Equipment(with_failures(motors), orders, damper, flow, now_s, scan_s, dt_s or before.last_scan_s)


def _is_speeding_up(motor: Motor, percent: float) -> bool:
    slow = motor.speed.percent < (1.0 - FANS.arrived_share) * percent
    return motor.running and slow and motor.since_s < FANS.longest_wait_s


def usual_scan_s(before: Equipment, dt_s: float) -> float:
    """A real clock's scans differ a little, and one may be late. It takes two alike to show a new length."""
    new = abs(dt_s - before.scan_s) > _SAME_SCAN * before.scan_s or not before.last_scan_s
    confirmed = abs(dt_s - before.last_scan_s) <= _SAME_SCAN * dt_s or not before.last_scan_s
    return float(f"{dt_s:.2g}") if dt_s and new and confirmed else before.scan_s


def flow_of(
    motors: tuple[Motor, ...], damper: Position, orders: Orders, chamber: Chamber, scan_s: float, changed: bool
) -> Flow:
    fan, count, speeds = chamber.fan, len(motors), [motor.speed for motor in motors]
    one_fan_percent = fan.min_percent / count
    by_damper = shut = opened = 1.0  # shares of the air
    if chamber.damper:
        by_damper = share_at(damper.mean_percent)
        shut, opened = (by_damper, by_damper) if damper.stuck else (share_at(chamber.damper.min_percent), 1.0)
    flow = Flow(
        percent=by_damper * sum([motor.speed.percent for motor in motors]) / count,
        mean_percent=by_damper * sum([motor.speed.mean_percent for motor in motors]) / count,
        told_percent=by_damper * orders.speed_percent * len(orders.running) / count,
        overspeed=max([motor.speed.overspeed for motor in motors]),
        least_percent=shut * one_fan_percent,
        steady_percent=shut * one_fan_percent,
        throttle=by_damper,
        throttle_range=(shut, opened),
        open_percent=(orders.speed_percent / count if orders.inherited else one_fan_percent)
        * max(len(orders.running), 1),
        fans_changed=changed,
        runaway=any(each.astray and each.percent > each.lagged_percent for each in speeds),
        fed_back=not any(math.isnan(each.feedback_percent) for each in speeds),
        ready=damper.known or not chamber.damper,
    )
    return _with_pulses(flow, orders, chamber.fan, scan_s) if fan.pulses else flow


def _with_pulses(flow: Flow, orders: Orders, fan: Fan, scan_s: float) -> Flow:
    shortest, longest = map(pulses.share_of, pulses.lengths_s(fan, scan_s))
    shut, opened = flow.throttle_range
    flow = flow._replace(least_percent=shortest * flow.steady_percent, throttle_range=(shortest * shut, opened))
    if not orders.pulse_s:
        return flow if orders.running else flow._replace(throttle=shortest * flow.throttle)
    throttle = flow.throttle * pulses.share_of(orders.pulse_s)
    percent = throttle * orders.speed_percent / fan.count
    return flow._replace(
        percent=percent,
        mean_percent=percent,
        told_percent=percent,
        throttle=throttle,
        throttle_range=(shortest * shut, longest * shut),
        pulsing=True,
        minute_over=pulses.has_lasted(orders.minute_s, PULSE.period_s, scan_s),
    )
