"""The verdict on ingots that had no probe. docs/verdict.md states the method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.audit.evidence.minimum import RULED_OUT_S, RUN_UP_S
from controller.audit.evidence.peak import peak_of
from controller.audit.evidence.rates import BOUND_SD, EXCLUDED_SHARE, Proof, Spans
from controller.audit.reasons import kept
from controller.audit.verdict import Finding, Method, Verdict
from controller.logic.interface.setup import Band, Batch
from controller.logic.interface.status import Basis, Outcome
from controller.wording import say
from model.arrays import Floats

_TEMPERATURE_SD = 2.0  # by so many deviations an ingot may be hotter or cooler than its estimate
_LEARNT_SHARE = 0.25  # of the time above critical; before, the doubt is mostly that of the probed ingots' own rates
_GAP_S, _NO_ESTIMATE_S = 60.0, 150.0  # between the balance's windows, and between the controller's estimates
_LEAST_C_PER_H = 1.0  # keeps a ratio finite


class Estimates(NamedTuple):
    """The controller's, by (position - 1, scan)."""

    temperatures_c: Floats
    sd_k: Floats
    rates_c_per_h: Floats
    rate_sd_c_per_h: Floats

    def of(self, position: int) -> "Estimates":
        return Estimates(*(each[position - 1] for each in self))

    def hot_until_s(self, times_s: Floats, critical_c: float) -> float:
        """Until then, some ingot may have been above critical."""
        hot = self.temperatures_c + _TEMPERATURE_SD * self.sd_k >= critical_c
        return float(times_s[np.atleast_2d(hot).any(axis=0)].max(initial=0.0))


def with_survey(
    findings: Mapping[int, Finding], times_s: Floats, batch: Batch, outcome: str | None, said: Estimates
) -> list[Finding]:
    """`findings` are by position. An ingot with no probe never fails, since nobody measured it."""
    probed = [ingot.position for ingot in batch.load.ingots if ingot.probed]
    obstacle = _obstacle(batch, outcome, [each for each in probed if findings[each].verdict is not Verdict.PASS])
    surveyed, judged, pace = batch.surveyed_positions, dict(findings), None
    if surveyed and not obstacle:
        critical_c = batch.recipe.critical_temperature_c
        known = np.isfinite(np.array(said)[:, np.subtract([*probed, *surveyed], 1)]).all(axis=(0, 1))
        times_s, said = times_s[known], Estimates(*(each[:, known] for each in said))
        low_k = [_low_k(findings[each], times_s, said.temperatures_c[each - 1], critical_c) for each in probed]
        said = said._replace(sd_k=said.sd_k + np.median(low_k) / _TEMPERATURE_SD)
        of_probes, courses = [said.of(each) for each in probed], [findings[each].course for each in probed]
        summed = np.sum([each.rates_c_per_h for each in of_probes], axis=0)
        if (pace := _pace(courses, times_s, summed, said.hot_until_s(times_s, critical_c))) is not None:
            common = np.max([_share_in_doubt(pace, times_s, each) for each in of_probes], axis=0)
        else:
            obstacle = say("the heat balance does not cover the whole batch")
    for ingot in batch.load.ingots:
        position, finding = ingot.position, findings[ingot.position]
        if position in surveyed and pace is not None:
            finding = _by_survey(finding.name, pace, times_s, said.of(position), common, batch.recipe.bands)
        elif position in surveyed:
            reason = say("It had no probe, and the survey does not count, since {obstacle}.", obstacle=obstacle)
            finding = replace(finding, reason=reason, basis=Basis.SURVEY)
        elif not ingot.probed:
            finding = replace(finding, reason=say("It had no probe, and no survey covers it."), basis=Basis.MODEL)
        judged[position] = finding
    return [*judged.values()]


def _obstacle(batch: Batch, outcome: str | None, unproven: list[int]) -> str:
    layers = [ingot.layer for ingot in batch.load.ingots if ingot.probed]
    if len(layers) < 2:
        return say("one probe cannot check it")
    if batch.load.stacked and len({*layers}) < 2:
        return say("probes in one layer cannot check it")
    if unproven:
        return say("the probed ingot {position:d} does not pass", position=unproven[0])
    return "" if outcome == Outcome.GOOD else say("the controller could not vouch for it all the way")


def _low_k(probed: Finding, times_s: Floats, said_c: Floats, critical_c: float) -> float:
    """How far the controller had it below critical, when the verdict first took it to be so."""
    if not (len(judged_s := probed.rates_c_per_h.times_s) and len(times_s)):
        return 0.0
    return max(critical_c - float(np.interp(judged_s.max() + 0.5 * probed.window_s, times_s, said_c)), 0.0)


def _pace(courses: Sequence[Spans | None], times_s: Floats, said_c_per_h: Floats, hot_s: float) -> Spans | None:
    """By window: how fast the balance finds the probed ingots to have cooled, over how fast the controller said.

    Their errors are taken to be wholly common. None unless every window and estimate up to `hot_s` is there.
    """
    found = [each.where(each.starts_s + each.seconds <= hot_s + _GAP_S) for each in courses if each is not None]
    if len(found) < len(courses) or not all(np.array_equal(each.starts_s, found[0].starts_s) for each in found):
        return None
    first = found[0]
    if not len(first.starts_s) or np.diff([0.0, *first.starts_s, hot_s - first.seconds[0]]).max() > _GAP_S:
        return None
    if np.diff([0.0, *times_s[times_s < hot_s], hot_s]).max() > _NO_ESTIMATE_S:
        return None
    said = np.maximum(_means(times_s, said_c_per_h, first), _LEAST_C_PER_H)
    rates, sds = np.sum([(each.c_per_h, each.sd_c_per_h) for each in found], axis=0) / said
    return first._replace(c_per_h=rates, sd_c_per_h=sds)


def _means(times_s: Floats, values: Floats, windows: Spans) -> Floats:
    so_far = np.cumsum(values * np.diff(times_s, prepend=times_s[0]))
    begun, ended = (np.interp(at_s, times_s, so_far) for at_s in (windows.starts_s, windows.starts_s + windows.seconds))
    return np.asarray((ended - begun) / windows.seconds)


def _by_survey(
    name: str, pace: Spans, times_s: Floats, said: Estimates, common: Floats, bands: Sequence[Band]
) -> Finding:
    """The survey says how it stood to the probed ingots, and the balance says how fast those cooled."""
    critical_c, rates = bands[-1].above_c, _means(times_s, said.rates_c_per_h, pace)
    limits, minimums = _limits(pace, times_s, said, bands)
    if not (counts := np.isfinite(limits)).any():
        reason = say("It was never above {critical:g} °C.", critical=critical_c)
        return Finding(name, Verdict.UNPROVEN, reason, basis=Basis.SURVEY)

    likely, doubts = rates * pace.c_per_h, _doubts(pace, times_s, said, common, critical_c)
    own = pace._replace(c_per_h=likely, sd_c_per_h=np.hypot(rates * pace.sd_c_per_h, doubts * likely)).where(counts)
    bounds = own._replace(c_per_h=own.c_per_h + BOUND_SD * own.sd_c_per_h)
    proof = Proof(own, own.most(own.c_per_h - limits[counts]), bounds, limits[counts])
    passes = not (proof.over or proof.not_excluded or _may_be_slow(own, minimums[counts]))
    margin = BOUND_SD * float(np.median(doubts[counts]))
    reason = say(
        "It had no probe, and the survey's margin of {margin:.0f} % does not rule out a breach.", margin=100.0 * margin
    )
    if passes:
        reason = say("It had no probe, and rests on the survey with a margin of {margin:.0f} %.", margin=100.0 * margin)
        reason += f" {kept(proof, bands[0].window_s)}"
    cool = said.temperatures_c < critical_c
    likely_hot = own.where(np.interp(own.starts_s + own.seconds, times_s, said.temperatures_c) >= critical_c)
    peak = (None if proof.over else peak_of(proof._replace(rates=likely_hot))) or peak_of(proof)
    return Finding(
        name,
        Verdict.PASS if passes else Verdict.UNPROVEN,
        reason,
        window_s=bands[0].window_s,
        peak_rate_c_per_h=peak and peak.window.rate_c_per_h,
        peak_sd_c_per_h=peak and peak.window.sd_c_per_h,
        time_to_critical_s=float(times_s[~cool].max(initial=0.0)) if cool[-1] else None,
        basis=Basis.SURVEY,
        peak_at_s=peak and peak.at_s,
        peak_for_s=peak and peak.for_s,
        proven_rate_c_per_h=float(bounds.c_per_h.max()) if passes else None,
        method=Method.HEAT_BALANCE,
    )


def _share_in_doubt(windows: Spans, times_s: Floats, said: Estimates) -> Floats:
    rates = _means(times_s, said.rates_c_per_h, windows).clip(_LEAST_C_PER_H)
    return np.asarray(_means(times_s, said.rate_sd_c_per_h, windows) / rates)


def _doubts(windows: Spans, times_s: Floats, said: Estimates, common: Floats, critical_c: float) -> Floats:
    """Of its rate against the probed ingots', as a share.

    The controller's doubt takes in that of their own rates, which is at most `common`. What is left in a window
    counts where it is above the mean of the whole.
    """
    own = _share_in_doubt(windows, times_s, said)
    learnt = (times_s <= (hot_s := said.hot_until_s(times_s, critical_c))) & (times_s >= _LEARNT_SHARE * hot_s)
    usual = said.rate_sd_c_per_h[learnt].sum() / max(said.rates_c_per_h[learnt].sum(), _LEAST_C_PER_H)
    return np.asarray(np.maximum(np.sqrt((own**2 - common**2).clip(0.0)), usual))


def _limits(windows: Spans, times_s: Floats, said: Estimates, bands: Sequence[Band]) -> tuple[Floats, Floats]:
    """The strictest limit and minimum that each window may have had. One across two bands has the looser ones."""
    edges_s = np.array((windows.starts_s, windows.starts_s + windows.seconds))
    courses_c = (said.temperatures_c + sds * said.sd_k for sds in (-_TEMPERATURE_SD, _TEMPERATURE_SD))
    edges_c = np.array([np.interp(edges_s, times_s, each) for each in courses_c])  # (cool or hot, edge, window)
    limits, minimums = np.full_like(edges_c, np.inf), np.zeros_like(edges_c)
    for band in reversed(bands):
        inside = edges_c >= band.above_c
        limits[inside], minimums[inside] = band.max_rate_c_per_h, band.min_rate_c_per_h or 0.0
    return limits.max(axis=1).min(axis=0), minimums.min(axis=1).max(axis=0)


def _may_be_slow(windows: Spans, minimums: Floats) -> bool:
    """On average over `RULED_OUT_S`, or over as long as there is."""
    short = (1.0 - EXCLUDED_SHARE) * minimums - windows.c_per_h + BOUND_SD * windows.sd_c_per_h
    counts = (minimums > 0.0) & (windows.starts_s >= RUN_UP_S)
    if not counts.any():
        return False
    starts_s = windows.starts_s[counts]
    length = int((starts_s + windows.seconds[counts] <= starts_s[0] + RULED_OUT_S).sum())
    return not np.convolve(short[counts], np.ones(max(length, 1)), "valid").max() <= 0.0
