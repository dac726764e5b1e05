"""The checkpoint's part on the air: the fans' counts and rests, and what air has proved safe or too fast."""

import math
from typing import Any

import numpy as np

from controller.logic.actuation.damper import DamperOrder
from controller.logic.actuation.equipment import Orders
from controller.logic.actuation.motors import Motor
from controller.logic.batch.state import Run, State
from controller.logic.regulation.control import Control
from controller.logic.regulation.least_air import Bearing, LeastAir
from controller.logic.regulation.limiter import Limiter


def air_to_dict(state: State) -> dict[str, Any]:
    return {
        "fans": [_fan(motor, state.equipment.now_s) for motor in state.equipment.motors],
        "damper_percent": state.orders.damper.aim_percent,
        "safe_percent": state.safe_percent,
        "least": _least(state.run.control) if state.run else None,
    }


def with_air(state: State, saved: dict[str, Any] | None, away_s: float) -> State:
    """The settings may have gained or lost a fan. Format 1 has no such part, and its fan was always left turning."""
    chamber, equipment, orders = state.chamber, state.equipment, state.orders
    if saved is None:
        return state._replace(safe_percent=0.0 if state.run else chamber.fan.min_percent)
    fans = saved["fans"][: chamber.fan.count]
    motors = tuple(_motor(fan, away_s) for fan in fans) + equipment.motors[len(fans) :]
    if chamber.damper and not chamber.damper.shut_when_safe:
        percent = max(float(saved["damper_percent"]), chamber.damper.min_percent)
        running = frozenset([index for index, fan in enumerate(fans) if fan["running"]][:1])
        orders = Orders(running, chamber.fan.min_percent, DamperOrder(percent, percent))
    state = state._replace(
        equipment=equipment._replace(motors=motors), orders=orders, safe_percent=float(saved["safe_percent"])
    )
    return state._replace(run=_with_least(state.run, saved["least"], state.safe_percent)) if state.run else state


def _finite(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else float(value)


def _fan(motor: Motor, now_s: float) -> dict[str, Any]:
    return {
        "running": motor.running,
        "since_s": _finite(motor.since_s),
        "run_s": round(motor.run_s),
        "starts": motor.starts,
        "start_ages_s": [round(now_s - at_s, 1) for at_s in motor.starts_last_hour(now_s)],
    }


def _motor(fan: dict[str, Any], away_s: float) -> Motor:
    """A fan that ran may have been stopped by its watchdog, so it counts as resting since then."""
    return Motor(
        since_s=away_s if fan["running"] else away_s + _or_infinite(fan["since_s"]),
        run_s=float(fan["run_s"]),
        starts=int(fan["starts"]),
        started_at_s=tuple(-away_s - float(age_s) for age_s in fan["start_ages_s"]),
    )


def _least(control: Control) -> dict[str, Any] | None:
    """A load with strays is judged anew, since they are found anew."""
    least = control.least
    if control.geometry.strays:
        return None
    return {
        "bearing": least.bearing,
        "percent": _finite(least.percent),
        "seconds": round(least.seconds),
        "unproven": least.unproven,
        "rested": least.rested,
        "most_h": None if least.most_h is None else least.most_h.round(3).tolist(),
        "ceiling_percent": _finite(control.limiter.ceiling_percent),
    }


def _with_least(run: Run, saved: dict[str, Any] | None, safe_percent: float) -> Run:
    if saved is None:
        return run
    count, most_h = len(run.control.geometry.positions), saved["most_h"]
    least = LeastAir(
        Bearing(saved["bearing"]),
        _or_infinite(saved["percent"]),
        safe_percent,
        float(saved["seconds"]),
        bool(saved["unproven"]),
        most_h=most_h and np.array(most_h, dtype=float).reshape(count),
        rested=bool(saved.get("rested")),
    )
    limiter = Limiter(ceiling_percent=_or_infinite(saved["ceiling_percent"]))
    return run._replace(control=run.control._replace(least=least, limiter=limiter))
