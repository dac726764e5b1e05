"""One turn of the estimator: from a window of readings to what is known of the load, and the fan's cap."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic import estimator
from controller.logic.air import Air, AirSample, observe_air
from controller.logic.estimator import Estimate, Filter
from controller.logic.fan import FanEstimate, observe_fan
from controller.logic.forecast import Forecast
from controller.logic.geometry import Geometry
from controller.logic.noise import Noise
from controller.logic.probes import CODES, FAILURES, GOOD, Evidence, Probes, judge, plain_failures
from controller.logic.regulator import Cap, Trim, guard, regulate, trial_speeds
from controller.logic.status import ProbeStatus
from controller.logic.window import FEEDBACK, INLET, OUTLET, TURN_S, Window
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR

_RELEASE_SD = 2.5
_GUARD_AGAIN_K = 1.0  # hysteresis, so that noise does not take a released ingot back
_BAND_LOOK_AHEAD_S = 120.0  # slow down this long before a stricter band
_READING_SD_K = 1.0
_STATED_SD_K = 5.0  # of a start temperature from the load's description
_GUESS_C, _GUESS_SD_K = 520.0, 45.0  # homogenising ends at 450 to 580 °C
_LONGEST_TURN_S = 120.0  # a longer gap is taken in one coarse step, and the rest as doubt
_USAGE_S = 900.0


class Memory(NamedTuple):
    """What a checkpoint knows of the ingots."""

    temperatures_c: Floats
    sd_k: Floats
    codes: Ints
    away_s: float


class Tracking(NamedTuple):
    estimate: Estimate
    probes: Probes
    noise: Noise
    air: Air
    fan: FanEstimate
    used: Bools  # the probes that this turn learnt from
    hottest_c: Floats  # each ingot is surely no hotter
    limits: Floats  # each ingot's, infinite once it is released
    cap: Cap
    trim: Trim
    wanted_percent: float
    usage: float  # of its limit by the fastest ingot, smoothed while the guard sets the pace
    forecast: Forecast

    @property
    def released(self) -> Bools:
        return np.isinf(self.limits)

    @property
    def lead(self) -> int | None:
        """The first ingot in the row that is still guarded."""
        first = int(np.isinf(self.limits).argmin())
        return None if math.isinf(self.limits[first]) else first


def begin(geometry: Geometry, window: Window, memory: Memory | None, now_s: float) -> Tracking:
    """From the first scan of a batch, or the first after a restart."""
    values = window.means()
    readings_c, count = values[:INLET], len(geometry.positions)
    air = _observe_air(Air(), window, values, TURN_S)
    codes = plain_failures(readings_c, window.qualities, geometry.probed, np.full(count, _GUESS_C))
    start_c, sd_k, codes = (
        _recall(geometry, readings_c, codes, memory) if memory else _guess(geometry, readings_c, codes)
    )
    earlier_c_per_h = geometry.batch.recipe.bands[-1].max_rate_c_per_h if memory else 0.0
    estimate = estimator.summarise(estimator.first_filter(geometry, start_c, sd_k, air.inlet_c, earlier_c_per_h))
    probes = Probes.first(codes)
    if memory:
        probes = probes._replace(proven=probes.proven | (memory.sd_k < _GUESS_SD_K / 2.0))
    hottest_c, limits = _guarded(geometry, estimate, probes, np.zeros(count, dtype=bool))
    running = values[FEEDBACK] if 0.0 <= values[FEEDBACK] <= 100.0 else 0.0
    fan, floor = FanEstimate(running, running), geometry.chamber.fan.min_percent
    forecast = Forecast().advanced(geometry, estimate, 0.97, now_s)
    noise = Noise.unknown(count)
    return Tracking(
        estimate,
        probes,
        noise,
        air,
        fan,
        codes == GOOD,
        hottest_c,
        limits,
        Cap(floor, None),
        Trim(),
        floor,
        0.97,
        forecast,
    )


def _guess(geometry: Geometry, readings_c: Floats, codes: Ints) -> tuple[Floats, Floats, Ints]:
    ingots, recipe = geometry.batch.load.ingots, geometry.batch.recipe
    stated_c = np.array(
        [np.nan if ingot.start_temperature_c is None else ingot.start_temperature_c for ingot in ingots]
    )
    # In a hot load, a probe that reads cold is more likely lying on the floor than on a cold ingot.
    cold = (codes == GOOD) & (readings_c <= recipe.discharge_temperature_c)
    codes = np.where(cold & ~(stated_c <= recipe.critical_temperature_c), CODES[ProbeStatus.LOOSE], codes)
    good = codes == GOOD
    guess_c = np.where(np.isnan(stated_c), readings_c[good].max() if good.any() else _GUESS_C, stated_c)
    guess_sd_k = np.where(np.isnan(stated_c), _GUESS_SD_K, _STATED_SD_K)
    return np.where(good, readings_c, guess_c), np.where(good, _READING_SD_K, guess_sd_k), codes


def _recall(geometry: Geometry, readings_c: Floats, codes: Ints, memory: Memory) -> tuple[Floats, Floats, Ints]:
    """Fresh readings win, except from a probe that was already in doubt or has dropped further than metal can."""
    doubted = ~np.isin(memory.codes, (GOOD, CODES[ProbeStatus.NO_LINK]))
    codes = np.where(doubted & (codes == GOOD), memory.codes, codes)
    falls_k = memory.temperatures_c - readings_c
    good = codes == GOOD
    if good.sum() >= 3:
        usual_k = max(float(np.median(falls_k[good])), 0.0)
        codes = np.where(good & (falls_k > 4.0 * usual_k + 30.0), CODES[ProbeStatus.LOOSE], codes)
        good = codes == GOOD
    # The others have fallen too, if by no more than the least of these, or else at up to the limit.
    limit = geometry.batch.recipe.bands[-1].max_rate_c_per_h
    fall_k = float(falls_k[good].min()) if good.any() else 0.0
    doubt_k = 0.3 * abs(fall_k) if good.any() else min(0.3 * limit * memory.away_s / SECONDS_PER_HOUR, _GUESS_SD_K)
    blind_c = memory.temperatures_c - (0.7 * fall_k if fall_k > 0.0 else fall_k)
    return np.where(good, readings_c, blind_c), np.where(good, _READING_SD_K, np.hypot(memory.sd_k, doubt_k)), codes


def turn(
    tracking: Tracking, geometry: Geometry, window: Window, mean_percent: float, now_percent: float, now_s: float
) -> Tracking:
    """`mean_percent` is the fan command over the window, and `now_percent` the one in force."""
    values, dt_s = window.means(), min(window.seconds, _LONGEST_TURN_S)
    air = _observe_air(tracking.air, window, values, dt_s)
    fan = observe_fan(tracking.fan, mean_percent, float(window.latest[FEEDBACK]), dt_s)
    speeds = trial_speeds(fan.percent)
    view = geometry.view(tracking.estimate.temperatures_c, speeds, air.inlet_c)
    bank = estimator.advanced(tracking.estimate.filter, geometry, view, fan.percent, air, tracking.released, dt_s)
    if window.seconds > dt_s:
        fall_k = np.abs(tracking.estimate.rates_c_per_h) * (window.seconds - dt_s) / SECONDS_PER_HOUR
        bank = estimator.shifted(bank, np.zeros_like(fall_k), np.minimum(fall_k, _GUESS_SD_K))
    estimate, probes, noise, used = _measure(tracking, geometry, bank, window, values[:INLET], dt_s)

    hottest_c, limits = _guarded(geometry, estimate, probes, tracking.released)
    cap = guard(estimate, view, speeds, limits, air, geometry.chamber.fan)
    cap = Cap(cap.percent / fan.overspeed, cap.limiting) if cap.limiting is not None else cap
    usage = tracking.usage
    if cap.limiting is not None and now_percent > 0.9 * cap.percent:
        now = float((estimate.rates_c_per_h / limits).max())
        usage += (min(max(now, 0.5), 1.0) - usage) * min(dt_s / _USAGE_S, 1.0)
    forecast = tracking.forecast.advanced(geometry, estimate, usage, now_s)
    tracking = Tracking(
        estimate, probes, noise, air, fan, used, hottest_c, limits, cap, tracking.trim, cap.percent, usage, forecast
    )
    if (lead := tracking.lead) is None:
        return tracking._replace(cap=Cap(geometry.chamber.fan.max_percent, None), wanted_percent=100.0)
    trim, wanted = regulate(tracking.trim, estimate, view, speeds, lead, limits[lead], now_percent, cap.percent, dt_s)
    return tracking._replace(trim=trim, wanted_percent=wanted)


def _observe_air(air: Air, window: Window, values: Floats, dt_s: float) -> Air:
    inlet, outlet = (
        AirSample(float(values[channel]), FAILURES[window.qualities[channel]], bool(window.moved[channel]))
        for channel in (INLET, OUTLET)
    )
    return observe_air(air, inlet, outlet, dt_s)


def _measure(
    tracking: Tracking, geometry: Geometry, bank: Filter, window: Window, readings_c: Floats, dt_s: float
) -> tuple[Estimate, Probes, Noise, Bools]:
    recipe, noise = geometry.batch.recipe, tracking.noise
    expected = estimator.expectation(bank)
    evidence = Evidence(
        readings_c,
        plain_failures(readings_c, window.qualities, geometry.probed, expected.readings_c),
        window.moved[:INLET],
        window.resolutions[:INLET],
        expected.readings_c,
        expected.variances,
        noise.variances,
        tracking.estimate.rates_c_per_h,
        tracking.estimate.rate_sd_c_per_h,
        recipe.bands[-1].max_rate_c_per_h,
        recipe.discharge_temperature_c,
        dt_s,
    )
    verdict = judge(tracking.probes, evidence)
    if verdict.anchored.any():
        shifts_k = np.where(verdict.anchored, readings_c - expected.by_hypothesis_c, 0.0)
        bank = estimator.shifted(bank, shifts_k, np.where(verdict.anchored, 3.0 * _READING_SD_K, 0.0))
    if verdict.own_surprise_c_per_h.any():
        bank = estimator.unlearnt(bank, verdict.common_surprise_c_per_h, verdict.own_surprise_c_per_h)
    used = verdict.used & ~verdict.anchored
    estimate = estimator.summarise(estimator.corrected(bank, expected, readings_c, noise.variances, used))
    return estimate, verdict.probes, noise.learnt(np.where(used, readings_c, np.nan)), used


def _guarded(geometry: Geometry, estimate: Estimate, probes: Probes, released: Bools) -> tuple[Floats, Floats]:
    """How hot each ingot may be, and its limit. It is released only when it is surely below critical."""
    temperatures_c = estimate.temperatures_c
    hottest_c = estimator.hottest_c(estimate, _RELEASE_SD) + probes.doubt_k + geometry.chamber.probe_tolerance_k
    margin_k = hottest_c - temperatures_c
    ahead_k = np.maximum(estimate.rates_c_per_h, 0.0) * (_BAND_LOOK_AHEAD_S / SECONDS_PER_HOUR)
    judged_c = np.where(released, temperatures_c - _GUARD_AGAIN_K, hottest_c)
    judged_c = np.where(np.isnan(judged_c), np.inf, judged_c)
    return hottest_c, geometry.max_rates(np.fmin(temperatures_c - margin_k - ahead_k, judged_c), judged_c)
