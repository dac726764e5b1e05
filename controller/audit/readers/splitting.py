"""Where one load after another was cooled in a long log. It goes by the median of the probes, which one cannot move."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.audit.evidence.curve import LONGEST_STEP_S, Series
from controller.audit.evidence.faults import METAL_C
from controller.audit.evidence.noise import running_median
from model.arrays import Floats

_STEP_S = 60.0
_NEW_LOAD_K = 40.0  # a rise by this is another load, and a fall by this a cooling
_DIP_STEPS = 7  # a dip of all probes that is back within twice this is a fault of the recorder
_FITTING_S = 600.0  # by which the first probe may be hot before most are
_SOAK_K, _SOAK_S = 5.0, 2700.0  # a load that stays so near its top for so long is still in the furnace
_COLD_K = 3.0  # this near to its lowest, the load has finished cooling
_RECORDER_OFF_S = 3600.0  # below critical, such a gap ends a batch


class Span(NamedTuple):
    """In the log's elapsed time, with both ends."""

    from_s: float
    to_s: float

    def rows(self, times_s: Floats) -> slice:
        return slice(np.searchsorted(times_s, self.from_s), np.searchsorted(times_s, self.to_s, "right"))

    def of(self, series: Series) -> Series:
        rows = self.rows(series.times_s)
        return series._replace(times_s=series.times_s[rows] - self.from_s, temperatures_c=series.temperatures_c[rows])


def spans_of(load: Sequence[Series], critical_c: float, discharge_c: float = -np.inf) -> list[Span]:
    """Each begins as its load arrives hot, or ends its soak. It ends at discharge, or when the load stops cooling."""
    times_s, level_c, hottest_c = _levels(load)
    if not len(times_s):
        return []
    spans = _spans(times_s, level_c, hottest_c, critical_c, discharge_c)
    ends_s = np.array(spans).reshape(-1, 2)
    for span in _spans(times_s, hottest_c, hottest_c, critical_c, discharge_c):  # a load with few of the probes
        if not ((ends_s[:, 0] < span.to_s) & (ends_s[:, 1] > span.from_s)).any():
            spans.append(span)
    return sorted(spans)


def _spans(times_s: Floats, level_c: Floats, hottest_c: Floats, critical_c: float, discharge_c: float) -> list[Span]:
    filled_c = _over(np.min, _over(np.max, level_c))
    spans, before = [], 0
    for top, bottom in _coolings(filled_c.tolist()):
        if filled_c[top] >= critical_c:
            rising = slice(before, top + 1)
            from_s = _arrival_s(times_s[rising], level_c[rising], hottest_c[rising])
            left = top + int(np.flatnonzero(filled_c[top : bottom + 1] >= filled_c[top] - _SOAK_K)[-1])
            if times_s[left] - from_s > _SOAK_S:
                from_s = max(times_s[left] - _SOAK_S / 3.0, from_s)
            near = max(bottom - 2 * _DIP_STEPS, left)  # the filling has blunted the lowest point too
            low = near + int(level_c[near : bottom + 2].argmin())
            last = _end(times_s, level_c, hottest_c, left, low, critical_c, discharge_c)
            spans.append(Span(float(from_s), float(times_s[last])))
            before = last + 1
    return spans


def _levels(load: Sequence[Series]) -> tuple[Floats, Floats, Floats]:
    """The times at which some probe reads, about a minute apart, with the median and the hottest of the probes."""
    clocks = {id(each.times_s): each.times_s for each in load if len(each.times_s)}.values()
    every_s = np.sort(np.concatenate([_thinned(each) for each in clocks] or [np.empty(0)]))
    times_s = _thinned(every_s) if len(every_s) else every_s
    table = np.array([at_times(each, times_s) for each in load]).reshape(len(load), len(times_s))
    table[~((table > METAL_C[0]) & (table <= METAL_C[1]))] = np.nan
    read = np.isfinite(table).any(axis=0)
    if not read.any():
        return times_s[read], times_s[read], times_s[read]
    level_c = np.nanmedian(table[:, read], axis=0)
    return times_s[read], running_median(level_c, 1), running_median(np.fmax.reduce(table[:, read]), 1)


def _thinned(times_s: Floats) -> Floats:
    kept = np.diff(np.floor(times_s / _STEP_S), prepend=-np.inf) > 0.0
    kept[-1] = True
    return times_s[kept]


def at_times(series: Series, times_s: Floats) -> Floats:
    """On a line between its neighbours, where those are no gap apart. NaN elsewhere."""
    own_s, values = series.times_s, series.temperatures_c
    if not len(own_s):
        return np.full(len(times_s), np.nan)
    after = np.searchsorted(own_s, times_s).clip(0, len(own_s) - 1)
    exact = own_s[after] == times_s
    if exact.all():
        return np.asarray(values[after])
    between = (own_s[after] > times_s) & (after > 0) & (own_s[after] - own_s[after - 1] <= LONGEST_STEP_S)
    return np.where(exact, values[after], np.where(between, np.interp(times_s, own_s, values), np.nan))


def _over(extreme: Callable[..., object], values: Floats) -> Floats:
    windows = sliding_window_view(np.pad(values, _DIP_STEPS, "edge"), 2 * _DIP_STEPS + 1)
    return np.asarray(extreme(windows, axis=1))


def _coolings(level_c: list[float]) -> list[tuple[int, int]]:
    """The index of each top, and of the lowest point after it."""
    found, top, low = [], 0, 0
    for index, value in enumerate(level_c):
        if value > level_c[low] + _NEW_LOAD_K and level_c[top] > level_c[low] + _NEW_LOAD_K:
            found.append((top, low))
            top = low = index
        elif value > level_c[top]:
            top = low = index
        elif value <= level_c[low]:
            low = index
    return [*found, (top, low)] if low > top else found


def _arrival_s(times_s: Floats, level_c: Floats, hottest_c: Floats) -> float:
    """Of the load whose top is last."""
    hot_c = level_c[-1] - _NEW_LOAD_K
    most_s = times_s[np.flatnonzero(level_c < hot_c).max(initial=-1) + 1]
    first = (times_s >= most_s - _FITTING_S) & (hottest_c >= hot_c)
    return float(times_s[first].min(initial=most_s))


def _end(
    times_s: Floats, level_c: Floats, hottest_c: Floats, first: int, low: int, critical_c: float, discharge_c: float
) -> int:
    first += int(np.flatnonzero(level_c[first : low + 1] >= critical_c).max(initial=0))
    during = slice(first, low + 1)
    below = hottest_c[during] < critical_c
    switched_off = np.diff(times_s[during], append=times_s[low]) > _RECORDER_OFF_S
    at_rest = (level_c[during] <= level_c[low] + _COLD_K) & (level_c[low] < critical_c - _NEW_LOAD_K)
    over = below & (switched_off | at_rest | (hottest_c[during] <= discharge_c))
    return first + int(over.argmax()) if over.any() else low
