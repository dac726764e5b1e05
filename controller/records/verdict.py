"""Did an ingot keep its limit? From its measured temperatures alone. docs/verdict.md states the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from controller.logic.setup import Band
from model.arrays import Bools, Floats

LONG_S, SHORT_S, SHORT_ALLOWANCE = 300.0, 60.0, 1.05  # the promise
_WINDOWS_S = (LONG_S, 450.0, 600.0, 900.0, 1200.0, 1800.0)
_FAIL_SD = 5.0  # a batch offers thousands of windows to be unlucky in
_RESOLVED_SHARE, _PASS_SHARE = 0.01, 1.04  # of the limit
_GAP_S, _GAP_STEPS = 150.0, 3.5
_STRIDE_S, _CHUNK = 5.0, 4000
_LEAST_NOISE_K = 0.003


class Verdict(StrEnum):
    PASS = "pass"
    UNPROVEN = "unproven"
    FAIL = "fail"


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=list(Verdict).index, default=Verdict.UNPROVEN)


class Series(NamedTuple):
    name: str
    times_s: Floats  # rising, from the start of the record
    temperatures_c: Floats  # NaN where there is no evidence
    resolution_k: float


class Rates(NamedTuple):
    """Least-squares rates, one for each window."""

    times_s: Floats  # its middle
    c_per_h: Floats
    sd_per_k: Floats  # its standard error for each kelvin of noise


@dataclass(frozen=True, eq=False)
class Finding:
    name: str
    verdict: Verdict
    reason: str
    times_s: Floats
    temperatures_c: Floats
    gaps_s: list[tuple[float, float]]
    rates: Rates | None = None  # above critical, over `window_s`
    window_s: float = LONG_S
    peak_rate_c_per_h: float | None = None
    peak_sd_c_per_h: float | None = None
    time_to_critical_s: float | None = None


def resolution_of(values: Floats) -> float:
    values = values[np.isfinite(values)][:10_000]
    return next(
        (step for step in (1.0, 0.5, 0.25, 0.1, 0.01) if np.allclose(np.rint(values / step) * step, values, 0, 1e-6)),
        0.0,
    )


def judge(series: Series, bands: Sequence[Band]) -> Finding:
    """`bands` are hottest first."""
    known = np.isfinite(series.temperatures_c)
    times_s, values_c, critical_c = series.times_s[known], series.temperatures_c[known], bands[-1].above_c
    if len(times_s) < 5:
        return Finding(series.name, Verdict.UNPROVEN, "It has no usable readings.", times_s, values_c, [])
    smooth_c = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values_c, 2, "edge"), 5), axis=1)
    noise_k = max(_noise_k(times_s, values_c), series.resolution_k / math.sqrt(12.0), _LEAST_NOISE_K)
    kept = np.abs(values_c - smooth_c) < 8.0 * noise_k + 3.0 + 3.0 * np.abs(
        np.gradient(smooth_c)
    )  # metal makes no spikes
    times_s, values_c, smooth_c = times_s[kept], values_c[kept], smooth_c[kept]
    hot = smooth_c >= critical_c
    gaps_s = _gaps(times_s, smooth_c, hot, noise_k)
    last_hot = len(hot) - 1 - int(hot[::-1].argmax())
    span = [min(last_hot + 1, len(hot) - 1), last_hot]
    reached_s = None if hot[-1] or not hot.any() else float(np.interp(critical_c, smooth_c[span], times_s[span]))

    failure, doubt, window_s, parts = "", "", LONG_S, []
    for band, ceiling_c in zip(bands, (math.inf, *(band.above_c for band in bands)), strict=False):
        inside = (smooth_c >= band.above_c) & (smooth_c < ceiling_c)
        band_failure, band_doubt, band_window_s, rates = _judge_band(
            times_s, values_c, inside, noise_k, band.max_rate_c_per_h
        )
        failure, doubt, window_s = failure or band_failure, doubt or band_doubt, max(window_s, band_window_s)
        parts.append(rates)
    rates = Rates(*map(np.concatenate, zip(*parts, strict=True)))
    if not hot.any():
        doubt = f"It was never measured above {critical_c:g} °C."
    elif gaps_s:
        doubt = (
            f"It went unmeasured for {(gaps_s[0][1] - gaps_s[0][0]) / 60:.0f} minutes from {gaps_s[0][0] / 3600:.2f} h."
        )
    elif hot[-1]:
        doubt = f"Its readings end at {smooth_c[-1]:.0f} °C, above {critical_c:g} °C."
    elif not len(rates.c_per_h):
        doubt = doubt or f"It was not measured for 5 minutes above {critical_c:g} °C."
    verdict = Verdict.FAIL if failure else Verdict.UNPROVEN if doubt else Verdict.PASS
    top = int(rates.c_per_h.argmax()) if len(rates.c_per_h) else None
    peak, peak_sd = (None, None) if top is None else (float(rates.c_per_h[top]), float(rates.sd_per_k[top] * noise_k))
    reason = failure or doubt or "It kept its limit."
    return Finding(series.name, verdict, reason, times_s, values_c, gaps_s, rates, window_s, peak, peak_sd, reached_s)


def _judge_band(
    times_s: Floats, values_c: Floats, inside: Bools, noise_k: float, limit: float
) -> tuple[str, str, float, Rates]:
    """Why it fails, why it is unproven, and the shortest window that resolves the limit, with its rates."""
    failure, resolved = "", None
    by_window = {window_s: _rates(times_s, values_c, inside, window_s) for window_s in (*_WINDOWS_S, SHORT_S)}
    for window_s, rates in by_window.items():
        if not len(rates.c_per_h):
            continue
        sd = rates.sd_per_k * noise_k
        sure = rates.c_per_h - _FAIL_SD * sd
        top = int(sure.argmax())
        if not failure and sure[top] > limit * (SHORT_ALLOWANCE if window_s == SHORT_S else 1.0):
            rate = f"{rates.c_per_h[top]:.1f} ± {2 * sd[top]:.1f} °C/h"
            failure = f"It cooled at {rate} over {window_s / 60:g} min, at {rates.times_s[top] / 3600:.2f} h."
            resolved = resolved or (window_s if window_s >= LONG_S else None)
        if not resolved and window_s >= LONG_S and np.median(sd) <= _RESOLVED_SHARE * limit:
            resolved = window_s
    failure = failure or _drop(times_s, values_c, inside, noise_k, limit)
    window_s = resolved or max((w for w in _WINDOWS_S if len(by_window[w].c_per_h)), default=LONG_S)
    rates, doubt = by_window[window_s], ""
    # Beyond the error that the pass allows for, a window must be further under the limit by as much.
    beyond = 3.0 * np.maximum(rates.sd_per_k * noise_k - _RESOLVED_SHARE * limit, 0.0)
    if len(rates.c_per_h) and (rates.c_per_h + beyond).max() > _PASS_SHARE * limit:
        doubt = (
            f"It read up to {rates.c_per_h.max():.1f} °C/h, and its readings are too noisy or sparse to settle that."
        )
    return failure, doubt, window_s, rates


def _drop(times_s: Floats, values_c: Floats, inside: Bools, noise_k: float, limit: float) -> str:
    """Between two readings, too far apart or too few for a window. Only the fall within the band counts."""
    seconds, floor_c = np.diff(times_s), values_c[inside].min(initial=math.inf)
    falls_k = (
        (values_c[:-1] - np.maximum(values_c[1:], floor_c)) * inside[:-1] if inside.any() else np.zeros(len(seconds))
    )
    over_k = falls_k - 1.5 * _FAIL_SD * noise_k - SHORT_ALLOWANCE * limit * np.maximum(seconds, SHORT_S) / 3600.0
    top = int(over_k.argmax())
    return (
        f"It fell {falls_k[top]:.1f} K in {seconds[top]:.0f} s, at {times_s[top] / 3600:.2f} h."
        if over_k[top] > 0.0
        else ""
    )


def _rates(times_s: Floats, values_c: Floats, inside: Bools, window_s: float) -> Rates:
    """For windows that lie wholly inside, by running sums. Chunks keep those sums small enough to be exact."""
    starts = np.flatnonzero(inside & (np.diff(times_s // _STRIDE_S, prepend=-1.0) > 0))
    ends = np.searchsorted(times_s, times_s[starts] + window_s - 1e-6) + 1
    starts, ends = starts[ends <= len(times_s)], ends[ends <= len(times_s)]
    outside = np.concatenate(([0], np.cumsum(~inside)))
    whole = (outside[ends] == outside[starts]) & (times_s[ends - 1] - times_s[starts] < 2.0 * window_s + 1.0)
    starts, ends = starts[whole], ends[whole]
    slopes, spreads = np.empty(len(starts)), np.empty(len(starts))
    for at in range(0, len(starts), _CHUNK):
        part = slice(at, at + _CHUNK)
        first, last = starts[at], ends[part][-1]
        t, y = times_s[first:last] - times_s[first], values_c[first:last] - values_c[first]
        sums = np.pad(np.cumsum([np.ones_like(t), t, y, t * t, t * y], axis=1), ((0, 0), (1, 0)))
        count, st, sy, stt, sty = sums[:, ends[part] - first] - sums[:, starts[part] - first]
        spreads[part] = stt - st * st / count
        slopes[part] = (sty - st * sy / count) / spreads[part]
    return Rates(0.5 * (times_s[starts] + times_s[ends - 1]), -3600.0 * slopes, 3600.0 / np.sqrt(spreads))


def _noise_k(times_s: Floats, values_c: Floats) -> float:
    """From reading to reading, and between half-minute means, where filtered noise shows. The larger counts."""
    size = max(round(30.0 / float(np.median(np.diff(times_s)))), 1)
    blocks = len(times_s) // size
    noise_k = _scatter_k(times_s, values_c)
    if size > 1 and blocks > 20:
        means = (each[: blocks * size].reshape(blocks, size).mean(axis=1) for each in (times_s, values_c))
        noise_k = max(noise_k, _scatter_k(*means) * math.sqrt(size))
    return noise_k


def _scatter_k(times_s: Floats, values_c: Floats) -> float:
    """About the line through each reading's two neighbours. The worst tenth is left out, and made up for."""
    share = (times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2])
    errors = values_c[1:-1] - (1.0 - share) * values_c[:-2] - share * values_c[2:]
    squares = np.sort(errors**2 / (1.0 + share**2 + (1.0 - share) ** 2))
    return math.sqrt(float(squares[: max(len(squares) * 9 // 10, 1)].mean()) / 0.623)


def _gaps(times_s: Floats, smooth_c: Floats, hot: Bools, noise_k: float) -> list[tuple[float, float]]:
    """Those that could hide a breach: the ingot was hot, and either cooled across it or had begun to."""
    longest_s = min(max(_GAP_S, _GAP_STEPS * float(np.median(np.diff(times_s)))), LONG_S + 1.0)
    cooling = smooth_c < np.maximum.accumulate(smooth_c) - 4.0 * noise_k - 1.0
    found = np.flatnonzero((np.diff(times_s) > longest_s) & hot[:-1] & cooling[1:])
    late = times_s[0] > longest_s and smooth_c.max() < smooth_c[0] + 10.0  # and not still being heated
    return [(0.0, float(times_s[0]))] * bool(late) + [(float(times_s[k]), float(times_s[k + 1])) for k in found]
