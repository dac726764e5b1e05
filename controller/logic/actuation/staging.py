"""Several fans: when one joins the others, and when one leaves. A change never gives a step up in the air.

The change is made first, and then nothing moves until the estimate has seen what it did.
"""

from controller.logic.actuation.damper import OPEN, order_damper, share_at
from controller.logic.actuation.equipment import Equipment, Orders
from controller.logic.actuation.motors import next_to_start, next_to_stop
from controller.logic.actuation.tuning import FANS
from controller.logic.estimation.curve import Curve
from controller.logic.interface.setup import Chamber


def staged(equipment: Equipment, chamber: Chamber, air_percent: float, curve: Curve) -> Orders | None:
    """The orders for a change of fans, or None if none is due."""
    fan, orders = chamber.fan, equipment.orders
    if len(orders.running) > 1 and _is_one_too_many(equipment, chamber, air_percent):
        running = orders.running - {next_to_stop(equipment.motors)}
        return Orders(running, fan.min_percent, orders.damper, settle_s=FANS.settle_s)
    spare = next_to_start(equipment.motors, fan, equipment.now_s, equipment.scan_s, FANS.rest_s)
    if spare is None or orders.settle_s or air_percent <= equipment.flow.steady_percent:
        return None
    if not orders.joining:
        return _room_for_another(equipment, chamber, air_percent, curve)
    if not _has_made_room(equipment, chamber):
        return _still_closing(equipment, chamber)
    return orders._replace(running=orders.running | {spare}, joining=False, settle_s=FANS.settle_s)


def _room_for_another(equipment: Equipment, chamber: Chamber, air_percent: float, curve: Curve) -> Orders | None:
    """Fans on drives slow down for it. On/off fans are throttled, unless the load can bear the step."""
    fan, orders, now_percent = chamber.fan, equipment.orders, equipment.flow.told_percent
    damper = None if equipment.damper.stuck else chamber.damper
    if damper and not equipment.damper.at(OPEN):
        return None
    ratio = (1.0 + 1.0 / len(orders.running)) ** FANS.joining_exponent
    if orders.speed_percent >= FANS.join_room * ratio * fan.min_percent and air_percent >= now_percent:
        return orders._replace(speed_percent=skipped(orders.speed_percent / ratio, chamber), joining=True)
    if orders.speed_percent < fan.max_percent:
        return None
    if air_percent >= min(ratio * now_percent, fan.max_percent):
        return orders._replace(joining=True)
    share = curve.share_that_cuts_by(ratio)
    if damper and air_percent > FANS.join_at * now_percent and share > share_at(damper.min_percent):
        return orders._replace(damper=order_damper(orders.damper, equipment.damper, damper, share), joining=True)
    return None


def skipped(percent: float, chamber: Chamber, now_percent: float = 0.0) -> float:
    """A speed inside a skip band becomes the band's lower edge."""
    for low, high in chamber.fan.skip_bands:
        if now_percent < high:  # it is not crossed for a speed that may fall back at once
            high = min(FANS.band_left_at * high, chamber.fan.max_percent)
        if low < percent < high:
            return low
    return percent


def _is_one_too_many(equipment: Equipment, chamber: Chamber, air_percent: float) -> bool:
    """Fans on drives leave rather than blow against the damper. On/off fans leave once it is shut."""
    flow = equipment.flow
    if chamber.damper and chamber.fan.on_off and not equipment.damper.stuck:
        return air_percent < flow.open_percent * share_at(chamber.damper.min_percent)
    return air_percent < flow.open_percent * (flow.throttle if equipment.damper.stuck else 1.0)


def _has_made_room(equipment: Equipment, chamber: Chamber) -> bool:
    orders = equipment.orders
    there = not chamber.damper or equipment.damper.stuck or equipment.damper.at(orders.damper.aim_percent)
    return there and equipment.fastest_percent <= (1.0 + FANS.arrived_share) * orders.speed_percent


def _still_closing(equipment: Equipment, chamber: Chamber) -> Orders:
    orders = equipment.orders
    if not chamber.damper or equipment.damper.stuck:
        return orders
    share = share_at(orders.damper.aim_percent)
    return orders._replace(damper=order_damper(orders.damper, equipment.damper, chamber.damper, share))
