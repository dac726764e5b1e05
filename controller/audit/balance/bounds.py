"""The rate that an ingot surely stayed under, in each window."""

from typing import NamedTuple

import numpy as np

from controller.audit.balance.checking import Balance
from controller.audit.balance.steps import means
from controller.audit.balance.tuning import BALANCE, PROOF
from controller.audit.balance.windows import COMMON, OWN, RISE, Burst, Windows
from controller.audit.evidence.rates import BOUND_SD, OVER_SD
from model.arrays import Bools, Floats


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
        alone = [each.burst(way, RISE) for each in windows.evidence for way in (OWN, COMMON)]
        shown = np.max([each.sds_out for each in (*bursts, *alone)], axis=0) > PROOF.shown_sd

        # While a probe is blind, the air alone speaks for its ingot, unless a burst shows all the same.
        starts_s, warm_s = BALANCE.step_s * np.arange(len(most)), balance.blind_s(ingot)
        if ways := balance.outlet_ways(ingot, steps):
            by_air = np.max([_most(windows), *(_most(windows, windows.evidence[0].burst(way)) for way in ways)], axis=0)
        else:
            unknown = np.where(starts_s + PROOF.warm_s < warm_s, np.inf, most)
            by_air = np.where(means(fed_back, steps) > 0.9, _most(windows), unknown)
        blind = starts_s < max(warm_s, PROOF.lag_s)
        most = np.where(blind, np.maximum(by_air, np.where(shown, most, -np.inf)), most)

        free, plain = rates_of(windows, even), rates_of(windows)
        least = free.likely - OVER_SD * free.sd
        counted = even.where((even.sds_out > OVER_SD) | (least > limits))
        return cls(
            rates_of(windows, counted), np.maximum(least, plain.likely - PROOF.own_over_sd * plain.sd), most, shown
        )


def _most(windows: Windows, *bursts: Burst) -> Floats:
    rates = rates_of(windows, *bursts)
    # Readings that fell less than the air would have it may be a probe that was pushed home, so they earn nothing.
    # And a probe's lag smooths an upset, so its top may have been higher than it seems.
    upset = np.maximum(-windows.upset_rates, PROOF.upset_room * windows.upset_rates)
    return np.asarray(rates.likely + BOUND_SD * rates.sd + upset)
