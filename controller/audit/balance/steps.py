"""A record in even steps of time, and what the fit does with such courses. Time is the last axis."""

import math
from typing import NamedTuple

import numpy as np

from controller.audit.balance.tuning import BALANCE
from controller.audit.evidence.noise import errors_k, scatter_k
from model.arrays import Floats, Values

_BLOCK = 5  # steps: errors that last this long count at their full weight
_FORGOTTEN_LAGS = 10.0


class Channel(NamedTuple):
    values: Floats  # joined up across the steps that have no reading
    shares: Floats  # of the usual number of readings

    @classmethod
    def of(cls, times_s: Floats, values: Floats, middles_s: Floats, counts_from_s: float) -> "Channel | None":
        """None if too few steps count."""
        steps = np.floor((times_s - middles_s[0]) / BALANCE.step_s + 0.5)
        kept = np.isfinite(values) & (steps >= 0) & (steps < len(middles_s))
        counts, seconds, sums = (
            np.bincount(steps[kept].astype(int), each, len(middles_s)) for each in (None, times_s[kept], values[kept])
        )
        some, counted = counts > 0, middles_s > counts_from_s
        if np.count_nonzero(some & counted) < _BLOCK:
            return None
        means = np.interp(middles_s, seconds[some] / counts[some], sums[some] / counts[some])
        return cls(means, np.minimum(counts / np.median(counts[some]), 1.0) * counted)

    def until(self, time_s: float) -> "Channel | None":
        """None if too few steps are left."""
        kept = int(time_s / BALANCE.step_s)
        if np.count_nonzero(self.shares[:kept]) < _BLOCK:
            return None
        steps = np.arange(len(self.values))
        return Channel(self.values[steps.clip(max=kept - 1)], self.shares * (steps < kept))

    @property
    def noise(self) -> float:
        some = np.flatnonzero(self.shares)
        return max(scatter_k(errors_k(some.astype(float), self.values[some])), BALANCE.least_noise_k)

    def weights(self, noise: Values) -> Floats:
        """1 / variance, and 0 where there is no value."""
        changes = np.diff(self.values)
        usual = float(np.median(changes))
        changes = np.abs(changes - 0.5 * usual) - abs(usual) - 4.0 * np.min(noise)
        sudden = np.maximum(np.append(changes, 0.0), np.append(0.0, changes)).clip(0.0)
        return np.asarray(self.shares / (np.square(noise) + np.square(BALANCE.smear * sudden)))


def misfit(residuals: Floats, weights: Floats) -> float:
    """How many times its supposed size the noise is, from step to step or over some minutes."""
    errors = (residuals * np.sqrt(weights))[weights > 0.0]
    if len(errors) < _BLOCK:
        return 1.0
    lasting = np.convolve(errors, np.ones(_BLOCK), "valid") / math.sqrt(_BLOCK)
    return float(max(np.square(errors).mean(), np.square(lasting).mean()) ** 0.5)


def lagged(values: Floats, lag_s: Values) -> Floats:
    """Through a first-order lag that starts from 0, as a mean over each step."""
    lags = BALANCE.step_s / lag_s
    closed = -np.expm1(-lags)
    ends, left, reach = values * closed, 1.0 - closed, 1
    remembered = min(remembered_steps(lag_s), values.shape[-1])
    while reach < remembered:  # each round doubles the steps that are remembered
        ends[..., reach:] += left * ends[..., :-reach]
        left, reach = left * left, 2 * reach
    means = values * (1.0 - closed / lags)
    means[..., 1:] += ends[..., :-1] * (closed / lags)
    return np.asarray(means)


def remembered_steps(lag_s: Values) -> int:
    return math.ceil(_FORGOTTEN_LAGS * float(np.max(lag_s)) / BALANCE.step_s)


def convolved(courses: Floats, kernel: Floats) -> Floats:
    """(course, step), from rest. It is done in blocks as long as the kernel, since matrix products are quick."""
    (count, steps), size = courses.shape, len(kernel)
    padded = np.zeros((count, (steps // size + 2) * size))
    padded[:, :steps] = courses
    both = kernel[(np.arange(size) - np.arange(size)[:, None]) % size]
    blocks = padded.reshape(-1, size)
    found = blocks @ np.triu(both)
    found[1:] += blocks[:-1] @ np.tril(both, -1)
    return np.asarray(found.reshape(count, -1)[:, :steps])


def fading(count: int, lag_s: Values) -> Floats:
    """What such a lag has left of a start from 1."""
    return np.asarray(1.0 - lagged(np.ones(count), lag_s))


def slope(values: Floats) -> Floats:
    """For each second."""
    return np.asarray(np.gradient(values, BALANCE.step_s, axis=-1))


def fall_k(rates_c_per_h: Floats) -> Floats:
    """By the middle of each step."""
    return np.asarray((np.cumsum(rates_c_per_h, axis=-1) - 0.5 * rates_c_per_h) * (BALANCE.step_s / 3600.0))


def means(values: Floats, steps: int) -> Floats:
    """Over each run of so many steps."""
    so_far = np.cumsum(values, axis=-1)
    found = so_far[..., steps - 1 :].copy()
    found[..., 1:] -= so_far[..., :-steps]
    return found / steps
