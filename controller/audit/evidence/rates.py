"""What the plain test and the heat balance both say of an ingot's rate."""

from typing import NamedTuple

import numpy as np

from model.arrays import Bools, Floats

SHORT_S, SHORT_ALLOWANCE = 60.0, 1.05  # the promise, for a minute
EXCLUDED_SHARE = 0.10  # a pass excludes a breach by this much of the limit

# Standard errors. A record offers thousands of windows to be unlucky in, but a breach has only one to hide in.
SURE_SD, OVER_SD, BOUND_SD = 5.0, 4.0, 3.5


class Span(NamedTuple):
    """A stretch of time, and the rate over it."""

    rate_c_per_h: float
    sd_c_per_h: float
    start_s: float
    seconds: float


class Spans(NamedTuple):
    c_per_h: Floats
    sd_c_per_h: Floats
    starts_s: Floats
    seconds: Floats

    @classmethod
    def joined(cls, parts: "list[Spans]") -> "Spans":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    def where(self, chosen: Bools) -> "Spans":
        return Spans(*(each[chosen] for each in self))

    def most(self, by: Floats) -> Span | None:
        """The one for which `by` is highest, if that is above 0."""
        return Span(*(float(each[np.nanargmax(by)]) for each in self)) if (by > 0.0).any() else None


class Proof(NamedTuple):
    rates: Spans  # to draw, and to take the peak from
    over: Span | None  # above the limit by more than noise
    bounds: Spans  # for each of the recipe's windows, the rate that it surely stayed under,
    limits_c_per_h: Floats  # and its limit

    @classmethod
    def joined(cls, parts: "list[Proof]") -> "Proof":
        rates, overs, bounds, limits = zip(*parts, strict=True)
        over = max(filter(None, overs), default=None)
        return cls(Spans.joined([*rates]), over, Spans.joined([*bounds]), np.concatenate(limits))

    @property
    def not_excluded(self) -> Span | None:
        """The bound that is furthest from ruling out a breach, if any fails to."""
        beyond = self.bounds.c_per_h - (1.0 + EXCLUDED_SHARE) * self.limits_c_per_h
        return self.bounds.most(np.nan_to_num(beyond, nan=np.inf))
