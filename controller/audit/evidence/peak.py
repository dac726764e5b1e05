"""The one peak that a finding states: how fast, when it came, and how long it lasted."""

from typing import NamedTuple

import numpy as np

from controller.audit.evidence.curve import Curve
from controller.audit.evidence.rates import Proof, Span, Spans
from controller.audit.evidence.windows import JITTER, fit, spans

_LASTS_SHARE = 0.3  # of the way from the limit to the peak: a rate above this is part of it


class Peak(NamedTuple):
    window: Span  # that its rate is the mean of
    at_s: float
    for_s: float


def peak_of(proof: Proof) -> Peak | None:
    """The fastest window. If one was over its limit, the peak is there, and lasts while the windows beside it are."""
    rates, over = proof.rates, proof.over
    if over is None:
        top = rates.most(rates.c_per_h - rates.c_per_h.min(initial=0.0) + 1.0)
        return Peak(top, top.start_s, top.seconds) if top else None
    if not len(at := np.flatnonzero((rates.starts_s == over.start_s) & (rates.seconds == over.seconds))):
        return Peak(over, over.start_s, over.seconds)  # it was briefer than a window
    limit = proof.limits_c_per_h[at[0]]
    runs = np.cumsum((rates.c_per_h <= limit) | (proof.limits_c_per_h != limit))
    run = rates.where((runs == runs[at[0]]) & (rates.c_per_h > limit) & (proof.limits_c_per_h == limit))
    top = run.most(run.c_per_h) or over
    high_s = run.starts_s[run.c_per_h >= top.rate_c_per_h - _LASTS_SHARE * (top.rate_c_per_h - limit) - top.sd_c_per_h]
    high_s = high_s if len(high_s) else np.array([top.start_s])  # only the window's own burst put it over
    return Peak(top, float(high_s[0]), float(high_s[-1] - high_s[0]) + top.seconds)


def peak_of_excess(curve: Curve, rates: Spans, excess: Span, limit: float, critical_c: float) -> Peak:
    """For readings that were over the limit. A fall that is briefer than a window is taken over its own length."""
    top = rates.most(rates.c_per_h - limit)
    if top is None or (_excess_k(excess, limit) > _excess_k(top, limit) and excess.seconds < top.seconds):
        top = excess
    # Of all stretches that overlap it, the one that falls furthest beyond the threshold.
    threshold = limit + _LASTS_SHARE * (top.rate_c_per_h - limit)
    values_c = np.maximum(curve.values_c, critical_c)
    level_c = values_c + threshold * curve.times_s / 3600.0
    begins, ends = np.searchsorted(curve.times_s, (top.start_s, top.start_s + top.seconds)).tolist()
    deepest_k = np.maximum.accumulate(level_c[: ends + 1]) - level_c[: ends + 1]
    inside = begins + int(deepest_k[begins:].argmax())
    first = int(level_c[: inside + 1].argmax())
    last = inside + int(level_c[inside:].argmin())
    for_s = float(curve.times_s[last] - curve.times_s[first])
    if 0.0 < for_s < 0.8 * JITTER * top.seconds:
        own = spans(curve, fit(curve._replace(values_c=values_c), np.array([first]), np.array([last])))
        top = own.most(own.c_per_h - top.rate_c_per_h) or top
    return Peak(top, float(curve.times_s[first]), for_s) if for_s else Peak(top, top.start_s, top.seconds)


def _excess_k(span: Span, limit: float) -> float:
    return (span.rate_c_per_h - limit) * span.seconds / 3600.0
