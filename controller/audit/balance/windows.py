"""For every window: had the metal cooled faster in it alone, how much faster would the record say that it did?

Such a burst lowers all later readings for good. It has three unknown parts: one in the ingot's own rate, one in the
rates of all ingots, and one in the air's warming. They have no prior. For their effects G, the weights W, the
residuals r, the other unknowns' effects X and their covariance C:

    precision = G'WG - G'WX C X'WG        pull = G'Wr

The other unknowns had taken up part of the burst, so the window's rate changes by only what is `left`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.audit.balance.fitting import Fit
from controller.audit.balance.regression import Errors
from controller.audit.balance.steps import means
from model.arrays import Bools, Floats, Values

_NO_PRIOR = 1e-6  # 1 / variance: it only keeps parts that look the same from dividing by zero
_LEAST_C_PER_H = 3.0  # a burst of all ingots is shared out by their rates, or evenly if those are below this
_KEPT_CHANNELS = 32  # of some MB each. A larger load's are worked out twice
Way = tuple[Values, Values, Values]  # how a burst divides into its three parts
Lengths = Mapping[int, Sequence[int]]  # of windows, and for each those of the bursts to look for, all in steps
OWN, COMMON, RISE = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


class Burst(NamedTuple):
    """By window, in °C/h: what it adds to the balance's own rate, and to the variance of that."""

    rates: Floats
    variances: Floats

    @property
    def sds_out(self) -> Floats:
        return np.asarray(self.rates / np.sqrt(self.variances + 1e-12))

    def where(self, counts: Bools) -> "Burst":
        return Burst(*(np.where(counts, each, 0.0) for each in self))


class Evidence(NamedTuple):
    """Of bursts of one length, by window and part."""

    precision: Floats
    pull: Floats
    left: Floats

    def burst(self, *ways: Way) -> Burst:
        """One that may be any mix of these ways."""
        parts = np.array([[np.broadcast_to(part, len(self.pull)) for part in way] for way in ways]).transpose(2, 0, 1)
        precision = parts @ self.precision @ parts.transpose(0, 2, 1) + _NO_PRIOR * np.eye(len(ways))
        left = parts @ self.left[..., None]
        by_pull = np.linalg.solve(precision, left)
        return Burst((by_pull * (parts @ self.pull[..., None])).sum(axis=(1, 2)), (by_pull * left).sum(axis=(1, 2)))


class Windows(NamedTuple):
    """Of one length, for one ingot."""

    steps: int
    rates: Floats  # the balance's own
    variances: Floats
    upset_rates: Floats  # the part of those that was left free
    evidence: list[Evidence]  # for each length of a burst about the window's middle


class _Seen(NamedTuple):
    """What some readings say of a burst of one length, by its start."""

    absorbed: Floats  # (start, error): its overlap with the shared unknowns
    pull: Floats
    squares: Floats  # its overlap with itself, less what an ingot's own unknowns absorb

    def plus(self, other: "_Seen", shares: Floats) -> "_Seen":
        absorbed = self.absorbed + shares[:, None] * other.absorbed
        return _Seen(absorbed, self.pull + shares * other.pull, self.squares + shares**2 * other.squares)


class _Channel(NamedTuple):
    """An ingot's readings, or the air's warming. Its overlaps are those of a burst from the start to each step."""

    absorbed: Errors
    pull: Floats
    weights: Floats
    response: Floats  # to a burst in the first step alone

    @classmethod
    def of(cls, fit: Fit, ingot: int | None) -> "_Channel":
        linear, index = fit.linear, -1 if ingot is None else ingot
        responses: Callable[[Floats], Floats]
        if ingot is None:
            effects, responses = linear.on_rise(), linear.rise_responses
        else:
            effects = np.vstack((linear.on_readings(ingot), linear.unknowns.shapes[linear.unknowns.of_swing]))
            responses = linear.probe.at(ingot).responses
        weights = fit.weights[index] * (ingot is not None or fit.has_outlet)  # a missing outlet weighs nothing
        # The overlap of a response with a course is that of its cause with the response to the course run backwards.
        weighed = np.vstack((fit.residuals_k[index], effects)) * weights
        overlaps = _so_far(responses(weighed[:, ::-1])[:, ::-1])
        response = responses(np.eye(1, len(weights)))[0]
        return cls(fit.regression.errors(ingot, overlaps[1:]), overlaps[0], weights, response)

    def seen(self, steps: int) -> _Seen:
        course = np.convolve(self.response, np.ones(steps))[: len(self.weights)]
        squares = np.convolve(self.weights[::-1], course**2)[steps - 1 : len(course)][::-1]
        own, shared = (_runs(each, steps) for each in self.absorbed)
        return _Seen(shared, _runs(self.pull, steps), squares - np.vecdot(own, own))


def _so_far(courses: Floats) -> Floats:
    return np.pad(np.cumsum(courses, axis=1), ((0, 0), (1, 0)))


def _runs(so_far: Floats, steps: int) -> Floats:
    """The sums over so many steps, by their start."""
    return so_far[steps:] - so_far[:-steps]


class _Bursts(NamedTuple):
    """Of one length: their parts that are the same for all ingots."""

    steps: int
    shares: Floats  # (ingot, start): of a common burst
    common: _Seen
    rise: _Seen
    precision: Floats  # with nothing yet for an ingot's own part

    def evidence(self, ingot: int, channel: _Channel, steps: int, errors: Errors) -> Evidence:
        """About the middles of an ingot's windows of so many steps, whose rates have these errors."""
        parts, precision = (channel.seen(self.steps), self.common, self.rise), self.precision.copy()
        shares = np.ones(len(precision)), self.shares[ingot], np.zeros(len(precision))  # of each part, in this ingot
        at = (np.arange(len(errors.own)) - (self.steps - steps) // 2).clip(0, len(precision) - 1)
        by_own = 1.0 - np.vecdot(_runs(channel.absorbed.own, self.steps)[at], errors.own)
        left = np.empty((len(at), 3))
        for index, (part, share) in enumerate(zip(parts, shares, strict=True)):
            overlap = share * parts[0].squares - np.vecdot(parts[0].absorbed, part.absorbed)
            precision[:, 0, index] = precision[:, index, 0] = overlap
            absorbed = part.absorbed if steps == self.steps else part.absorbed[at]
            left[:, index] = share[at] * by_own - np.vecdot(absorbed, errors.shared)
        return Evidence(precision[at], np.column_stack([part.pull for part in parts])[at], left)


def _bursts(rates: Floats, lengths: set[int], channel_of: Callable[[int | None], _Channel]) -> Iterator[_Bursts]:
    usual = {steps: means(rates, steps).clip(0.0) + _LEAST_C_PER_H for steps in lengths}
    shares = {steps: each / each.mean(axis=0) for steps, each in usual.items()}
    rises = {steps: channel_of(None).seen(steps) for steps in lengths}
    commons = {steps: _Seen(*map(np.zeros_like, each)) for steps, each in rises.items()}
    for ingot, steps in product(range(len(rates)), lengths):
        commons[steps] = commons[steps].plus(channel_of(ingot).seen(steps), shares[steps][ingot])
    for steps in lengths:
        common, rise = commons[steps], rises[steps]
        precision = np.zeros((len(rise.pull), 3, 3))
        precision[:, 1, 1] = common.squares - np.vecdot(common.absorbed, common.absorbed)
        precision[:, 2, 2] = rise.squares - np.vecdot(rise.absorbed, rise.absorbed)
        precision[:, 1, 2] = precision[:, 2, 1] = -np.vecdot(common.absorbed, rise.absorbed)
        yield _Bursts(steps, shares[steps], common, rise, precision)


def windows_of(fit: Fit, lengths: Lengths) -> Iterator[dict[int, Windows]]:
    """For each ingot, by their length."""
    rates, upsets = fit.predicted.rates_c_per_h, fit.upset_rates
    channel_of = lru_cache(_KEPT_CHANNELS)(partial(_Channel.of, fit))
    bursts = {each.steps: each for each in _bursts(rates, set().union(*lengths.values()), channel_of)}
    for ingot in range(len(rates)):
        so_far, found = fit.regression.errors(ingot, _so_far(fit.linear.on_rates(ingot))), {}
        for steps, spans in lengths.items():
            errors = Errors(*(_runs(each, steps) / steps for each in so_far))
            evidence = [bursts[span].evidence(ingot, channel_of(ingot), steps, errors) for span in spans]
            own, free = means(rates[ingot], steps), means(upsets[ingot], steps)
            found[steps] = Windows(steps, own, errors.variances, free, evidence)
        yield found
