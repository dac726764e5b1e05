"""What this controller would do with a load: the fitted chamber at its limit, less what its caution costs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.audit.verdict import Trace
from controller.comparison.past import Past, Wander, full_power_hours, power_shares
from controller.logic.actuation.damper import share_at
from controller.logic.interface.setup import Chamber
from controller.logic.interface.shapes import rows_of
from model.arrays import Floats
from model.planning.checking import Check
from model.planning.cooling import Limits, ride_limit
from model.planning.fit import Fit
from model.planning.physics import DRAWN_M_S
from model.properties import SECONDS_PER_HOUR


@dataclass(frozen=True)
class PromiseTuning:
    """The controller's caution, as `make bench-trial` has found it. Ranges are in ln(figure), below and above."""

    margin: float = 0.095  # in ln(rate), under its limit, at which the fastest ingot is held in a usual chamber
    usual_wanders: tuple[float, float] = (0.035, 0.01)  # of the rate as a share of the limit, and of the outlet
    by_wanders: tuple[float, float] = (0.024, 0.019)  # on the margin, x ln(each / the usual),
    most_wander: float = 1.4  # which counts up to this, either way
    opening_h: float = 0.2  # lost while the fan first speeds up
    hours: tuple[float, float] = (0.085, 0.1)
    hours_by_reach: tuple[float, float] = (0.035, 0.01)  # on top, x ln(the air that is needed / the nearest seen)
    by_error: float = 0.1  # on top, x the error with which the fit predicts,
    untried_error: float = 0.5  # which is taken as this if the fit could not be tried
    throttled: float = 0.15  # on top, above, with a damper or pulses
    near_least: float = 0.85  # of the limit, at the least air: the fan may then have to rest,
    resting: float = 1.1  # and this is on top, above
    energy: float = 0.9
    energy_by_reach: float = 0.5
    peaks: tuple[float, float] = (0.88, 1.025)  # x the held rate: the least that its peak will be, and the likeliest


PROMISE = PromiseTuning()
_STEP_SHARE = 0.1  # of the shortest time constant


class Figure(NamedTuple):
    likely: float
    low: float
    high: float

    @classmethod
    def within(cls, likely: float, below: float, above: float) -> "Figure":
        return cls(likely, likely * math.exp(-below), likely * math.exp(above))

    def times(self, factor: float) -> "Figure":
        return Figure(*(factor * each for each in self))


class Basis(NamedTuple):
    """What the logs say of the chamber, with one pattern of load."""

    chamber: Chamber
    fit: Fit
    check: Check
    percents: tuple[float, float]  # the least and the most air that they show
    wander: Wander


class Promise(NamedTuple):
    hours: Figure
    peak_rate_c_per_h: Figure
    full_power_hours: Figure
    hottest_c: Trace
    may_rest: bool  # the least air is close to too much for this load


def promised(basis: Basis, past: Past) -> Promise | None:
    """None if the model never gets the load to critical."""
    fan, curve, bands = basis.chamber.fan, basis.fit.fan, past.batch.recipe.bands[::-1]
    above_c, limits = np.array([(band.above_c, band.max_rate_c_per_h) for band in bands]).T
    usage = _usage(basis.wander, limits[0])
    rows = rows_of(past.batch.load.ingots, basis.chamber.channel_width_m, basis.fit.physics)
    throttled = basis.chamber.damper is not None or fan.pulses
    lowest_m_s, top_m_s = (float(curve.air_speed_m_s(each)) for each in (fan.min_percent / fan.count, fan.max_percent))
    span = min(DRAWN_M_S, lowest_m_s) if throttled else lowest_m_s, top_m_s
    paced = Limits(above_c, usage * limits)
    (hours,), path = ride_limit(rows, past.start_c[None], past.inlet_c, paced, span, paced.critical_c, _STEP_SHARE)
    if not math.isfinite(hours):
        return None

    times_s = SECONDS_PER_HOUR * np.array([point.hours.item() for point in path])
    course_c, rates = (
        np.concatenate(each) for each in zip(*((p.temperatures_c, p.now.rates_c_per_h) for p in path), strict=True)
    )
    percents = curve.percent(np.array([point.speed_m_s.item() for point in path]))
    percents[-1] = percents[max(len(path) - 2, 0)]  # the fan is free by then
    at_least = rows.at(past.start_c, span[0], past.inlet_c).rates_c_per_h / Limits(above_c, limits).allowed(
        past.start_c
    )
    may_rest = bool(at_least.max() > PROMISE.near_least)
    error = PROMISE.by_error * float(np.nan_to_num(basis.check.error, nan=PROMISE.untried_error))
    slower = PROMISE.throttled * throttled + PROMISE.resting * may_rest
    held = float((rates * (course_c >= paced.critical_c)).max())
    energy = full_power_hours(times_s, _power_shares(basis.chamber, percents)) or 0.0
    reach = _reach(percents, basis.percents)
    below, above = np.add(PROMISE.hours, reach * np.array(PROMISE.hours_by_reach)) + error
    energy_doubt = PROMISE.energy + PROMISE.energy_by_reach * reach
    return Promise(
        Figure.within(hours + PROMISE.opening_h, below, above + slower),
        _peak(held, float(limits.max())),
        Figure.within(energy, energy_doubt, energy_doubt),
        Trace(
            np.append(0.0, times_s + PROMISE.opening_h * SECONDS_PER_HOUR),
            np.append(course_c[0].max(), course_c.max(axis=1)),
        ),
        may_rest,
    )


def _power_shares(chamber: Chamber, percents: Floats) -> Floats:
    """For this air. As many fans run as can do so unthrottled, and on/off ones as few as can give it."""
    fan, shut = chamber.fan, share_at(chamber.damper.min_percent) if chamber.damper else 1.0
    at_least = percents * fan.count / fan.min_percent
    running = (np.ceil(at_least) if fan.on_off else np.floor(at_least)).clip(1, fan.count)
    duty = (at_least / shut).clip(max=1.0) if fan.pulses else 1.0
    return duty * running / fan.count * power_shares((percents * fan.count / running).clip(fan.min_percent))


def _usage(wander: Wander, limit_c_per_h: float) -> float:
    """The more the signals wander, the wider is the guard's margin."""
    against_usual = np.array([wander.rate_c_per_h / limit_c_per_h, wander.outlet_share]) / PROMISE.usual_wanders
    logs = np.nan_to_num(np.log(against_usual.clip(1e-9))).clip(-PROMISE.most_wander, PROMISE.most_wander)
    return math.exp(-PROMISE.margin - logs @ PROMISE.by_wanders)


def _peak(held_c_per_h: float, limit_c_per_h: float) -> Figure:
    """Over the limit only if the least air is."""
    low, likely = (share * held_c_per_h for share in PROMISE.peaks)
    return Figure(likely, low, max(limit_c_per_h, likely / PROMISE.peaks[0] * (likely > limit_c_per_h)))


def _reach(percents: Floats, seen: tuple[float, float]) -> float:
    """How far the fit is taken beyond the air that it has seen."""
    most = float(percents.max())
    return abs(math.log(most / min(max(most, seen[0]), max(seen[1], 1e-3))))
