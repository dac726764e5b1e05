"""The fans and the damper while another control commands them. Only their feedback tells what they do."""

from controller.logic.actuation.damper import OPEN, DamperOrder, Position
from controller.logic.actuation.equipment import Equipment, Orders, flow_of, usual_scan_s
from controller.logic.actuation.motors import Motor, observe_motor
from controller.logic.actuation.tuning import FANS
from controller.logic.interface.process_image import ABSENT, FanInputs, Inputs, Reading
from controller.logic.interface.setup import Chamber
from controller.logic.sensing.fan import FEEDBACK_RANGE, FanSpeed

_AN_INSTANT_S = 1e-3


def watched_equipment(before: Equipment, chamber: Chamber, inputs: Inputs, dt_s: float) -> Equipment:
    """Its `orders` are those that would give what is seen, so that a take-over can go on from them.

    What cannot be read is taken to stay as it was, and `unseen_s` says so.
    """
    now_s, seen = before.now_s + dt_s, (*inputs.fans, *[FanInputs()] * chamber.fan.count)
    motors = tuple(_motor(motor, fan.feedback, now_s, dt_s) for motor, fan in zip(before.motors, seen, strict=False))
    running = frozenset(index for index, motor in enumerate(motors) if motor.running)
    speed_percent = sum(motors[index].speed.percent for index in running) / max(len(running), 1)
    opening = min(_read(inputs.damper_feedback, before.damper.blades_percent), OPEN)
    damper = Position(opening, opening, opening, inputs.damper_feedback.value, known=True)
    damper = damper._replace(feedback_failed=_has_failed(inputs.damper_feedback))
    inherited = chamber.damper is not None and speed_percent > chamber.fan.min_percent and not damper.at(OPEN)
    orders = Orders(running, speed_percent, DamperOrder(opening, opening), inherited=inherited)
    changed = bool(running and before.orders.running and running != before.orders.running)
    scan_s = usual_scan_s(before, dt_s)
    flow = flow_of(motors, damper, orders, chamber, scan_s, changed)
    needed = [fan.feedback for fan in seen[: len(motors)]] + [inputs.damper_feedback] * bool(chamber.damper)
    unseen_s = 0.0 if all(map(_is_readable, needed)) else before.unseen_s + max(dt_s, _AN_INSTANT_S)
    return Equipment(motors, orders, damper, flow, now_s, scan_s, dt_s or before.last_scan_s, unseen_s)


def _motor(motor: Motor, feedback: Reading, now_s: float, dt_s: float) -> Motor:
    percent = _read(feedback, motor.speed.percent)
    percent *= percent > FANS.standing_percent
    mean_percent = 0.5 * (percent + motor.speed.percent) if dt_s else percent
    speed = FanSpeed(percent, mean_percent, percent, 1.0, feedback.value, motor.speed.variance, percent, percent)
    speed = speed._replace(feedback_failed=_has_failed(feedback))
    return observe_motor(motor, percent, FanInputs(), now_s, dt_s)._replace(speed=speed, failed=False, missed_starts=0)


def _read(feedback: Reading, otherwise: float) -> float:
    return max(feedback.value, 0.0) if _is_readable(feedback) else otherwise


def _is_readable(feedback: Reading) -> bool:
    return feedback.good and FEEDBACK_RANGE[0] <= feedback.value <= FEEDBACK_RANGE[1]


def _has_failed(feedback: Reading) -> bool:
    return not _is_readable(feedback) and feedback.quality not in ABSENT
