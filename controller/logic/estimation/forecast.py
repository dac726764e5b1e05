"""When the load will reach critical and discharge, by running the learnt model forward.

A whole forecast would take several scans' time, so each turn takes a few steps of it.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import moves
from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.process import FADE_SPAN_K
from controller.logic.estimation.tuning import FORECAST, PROCESS
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import SECONDS_PER_HOUR

_PLACES = np.arange(float(FORECAST.speeds))
_SOONEST_S = 60.0  # after the last one began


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
    usage: float = FORECAST.usual_usage

    def advanced(
        self, geometry: Geometry, estimate: Estimate, air_c: float, usage: float | None, now_s: float
    ) -> "Forecast":
        """`usage` is the fastest ingot's share of its limit, if the guard sets the pace."""
        forecast, forcing = self, estimate.forcing
        if usage is not None:
            # While the chamber is being learnt the margin is wide, which says little of the rest of the batch.
            weight = min(forcing.dt_s / FORECAST.usage_s, 1.0) * min(forcing.age_s / FORECAST.usage_s, 1.0) ** 2
            forecast = self._replace(
                usage=self.usage + (min(max(usage, FORECAST.least_usage), 1.0) - self.usage) * weight
            )
        if self.rollout is None and now_s - self.begun_s >= min(
            max(0.5 * forcing.age_s, _SOONEST_S), FORECAST.refresh_s
        ):
            rollout = _Rollout(estimate, air_c, forecast.usage, estimate.temperatures_c, now_s, math.nan, 0)
            forecast = forecast._replace(begun_s=now_s, rollout=rollout)
        at_once = math.isinf(self.begun_s)
        for _ in range(FORECAST.most_steps + 1 if at_once else FORECAST.steps_a_turn):
            if forecast.rollout is not None:
                forecast = forecast._stepped(geometry, forecast.rollout)
        return forecast

    def _stepped(self, geometry: Geometry, rollout: _Rollout) -> "Forecast":
        recipe, before_c = geometry.recipe, rollout.temperatures_c
        after_c, step_s = _step(geometry, rollout)
        critical_at_s = rollout.critical_at_s
        if math.isnan(critical_at_s):
            critical_at_s = rollout.time_s + step_s * _crossing(before_c, after_c, recipe.critical_temperature_c)
        discharge_c = recipe.discharge_temperature_c - geometry.chamber.probe_tolerance_k
        discharge_at_s = rollout.time_s + step_s * _crossing(before_c, after_c, discharge_c)
        if not math.isnan(discharge_at_s) or rollout.steps >= FORECAST.most_steps:
            return Forecast(critical_at_s, discharge_at_s, self.begun_s, None, self.usage)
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
    mean = estimate.mean
    forcing = estimate.forcing
    low = max(forcing.flow.least_percent, 0.1)
    view = geometry.model.view(
        now_c, low * (fan.max_percent / low) ** (_PLACES / _PLACES[-1]), forcing.flow, rollout.air_c
    )
    faded = (
        mean.f
        * (PROCESS.fade_lasts_k / FADE_SPAN_K)
        * -np.expm1(np.minimum(now_c - estimate.temperatures_c, 0.0) / PROCESS.fade_lasts_k)
    )
    beyond_throttle = math.exp(CROSS_FLOW_EXPONENT * moves(forcing.q[0], 0.0) @ (estimate.curve.slopes - 1.0))
    transfer = mean.h + faded + mean.g * (beyond_throttle * view.coefficients - forcing.a)
    rates = view.scale * np.maximum(
        transfer, np.minimum(FORECAST.least_transfer_share * view.coefficients, view.coefficients)
    )

    margin_k = geometry.chamber.probe_tolerance_k + FORECAST.release_k
    limits = geometry.max_rates(now_c, now_c + margin_k)
    usage = np.maximum.accumulate((rates / limits).max(axis=1))
    place = float(np.interp(rollout.usage, usage, _PLACES)) if usage[-1] > rollout.usage else FORECAST.speeds - 1.0
    below = min(int(place), FORECAST.speeds - 2)
    chosen = rates[below] + (place - below) * (rates[below + 1] - rates[below])

    hottest = int(now_c.argmax())
    step_h = FORECAST.step_fall * view.excess_k[hottest] / max(chosen[hottest], 1.0)
    guarded = np.isfinite(limits)
    if guarded.any():
        to_go_k = now_c[guarded] + margin_k + 0.01 - geometry.recipe.critical_temperature_c
        to_release_h = float((to_go_k / np.maximum(chosen[guarded], 1e-3)).min())
        step_h = min(step_h, max(to_release_h, FORECAST.step_h[0]), FORECAST.step_h[1])
    # At a fixed speed the fall is exponential. Under the guard, the fan rises to keep it straight.
    bend = np.maximum(chosen * step_h / view.excess_k, 1e-9)
    straight = guarded & (0.0 < place < FORECAST.speeds - 1.0)
    return now_c - chosen * step_h * np.where(straight, 1.0, -np.expm1(-bend) / bend), step_h * SECONDS_PER_HOUR
