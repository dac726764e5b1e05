"""Where each ingot starts from, at the beginning of a batch or after a restart."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.learnt import Learnt
from controller.logic.estimation.tuning import START
from controller.logic.interface.setup import Recipe
from controller.logic.sensing.plain import GOOD, LOOSE, NO_LINK
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR


class Known(NamedTuple):
    """What was known of the ingots before: from a checkpoint, or from the batch's first scan."""

    temperatures_c: Floats  # NaN where nothing is known
    sd_k: Floats
    codes: Ints
    slip_k: Floats
    away_s: float = 0.0
    resumed: bool = True  # a fan may have been cooling the load until now
    learnt: Learnt | None = None

    @classmethod
    def first(cls, readings_c: Floats, believed: Bools) -> "Known":
        ones = np.ones(len(readings_c))
        known_c = np.where(believed, readings_c, np.nan)
        return cls(known_c, START.reading_sd_k * ones, np.full(len(ones), GOOD), 0.0 * ones, resumed=False)

    def spread_to(self, kept: Bools) -> "Known":
        """For a longer row, in which these ingots stand where `kept` is true."""

        def spread(values: Floats | Ints, blank: float) -> Floats:
            longer = np.full(len(kept), blank, dtype=float)
            longer[kept] = values
            return longer

        return self._replace(
            temperatures_c=spread(self.temperatures_c, np.nan),
            sd_k=spread(self.sd_k, START.guess_sd_k),
            codes=spread(self.codes, GOOD).astype(int),
            slip_k=spread(self.slip_k, 0.0),
            learnt=self.learnt and self.learnt.spread_to(kept),
        )


class StartingPoint(NamedTuple):
    temperatures_c: Floats
    sd_k: Floats
    codes: Ints
    proven: Bools  # the temperature rests on the ingot's own probe, now or earlier
    slip_k: Floats
    learnt: Learnt | None = None


def starting_point(
    geometry: Geometry, readings_c: Floats, codes: Ints, known: Known | None, settled: bool
) -> StartingPoint:
    """`codes` are those of the plain test. Fresh readings win, except from a probe that is in doubt."""
    stated_c = np.array([ingot.start_temperature_c for ingot in geometry.ingots], dtype=float)
    codes = np.where(_off_its_ingot(geometry.recipe, readings_c, codes == GOOD, stated_c, known), LOOSE, codes)
    if known is None:
        good = codes == GOOD
        return StartingPoint(*_guess(geometry, readings_c, good, stated_c), codes, good, np.zeros(len(codes)))

    codes = np.where((codes == GOOD) & ~np.isin(known.codes, (GOOD, NO_LINK)), known.codes, codes)
    falls_k = np.where(codes == GOOD, known.temperatures_c - readings_c, np.nan)
    limit_fall_k = geometry.recipe.bands[-1].max_rate_c_per_h * known.away_s / SECONDS_PER_HOUR
    slip_k = known.slip_k
    if settled:  # until then a probe on the surface may still show the air that cooled it
        usual_k = _usual_fall_k(falls_k, limit_fall_k, known.temperatures_c < geometry.recipe.critical_temperature_c)
        codes = np.where(falls_k > START.fall_factor * usual_k + START.fall_k, LOOSE, codes)
        slip_k = slip_k + np.where(codes == GOOD, np.fmax(falls_k - usual_k - START.reading_sd_k, 0.0), 0.0)

    good, seen = codes == GOOD, np.isfinite(known.temperatures_c)
    guessed = _guess(geometry, readings_c, good, stated_c)
    carried = _carried_on(known, falls_k[good & seen], limit_fall_k)
    temperatures_c, sd_k = np.where(seen & ~good, carried, guessed)
    proven = good | (seen & (known.sd_k < START.like_sd_k))
    return StartingPoint(temperatures_c, sd_k, codes, proven, slip_k, known.learnt)


def _off_its_ingot(recipe: Recipe, readings_c: Floats, good: Bools, stated_c: Floats, known: Known | None) -> Bools:
    """In a hot load, a probe that reads cool is more likely on the floor or in the air than on a cool ingot."""
    critical_c = recipe.critical_temperature_c
    may_be_cool = stated_c <= critical_c
    if known is not None:
        may_be_cool |= known.temperatures_c <= critical_c + START.well_above_k * known.resumed
    usual_c = np.where(np.isnan(stated_c), np.median(readings_c[good]) if good.any() else np.nan, stated_c)
    cool_c = np.where(usual_c > critical_c + START.well_above_k, critical_c, recipe.discharge_temperature_c)
    off: Bools = good & (readings_c <= cool_c) & ~may_be_cool
    return off


def _usual_fall_k(falls_k: Floats, limit_fall_k: float, below_critical: Bools) -> Floats:
    """The others' fall while nobody watched. With too few others, what the limit allows, where there is one."""
    seen_k = falls_k[np.isfinite(falls_k)]
    if len(seen_k) >= START.quorum:
        return np.full_like(falls_k, max(float(np.median(seen_k)), 0.0))
    return np.where(below_critical, np.inf, limit_fall_k)


def _carried_on(known: Known, measured_falls_k: Floats, limit_fall_k: float) -> tuple[Floats, Floats]:
    """An unmeasured ingot has fallen too, if by no more than the least of the others, or else at up to the limit."""
    least_k = float(measured_falls_k.min()) if len(measured_falls_k) else 0.0
    doubt_k = min(START.fall_doubt * (abs(least_k) if len(measured_falls_k) else limit_fall_k), START.guess_sd_k)
    fall_k = least_k * (1.0 - START.fall_doubt) if least_k > 0.0 else least_k
    return known.temperatures_c - fall_k, np.hypot(known.sd_k, doubt_k)


def _guess(geometry: Geometry, readings_c: Floats, good: Bools, stated_c: Floats) -> tuple[Floats, Floats]:
    """The readings where they are good. Else what the load's description says, or the hottest of the others."""
    guess_c = np.where(np.isnan(stated_c), readings_c[good].max() if good.any() else START.guess_c, stated_c)
    like_sd_k = START.like_sd_k + START.unlike_share * np.ptp(readings_c[good]) if good.sum() > 1 else np.inf
    guess_sd_k = np.where(np.isnan(stated_c), min(like_sd_k, START.guess_sd_k), START.stated_sd_k)
    if geometry.inferred.any() and good.any():
        by_survey = _as_surveyed(geometry, readings_c, good, stated_c)
        guess_c, guess_sd_k = np.where(geometry.inferred & np.isfinite(by_survey[0]), by_survey, (guess_c, guess_sd_k))
    return np.where(good, readings_c, guess_c), np.where(good, START.reading_sd_k, guess_sd_k)


def _as_surveyed(geometry: Geometry, readings_c: Floats, good: Bools, stated_c: Floats) -> tuple[Floats, Floats]:
    """Where the inferred ingots start from. NaN for those that no probe speaks for.

    A probe on an ingot with a stated temperature speaks only for others with one, since it may be the odd one out.
    """
    stated, usual_k = np.isfinite(stated_c), geometry.start_spread_k
    plain_c, plain_sd_k = _like(readings_c[good & ~stated], usual_k)
    one_figure = np.count_nonzero(stated) > 1 and not np.ptp(stated_c[stated])  # which says nothing of how they differ
    least_sd_k = max(START.stated_sd_k, usual_k * one_figure)
    if (good & stated).any():
        offset_k, stated_sd_k = _like((readings_c - stated_c)[good & stated], least_sd_k)
        told = stated_c + offset_k, np.full(len(stated), stated_sd_k)
    else:  # nothing checks them, and they may be stale
        told = stated_c, np.hypot(least_sd_k, np.fmax(plain_c - stated_c, 0.0) / START.worst_sd)

    # A load that is cooler than the surveyed ones may have cooled here already, and its slow places the least.
    assert geometry.model.survey is not None
    falls = np.array(geometry.model.survey.falls)
    fallen_k = max(geometry.model.survey.hottest_start_c - readings_c[good].mean(), 0.0)
    behind_k = fallen_k * np.maximum(1.0 - falls / falls[good].mean(), 0.0)
    sd_k = np.hypot(np.where(stated, told[1], plain_sd_k), behind_k / START.worst_sd)
    return np.where(stated, told[0], plain_c), sd_k


def _like(values: Floats, usual_sd: float) -> tuple[float, float]:
    """One more of these, and its standard deviation: the usual one, or more if these differ by more."""
    if not len(values):
        return math.nan, math.nan
    seen_sd = float(np.std(values, ddof=1)) / START.chance_spread if len(values) > 1 else 0.0
    return float(values.mean()), max(usual_sd, seen_sd) * math.sqrt(1.0 + 1.0 / len(values))
