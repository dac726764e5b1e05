"""The rate that an ingot surely stayed under, in each window."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.audit.balance.checking import Balance
from controller.audit.balance.steps import means
from controller.audit.balance.tuning import BALANCE, PROOF
from controller.audit.balance.windows import COMMON, OWN, RISE, Burst, Windows
from controller.audit.evidence.rates import BOUND_SD, OVER_SD
from model.arrays import Bools, Floats, Values
from model.heat_transfer import CROSS_FLOW_EXPONENT

_FED_BACK_SHARE = 0.9  # of a window's scans


class Rates(NamedTuple):
    """In °C/h, by window."""

    likely: Floats
    sd: Floats


def rates_of(windows: Windows, *bursts: Burst) -> Rates:
    variances = windows.variances + np.square(PROOF.model_k * 3600.0 / (windows.steps * BALANCE.step_s))
    return Rates(
        windows.rates + sum(each.rates for each in bursts), np.sqrt(variances + sum(each.variances for each in bursts))
    )


class Bounds(NamedTuple):
    rates: Rates  # the balance's, with any burst that stands out
    least: Floats
    most: Floats
    shown: Bools  # a burst stands out

    @classmethod
    def of(cls, balance: Balance, ingot: int, steps: int, fed_back: Floats, limits: Floats) -> "Bounds":
        windows = balance.windows[ingot][steps]
        even, *_ = bursts = [each.burst(OWN, COMMON, RISE) for each in windows.evidence]
        most = np.max([_most(windows), *(_most(windows, each) for each in bursts)], axis=0)
        # A burst that the fit had no room for has bent its other terms, so it may be twice as large as it seems.
        most += np.max([each.where(each.sds_out > OVER_SD).rates for each in bursts], axis=0)
        most += _bent_by(_draught_around(balance, windows), PROOF.most_draught, windows)
        alone = [each.burst(way, RISE) for each in windows.evidence for way in (OWN, COMMON)]
        shown = np.max([each.sds_out for each in (*bursts, *alone)], axis=0) > PROOF.shown_sd

        # While a probe is blind, the air speaks for its ingot, and its readings count only where they tell something.
        blind = BALANCE.step_s * np.arange(len(most)) < max(balance.blind_s(ingot), PROOF.lag_s)
        by_air = _by_the_air(balance, ingot, windows, most, fed_back)
        by_air += _doubt_of_the_air(balance, ingot, windows, int(blind.sum()) + 1)
        most = np.where(blind, np.maximum(by_air, _by_the_readings(balance, ingot, windows, most, shown)), most)
        most += PROOF.opening_room * _opening_bursts(balance, len(most))
        most[0] += _opening_fall_k(balance, ingot) * 3600.0 / (steps * BALANCE.step_s)

        free, plain = rates_of(windows, even), rates_of(windows)
        least = free.likely - OVER_SD * free.sd
        counted = even.where((even.sds_out > OVER_SD) | (least > limits) | (windows.upset_rates > OVER_SD * plain.sd))
        least = np.maximum(least, plain.likely - PROOF.own_over_sd * plain.sd)
        return cls(rates_of(windows, counted), least, most, shown)


def _opening_bursts(balance: Balance, count: int) -> Floats:
    """For each of so many windows, the largest that it overlaps."""
    begun_s, found = BALANCE.step_s * np.arange(count), np.zeros(count)
    for from_s, size in zip(BALANCE.openings_s, balance.openings_c_per_h, strict=False):
        found = np.where(begun_s < from_s + BALANCE.step_s * BALANCE.burst_steps, np.maximum(found, size), found)
    return found


def _by_the_air(balance: Balance, ingot: int, windows: Windows, most: Floats, fed_back: Floats) -> Floats:
    """By the outlet, or else by the fan's feedback. With neither, only a probe that is nearly warm gives a bound."""
    if ways := balance.outlet_ways(ingot, windows.steps):
        bursts = (windows.evidence[0].burst(way) for way in ways)
        return np.asarray(np.max([_most(windows), *(_most(windows, each) for each in bursts)], axis=0))
    cold = BALANCE.step_s * np.arange(len(most)) + PROOF.warm_s < balance.blind_s(ingot)
    return np.where(means(fed_back, windows.steps) > _FED_BACK_SHARE, _most(windows), np.where(cold, np.inf, most))


def _doubt_of_the_air(balance: Balance, ingot: int, windows: Windows, steps: int) -> Values:
    """For so many first steps. Nothing comes before them, so a fit can bend its smooth terms around a breach there."""
    draught = np.ptp(balance.fit.course("draught")[0, : steps + windows.steps // 2])
    slower = -float(np.broadcast_to(balance.fit.course("ln loss at first"), balance.fit.metal_c.shape)[ingot, 0])
    bend = draught + max(slower, 0.0) / CROSS_FLOW_EXPONENT
    if bend > PROOF.most_bend or not balance.explains_the_air(steps):
        return np.inf
    return _bent_by(bend, PROOF.usual_draught, windows)


def _draught_around(balance: Balance, windows: Windows) -> Floats:
    """How far ln(air) moves without the fan, in each window and some minutes either side."""
    draught = np.pad(balance.fit.course("draught")[0], BALANCE.burst_steps // 2, "edge")
    return np.asarray(np.ptp(sliding_window_view(draught, len(draught) - len(windows.rates) + 1), axis=1))


def _bent_by(draught: Values, usual: float, windows: Windows) -> Floats:
    """A fit may explain a brief burst by a wild draught. Its rates may then be too low by all that such air does."""
    return np.asarray(np.abs(windows.rates) * np.expm1(CROSS_FLOW_EXPONENT * np.maximum(draught - usual, 0.0)))


def _by_the_readings(balance: Balance, ingot: int, windows: Windows, most: Floats, shown: Bools) -> Floats:
    """Where they are sure enough or hint at a burst, and 0 elsewhere. A probe's warming hides most of a large one."""
    common = windows.evidence[0].burst(COMMON, RISE)
    sure = windows.evidence[0].burst(OWN, COMMON, RISE).variances < PROOF.sure_c_per_h**2
    upset = balance.upsets.in_windows(len(most), windows.steps)[ingot]
    hidden = PROOF.blind_room * (common.rates + windows.upset_rates - PROOF.blind_c_per_h).clip(0.0)
    counts = (common.sds_out > PROOF.hinted_sd) | (common.variances < PROOF.blind_c_per_h**2)
    return np.asarray(np.maximum((sure | shown | upset) * (most + hidden), counts * (_most(windows, common) + hidden)))


def _opening_fall_k(balance: Balance, ingot: int) -> float:
    """No probe is hotter than its ingot at Start. If one seems so, the metal fell by that much."""
    fit = balance.fit
    (warming_k, sd_k), (share, _) = fit.constant("warming", ingot), fit.constant("air cooling", ingot)
    fall_k = -warming_k - PROOF.opening_chill * max(share, 0.0) * float(fit.linear.heat.chill_k[ingot, 1])
    return fall_k if fall_k > PROOF.shown_sd * sd_k else 0.0


def _most(windows: Windows, *bursts: Burst) -> Floats:
    rates = rates_of(windows, *bursts)
    # Readings that fell less than the air would have it may be a probe that was pushed home, so they earn nothing.
    # And a probe's lag smooths an upset, so its top may have been higher than it seems.
    upset = np.maximum(-windows.upset_rates, PROOF.upset_room * windows.upset_rates)
    # The balance is learnt mostly from steady air, so it may understate a window that stands above its neighbours.
    beside = np.pad(windows.rates, windows.steps, "edge")
    above = (windows.rates - np.maximum(beside[: len(upset)], beside[-len(upset) :])).clip(0.0)
    return np.asarray(rates.likely + BOUND_SD * rates.sd + upset + PROOF.surge_room * above)
