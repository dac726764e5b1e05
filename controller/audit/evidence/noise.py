"""How far a probe's readings can be trusted, learnt from the readings themselves."""

import math

import numpy as np

from model.arrays import Floats

DRIFT_K = 0.1  # every probe wanders by this much
_LEAST_NOISE_K = 0.003
_ROUNDING_STEPS = (10.0, 5.0, 2.0, 1.0, 0.5, 0.25, 0.2, 0.125, 0.1, 0.0625, 0.05, 0.01)
_CORNERS = 4  # an ideal ramp bends this often at most, and a rounded curve all the way
_SAMPLE = 200_000  # readings that are enough to learn from
_GLANCE = 100  # readings that rule out most steps of rounding
_KEPT_SHARE, _KEPT_VARIANCE = 0.9, 0.623  # the smallest nine tenths of normal errors have this much of the variance
_MEDIAN_ERROR = 0.675  # of a standard deviation
_FILTER_S = 30.0  # a transmitter's filter hides its noise over shorter times
_STRETCH, _NOISY_STRETCH = 40, 2.0  # so many readings count with their own noise, if it is this many times the usual


def resolution_of(values: Floats, written_step: float = math.inf) -> float:
    """The step to which values are rounded. A ramp that happens to hit round numbers has the step it is written in."""
    values = values[np.isfinite(values)]
    some = values[:: len(values) // _SAMPLE + 1]
    step = next((step for step in _ROUNDING_STEPS if _rounded(some[:_GLANCE], step) and _rounded(some, step)), 0.0)
    if step > written_step and np.count_nonzero(np.abs(np.diff(values, 2)) > step / 2) <= _CORNERS:
        return written_step
    return step


def _rounded(values: Floats, step: float) -> bool:
    return bool((np.abs(np.rint(values / step) * step - values) <= 1e-6).all())


def running_median(values: Floats, reach: int) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)
    return np.partition(windows, reach, axis=1)[:, reach].copy()


def errors_k(times_s: Floats, values_c: Floats) -> Floats:
    """Of each inner reading from the line through its two neighbours, scaled to the noise of one reading."""
    share = (times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2])
    errors = values_c[1:-1] - values_c[:-2] - share * (values_c[2:] - values_c[:-2])
    return np.asarray(np.abs(errors) / np.sqrt(2.0 + 2.0 * share * (share - 1.0)))


def scatter_k(errors: Floats, resolution_k: float = 0.0) -> float:
    """The standard deviation of `errors_k`, without the spikes and corners among them."""
    squares = np.sort(errors[:: len(errors) // _SAMPLE + 1] ** 2)
    kept = squares[: math.ceil(len(squares) * _KEPT_SHARE)]
    measured_k = math.sqrt(float(kept.mean()) / _KEPT_VARIANCE) if len(kept) else 0.0
    return max(measured_k, resolution_k / math.sqrt(12.0), _LEAST_NOISE_K)


def of_one_reading_k(times_s: Floats, values_c: Floats, resolution_k: float, critical_c: float) -> float:
    """A module that is slower than the recorder repeats its values, and only the new ones show its noise."""
    new = np.diff(values_c, prepend=np.inf) != 0.0
    every, changed = (
        errors_k(times_s[kept], values_c[kept])[values_c[kept][1:-1] >= critical_c] for kept in (slice(None), new)
    )
    return max(scatter_k(every, resolution_k), scatter_k(changed) if len(changed) >= 2 * _STRETCH else 0.0)


def noise_k(times_s: Floats, values_c: Floats, resolution_k: float, critical_c: float) -> Floats:
    """For each reading: the most of the scatter between readings, between half-minute means, and in its stretch."""
    errors = errors_k(times_s, values_c)
    hot = values_c[1:-1] >= critical_c
    usual_k = scatter_k(errors[hot] if hot.sum() >= _STRETCH / 2 else errors, resolution_k)
    size = max(round(_FILTER_S / float(np.median(np.diff(times_s)))), 1)
    if size > 1 and (blocks := len(times_s) // size) > _STRETCH / 2:
        mean_s, mean_c = (each[: blocks * size].reshape(blocks, size).mean(axis=1) for each in (times_s, values_c))
        usual_k = max(usual_k, scatter_k(errors_k(mean_s, mean_c)[mean_c[1:-1] >= critical_c]) * math.sqrt(size))
    if len(errors) < 2 * _STRETCH:
        return np.full(len(times_s), usual_k)
    stretches = np.pad(errors, (1, 1 + -len(times_s) % _STRETCH), "reflect").reshape(-1, _STRETCH)
    local_k = np.median(stretches, axis=1) / _MEDIAN_ERROR
    local_k = np.pad(np.where(local_k > _NOISY_STRETCH * usual_k, local_k, usual_k), 1, "edge")
    widened_k = np.maximum.reduce([local_k[:-2], local_k[1:-1], local_k[2:]])  # it begins and ends in its neighbours
    return np.repeat(widened_k, _STRETCH)[: len(times_s)]
