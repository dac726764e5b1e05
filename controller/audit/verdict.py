"""Did each ingot keep its limits? Only what was measured can prove it. docs/verdict.md states the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from controller.audit.balance.dips import dips_k, lowest_reading_c, opening_dip_k
from controller.audit.balance.proof import Balanced, balanced
from controller.audit.balance.record import Air, Probed
from controller.audit.evidence.curve import Curve, Series
from controller.audit.evidence.limits import USUAL_DIAMETER_M, BandResult, judge_band
from controller.audit.evidence.peak import Peak, peak_of, peak_of_excess
from controller.audit.evidence.rates import Proof, Spans
from controller.audit.probes import probe_doubts
from controller.audit.reasons import doubt_of, failure_of, kept, missing_evidence
from controller.logic.interface.setup import WINDOW_S, Band
from controller.logic.interface.status import Basis
from controller.wording import say
from model.arrays import Floats

_PLOTTED = 4000  # points of a curve that a finding keeps


class Verdict(StrEnum):
    PASS = "pass"
    UNPROVEN = "unproven"
    FAIL = "fail"


class Method(StrEnum):
    """Where a finding's rates come from."""

    READINGS = "readings"  # least-squares slopes of the probe's own curve
    HEAT_BALANCE = "heat balance"  # fitted to the whole record


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=list(Verdict).index, default=Verdict.UNPROVEN)


class Trace(NamedTuple):
    """A curve that is thinned for drawing."""

    times_s: Floats = np.empty(0)
    values: Floats = np.empty(0)


@dataclass(frozen=True, eq=False)
class Finding:
    name: str
    verdict: Verdict
    reason: str
    temperatures_c: Trace = field(default_factory=Trace)
    rates_c_per_h: Trace = field(default_factory=Trace)  # above critical
    gaps_s: list[tuple[float, float]] = field(default_factory=list)
    window_s: float = WINDOW_S  # that the peak is the mean of
    peak_rate_c_per_h: float | None = None
    peak_sd_c_per_h: float | None = None
    time_to_critical_s: float | None = None
    basis: Basis = Basis.MEASURED
    peak_at_s: float | None = None  # when the peak began,
    peak_for_s: float | None = None  # and how long it lasted
    proven_rate_c_per_h: float | None = None  # no window of the recipe was faster than this
    method: Method = Method.READINGS
    course: Spans | None = None  # by the heat balance: every window, which ingots with no probe go by


def peak_rate_c_per_h(findings: Sequence[Finding]) -> float | None:
    return max((each.peak_rate_c_per_h for each in findings if each.peak_rate_c_per_h is not None), default=None)


def hours_to_critical(findings: Sequence[Finding]) -> float | None:
    """Of the last ingot that was measured. None if one of those was not seen to get there."""
    times_s = [each.time_to_critical_s for each in findings if len(each.rates_c_per_h.values)]
    return None if not times_s or None in times_s else max(filter(None, times_s), default=0.0) / 3600.0


def judge(
    load: Sequence[Series],
    bands: Sequence[Band],
    air: Air | None = None,
    tolerance_k: float = 0.0,
    until_s: float = 0.0,
) -> list[Finding]:
    """The ingots of one record. `bands` are hottest first. With the `air`, a pass rests on the heat balance.

    `tolerance_k` is how far the plant says that a probe may read low. The balance goes on at least `until_s`.
    """
    curves, doubts = probe_doubts(load, bands)
    fits: dict[int, Balanced | None] = {}
    if air is not None and (measured := {index: curve for index, curve in enumerate(curves) if curve}):
        diameters_m = [load[index].diameter_m or USUAL_DIAMETER_M for index in measured]
        probed = Probed([*measured.values()], diameters_m, len(measured) / len(load), tolerance_k, until_s)
        fits = dict(zip(measured, balanced(probed, air, bands), strict=True))
    return [
        _finding(series, curve, doubt, bands, air, fits.get(index))
        if curve
        else Finding(series.name, Verdict.UNPROVEN, doubt or say("It has too few usable readings."))
        for index, (series, curve, doubt) in enumerate(zip(load, curves, doubts, strict=True))
    ]


def _finding(
    series: Series, curve: Curve, doubt: str, bands: Sequence[Band], air: Air | None, fit: Balanced | None
) -> Finding:
    critical_c, edges_c, dips = bands[-1].above_c, [band.above_c for band in bands[:-1]], None
    if air is not None:  # a probe that the air cools enters a band before its ingot does
        edges_c, dips = [lowest_reading_c(curve, air, fit, each) for each in edges_c], partial(dips_k, curve, air, fit)
    ceilings_c = math.inf, *edges_c
    results = [judge_band(curve, *each, series.diameter_m, dips) for each in zip(bands, ceilings_c, strict=False)]
    failed = any(each.too_fast for each in results)
    by_balance = fit is not None and not failed
    proof = fit.proof if fit and by_balance else Proof.joined([each.proof() for each in results])
    peak = (None if by_balance else _peak_over_limit(curve, results, bands)) or peak_of(proof)
    failure = failure_of(peak if failed else None, results, bands)
    opening_k = opening_dip_k(curve, air, fit, bands[0]) if air and fit else 0.0
    missing = doubt or missing_evidence(
        curve, bands, proof, opening_k, by_balance=by_balance, air_recorded=air is not None
    )
    proven = None if missing or failed else float(proof.bounds.c_per_h.max())
    doubt = missing or doubt_of(proof, peak, results)
    return Finding(
        series.name,
        Verdict.FAIL if failure else Verdict.UNPROVEN if doubt else Verdict.PASS,
        failure or doubt or kept(proof, bands[0].window_s),
        _trace(curve.times_s, curve.values_c),
        _trace(proof.rates.starts_s + 0.5 * proof.rates.seconds, proof.rates.c_per_h),
        curve.gaps_s,
        peak.window.seconds if peak else bands[0].window_s,
        peak and peak.window.rate_c_per_h,
        peak and peak.window.sd_c_per_h,
        _time_to_critical_s(curve, critical_c),
        peak_at_s=peak and peak.at_s,
        peak_for_s=peak and peak.for_s,
        proven_rate_c_per_h=proven,
        method=Method.HEAT_BALANCE if by_balance else Method.READINGS,
        course=fit and fit.course,
    )


def _peak_over_limit(curve: Curve, results: list[BandResult], bands: Sequence[Band]) -> Peak | None:
    """In the first band that the readings surely broke, or else may have."""
    for result, band in sorted(zip(results, bands, strict=True), key=lambda each: not each[0].too_fast):
        if excess := result.too_fast or result.proof().over:
            return peak_of_excess(curve, result.proof().rates, excess, band.max_rate_c_per_h, band.above_c)
    return None


def _time_to_critical_s(curve: Curve, critical_c: float) -> float | None:
    hot = np.flatnonzero(curve.smooth_c >= critical_c)
    if not len(hot) or hot[-1] == len(curve.smooth_c) - 1:
        return None
    step = [hot[-1] + 1, hot[-1]]
    return float(np.interp(critical_c, curve.smooth_c[step], curve.times_s[step]))


def _trace(times_s: Floats, values: Floats) -> Trace:
    order = np.argsort(times_s)[:: len(times_s) // _PLOTTED + 1]
    return Trace(times_s[order], values[order])
