"""How much of a fall in the readings may be the air's cooling of the probe, by the air that the record shows."""

import numpy as np

from controller.audit.balance.proof import Balanced
from controller.audit.balance.record import Air
from controller.audit.balance.steps import lagged
from controller.audit.balance.tuning import BALANCE, PROOF
from controller.audit.evidence.curve import Curve
from controller.audit.evidence.rates import SHORT_S
from controller.audit.evidence.windows import STEP_SEEN, Lines, highest
from controller.logic.interface.setup import Band
from model.arrays import Floats

_SLOW_S = BALANCE.slowest_lag_s


def dips_k(curve: Curve, air: Air, fit: Balanced | None, lines: Lines) -> Floats:
    """For each window: from the least air that a slow probe still felt, to the most that a quick one did."""
    steps = (air.times_s // BALANCE.step_s).astype(int)
    times_s = (np.arange(steps[-1] + 1) + 0.5) * BALANCE.step_s
    roots = np.sqrt(air.percent / 100.0)
    most, least = np.zeros(len(times_s)), np.full(len(times_s), np.inf)
    np.maximum.at(most, steps, np.sqrt(_most_percent(air) / 100.0))
    np.minimum.at(least, steps, roots)
    # While nothing was recorded, the fan may have stopped.
    scans_s = air.times_s[np.searchsorted(air.times_s, times_s).clip(max=len(steps) - 1)]
    scanned = scans_s - times_s <= np.median(np.diff(air.times_s))
    least = np.where(np.isfinite(least), least, np.interp(times_s, air.times_s, roots) * scanned)
    most = np.maximum(most, least)
    if fit:
        draught = np.sqrt(np.interp(times_s, *fit.draught))
        most, least = most * draught, least * draught
    most, least = np.maximum(most, lagged(most, _SLOW_S)), np.minimum(least, lagged(least, _SLOW_S))
    firsts, lasts = ((curve.times_s[each] // BALANCE.step_s).astype(int) for each in (lines.starts, lines.ends))
    more = highest(most, firsts, lasts) + highest(-least, (firsts - 1).clip(0), lasts)
    return np.asarray(STEP_SEEN * _share(fit) * more * curve.smooth_c[lines.starts])


def lowest_reading_c(curve: Curve, air: Air, fit: Balanced | None, metal_c: float) -> float:
    """That the probe may have given while its ingot was this hot."""
    until_s = curve.times_s[curve.smooth_c >= metal_c].max(initial=0.0)
    percent = _most_percent(air)[air.times_s <= until_s].max(initial=0.0)
    return metal_c * (1.0 - _share(fit) * float(np.sqrt(percent / 100.0)))


def opening_dip_k(curve: Curve, air: Air, fit: Balanced, band: Band) -> float:
    """That the fan's start and a lawful minute may take off the first reading."""
    percent = air.percent[air.times_s <= curve.times_s[0] + SHORT_S].max(initial=0.0)
    chilled_k = fit.air_cooling * float(np.sqrt(percent / 100.0) * curve.smooth_c[0])
    return chilled_k + band.max_rate_c_per_h * SHORT_S / 3600.0


def _most_percent(air: Air) -> Floats:
    """Feedback that shows less air than was asked for may itself be at fault."""
    return np.asarray(np.maximum(air.percent, air.told_percent))


def _share(fit: Balanced | None) -> float:
    return fit.air_cooling if fit else PROOF.most_air_cooling
