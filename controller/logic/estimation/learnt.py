"""What a batch has learnt, as it is kept over a restart."""

from typing import NamedTuple

import numpy as np

from model.arrays import Bools, Floats


class OfIngots(NamedTuple):
    """In the symbols of `layout`. NaN where nothing is known."""

    h: Floats
    h_sd: Floats
    a: Floats  # the model's coefficient then
    g: Floats
    g_sd: Floats
    phi: Floats
    phi_sd: Floats
    D: Floats
    D_sd: Floats
    noise_k: Floats  # of its probe
    start_doubt: Floats  # of an inferred ingot's excess


class OfChamber(NamedTuple):
    watched_s: float = 0.0  # for which the filters have run, before any restart too
    log_odds: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    q: float = 0.0  # where the throttle stood,
    u: tuple[float, ...] = ()  # and its curve
    survey_failed: bool = False
    # The share of the cooling that was missing: the ingots' figures are from before. None if the fan was held back.
    lost_air: float | None = None
    model: str = ""  # the name of the one that all this is measured against
    steady_inlet_s: float = 0.0  # for which the inlet probe had shown no swing


class Learnt(NamedTuple):
    ingots: OfIngots
    chamber: OfChamber

    def spread_to(self, kept: Bools) -> "Learnt":
        """For a longer row, in which these ingots stand where `kept` is true."""
        table = np.full((len(self.ingots), len(kept)), np.nan)
        table[:, kept] = self.ingots
        return self._replace(ingots=OfIngots(*table))
