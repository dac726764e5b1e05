"""The last stage: turn the air that is asked for into commands.

From the least air up: pulses, then the damper at the lowest speed, then a faster fan, then more fans. Where the
air cannot be had exactly, there is less.
"""

from controller.logic.actuation import pulses
from controller.logic.actuation.damper import OPEN, DamperOrder, order_damper, share_at
from controller.logic.actuation.equipment import Equipment, Orders
from controller.logic.actuation.motors import next_to_start
from controller.logic.actuation.staging import skipped, staged
from controller.logic.actuation.tuning import DAMPER, FANS, PULSE
from controller.logic.estimation.curve import UNKNOWN_CURVE, Curve
from controller.logic.interface.setup import Chamber, Damper


def orders_for(equipment: Equipment, chamber: Chamber, air_percent: float, curve: Curve = UNKNOWN_CURVE) -> Orders:
    fan, flow = chamber.fan, equipment.flow
    if not air_percent > 0.0:
        return Orders(damper=_shut(chamber))
    if any(equipment.motors[index].failed for index in equipment.orders.running):
        return _without_the_failed(equipment, chamber)
    steady = equipment.orders.running and not flow.pulsing
    if fan.pulses and air_percent < flow.steady_percent * (1.0 if steady else _steady_at(chamber)):
        return _pulsed(equipment, chamber, air_percent)
    if not steady:
        settle_s = FANS.settle_s * flow.pulsing
        return Orders(_one_fan(equipment, chamber), fan.min_percent, _shut(chamber), settle_s=settle_s)
    if equipment.orders.inherited and chamber.damper and not equipment.damper.stuck:
        return _unthrottled(equipment, chamber, chamber.damper, air_percent)
    if fan.count > 1 and (change := staged(equipment, chamber, air_percent, curve)):
        return change
    if settle_s := equipment.orders.settle_s:  # until the estimate has seen the last change, air is only taken away
        less = air_percent < DAMPER.closes_at * flow.told_percent
        return _trimmed(equipment, chamber, air_percent)._replace(settle_s=settle_s) if less else equipment.orders
    return _trimmed(equipment, chamber, air_percent)


def safe_orders(equipment: Equipment, chamber: Chamber, turning: bool) -> Orders:
    """At most one fan, at its lowest speed, with no pulses: nothing may be left to time them."""
    shut = chamber.damper is None or chamber.damper.shut_when_safe
    damper = _shut(chamber) if shut else DamperOrder(*[equipment.orders.damper.aim_percent] * 2)
    may_start = shut or equipment.orders.running or chamber.fan.must_keep_turning
    fans = _one_fan(equipment, chamber) if turning and may_start else frozenset[int]()
    return Orders(fans, chamber.fan.min_percent, damper)


def _shut(chamber: Chamber) -> DamperOrder:
    percent = chamber.damper.min_percent if chamber.damper else 0.0
    return DamperOrder(percent, percent)


def _one_fan(equipment: Equipment, chamber: Chamber) -> frozenset[int]:
    """One that runs already. Or else the next, if it may start and the damper is shut."""
    if running := [index for index in equipment.orders.running if not equipment.motors[index].failed]:
        return frozenset({min(running)})
    shut = not chamber.damper or equipment.damper.stuck or equipment.damper.at(chamber.damper.min_percent)
    if not (shut or chamber.fan.must_keep_turning):
        return frozenset()
    index = next_to_start(equipment.motors, chamber.fan, equipment.now_s, equipment.scan_s)
    return frozenset(() if index is None else {index})


def _without_the_failed(equipment: Equipment, chamber: Chamber) -> Orders:
    """The others go on as they are. A fan that takes its place does so as any other joins or starts."""
    orders = equipment.orders
    running = frozenset(index for index in orders.running if not equipment.motors[index].failed)
    if not running:
        return Orders(damper=_shut(chamber))
    return Orders(running, orders.speed_percent, orders.damper, settle_s=FANS.settle_s, inherited=orders.inherited)


def _steady_at(chamber: Chamber) -> float:
    return min(PULSE.steady_at, chamber.fan.max_percent / chamber.fan.min_percent)


def _pulsed(equipment: Equipment, chamber: Chamber, air_percent: float) -> Orders:
    fan, flow, orders, scan_s = chamber.fan, equipment.flow, equipment.orders, equipment.scan_s
    share = air_percent / flow.steady_percent
    if orders.running and not flow.pulsing:  # from a steady run, which stands for this minute's pulse
        pulse_s = pulses.length_for(min(share, PULSE.back_at), fan, scan_s)
        return Orders(speed_percent=fan.min_percent, damper=_shut(chamber), pulse_s=pulse_s, minute_s=pulse_s)

    pulse_s, longest_s = pulses.length_for(share, fan, scan_s), pulses.lengths_s(fan, scan_s)[1]
    faster = max(share / pulses.share_of(longest_s), 1.0)
    speed_percent = skipped(min(faster * fan.min_percent, fan.max_percent), chamber)
    if flow.pulsing and not flow.minute_over:  # a pulse that has begun can only give less than was planned
        if orders.running:
            pulse_s = min(max(pulse_s, orders.minute_s), orders.pulse_s)
            running = frozenset() if pulses.has_lasted(orders.minute_s, pulse_s, scan_s) else orders.running
            return Orders(running, min(speed_percent, orders.speed_percent), orders.damper, pulse_s, orders.minute_s)
        return orders
    running = _one_fan(equipment, chamber)
    speed_percent = speed_percent if orders.pulse_s >= longest_s else fan.min_percent
    return Orders(running, speed_percent, _shut(chamber), pulse_s * bool(running))


def _unthrottled(equipment: Equipment, chamber: Chamber, damper: Damper, air_percent: float) -> Orders:
    """The fans slow down as the damper opens, so slowly that the estimate learns its curve. They make any cut first."""
    fan, orders = chamber.fan, equipment.orders
    percent = air_percent * fan.count / len(orders.running)
    share = share_at(max(orders.damper.aim_percent, damper.min_percent))
    slower_percent = orders.speed_percent * 0.5 ** (equipment.scan_s / DAMPER.inherited_halving_s)
    speed_percent = min(max(min(slower_percent, percent / share), fan.min_percent), fan.max_percent)
    speed_percent = skipped(speed_percent, chamber, orders.speed_percent)
    orders, fastest = orders._replace(speed_percent=speed_percent), equipment.fastest_percent / equipment.flow.overspeed
    slowed = fastest <= DAMPER.inherited_step * speed_percent + DAMPER.arrived_percent
    if slowed and (speed_percent <= fan.min_percent or equipment.damper.at(OPEN)):
        return orders._replace(inherited=False)
    too_much = percent < share * fan.min_percent  # even at the lowest speed
    if not too_much and (orders.settle_s or not slowed):
        return orders
    wanted = min(percent / max(fastest, speed_percent), DAMPER.inherited_step * share)
    order = order_damper(orders.damper, equipment.damper, damper, wanted)
    return orders._replace(damper=order, settle_s=DAMPER.inherited_step_s * (order != orders.damper))


def _trimmed(equipment: Equipment, chamber: Chamber, air_percent: float) -> Orders:
    """With the fans that are running."""
    fan, flow, orders, damper = chamber.fan, equipment.flow, equipment.orders, equipment.orders.damper
    percent = air_percent * fan.count / len(orders.running)
    if chamber.damper and equipment.damper.stuck:
        damper = _shut(chamber)  # should it come free, it must not add air
        percent /= flow.throttle
    elif chamber.damper:
        share = air_percent / flow.open_percent
        damper = order_damper(damper, equipment.damper, chamber.damper, share)
        handed_over = share > DAMPER.hand_over or orders.speed_percent > fan.min_percent
        if not (handed_over and equipment.damper.at(OPEN)):
            percent = fan.min_percent
    percent = min(max(percent, fan.min_percent), fan.max_percent)
    return Orders(orders.running, skipped(percent, chamber, orders.speed_percent), damper)
