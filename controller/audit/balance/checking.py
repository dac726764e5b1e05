"""Check a fit's residuals. Where a burst stands out of them, fit again with the rate left free there."""

from typing import NamedTuple

import numpy as np

from controller.audit.balance.fitting import Fit, Readings, fitted
from controller.audit.balance.heat import Load
from controller.audit.balance.steps import means
from controller.audit.balance.terms import OPENING, Upsets
from controller.audit.balance.tuning import BALANCE, PROOF
from controller.audit.balance.windows import COMMON, OWN, RISE, Lengths, Way, Windows, windows_of
from model.arrays import Floats

NO_FIT = ArithmeticError, np.linalg.LinAlgError  # what a fit that runs away raises
_LEAST_C_PER_H = 1.0  # keeps a load at rest from dividing by zero


class Balance(NamedTuple):
    fit: Fit
    windows: list[dict[int, Windows]]  # for each ingot, by their length in steps
    upsets: Upsets
    probed_share: float  # of the load
    outlet_recorded: bool
    openings_c_per_h: tuple[float, ...] = ()  # a burst of all ingots from each of `openings_s`, if one stands out

    def blind_s(self, ingot: int) -> float:
        """Until its probe is warm."""
        cold = np.flatnonzero(self.fit.probe.at(ingot).cold_k(len(self.fit.load.air)) > BALANCE.warm_k)
        return BALANCE.step_s * float(cold.max(initial=-1) + 1)

    def explains_the_air(self, steps: int) -> bool:
        """Of so many first steps. A burst that is too brief for the balance is left in the outlet's residuals."""
        fit = self.fit
        misses = np.abs(fit.residuals_k[-1] * np.sqrt(fit.weights[-1]))[:steps]
        return bool(misses.max() < BALANCE.opening_sd) if fit.has_outlet else not self.outlet_recorded

    def outlet_ways(self, ingot: int, steps: int) -> list[Way]:
        """Bursts as the outlet shows them: by more air, by more transfer, and by more transfer at this ingot alone."""
        fit = self.fit
        if not fit.has_outlet:
            return []
        by_air, masses = fit.linear.heat_by["ln air"], fit.load.diameters_m[:, 0] ** 2
        rates, rise_k = means(fit.predicted.rates_c_per_h, steps), means(fit.linear.heat.rise_k, steps)
        gust = means(by_air.rise_k, steps) / means(by_air.rates_c_per_h.mean(axis=0), steps).clip(_LEAST_C_PER_H)
        alone = self.probed_share * rise_k * masses[ingot] / (masses @ rates.clip(_LEAST_C_PER_H))
        return [(0.0, 1.0, gust), (0.0, 1.0, rise_k / rates.mean(axis=0).clip(_LEAST_C_PER_H)), (1.0, 0.0, alone)]


def checked(load: Load, readings: Readings, lengths: Lengths, probed_share: float) -> Balance:
    """A burst that the balance has no room for bends all its other terms, so each fit starts afresh.

    Nobody knows how the outlet answers an upset of the whole load, so it is left out from there on.
    """
    upsets, balance = Upsets.none(load), None
    for _ in range(BALANCE.most_fits):
        try:
            fit = fitted(load, readings, upsets)
            balance = Balance(fit, [*windows_of(fit, lengths)], upsets, probed_share, readings.rise_recorded)
        except NO_FIT:
            if readings.rise is None:
                raise
            readings = readings._replace(rise=readings.rise.until(BALANCE.opening_s))
            continue
        upsets = _with_bursts(balance)
        if fit.has_outlet and not fit.sound:
            worst = (np.square(fit.residuals_k[-1]) * fit.weights[-1]).argmax()  # it may have shown real heat there
            upsets = upsets.around(load, float(load.times_s[worst]), None)
        if np.array_equal(upsets.free, balance.upsets.free):
            break
        if readings.rise and (common := upsets.free.all(axis=0)).any():
            readings = readings._replace(rise=readings.rise.until(BALANCE.upset_step_s * float(common.argmax())))
    if balance is None or not balance.fit.sound:
        raise ArithmeticError("the fit did not settle")
    cooling, sd = _mean_constant(balance.fit, "air cooling")
    if load.start_sd_k is not None or cooling < PROOF.shown_sd * sd:  # a later piece, or the air hides nothing
        return balance
    tried = (balance.upsets._replace(opening_s=from_s) for from_s in BALANCE.openings_s)
    return balance._replace(openings_c_per_h=tuple(_opening_burst(load, readings, each) for each in tried))


def _opening_burst(load: Load, readings: Readings, upsets: Upsets) -> float:
    """While the fan speeds up, a fit with no room for one takes it for the air's cooling of the probes."""
    try:
        size, sd = _mean_constant(fit := fitted(load, readings, upsets), OPENING)
    except NO_FIT:
        return np.inf
    if not (fit.sound and np.isfinite(size + sd)):
        return np.inf
    return size if size > PROOF.shown_sd * sd else 0.0


def _mean_constant(fit: Fit, name: str) -> tuple[float, float]:
    value, sd = np.mean([fit.constant(name, ingot) for ingot in range(len(fit.metal_c))], axis=0).tolist()
    return value, sd


def _with_bursts(balance: Balance) -> Upsets:
    upsets = balance.upsets
    for ingot, sds_out in _standing_out(balance):
        middle_s = BALANCE.step_s * float(sds_out.argmax() + 0.5 * BALANCE.burst_steps)
        upsets = upsets.around(balance.fit.load, middle_s, ingot)
    return upsets


def _standing_out(balance: Balance) -> list[tuple[int | None, Floats]]:
    """A burst of all ingots (None), or else those of single ones, with their standard errors by window."""
    evidence = [each[BALANCE.burst_steps].evidence for each in balance.windows]
    own = np.abs([[each.burst(OWN).sds_out for each in one] for one in evidence]).max(axis=1)
    common = np.abs([each.burst(COMMON, RISE).sds_out for each in evidence[0]]).max(axis=0)
    for way in balance.outlet_ways(0, BALANCE.burst_steps)[:2]:
        common = np.maximum(common, evidence[0][0].burst(way).sds_out * BALANCE.upset_sd / BALANCE.outlet_sd)
    free = balance.upsets.in_windows(len(common), BALANCE.burst_steps)
    own, common = own * ~free, common * ~free.all(axis=0)
    if common.max() > max(BALANCE.upset_sd, 0.95 * own.max()):
        return [(None, common)]
    return [(ingot, each) for ingot, each in enumerate(own) if each.max() > max(BALANCE.upset_sd, 0.5 * own.max())]
