"""Where each ingot starts from, at the beginning of a batch or after a restart."""

from typing import NamedTuple

import numpy as np

from controller.logic.geometry import Geometry
from controller.logic.probes import CODES, GOOD, Probes, plain_failures
from controller.logic.status import ProbeStatus
from controller.logic.window import INLET, Window
from model.arrays import Floats, Ints
from model.properties import SECONDS_PER_HOUR

READING_SD_K = 1.0
GUESS_SD_K = 45.0
_GUESS_C = 520.0  # homogenising ends at 450 to 580 °C
_LIKE_SD_K = 15.0  # about the hottest of the others, if those are alike: they come from one furnace
_STATED_SD_K = 5.0  # of a start temperature from the load's description


class Memory(NamedTuple):
    """What a checkpoint knows of the ingots."""

    temperatures_c: Floats
    sd_k: Floats
    codes: Ints
    away_s: float


def first_readings(geometry: Geometry, window: Window, memory: Memory | None) -> tuple[Floats, Floats, Probes]:
    """The temperatures, their standard deviations, and which probes they rest on."""
    readings_c = window.means()[:INLET]
    codes = plain_failures(readings_c, window.qualities, geometry.probed)
    if memory is None:
        start_c, sd_k, codes = _guess(geometry, readings_c, codes)
        return start_c, sd_k, Probes.first(codes)
    start_c, sd_k, codes = _recall(geometry, readings_c, codes, memory)
    return start_c, sd_k, Probes.first(codes)._replace(proven=(codes == GOOD) | (memory.sd_k < _LIKE_SD_K))


def _guess(geometry: Geometry, readings_c: Floats, codes: Ints) -> tuple[Floats, Floats, Ints]:
    ingots, recipe = geometry.batch.load.ingots, geometry.batch.recipe
    stated_c = np.array(
        [np.nan if ingot.start_temperature_c is None else ingot.start_temperature_c for ingot in ingots]
    )
    # In a hot load, a probe that reads cold is more likely lying on the floor than on a cold ingot.
    cold = (codes == GOOD) & (readings_c <= recipe.discharge_temperature_c)
    codes = np.where(cold & ~(stated_c <= recipe.critical_temperature_c), CODES[ProbeStatus.LOOSE], codes)
    good = codes == GOOD
    guess_c = np.where(np.isnan(stated_c), readings_c[good].max() if good.any() else _GUESS_C, stated_c)
    like_sd_k = min(_LIKE_SD_K + 0.3 * np.ptp(readings_c[good]), GUESS_SD_K) if good.sum() > 1 else GUESS_SD_K
    guess_sd_k = np.where(np.isnan(stated_c), like_sd_k, _STATED_SD_K)
    return np.where(good, readings_c, guess_c), np.where(good, READING_SD_K, guess_sd_k), codes


def _recall(geometry: Geometry, readings_c: Floats, codes: Ints, memory: Memory) -> tuple[Floats, Floats, Ints]:
    """Fresh readings win, except from a probe that was already in doubt or has dropped further than metal can."""
    doubted = ~np.isin(memory.codes, (GOOD, CODES[ProbeStatus.NO_LINK]))
    codes = np.where(doubted & (codes == GOOD), memory.codes, codes)
    falls_k = memory.temperatures_c - readings_c
    good = codes == GOOD
    if good.sum() >= 3:
        usual_k = max(float(np.median(falls_k[good])), 0.0)
        codes = np.where(good & (falls_k > 4.0 * usual_k + 30.0), CODES[ProbeStatus.LOOSE], codes)
        good = codes == GOOD
    # The others have fallen too, if by no more than the least of these, or else at up to the limit.
    limit = geometry.batch.recipe.bands[-1].max_rate_c_per_h
    fall_k = float(falls_k[good].min()) if good.any() else 0.0
    doubt_k = 0.3 * abs(fall_k) if good.any() else min(0.3 * limit * memory.away_s / SECONDS_PER_HOUR, GUESS_SD_K)
    blind_c = memory.temperatures_c - (0.7 * fall_k if fall_k > 0.0 else fall_k)
    return np.where(good, readings_c, blind_c), np.where(good, READING_SD_K, np.hypot(memory.sd_k, doubt_k)), codes
