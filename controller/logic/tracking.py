"""One turn of the estimator: from a window of readings to what is known of the load, and the fan's cap."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic import estimator
from controller.logic.air import Air, AirSample, consult_outlet, observe_air
from controller.logic.estimator import Estimate, Filter
from controller.logic.fan import FanEstimate, observe_fan
from controller.logic.first_readings import GUESS_SD_K, READING_SD_K, Memory, first_readings
from controller.logic.forecast import Forecast
from controller.logic.geometry import Geometry
from controller.logic.guard import Cap, guard, trial_speeds
from controller.logic.noise import Colour, Noise
from controller.logic.probes import CODES, FAILURES, GOOD, STILL_NEWS_S, Evidence, Probes, judge, plain_failures
from controller.logic.regulator import Trim, regulate
from controller.logic.status import ProbeStatus
from controller.logic.window import FEEDBACK, INLET, OUTLET, TURN_S, Window
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR

_RELEASE_SD = 2.5
_GUARD_AGAIN_K = 1.0  # hysteresis, so that noise does not take a released ingot back
_BAND_LOOK_AHEAD_S = 120.0  # slow down this long before a stricter band
_FREE_WANDER = 4.0  # once an ingot is released, only its temperature matters
_BLIND_WANDER = 1.4  # nothing would show it if an ingot with no probe went its own way
_UNLEARNT_NOISE_K, _UNLEARNT_NOISE_S = 0.45, 200.0  # probes are judged mildly until their noise is known
_LONGEST_TURN_S = 120.0  # a longer gap is taken in one coarse step, and the rest as doubt
_USUAL_USAGE, _USAGE_S = 0.98, 900.0


class Guarded(NamedTuple):
    limits: Floats  # each ingot's, infinite once it is released
    released: Bools
    lead: int | None  # the first ingot in the row that is still guarded


class Tracking(NamedTuple):
    estimate: Estimate
    probes: Probes
    noise: Noise
    air: Air
    fan: FanEstimate
    guarded: Guarded
    forecast: Forecast
    cap: Cap
    informed: bool = False  # this turn learnt from some probe that has lately moved
    colour: Colour = Colour()
    trim: Trim = Trim()
    wanted_percent: float = 0.0
    usage: float = _USUAL_USAGE  # of its limit by the fastest ingot, smoothed while the guard sets the pace


def begin(geometry: Geometry, window: Window, memory: Memory | None, now_s: float) -> Tracking:
    """From the first scan of a batch, or the first after a restart."""
    start_c, sd_k, probes = first_readings(geometry, window, memory)
    air = _observe_air(Air(), window, window.means(), TURN_S)
    earlier_c_per_h = geometry.batch.recipe.bands[-1].max_rate_c_per_h if memory else 0.0
    estimate = estimator.summarise(estimator.first_filter(geometry, start_c, sd_k, air.inlet_c, earlier_c_per_h))
    feedback = float(window.latest[FEEDBACK])
    running = feedback if 0.0 <= feedback <= 100.0 else 0.0
    return Tracking(
        estimate,
        probes,
        Noise.unknown(len(start_c)),
        air,
        FanEstimate(running, running),
        _guarded(geometry, estimate, probes, np.zeros(len(start_c), dtype=bool), start_c),
        Forecast().advanced(geometry, estimate, air.inlet_c, _USUAL_USAGE, now_s),
        Cap(geometry.chamber.fan.min_percent, None),
    )


def turn(
    tracking: Tracking, geometry: Geometry, window: Window, mean_percent: float, now_percent: float, now_s: float
) -> Tracking:
    """`mean_percent` is the fan command over the window, and `now_percent` the one in force."""
    values, dt_s, before = window.means(), min(window.seconds, _LONGEST_TURN_S), tracking.estimate
    air = _observe_air(tracking.air, window, values, dt_s)
    fan = observe_fan(tracking.fan, mean_percent, float(window.latest[FEEDBACK]), dt_s)
    speeds = trial_speeds(fan.percent)
    view = geometry.view(before.temperatures_c, speeds, air.inlet_c)
    if air.blind_s > 0.0:
        air = consult_outlet(air, float(view.outlet_c[0]), float(view.excess_k.mean()), dt_s)
    wander = np.where(
        tracking.probes.codes == GOOD, np.where(tracking.guarded.released, _FREE_WANDER, 1.0), _BLIND_WANDER
    )
    bank = estimator.advanced(before.filter, geometry, view, fan.percent, air, wander, dt_s)
    if window.seconds > dt_s:
        fall_k = np.abs(before.rates_c_per_h) * (window.seconds - dt_s) / SECONDS_PER_HOUR
        bank = estimator.shifted(bank, np.zeros_like(fall_k), np.minimum(fall_k, GUESS_SD_K))
    estimate, probes, noise, colour, informed = _measure(tracking, geometry, bank, window, values[:INLET], dt_s)

    guarded = _guarded(geometry, estimate, probes, tracking.guarded.released, values[:INLET])
    cap = Cap(geometry.chamber.fan.max_percent, None)
    trim, wanted, usage = tracking.trim, cap.percent, tracking.usage
    if (lead := guarded.lead) is not None:
        limits = np.maximum(guarded.limits - probes.reserve_c_per_h, 0.5 * guarded.limits)
        cap = guard(estimate, view, speeds, limits, air, geometry.chamber.fan, fan.overspeed)
        limit = float(guarded.limits[lead])
        trim, wanted = regulate(trim, estimate, view, speeds, lead, limit, now_percent, cap.percent, dt_s)
    if cap.limiting is not None and now_percent > 0.9 * cap.percent:
        now = float((estimate.rates_c_per_h / guarded.limits).max())
        usage += (min(max(now, 0.5), 1.0) - usage) * min(dt_s / _USAGE_S, 1.0)
    forecast = tracking.forecast.advanced(geometry, estimate, air.inlet_c, usage, now_s)
    return Tracking(estimate, probes, noise, air, fan, guarded, forecast, cap, informed, colour, trim, wanted, usage)


def _observe_air(air: Air, window: Window, values: Floats, dt_s: float) -> Air:
    inlet, outlet = [
        AirSample(values.item(channel), FAILURES[window.qualities[channel]], window.moved.item(channel))
        for channel in (INLET, OUTLET)
    ]
    return observe_air(air, inlet, outlet, dt_s)


def _measure(
    tracking: Tracking, geometry: Geometry, bank: Filter, window: Window, readings_c: Floats, dt_s: float
) -> tuple[Estimate, Probes, Noise, Colour, bool]:
    recipe, noise = geometry.batch.recipe, tracking.noise
    white_variances = noise.with_rounding(window.resolutions[:INLET])
    noise_variances = white_variances * tracking.colour.factor
    expected = estimator.expectation(bank)
    evidence = Evidence(
        readings_c,
        plain_failures(readings_c, window.qualities, geometry.probed),
        window.moved[:INLET],
        window.resolutions[:INLET],
        expected.readings_c,
        expected.variances,
        noise_variances + _UNLEARNT_NOISE_K**2 * math.exp(-bank.age_s / _UNLEARNT_NOISE_S),
        tracking.estimate.rates_c_per_h,
        tracking.estimate.rate_sd_c_per_h,
        recipe.bands[-1].max_rate_c_per_h,
        recipe.discharge_temperature_c,
        dt_s,
    )
    verdict = judge(tracking.probes, evidence)
    if np.count_nonzero(verdict.anchored):
        shifts_k = np.where(verdict.anchored, readings_c - expected.by_hypothesis_c, 0.0)
        bank = estimator.shifted(bank, shifts_k, np.where(verdict.anchored, 3.0 * READING_SD_K, 0.0))
    if np.count_nonzero(verdict.own_surprise_c_per_h) or np.count_nonzero(verdict.common_surprise_c_per_h):
        bank = estimator.unlearnt(bank, verdict.common_surprise_c_per_h, verdict.own_surprise_c_per_h)
    used = verdict.used & ~verdict.anchored
    estimate = estimator.summarise(estimator.corrected(bank, expected, readings_c, noise_variances, used))
    sound_c = np.where(verdict.sound, readings_c, np.nan)
    colour = tracking.colour.learnt((sound_c - expected.readings_c) / np.sqrt(expected.variances + white_variances))
    informed = bool(np.count_nonzero(used & (verdict.probes.still_s <= STILL_NEWS_S)))
    return estimate, verdict.probes, noise.learnt(sound_c), colour, informed


def _guarded(geometry: Geometry, estimate: Estimate, probes: Probes, released: Bools, readings_c: Floats) -> Guarded:
    """An ingot is released only when it is surely below critical."""
    temperatures_c = estimate.temperatures_c
    hottest_c = estimator.hottest_c(estimate, _RELEASE_SD) + (probes.doubt_k + geometry.chamber.probe_tolerance_k)
    coolest_c = judged_c = np.fmin(np.where(released, temperatures_c - _GUARD_AGAIN_K, hottest_c), np.inf)
    if np.count_nonzero(high := probes.codes == CODES[ProbeStatus.DRIFTING]):  # it might be right after all
        judged_c = np.where(high, np.fmax(judged_c, readings_c), judged_c)
    if len(geometry.batch.recipe.bands) > 1:
        ahead_k = np.maximum(estimate.rates_c_per_h, 0.0) * (_BAND_LOOK_AHEAD_S / SECONDS_PER_HOUR)
        coolest_c = np.fmin(2.0 * temperatures_c - hottest_c - ahead_k, judged_c)
    limits = geometry.max_rates(coolest_c, judged_c)
    released = np.isinf(limits)
    first = int(released.argmin())
    return Guarded(limits, released, None if released[first] else first)
