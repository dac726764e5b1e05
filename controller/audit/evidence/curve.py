"""A probe's readings, cleared of faults and thinned, with their noise and their gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.audit.evidence import faults, noise
from controller.audit.evidence.faults import Readings
from controller.logic.interface.setup import Band
from model.arrays import Bools, Floats

FEWEST_READINGS = 5
LONGEST_STEP_S = 315.0  # five minutes, and a recorder's jitter
_GAP_S, _GAP_STEPS = 150.0, 3.5
LATE_S = 65.0  # by when a probe on an ingot that is already cooling must read, in all but a slower log
_MEAN_S = 5.0  # faster readings are averaged over this time
_HEATING_K = 10.0  # a probe that goes on to rise by this much was still being heated


class Series(NamedTuple):
    name: str
    times_s: Floats  # rising, from the start of the record
    temperatures_c: Floats  # NaN where there is no evidence
    resolution_k: float
    diameter_m: float | None = None
    breaks_s: Sequence[float] = ()  # at which an unknown time passed


class Curve(NamedTuple):
    times_s: Floats
    values_c: Floats
    smooth_c: Floats  # says which band a reading is in
    noise_k: Floats
    timed: Bools  # for each step between readings: is its length known?
    resolution_k: float
    gaps_s: list[tuple[float, float]]
    collapse: faults.Collapse | None
    opening_fall_k: float  # its first reading is a spike of this size, or else the metal fell too fast from it


def curve_of(series: Series, bands: Sequence[Band], pulled_out_s: float | None = None) -> Curve | None:
    """None if too few readings are left. `pulled_out_s` is the time of a collapse that was the probe's own."""
    critical_c, resolution_k = bands[-1].above_c, series.resolution_k
    limit_k_per_s = max(band.max_rate_c_per_h for band in bands) / 3600.0
    readings = Readings(series.times_s, series.temperatures_c)
    readings = readings.without(~((readings.values_c > faults.METAL_C[0]) & (readings.values_c <= faults.METAL_C[1])))
    if len(readings.times_s) < FEWEST_READINGS:
        return None
    # A spike within a frozen stretch would break it in two, so such stretches are looked for before and after.
    fresh = readings.without(faults.held(readings, resolution_k, limit_k_per_s, critical_c))
    noise_k = noise.of_one_reading_k(*fresh, resolution_k, critical_c)
    spikes_k = faults.spikes_k(fresh, noise_k, resolution_k)
    opening_fall_k = max(float(spikes_k[0]), 0.0) if fresh.values_c[0] >= critical_c else 0.0
    readings = fresh.without(spikes_k != 0.0)
    del fresh, spikes_k  # a long log's arrays are large
    readings = readings.without(faults.excursions(readings, noise_k, resolution_k, limit_k_per_s, critical_c))
    readings = readings.without(faults.held(readings, resolution_k, limit_k_per_s, critical_c))
    collapse = faults.collapse(readings, noise_k, limit_k_per_s, critical_c)
    if pulled_out_s is not None:
        readings = readings.without(faults.off_the_metal(readings, pulled_out_s, critical_c))
    first_s = float(readings.times_s[0])
    times_s, values_c, shares = _means(readings)
    if len(times_s) < FEWEST_READINGS:
        return None
    smooth_c = noise.running_median(values_c, 2)
    noises_k = noise.noise_k(times_s, values_c, resolution_k, critical_c) / np.sqrt(shares)
    gaps_s = _gaps(series, first_s, Readings(times_s, smooth_c), float(np.median(noises_k)), critical_c)
    timed = np.diff(np.searchsorted(series.breaks_s, times_s)) == 0
    return Curve(times_s, values_c, smooth_c, noises_k, timed, resolution_k, gaps_s, collapse, opening_fall_k)


def _means(readings: Readings) -> tuple[Floats, Floats, Floats]:
    """And the share of the usual number of readings that each mean has."""
    times_s, values_c = readings
    if len(times_s) < 2 or np.median(np.diff(times_s)) > _MEAN_S / 2:
        return times_s, values_c, np.ones(len(times_s))
    starts = np.flatnonzero(np.diff(np.floor(times_s / _MEAN_S), prepend=-1.0))
    counts = np.diff(starts, append=len(times_s))
    shares = np.minimum(counts / np.median(counts), 1.0)
    return np.add.reduceat(times_s, starts) / counts, np.add.reduceat(values_c, starts) / counts, shares


def _gaps(
    series: Series, first_s: float, smooth: Readings, noise_k: float, critical_c: float
) -> list[tuple[float, float]]:
    """Those that could hide a breach: the ingot was hot, and either cooled across it or had begun to."""
    times_s, smooth_c = smooth
    step_s = float(np.median(np.diff(times_s)))
    longest_s = min(max(_GAP_S, _GAP_STEPS * step_s), LONGEST_STEP_S)
    hot = smooth_c >= critical_c
    cooling = smooth_c < np.maximum.accumulate(smooth_c) - 4.0 * noise_k - 1.0
    long = np.flatnonzero(np.diff(times_s) > longest_s)
    # From cold to hot it is a gap only if the recorder ran on. Otherwise it was off between two loads.
    rows = np.searchsorted(series.times_s, times_s[long + 1]) - np.searchsorted(series.times_s, times_s[long])
    found = long[cooling[long + 1] & (hot[long] | (hot[long + 1] & (rows > _GAP_STEPS)))]
    falling = np.interp(first_s + LONGEST_STEP_S, times_s, cooling) > 0.0
    late = (
        first_s > (max(LATE_S, 0.95 * step_s) if falling else longest_s) and smooth_c.max() < smooth_c[0] + _HEATING_K
    )
    return [(0.0, first_s)] * bool(late) + [(float(times_s[k]), float(times_s[k + 1])) for k in found]
