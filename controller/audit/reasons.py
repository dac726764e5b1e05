"""Why an ingot passes, fails or is unproven, in words."""

import math
from collections.abc import Sequence

import numpy as np

from controller.audit.evidence.curve import LATE_S, LONGEST_STEP_S, Curve
from controller.audit.evidence.limits import BandResult
from controller.audit.evidence.peak import Peak
from controller.audit.evidence.rates import SHORT_S, Proof, Span
from controller.audit.evidence.windows import JITTER
from controller.logic.interface.setup import Band
from controller.wording import say

_WARMING_S = 600.0  # a probe that has just been fitted reaches its ingot within this time
_WARMED_K, _WARMED_SD = 1.0, 4.0  # it has risen by the sum of these
_COOLING_SHARE = 0.25  # of the limit: an ingot that falls faster is not soaking


def kept(proof: Proof, window_s: float) -> str:
    """What a pass rules out: in all, and where a lower limit holds."""

    def most(limit: float) -> float:
        return math.ceil(10.0 * float(proof.bounds.c_per_h[proof.limits_c_per_h <= limit].max())) / 10.0

    whole = say(
        "It kept its limit: no {minutes:g} minutes above {rate:.1f} °C/h.", minutes=window_s / 60, rate=most(math.inf)
    )
    if window_s == SHORT_S:
        whole = say("It kept its limit: no minute above {rate:.1f} °C/h.", rate=most(math.inf))
    lower = (
        say("Where the limit is {limit:g} °C/h, none was above {rate:.1f} °C/h.", limit=limit, rate=most(limit))
        for limit in np.unique(proof.limits_c_per_h)[:-1].tolist()
    )
    return " ".join((whole, *lower))


def failure_of(too_fast: Peak | None, results: Sequence[BandResult], bands: Sequence[Band]) -> str:
    if too_fast:
        return say("It cooled at {peak}.", peak=_told(too_fast.window, too_fast.at_s, too_fast.for_s))
    for result, band in zip(results, bands, strict=True):
        if slow := result.too_slow:
            told = _told(slow, slow.start_s, slow.seconds)
            return say(
                "It cooled at {rate}, under its minimum of {least:g} °C/h.", rate=told, least=band.min_rate_c_per_h
            )
    return ""


def doubt_of(proof: Proof, peak: Peak | None, results: Sequence[BandResult]) -> str:
    if proof.over and peak:
        told = _told(peak.window, peak.at_s, peak.for_s)
        return say("It seems to have cooled at {peak}. That is over the limit, but a probe can err so much.", peak=told)
    if bound := proof.not_excluded:
        return say(
            "Its record is too noisy, unsteady or coarse to rule out {rate:.0f} °C/h at {hours:.2f} h.",
            rate=bound.rate_c_per_h,
            hours=bound.start_s / 3600.0,
        )
    if slow := next((each.under for each in results if each.under), None):
        told = _told(slow, slow.start_s, slow.seconds)
        return say("It read {rate}, which does not show that it kept its minimum.", rate=told)
    return ""


def _told(span: Span, at_s: float, for_s: float) -> str:
    values = {"rate": span.rate_c_per_h, "error": 2.0 * span.sd_c_per_h, "hours": at_s / 3600.0}
    if for_s < JITTER * 1.5 * SHORT_S:
        return say("{rate:.1f} ± {error:.1f} °C/h for {seconds:.0f} s, from {hours:.2f} h", seconds=for_s, **values)
    return say(
        "{rate:.1f} ± {error:.1f} °C/h for {minutes:.0f} min, from {hours:.2f} h", minutes=for_s / 60.0, **values
    )


def missing_evidence(
    curve: Curve, bands: Sequence[Band], proof: Proof, opening_k: float, *, by_balance: bool, air_recorded: bool
) -> str:
    """`opening_k` is the fall after the first reading that the record explains."""
    critical_c = bands[-1].above_c
    if curve.smooth_c.max() < critical_c:
        return say("It was never measured above {critical:g} °C.", critical=critical_c)
    if curve.gaps_s and (step_s := float(np.median(np.diff(curve.times_s)))) > LONGEST_STEP_S:
        return say("Its readings are {minutes:.1f} minutes apart, too far to exclude a breach.", minutes=step_s / 60.0)
    if curve.gaps_s:
        start_s, end_s = curve.gaps_s[0]
        return say(
            "It went unmeasured, or its reading stood still, for {minutes:.0f} min from {hours:.2f} h.",
            minutes=(end_s - start_s) / 60.0,
            hours=start_s / 3600.0,
        )
    if len(untimed_s := curve.times_s[:-1][~curve.timed & (curve.smooth_c[:-1] >= critical_c)]):
        return say(
            "It went unmeasured for an unknown time, at a restart at {hours:.2f} h.", hours=untimed_s[0] / 3600.0
        )
    if curve.smooth_c[-1] >= critical_c:
        return say(
            "Its readings end at {last:.0f} °C, above {critical:g} °C.", last=curve.smooth_c[-1], critical=critical_c
        )
    if curve.opening_fall_k > opening_k:
        return say("Its first reading lies well above the next: a spike, or too fast a fall.")
    if not len(proof.rates.c_per_h) or not len(proof.bounds.c_per_h):
        return say("It was not measured for long enough above {critical:g} °C.", critical=critical_c)
    if air_recorded and not by_balance:
        return say("No heat balance could be fitted to its record.")
    if not by_balance and (warm_s := _warmed_late_s(curve, bands[-1])):
        return _blind_until(warm_s)
    if (blind := np.isinf(proof.bounds.c_per_h)).any():
        return _blind_until(float(proof.bounds.starts_s[blind].max()) + SHORT_S)
    return ""


def _blind_until(warm_s: float) -> str:
    return say(
        "Its probe could not see the metal until {hours:.2f} h, and no record of the air proves that time.",
        hours=warm_s / 3600.0,
    )


def _warmed_late_s(curve: Curve, band: Band) -> float | None:
    """When a probe stopped rising, if it had only just been fitted and its ingot was cooling already."""
    times_s, smooth_c = curve.times_s, curve.smooth_c
    first = int((smooth_c >= band.above_c).argmax())
    last = int(np.searchsorted(times_s, times_s[first] + _WARMING_S, "right"))
    top = first + int(smooth_c[first:last].argmax())
    rose = smooth_c[top] - smooth_c[first] > _WARMED_K + _WARMED_SD * curve.noise_k[first]
    fall_k = smooth_c[top] - np.interp(times_s[top] + 0.5 * _WARMING_S, times_s, smooth_c)
    cooling = fall_k > max(
        _COOLING_SHARE * band.max_rate_c_per_h * _WARMING_S / 7200.0, _WARMED_SD * curve.noise_k[top]
    )
    return float(times_s[top]) if rose and cooling and times_s[top] - times_s[first] > LATE_S else None
