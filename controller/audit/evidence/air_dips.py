"""A probe that the air cools reads higher in a lull, and dips when the air comes. That dip is no proof of a quench."""

from typing import NamedTuple

import numpy as np

from controller.audit.evidence.curve import LATE_S, Curve
from controller.audit.evidence.windows import Indices, Lines
from model.arrays import Floats

_REBOUND_K, _REBOUND_SD = 1.0, 5.0  # a cooling ingot's probe that rises by the sum of these has lost its air
_REBOUND_S = (60.0, 150.0, 300.0)
_RATE_S, _TREND_S = 300.0, 900.0  # over which a fall is taken: the present one, and the lasting one
_STILL_SHARE = 0.25  # of the limit: a slower fall is that of still air
_LULL_SHARE = 0.75  # of the usual rate
_DIP_S = 180.0  # for the fan to run up, and the probe to follow
_FIRST_RUN_UP_S = 1800.0  # from the first reading
_MORE_AIR, _AIR_KEPT = 1.5, 0.9  # the air after a dip is at least these x the air before it, and the air during it
_DEEPEST_K = 10.0  # a deeper dip is excused only if the probe was seen to rise by as much


class AirDips(NamedTuple):
    """What one curve shows of the air's comings and goings. The arrays have an entry for each reading."""

    times_s: Floats
    gains_k: Floats
    lull_starts: Indices
    ended_k: Floats
    run_up_k: float  # what it gains in any lull, it lost once before: when the fan first ran up

    def within_k(self, lines: Lines) -> Floats:
        """For each window, how much of its fall may be such a dip."""
        starts_s = self.times_s[lines.starts]
        since = np.searchsorted(self.times_s, starts_s - _DIP_S)
        lately_k = np.maximum(
            _highest(self.gains_k, self.lull_starts[since], lines), _highest(self.ended_k, since, lines)
        )
        return np.asarray(np.maximum(lately_k, self.run_up_k * (starts_s - self.times_s[0] < _FIRST_RUN_UP_S)))


def air_dips(curve: Curve, limit: float) -> AirDips:
    seen_k, slight_k = _gains_k(curve, limit)
    gains_k = np.maximum.reduce([seen_k, slight_k, _gains_in_gaps_k(curve, limit)])
    return AirDips(curve.times_s, gains_k, _lull_starts(curve, limit), _dips_that_ended_k(curve, limit), seen_k.max())


def _highest(values: Floats, firsts: Indices, lines: Lines) -> Floats:
    """For each window, from its entry in `firsts` to its end."""
    return np.maximum.reduceat(values, np.column_stack((firsts, lines.ends)).ravel())[::2]


def _shifted_c(curve: Curve, seconds: float) -> Floats:
    return np.interp(curve.times_s + seconds, curve.times_s, curve.smooth_c)


def _gains_k(curve: Curve, limit: float) -> tuple[Floats, Floats]:
    """At each reading: a rise that is beyond doubt, and one that the noise and the cooling in still air may hide."""
    seen_k, slight_k = np.zeros((2, len(curve.times_s)))
    for seconds in _REBOUND_S:
        low_c, lawful_k = _shifted_c(curve, -seconds), limit * seconds / 3600.0
        was_cooling = _shifted_c(curve, -seconds - _TREND_S) - low_c > _STILL_SHARE * limit * _TREND_S / 3600.0
        rise_k = curve.smooth_c - low_c
        rose = rise_k > _REBOUND_K + _REBOUND_SD * curve.noise_k
        seen_k = np.maximum(seen_k, (rose & was_cooling) * (rise_k + lawful_k))
        slight_k = np.maximum(slight_k, was_cooling * (rise_k + _STILL_SHARE * lawful_k))
    return seen_k, slight_k


def _gains_in_gaps_k(curve: Curve, limit: float) -> Floats:
    """At the first reading after each gap: the air may have stopped meanwhile, and the rise gone unrecorded."""
    gains_k, step_s = np.zeros(len(curve.times_s)), np.median(np.diff(curve.times_s))
    for start_s, end_s in curve.gaps_s:
        before, after = np.searchsorted(curve.times_s, (start_s, end_s))
        if before < after and end_s - start_s > 1.5 * step_s:  # not before the first reading, nor a slow log's step
            gains_k[after] = curve.smooth_c[after] - curve.smooth_c[before] + limit * (end_s - start_s) / 3600.0
    return gains_k.clip(0.0, _DEEPEST_K)


def _lull_starts(curve: Curve, limit: float) -> Indices:
    """For each reading, the last one that fell as usual. One dip ends no lull, since the air may return in steps."""
    rate, trend = ((_shifted_c(curve, -seconds) - curve.smooth_c) * 3600.0 / seconds for seconds in (_RATE_S, _TREND_S))
    usual = min(float(np.median(np.append(rate[rate > _STILL_SHARE * limit], limit))), limit)
    return np.maximum.accumulate(np.arange(len(rate)) * (np.minimum(rate, trend) > _LULL_SHARE * usual))


def _dips_that_ended_k(curve: Curve, limit: float) -> Floats:
    """From each reading: a fall that came with more air, and ended though the air stayed. Metal would have gone on."""
    times_s, air = curve.times_s, curve.air_percent
    if air is None:
        return np.zeros(len(times_s))
    before = np.append(air[0] * (times_s[0] > LATE_S), air[:-1])  # the fan stands until Start
    during, after = (
        np.array([np.interp(times_s + seconds, times_s, air) for seconds in np.linspace(*span_s, 7)])
        for span_s in ((0.0, _DIP_S), (_DIP_S, _DIP_S + _RATE_S))
    )
    rose_and_stayed = after.mean(axis=0) > np.maximum(_MORE_AIR * before, _AIR_KEPT * during.max(axis=0))
    dipped_c = _shifted_c(curve, _DIP_S)
    ended = dipped_c - _shifted_c(curve, _DIP_S + _RATE_S) < limit * _RATE_S / 3600.0
    return np.asarray((rose_and_stayed & ended) * (curve.smooth_c - dipped_c).clip(0.0, _DEEPEST_K))
