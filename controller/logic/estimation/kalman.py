"""The Kalman filter's algebra, for many filters at once. Leading axes count the filters."""

from typing import NamedTuple

import numpy as np

from model.arrays import Bools, Floats, Ints, Values


class Gaussian(NamedTuple):
    x: Floats  # the mean: (..., state)
    P: Floats  # the covariance: (..., state, state)


class Expected(NamedTuple):
    """Of the measurements, without their noise."""

    y: Floats
    PHt: Floats
    HPHt: Floats


def _transposed(matrices: Floats) -> Floats:
    """As a copy, with which a product of small matrices is several times as fast."""
    return np.ascontiguousarray(matrices.swapaxes(-1, -2))


def predict(belief: Gaussian, F: Floats) -> Gaussian:
    """The process noise is for the caller to add, to the new arrays."""
    return Gaussian((F @ belief.x[..., None])[..., 0], F @ belief.P @ _transposed(F))


def add_noise(P: Floats, states: Ints, common: Floats, own: Floats, correlation: Floats) -> None:
    """To `states` (kind, ingot), by standard deviations (..., kind, ingot): the ingots' common part, and their own."""
    Q = common[..., :, None] * common[..., None, :] * correlation[:, None]
    np.einsum("...ii->...i", Q)[...] += own * own
    P[..., states[:, :, None], states[:, None, :]] += Q


def expect(belief: Gaussian, H: Floats) -> Expected:
    PHt = belief.P @ _transposed(H)
    return Expected((H @ belief.x[..., None])[..., 0], PHt, H @ PHt)


def update(belief: Gaussian, expected: Expected, y: Floats, R: Floats, used: Bools) -> tuple[Gaussian, Floats]:
    """Take in those of `y` that are `used`, of variances `R`. Also gives the log-likelihood, less a constant."""
    PHt = expected.PHt * used[..., None, :]
    S = expected.HPHt * (used[..., :, None] & used[..., None, :])
    np.einsum("...ii->...i", S)[...] += np.where(used, R, 1.0)
    S_inverse = np.linalg.inv(S)
    innovation = np.where(used, y - expected.y, 0.0)[..., None]
    weighted = S_inverse @ innovation
    P = belief.P - PHt @ (S_inverse @ _transposed(PHt))
    fit = -0.5 * (np.linalg.slogdet(S).logabsdet + (innovation * weighted).sum(axis=(-2, -1)))
    return Gaussian(belief.x + (PHt @ weighted)[..., 0], 0.5 * (P + P.swapaxes(-1, -2))), fit


def partly_undone(after: Gaussian, before: Gaussian, states: slice, share: float) -> Gaussian:
    """In place, take back this share of what an update did to some states: a partial-update Schmidt filter."""
    after.x[..., states] += share * (before.x[..., states] - after.x[..., states])
    after.P[..., states, states] += share**2 * (before.P[..., states, states] - after.P[..., states, states])
    return after


def held_above(belief: Gaussian, states: Ints, least: Values) -> Gaussian:
    """Move the mean, by the likeliest way, until the lowest of these states is no lower than it can be."""
    values = belief.x[..., states] - least
    if values.min() >= 0.0:
        return belief
    lowest = states[values.argmin(axis=-1)][..., None]
    row = np.take_along_axis(belief.P, lowest[..., None], axis=-2)[..., 0, :]
    short = np.maximum(-values.min(axis=-1, keepdims=True), 0.0)
    return Gaussian(belief.x + row * (short / np.take_along_axis(row, lowest, axis=-1)), belief.P)
