"""What the fitted balance proves of each ingot's rate. docs/verdict.md states the method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.audit.balance.bounds import Bounds, rates_of
from controller.audit.balance.checking import NO_FIT
from controller.audit.balance.fitting import Fit
from controller.audit.balance.record import Air, Piece, Probed, pieces
from controller.audit.balance.tuning import BALANCE, PROOF
from controller.audit.balance.windows import COMMON, OWN, RISE, Windows
from controller.audit.evidence.rates import BOUND_SD, OVER_SD, SHORT_ALLOWANCE, SHORT_S, SURE_SD, Proof, Span, Spans
from controller.logic.interface.setup import WINDOW_S, Band
from model.arrays import Floats, Values
from model.heat_transfer import CROSS_FLOW_EXPONENT

_BRIEF_MINUTES = (3, 2, 1)


class Balanced(NamedTuple):
    proof: Proof
    air_cooling: float  # the most that the air may take off its probe, as a share of the excess at full fan
    draught: tuple[Floats, Floats]  # times, and the factor on the recorded air
    course: Spans  # every window, below critical too. It surely stayed under its rate + `BOUND_SD` deviations

    @classmethod
    def joined(cls, parts: "list[Balanced]") -> "Balanced":
        proofs, air_coolings, draughts, courses = zip(*parts, strict=True)
        times_s, factors = np.hstack(draughts)
        return cls(Proof.joined([*proofs]), max(air_coolings), (times_s, factors), Spans.joined([*courses]))


def balanced(probed: Probed, air: Air, bands: Sequence[Band]) -> list[Balanced | None]:
    """None for an ingot whose readings are too few, or that no balance can be fitted to."""
    low_k = max(probed.tolerance_k, PROOF.probe_low_k)
    cool_c, window_s = bands[-1].above_c - low_k - PROOF.chilled_k, bands[0].window_s
    hot_s = max(each.times_s[each.smooth_c >= cool_c].max(initial=0.0) for each in probed.curves)
    end_s = min(max(hot_s, probed.until_s) + PROOF.after_s, float(air.times_s[-1]))
    found: list[list[Balanced]] = [[] for _ in probed.curves]
    lengths: dict[int, list[int]] = {_steps(minutes * SHORT_S): [] for minutes in _BRIEF_MINUTES}
    lengths |= {_steps(SHORT_S): [_steps(SHORT_S)]}
    lengths |= {steps: [steps, 2 * steps] for steps in (_steps(window_s), BALANCE.burst_steps)}
    try:
        with np.errstate(all="raise", under="ignore"):
            for piece in pieces(probed, air, end_s, lengths) if end_s > max(window_s, WINDOW_S) + SHORT_S else ():
                for ingot, index in enumerate(piece.fitted):
                    found[index].append(_balanced(piece, ingot, bands, low_k))
    except NO_FIT:
        return [None] * len(found)
    return [Balanced.joined(parts) if parts else None for parts in found]


def _steps(seconds: float) -> int:
    return math.floor(seconds / BALANCE.step_s + 1e-6)


def _balanced(piece: Piece, ingot: int, bands: Sequence[Band], low_k: float) -> Balanced:
    # With a long window, a burst of the usual length is looked for too.
    lengths_s = dict.fromkeys((bands[0].window_s, min(bands[0].window_s, WINDOW_S)))
    (proof, course), *shorter = (_proof(piece, ingot, _steps(seconds), bands, low_k) for seconds in lengths_s)
    seeming = (each.over or each.rates.most(each.rates.c_per_h - each.limits_c_per_h) for each, _ in shorter)
    over = proof.over or next(seeming, None) or _brief_excess(piece, ingot, bands)
    fit = piece.balance.fit
    times_s, (cooling, cooling_sd) = piece.start_s + fit.load.times_s, fit.constant("air cooling", ingot)
    most_cooling = float(np.clip(PROOF.air_cooling_room * cooling + SURE_SD * cooling_sd, 0.0, PROOF.most_air_cooling))
    own, draught = piece.speaks_for(times_s), np.exp(fit.course("draught")[0]) * _gust(fit, ingot)
    return Balanced(proof._replace(over=over), most_cooling, (times_s[own], draught[own]), course)


def _gust(fit: Fit, ingot: int) -> Floats:
    """An upset may have been more air, by this factor. That would cool the probe too."""
    rates, upsets = fit.predicted.rates_c_per_h[ingot], fit.upset_rates[ingot]
    factors = (1.0 + upsets.clip(0.0) / (rates - upsets).clip(1.0)) ** (1.0 / CROSS_FLOW_EXPONENT)
    return np.asarray(np.minimum(factors, 1.0 / np.clip(fit.load.air, BALANCE.still_air, 1.0)))


def _proof(piece: Piece, ingot: int, steps: int, bands: Sequence[Band], low_k: float) -> tuple[Proof, Spans]:
    windows = piece.balance.windows[ingot][steps]
    limits = _limits(piece, ingot, windows, bands)
    fit = piece.balance.fit
    doubt_k = low_k + PROOF.metal_sd * fit.constant("air cooling", ingot)[1] * fit.linear.heat.chill_k[ingot]
    limits = np.minimum(limits, _limits(piece, ingot, windows, bands, doubt_k))
    bounds = Bounds.of(piece.balance, ingot, steps, piece.fed_back, limits)
    # The metal may have been hotter yet. So a burst counts a little further, until the fan is set free.
    further = np.minimum(limits, _limits(piece, ingot, windows, bands, doubt_k + PROOF.critical_k))
    upset = windows.upset_rates > OVER_SD * PROOF.model_k * 3600.0 / WINDOW_S
    by_air = windows.rates - windows.upset_rates
    soon = by_air[(np.arange(len(by_air)) + steps // 2).clip(max=len(by_air) - 1)]
    limits = np.where((bounds.shown | upset) & (np.maximum(by_air, soon) < further), further, limits)
    counts = np.isfinite(limits)
    rates = _spans(piece, windows, *bounds.rates).where(counts)
    over = rates.most((bounds.least - limits)[counts])
    course = _spans(piece, windows, bounds.rates.likely, (bounds.most - bounds.rates.likely) / BOUND_SD)
    proof = Proof(rates, over, rates._replace(c_per_h=bounds.most[counts]), limits[counts])
    return proof, course.where(piece.speaks_for(course.starts_s))


def _brief_excess(piece: Piece, ingot: int, bands: Sequence[Band]) -> Span | None:
    """Any small error of the balance would pass for a fast minute, so a burst counts only if it is large and sure."""
    found, least_c_per_h = None, PROOF.minute_k * 3600.0 / SHORT_S
    for minutes in _BRIEF_MINUTES:
        windows = piece.balance.windows[ingot][_steps(minutes * SHORT_S)]
        bursts = [windows.evidence[0].burst(OWN, COMMON, RISE)] if minutes == 1 else []
        rates = rates_of(
            windows, *(each.where((each.sds_out > SURE_SD) & (each.rates > least_c_per_h)) for each in bursts)
        )
        # An upset has stood out already, so there only its shape is in doubt.
        sds = np.where(minutes * windows.upset_rates > PROOF.brief_upset * least_c_per_h, 1.0, OVER_SD)
        over = rates.likely - sds * rates.sd - _limits(piece, ingot, windows, bands)
        found = found or _spans(piece, windows, *rates).most(over)
    return found


def _spans(piece: Piece, windows: Windows, rates: Floats, sds: Floats) -> Spans:
    starts_s = piece.start_s + BALANCE.step_s * np.arange(len(rates), dtype=float)
    return Spans(rates, sds, starts_s, np.full(len(rates), BALANCE.step_s * windows.steps))


def _limits(piece: Piece, ingot: int, windows: Windows, bands: Sequence[Band], hotter_k: Values = 0.0) -> Floats:
    """A window across two bands is held to the higher limit. One that ends below critical has none."""
    metal_c, half_step_k = piece.balance.fit.metal_c[ingot] + hotter_k, 0.5 * windows.rates * BALANCE.step_s / 3600.0
    ends_c = np.array((metal_c[: len(half_step_k)] + half_step_k, metal_c[windows.steps - 1 :] - half_step_k))
    limits = np.full(ends_c.shape, np.inf)
    for band in reversed(bands):
        limits[ends_c >= band.above_c] = band.max_rate_c_per_h
    allowance = SHORT_ALLOWANCE if windows.steps < _steps(bands[0].window_s) else 1.0
    own = piece.speaks_for(piece.start_s + BALANCE.step_s * np.arange(len(half_step_k), dtype=float))
    return np.where(own, allowance * limits.max(axis=0), np.inf)
