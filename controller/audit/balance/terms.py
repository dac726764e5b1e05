"""The unknowns of a fit: the chamber's constants, and the courses that correct its physics or disturb it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.audit.balance.heat import Load
from controller.audit.balance.tuning import BALANCE, CONSTANTS
from model.arrays import Bools, Floats, Values

CORRECTED = ("ln loss", "ln chill", "ln rise")
SWING, OPENING = "swing", "opening"
OF_PROBES = ("start", "ln lag", "delay", "depth", "air cooling", "warming", SWING)  # these leave the heat as it is
OF_OUTLET_PROBE = ("outlet offset", "outlet start", "ln air lag")
OF_OUTLET = ("outlet offset", "outlet start", "ln rise")  # no ingot's reading shows these


class Term(NamedTuple):
    """Unknowns that each add their shape to one quantity of the balance. Each is 0 before the record is seen."""

    quantity: str
    shapes: Floats  # (unknown, step)
    sd: Values  # of the value that all ingots share,
    own_sd: Values = 0.0  # and of each ingot's departure from that
    reach: float = 0.0  # the record tells how wide these priors are, from the unknowns this near to each


class Upsets(NamedTuple):
    """Where the rate is left free of the balance."""

    free: Bools  # (ingot, knot)
    opening_s: float | None = None  # an even burst that begins then is free too

    @classmethod
    def none(cls, load: Load) -> "Upsets":
        return cls(np.zeros((len(load.metal_c), len(_upset_knots_s(load))), bool))

    def in_windows(self, count: int, steps: int) -> Bools:
        """(ingot, window): at the middles of so many windows of so many steps."""
        middles_s = BALANCE.step_s * (np.arange(count) + 0.5 * steps)
        return self.free[:, np.rint(middles_s / BALANCE.upset_step_s).astype(int)]

    def around(self, load: Load, time_s: float, ingot: int | None) -> "Upsets":
        free = self.free.copy()
        free[slice(None) if ingot is None else ingot] |= np.abs(_upset_knots_s(load) - time_s) <= BALANCE.upset_reach_s
        return self._replace(free=free)


def _upset_knots_s(load: Load) -> Floats:
    return np.arange(0.0, load.times_s[-1] + BALANCE.upset_step_s, BALANCE.upset_step_s)


def terms_of(load: Load, upsets: Upsets, swing_k: float, *, rough: bool = False) -> Mapping[str, Term]:
    """A `rough` fit has no swing, and only a slow draught."""
    times_s, everywhere = load.times_s, np.inf
    logs = np.log((load.air / load.usual_air + BALANCE.still_air) / (1.0 + BALANCE.still_air))
    first, last = np.ceil([logs.min() / BALANCE.bend_step, logs.max() / BALANCE.bend_step])
    curve = np.vstack((logs, _bends(logs, BALANCE.bend_step * np.arange(first, last))))
    drift = _bends(times_s, np.arange(0.0, times_s[-1], BALANCE.drift_step_s)) / 3600.0
    early = np.exp(-np.divide.outer(times_s, BALANCE.early_s)).T
    by_inlet = (load.inlet_c - load.inlet_c.mean())[None]
    joined = BALANCE.rough_draught if rough else 1
    knots_s = np.arange(0.0, times_s[-1], joined * BALANCE.draught_step_s)
    ramps = np.clip((times_s - knots_s[:, None]) / (joined * BALANCE.draught_step_s), 0.0, 1.0)
    changes = np.diff(logs, prepend=logs[0])
    triangles = np.maximum(1.0 - np.abs(times_s - _upset_knots_s(load)[:, None]) / BALANCE.upset_step_s, 0.0)
    upset = upsets.free.any(axis=0)
    free = upsets.free[:, upset].astype(float)
    terms = {
        name: Term(name, np.ones((1, 1)), prior.sd, prior.own_sd, everywhere if prior.sd and prior.own_sd else 0.0)
        for name, prior in CONSTANTS.items()
    }
    if (from_s := upsets.opening_s) is not None:
        window = ((times_s > from_s) & (times_s < from_s + BALANCE.burst_steps * BALANCE.step_s)).astype(float)
        terms[OPENING] = Term("upset", window[None], BALANCE.common_c_per_h, BALANCE.own_opening_c_per_h)
    if load.start_sd_k is not None:
        terms["start"] = Term("start", np.ones((1, 1)), load.start_sd_k, BALANCE.own_start_k)
    terms |= {
        "fan's tilt": Term("ln air", curve[:1], BALANCE.fan_tilt_sd),
        "fan's curve": Term("ln air", curve[1:], BALANCE.fan_bend_sd, reach=everywhere),
        "fan's lag": Term("ln air", np.array([changes.clip(0.0), changes.clip(max=0.0)]), BALANCE.fan_lag_sd),
        "draught": Term("ln air", ramps, BALANCE.draught_sd * joined**0.5, reach=3.0),
        "upsets": Term(
            "upset", triangles[upset], BALANCE.common_c_per_h * free.min(axis=0), BALANCE.upset_c_per_h * free
        ),
        SWING: Term(SWING, ramps[:0], 0.0) if rough else _swing(times_s, swing_k),
    }
    for quantity in CORRECTED:
        own = quantity == "ln loss"
        terms |= {
            f"{quantity} by the air": Term(quantity, curve, BALANCE.bend_sd, own * BALANCE.bend_sd, everywhere),
            f"{quantity} by the inlet": Term(quantity, by_inlet, BALANCE.by_inlet_sd),
            f"{quantity} at first": Term(quantity, early, BALANCE.early_sd, own * BALANCE.early_sd, everywhere),
        }
        if quantity != "ln chill":
            terms[f"{quantity} in time"] = Term(quantity, drift, BALANCE.drift_sd, own * BALANCE.drift_sd, everywhere)
    return terms


def _bends(values: Floats, knots: Floats) -> Floats:
    """(knot, step): each is 0 between zero and its knot, and grows with the value beyond it."""
    return np.asarray(np.maximum((values - knots[:, None]) * np.where(knots < 0.0, -1.0, 1.0)[:, None], 0.0))


def _swing(times_s: Floats, swing_k: float) -> Term:
    """Waves a little closer in frequency than the record can tell apart. It learns which of them are there."""
    shortest_s, longest_s = BALANCE.swing_s
    span_s = 1.5 * max(times_s[-1] - times_s[0], longest_s)
    periods_s = span_s / np.arange(1.0, span_s / shortest_s)
    periods_s = periods_s[periods_s < 3.0 * longest_s]
    angles = 2.0 * np.pi * times_s / periods_s[:, None]
    waves = np.stack((np.cos(angles), np.sin(angles)), axis=1).reshape(-1, len(times_s))
    shares = np.minimum(longest_s / periods_s, 1.0) ** 4
    return Term(SWING, waves, np.repeat(swing_k * np.sqrt(shares / shares.sum()), 2), reach=3.0)
