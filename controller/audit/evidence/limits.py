"""A curve against one band of a recipe. A fail needs proof of a breach, and a pass needs proof that there was none."""

from typing import NamedTuple

import numpy as np

from controller.audit.evidence.air_dips import air_dips
from controller.audit.evidence.curve import LATE_S, LONGEST_STEP_S, Curve
from controller.audit.evidence.noise import running_median
from controller.audit.evidence.windows import JITTER, Indices, Lines, fit, runs, sliding, spaced
from controller.logic.interface.setup import Band
from model.arrays import Bools, Floats

LONG_S, SHORT_S, SHORT_ALLOWANCE = 300.0, 60.0, 1.05  # the promise
_PEAK_WINDOWS_S = (LONG_S, 450.0, 600.0, 900.0, 1200.0, 1800.0)
_BREACH_WINDOWS_S = (SHORT_S, 120.0, LONG_S, 600.0, 1200.0, 3600.0)
_MINIMUM_WINDOWS_S = (600.0, 1200.0, 3600.0)
_RESOLVED_SHARE = 0.01  # of the limit: the standard error at which a peak is worth stating
_EXCLUDED_SHARE = 0.10  # a pass excludes a breach by this much of the limit

# Standard errors. A record offers thousands of windows to be unlucky in, but a breach has only one to hide in.
_SURE_SD = 5.0
_ALONE_SD, _WITH_SIDES_SD, _LEAST_SD = 4.0, 3.5, 1.5
_SIDE_S = 900.0  # the readings this near to a window help to fix its two ends

_DRIFT_K = 0.1  # every probe wanders by this much
_SWING_K = 1.4  # a swing of ±0.5 K, as a least-squares line sees it
_SWING_S, _SWING_STEP_S = 2400.0, 100.0  # its longest period, and how often it is looked at
_SWING_ROOM = 1.25  # its measured amplitude may be short by this factor
_DIFFUSIVITY_M2_S = 5.3e-5  # of the 5xxx alloys, which conduct worst
_UNKNOWN_DIAMETER_M = 0.4
_BEFORE_S = 900.0  # over which the rate before a window is taken
_STEP_SEEN = 1.5  # a least-squares line falls by up to this x a step within it
_SOAK_K, _RUN_UP_S = 2.0, 600.0  # a minimum holds once the ingot is this far below its top, and the fan has run up


class Excess(NamedTuple):
    """The window that lies furthest beyond a limit."""

    rate_c_per_h: float
    sd_c_per_h: float
    start_s: float
    seconds: float

    def __str__(self) -> str:
        length = f"{self.seconds / 60:.0f} min" if self.seconds >= JITTER * SHORT_S else f"{self.seconds:.0f} s"
        return (
            f"{self.rate_c_per_h:.1f} ± {2 * self.sd_c_per_h:.1f} °C/h over {length}, from {self.start_s / 3600:.2f} h"
        )


class BandResult(NamedTuple):
    too_fast: Excess | None
    too_slow: Excess | None
    doubt: str
    rates: Lines  # over `window_s`
    window_s: float


class Swing(NamedTuple):
    c_per_h: float  # its amplitude in the five-minute rate
    allowance_k: float  # the false fall that it could give


def judge_band(curve: Curve, band: Band, ceiling_c: float, diameter_m: float | None) -> BandResult:
    limit = band.max_rate_c_per_h
    inside = (curve.smooth_c >= band.above_c) & (curve.smooth_c < ceiling_c)
    within = inside[:-1] & inside[1:] & curve.timed & (np.diff(curve.times_s) <= 2.0 * LONG_S + SHORT_S)
    window_s, rates = _resolved(curve, within, limit)
    swing = _swing(rates if window_s == LONG_S else sliding(curve, LONG_S, within), limit)
    too_fast, over = _breach(curve, band, ceiling_c, swing, diameter_m)
    too_slow, under = _shortfall(curve, within, band.min_rate_c_per_h, swing)
    doubt = ""
    if over:
        doubt = f"It read {over}. That is over the limit, but by no more than a probe can err."
    elif hidden := _not_excluded(curve, band, ceiling_c, swing):
        doubt = f"It read {hidden}. Its readings are too noisy, unsteady or coarse to exclude a breach."
    elif under:
        doubt = f"It read {under}, which does not show that it kept its minimum."
    return BandResult(too_fast, too_slow, doubt, rates, window_s)


def _resolved(curve: Curve, within: Bools, limit: float) -> tuple[float, Lines]:
    """The shortest window that is precise enough, or else the longest there is."""
    best = LONG_S, sliding(curve, LONG_S, within)
    for window_s in _PEAK_WINDOWS_S[1:]:
        if not len(best[1].starts) or np.median(best[1].sd_c_per_h) <= _RESOLVED_SHARE * limit:
            break
        if len((longer := sliding(curve, window_s, within)).starts):
            best = window_s, longer
    return best


def _swing(rates: Lines, limit: float) -> Swing:
    """What the five-minute rate does about its running median, beyond noise. One burst or ramp does not count."""
    some = np.flatnonzero(np.diff(rates.middle_s // _SWING_STEP_S, prepend=-1.0))
    if len(some) < 3:
        return Swing(0.0, _SWING_K)
    step_s = float(np.median(np.diff(rates.middle_s[some])))
    usual = running_median(rates.c_per_h[some], max(round(_SWING_S / 2 / step_s), 1))
    cooling = usual > limit / 4
    if not cooling.any():
        return Swing(0.0, _SWING_K)
    # The median deviation is 0.71 of a sine's amplitude, and 0.67 of the noise, which is given some room.
    deviation = float(np.median(np.abs(rates.c_per_h[some] - usual)[cooling]))
    noise = 0.85 * float(np.median(rates.sd_c_per_h[some][cooling]))
    amplitude = float(np.sqrt(2.0 * max(deviation**2 - noise**2, 0.0)))
    # A sine's fall is its rate x period / pi. A record shorter than two periods shows only part of the amplitude.
    periods = float(cooling.sum() * step_s / _SWING_S)
    false_fall_k = amplitude * _SWING_S / 3600.0 * (0.5 if periods >= 2.0 else 2.0)
    return Swing(amplitude, min(false_fall_k, _SWING_K) if periods > 0.6 else _SWING_K)


def _worst(curve: Curve, lines: Lines, beyond: Floats) -> Excess | None:
    if not (beyond > 0.0).any():
        return None
    top = int(np.nanargmax(beyond))
    start_s, end_s = curve.times_s[[lines.starts[top], lines.ends[top]]].tolist()
    return Excess(float(lines.c_per_h[top]), float(lines.sd_c_per_h[top]), start_s, end_s - start_s)


def _breach(
    curve: Curve, band: Band, ceiling_c: float, swing: Swing, diameter_m: float | None
) -> tuple[Excess | None, Excess | None]:
    """A fall that no error of the probe explains, and one that noise alone does not.

    Readings are clipped to the band, so of a step that crosses its edge just the part within it counts.
    """
    times_s, limit = curve.times_s, band.max_rate_c_per_h
    clipped = curve._replace(values_c=np.clip(curve.values_c, band.above_c, ceiling_c))
    steep = np.flatnonzero(curve.timed & (-np.diff(clipped.values_c) > limit * SHORT_S / 3600.0))
    # The surface lies below the mean by the rate x R²/8a, so it dips when the rate rises.
    lag_h = ((diameter_m or _UNKNOWN_DIAMETER_M) / 2) ** 2 / (8.0 * _DIFFUSIVITY_M2_S) / 3600.0
    sure_sd = _SURE_SD * (1.0 + 2.0 / np.sqrt(np.count_nonzero(curve.smooth_c >= band.above_c) + 1))  # noise is learnt
    proven, suspected, dips = None, None, None
    for window_s in (0.0, *_BREACH_WINDOWS_S):
        lines = sliding(clipped, window_s, curve.timed) if window_s else fit(clipped, steep, steep + 1)
        start_s = times_s[lines.starts]
        seconds = times_s[lines.ends] - start_s
        lawful_k = (
            np.where(seconds < JITTER * LONG_S, SHORT_ALLOWANCE, 1.0) * limit * np.maximum(seconds, SHORT_S) / 3600
        )
        over_k = (lines.c_per_h - sure_sd * lines.sd_c_per_h) * seconds / 3600.0 - lawful_k - _DRIFT_K
        before_k = np.interp(start_s - _BEFORE_S, times_s, curve.smooth_c) - curve.smooth_c[lines.starts]
        dip_k = lag_h * np.clip(limit - before_k * 3600.0 / _BEFORE_S, 0.0, limit)
        unexplained_k = over_k - dip_k - _DRIFT_K - swing.allowance_k - curve.resolution_k
        if proven is None and (unexplained_k > 0.0).any():
            dips = dips or air_dips(curve, limit)
            proven = _worst(curve, lines, unexplained_k - _STEP_SEEN * dips.within_k(lines))
        suspected = suspected or _worst(curve, lines, over_k - (dip_k if diameter_m else 0.0))
    return proven, suspected


def _not_excluded(curve: Curve, band: Band, ceiling_c: float, swing: Swing) -> Excess | None:
    """Five minutes in which the ingot may have been a tenth over the limit."""
    times_s, limit = curve.times_s, band.max_rate_c_per_h
    curve, steps = _through_band(curve, band, ceiling_c)
    steps_s = np.diff(times_s, prepend=times_s[0])
    steps &= steps_s[1:] <= LONGEST_STEP_S
    # After missing readings, a breach may have begun among them. The window there is shorter by as much.
    missing_s = np.maximum(steps_s - 1.05 * running_median(steps_s, 2), 0.0)
    missing_s[0] = min(times_s[0], LATE_S)
    starts = np.union1d(spaced(curve, LONG_S), np.flatnonzero(missing_s))
    ends = np.searchsorted(times_s, times_s[starts] + LONG_S / JITTER - missing_s[starts], "right") - 1
    ends = np.maximum(ends, starts + 1)
    first, last = runs(steps, starts)
    whole = (ends <= last) & ((ends < len(times_s) - 1) | (times_s[-1] - times_s[starts] > LONG_S / 2))
    starts, ends, first, last = starts[whole], ends[whole], first[whole], last[whole]
    lines = fit(curve, starts, ends)
    before = fit(curve, np.maximum(np.searchsorted(times_s, times_s[starts] - _SIDE_S / JITTER), first), starts - 1)
    after = fit(curve, ends + 1, np.minimum(np.searchsorted(times_s, times_s[ends] + _SIDE_S / JITTER) - 1, last))
    rate, sd = _with_sides(curve, lines, before, after)
    helped = np.maximum(rate + _WITH_SIDES_SD * sd, lines.c_per_h + _LEAST_SD * lines.sd_c_per_h)
    highest = np.minimum(helped, lines.c_per_h + _ALONE_SD * lines.sd_c_per_h) + _SWING_ROOM * swing.c_per_h
    breach = (1.0 + _EXCLUDED_SHARE) * limit
    return _worst(curve, lines, highest + _dilution(curve, lines, before, after, breach) - breach)


def _through_band(curve: Curve, band: Band, ceiling_c: float) -> tuple[Curve, Bools]:
    """The steps that lie in the band or cross its edge, with the curve as it counts for them.

    Such a crossing counts whole. But if no more of it is in the band than a minute allows, it counts as at the limit
    at most, since the ingot may cool faster beyond the edge.
    """
    limit_k_per_s, values_c = band.max_rate_c_per_h / 3600.0, curve.values_c.copy()
    inside = (curve.smooth_c >= band.above_c) & (curve.smooth_c < ceiling_c)
    part_k = -np.diff(np.clip(curve.smooth_c, band.above_c, ceiling_c))
    slight = (part_k >= 0.0) & (part_k < SHORT_ALLOWANCE * limit_k_per_s * SHORT_S + _LEAST_SD * curve.noise_k[1:])
    lawful_k = limit_k_per_s * np.diff(curve.times_s)
    leaves, enters = (np.flatnonzero(slight & edge) for edge in (inside[:-1] & ~inside[1:], ~inside[:-1] & inside[1:]))
    values_c[leaves + 1] = np.maximum(values_c[leaves + 1], values_c[leaves] - lawful_k[leaves])
    values_c[enters] = np.minimum(values_c[enters], values_c[enters + 1] + lawful_k[enters])
    return curve._replace(values_c=values_c), inside[:-1] | inside[1:] | (part_k > 0.0)


def _with_sides(curve: Curve, lines: Lines, before: Lines, after: Lines) -> tuple[Floats, Floats]:
    """Each window's rate and its standard error, if its line must also meet the lines on either side."""
    # The normal equations, for a correction to the line's middle temperature and to its rate.
    level, tilt = 1.0 / lines.middle_variance, lines.sd_c_per_h**-2.0
    cross, level_pull, tilt_pull = np.zeros((3, len(level)))
    for side, edge in ((before, lines.starts), (after, lines.ends)):
        (side_c, variance), hours = side.at(curve.times_s[edge]), (lines.middle_s - curve.times_s[edge]) / 3600.0
        weight, miss_k = np.nan_to_num(1.0 / variance), np.nan_to_num(side_c - lines.at(curve.times_s[edge])[0])
        level, cross, tilt = level + weight, cross + weight * hours, tilt + weight * hours**2
        level_pull, tilt_pull = level_pull + weight * miss_k, tilt_pull + weight * hours * miss_k
    determinant = level * tilt - cross**2
    return lines.c_per_h + (level * tilt_pull - cross * level_pull) / determinant, np.sqrt(level / determinant)


def _dilution(curve: Curve, lines: Lines, before: Lines, after: Lines, breach: float) -> Floats:
    """How much lower a breach reads when it begins and ends between readings, and is mixed with the rates beside it."""
    own = np.maximum(breach - lines.c_per_h, 1e-6)
    left, right = (np.maximum(breach - side.c_per_h, 1e-6) for side in (before, after))
    left, right = (np.where(np.isnan(a), np.where(np.isnan(b), own, b), a) for a, b in ((left, right), (right, left)))
    count, seconds = lines.ends - lines.starts + 1, curve.times_s[lines.ends] - curve.times_s[lines.starts]
    uncovered = np.clip(1.0 - (LONG_S - seconds) * (count - 1) / seconds, 0.0, 1.0)  # of one step
    uncovered[count > 3] = 1.0  # steps may be uneven
    end_weight = 6.0 / (count * (count + 1.0))  # of the first or last step in a least-squares slope
    return np.asarray(uncovered * end_weight * left * right / (left + right))


def _shortfall(curve: Curve, within: Bools, minimum: float | None, swing: Swing) -> tuple[Excess | None, Excess | None]:
    """A rate that is surely under the minimum, and one that may be."""
    if minimum is None:
        return None, None
    steps, proven, suspected = within & _cooling(curve)[:-1], None, None
    for window_s in _MINIMUM_WINDOWS_S:
        lines = sliding(curve, window_s, steps)
        hours = (curve.times_s[lines.ends] - curve.times_s[lines.starts]) / 3600.0
        under_k = (minimum - lines.c_per_h - _SURE_SD * lines.sd_c_per_h) * hours - _DRIFT_K
        proven = proven or _worst(curve, lines, under_k - _DRIFT_K - swing.allowance_k - curve.resolution_k)
        suspected = suspected or _worst(curve, lines, under_k)
        if window_s == _MINIMUM_WINDOWS_S[1]:
            lowest = lines.c_per_h - _WITH_SIDES_SD * lines.sd_c_per_h
            suspected = suspected or _worst(curve, lines, (1.0 - _EXCLUDED_SHARE) * minimum - lowest)
    return proven, suspected


def _cooling(curve: Curve) -> Bools:
    """The readings from each load's top, once the fan has run up, to its lowest before the next is heated."""
    cooling = np.zeros(len(curve.times_s), bool)
    for start, end in _descents(curve.smooth_c, _SOAK_K + _SURE_SD * float(np.median(curve.noise_k))):
        cooling[np.searchsorted(curve.times_s, curve.times_s[start] + _RUN_UP_S) : end] = True
    return cooling


def _descents(values_c: Floats, soak_k: float) -> Indices:
    """Pairs of first and last readings. A descent ends where a rise of ten times `soak_k` begins."""
    found, top_c, start, lowest = [], -np.inf, None, 0
    for index, value_c in enumerate(values := values_c.tolist()):
        if start is None:
            top_c = max(top_c, value_c)
            if value_c < top_c - soak_k:
                start = lowest = index
        elif value_c <= values[lowest]:
            lowest = index
        elif value_c > values[lowest] + 10.0 * soak_k:
            found.append((start, lowest))
            top_c, start = value_c, None
    return np.array(found + ([] if start is None else [(start, len(values))]), np.intp)
