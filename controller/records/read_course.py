"""The ingots' temperatures in a batch that has no estimates, from its readings alone."""

import numpy as np

from controller.audit.evidence.curve import LONGEST_STEP_S, Series
from controller.audit.evidence.noise import resolution_of
from controller.audit.probes import probe_doubts
from controller.audit.readers.splitting import at_times
from controller.logic.interface.setup import Batch
from model.arrays import Bools, Floats

_SMOOTH_S = 120.0  # on either side of a reading
_PULLED_SHARE = 0.25  # of its reading: no ingot loses so much within the longest step
_ROOM_C = 20.0


def read_temperatures(times_s: Floats, readings_c: Floats, batch: Batch) -> tuple[Floats, Bools, Bools]:
    """By (scan, ingot), as `readings_c` is: the temperatures, where they are believed, and where a probe has failed.

    An ingot with no probe is taken to be as hot as the mean of the others.
    """
    load = [Series("", times_s, each, resolution_of(each)) for each in readings_c.T]
    temperatures_c, faulty = np.full_like(readings_c, np.nan), np.zeros(readings_c.shape, bool)
    for index, (curve, doubt) in enumerate(zip(*probe_doubts(load, batch.recipe.bands), strict=True)):
        if curve is None or doubt:
            continue
        values_c = at_times(Series("", curve.times_s, curve.values_c, 0.0), times_s)
        earlier_k = np.interp(times_s - LONGEST_STEP_S, curve.times_s, curve.smooth_c) - _ROOM_C
        now_k = np.interp(times_s, curve.times_s, curve.smooth_c) - _ROOM_C
        faulty[:, index] = np.maximum.accumulate(now_k < (1.0 - _PULLED_SHARE) * earlier_k)
        temperatures_c[:, index] = _smoothed(times_s, values_c)
    believed = np.isfinite(temperatures_c)
    mean_c = np.nansum(temperatures_c, axis=1) / np.where(believed.any(axis=1), believed.sum(axis=1), np.nan)
    for own_c, known in zip(temperatures_c.T, believed.T, strict=True):
        offset_k = np.interp(times_s, times_s[known], (own_c - mean_c)[known]) if known.any() else 0.0
        own_c[~known] = (mean_c + offset_k)[~known]
    return temperatures_c, believed, faulty


def _smoothed(times_s: Floats, values_c: Floats) -> Floats:
    """A running mean, which is put back on the curve where its readings lie to one side."""
    known = np.isfinite(values_c)
    own_s = times_s[known]
    if len(own_s) < 2:
        return values_c
    first, last = np.searchsorted(own_s, own_s - _SMOOTH_S), np.searchsorted(own_s, own_s + _SMOOTH_S, "right")
    mean_s, mean_c = (
        (sums[last] - sums[first]) / (last - first)
        for sums in (np.append(0.0, np.cumsum(each)) for each in (own_s, values_c[known]))
    )
    inside = (times_s >= mean_s[0]) & (times_s <= mean_s[-1])
    return np.where(known & inside, np.interp(times_s, mean_s, mean_c), values_c)
