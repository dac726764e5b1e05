"""When the load will reach critical and discharge, by running the learnt model forward.

A whole forecast would take several scans' time, so each turn takes one step of it.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimator import FADE, FADE_LASTS_K, GAIN, TRANSFER, Estimate
from controller.logic.geometry import Geometry
from model.arrays import Floats
from model.properties import SECONDS_PER_HOUR

_REFRESH_S = 900.0  # and more often at first, while there is much to learn
_SPEEDS = 12
_PLACES = np.arange(float(_SPEEDS))
_STEP_H = (0.03, 0.3)  # while the guard sets the pace
_STEP_FALL = 0.12  # of the hottest ingot's excess over the air, otherwise
_MAX_STEPS = 400


class _Rollout(NamedTuple):
    estimate: Estimate  # as of its beginning
    air_c: float
    usage: float  # the share of its limit at which the fastest ingot is held
    temperatures_c: Floats
    time_s: float
    critical_at_s: float
    steps: int


class Forecast(NamedTuple):
    """Times count as the batch's elapsed time does. They are NaN where no end is in sight."""

    critical_at_s: float = math.nan
    discharge_at_s: float = math.nan
    begun_s: float = -math.inf
    rollout: _Rollout | None = None

    def advanced(self, geometry: Geometry, estimate: Estimate, air_c: float, usage: float, now_s: float) -> "Forecast":
        if self.rollout is not None:
            return self._stepped(geometry, self.rollout)
        if now_s - self.begun_s < min(0.5 * estimate.filter.age_s, _REFRESH_S):
            return self
        rollout = _Rollout(estimate, air_c, usage, estimate.temperatures_c, now_s, math.nan, 0)
        forecast = self._replace(begun_s=now_s, rollout=rollout)
        while math.isinf(self.begun_s) and forecast.rollout is not None:  # the first is wanted at once
            forecast = forecast._stepped(geometry, forecast.rollout)
        return forecast

    def _stepped(self, geometry: Geometry, rollout: _Rollout) -> "Forecast":
        recipe, before_c = geometry.batch.recipe, rollout.temperatures_c
        after_c, step_s = _step(geometry, rollout)
        critical_at_s = rollout.critical_at_s
        if math.isnan(critical_at_s):
            critical_at_s = rollout.time_s + step_s * _crossing(before_c, after_c, recipe.critical_temperature_c)
        discharge_c = recipe.discharge_temperature_c - geometry.chamber.probe_tolerance_k
        discharge_at_s = rollout.time_s + step_s * _crossing(before_c, after_c, discharge_c)
        if not math.isnan(discharge_at_s) or rollout.steps >= _MAX_STEPS:
            return Forecast(critical_at_s, discharge_at_s, self.begun_s)
        return self._replace(
            rollout=rollout._replace(
                temperatures_c=after_c,
                time_s=rollout.time_s + step_s,
                critical_at_s=critical_at_s,
                steps=rollout.steps + 1,
            )
        )


def _crossing(before_c: Floats, after_c: Floats, level_c: float) -> float:
    """The share of the step after which all are at the level or below, or NaN."""
    if not after_c.max() <= level_c:
        return math.nan
    return float(((before_c - level_c) / np.maximum(before_c - after_c, 1e-9)).max(initial=0.0))


def _step(geometry: Geometry, rollout: _Rollout) -> tuple[Floats, float]:
    estimate, now_c, fan = rollout.estimate, rollout.temperatures_c, geometry.chamber.fan
    mean, bank = estimate.mean, estimate.filter
    low = max(fan.min_percent, 0.1)
    view = geometry.view(now_c, low * (fan.max_percent / low) ** (_PLACES / _PLACES[-1]), rollout.air_c)
    faded = (
        mean[:, FADE]
        * (FADE_LASTS_K / 100.0)
        * -np.expm1(np.minimum(now_c - estimate.temperatures_c, 0.0) / FADE_LASTS_K)
    )
    transfer = mean[:, TRANSFER] + faded + mean[:, GAIN] * (view.coefficients - bank.coefficients)
    rates = view.scale * np.maximum(transfer, np.minimum(0.02 * view.coefficients, view.coefficients))

    margin_k = geometry.chamber.probe_tolerance_k + 1.0
    limits = geometry.max_rates(now_c, now_c + margin_k)
    usage = np.maximum.accumulate((rates / limits).max(axis=1))
    place = float(np.interp(rollout.usage, usage, _PLACES)) if usage[-1] > rollout.usage else _SPEEDS - 1.0
    below = min(int(place), _SPEEDS - 2)
    chosen = rates[below] + (place - below) * (rates[below + 1] - rates[below])

    hottest = int(now_c.argmax())
    step_h = _STEP_FALL * view.excess_k[hottest] / max(chosen[hottest], 1.0)
    guarded = np.isfinite(limits)
    if guarded.any():
        to_go_k = now_c[guarded] + margin_k + 0.01 - geometry.batch.recipe.critical_temperature_c
        to_release_h = float((to_go_k / np.maximum(chosen[guarded], 1e-3)).min())
        step_h = min(step_h, max(to_release_h, _STEP_H[0]), _STEP_H[1])
    # At a fixed speed the fall is exponential. Under the guard, the fan rises to keep it straight.
    bend = np.maximum(chosen * step_h / view.excess_k, 1e-9)
    straight = guarded & (0.0 < place < _SPEEDS - 1.0)
    return now_c - chosen * step_h * np.where(straight, 1.0, -np.expm1(-bend) / bend), step_h * SECONDS_PER_HOUR
