"""The air that a chamber's fans and damper can give, as the planner takes it."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from controller.logic.actuation.pulses import lengths_s
from controller.logic.actuation.tuning import FANS, PULSE
from controller.planning.case import Case
from model.arrays import Floats
from model.planning.physics import DRAWN_M_S, Instant

LEAKS = (0.02, 0.10)  # the shares of the air that pass a tight and a poor damper when they are shut
_SHARING_EXPONENT = 0.85  # fans side by side hinder each other, so one of them gives more than its share
_SAME = 1e-6  # speeds within this share of each other are one


class Means(StrEnum):
    REST = "rest"
    PULSES = "pulses"
    DAMPER = "damper"
    SPEED = "speed"
    SKIP_BAND = "skip_band"  # at its lower edge


class Setting(NamedTuple):
    means: Means
    fans: int
    fan_percent: float
    damper_share: float = 1.0  # of the air that those fans give with it open
    pulse_s: float = 0.0


def least_air_m_s(case: Case, leak: float) -> float:
    """One fan at its lowest speed, behind any damper."""
    return _open_m_s(case, 1, case.settings.logic.fan.min_percent) * _shut_share(case, leak)


def greatest_air_m_s(case: Case) -> float:
    """Every fan at its highest allowed speed."""
    return _open_m_s(case, case.settings.fan.count, case.settings.logic.fan.max_percent)


def beyond_fan_warnings(case: Case, speed_m_s: float) -> list[str]:
    greatest_m_s = greatest_air_m_s(case)
    if speed_m_s <= greatest_m_s or math.isclose(speed_m_s, greatest_m_s):
        return []
    source = "the calibration" if case.calibrated else "fan.max_air_speed_m_s"
    return [
        f"{speed_m_s:g} m/s is more air than this chamber can give: at most {greatest_m_s:.3g} m/s, "
        f"by {source} and fan.max_percent."
    ]


def pulse_worth(pulse_s: float) -> float:
    """The share of a steady run's forced cooling that it gives over its minute, with the fan's usual run-down."""
    return 1.0 - math.pow(max(1.0 - pulse_s / PULSE.period_s, 0.0), PULSE.tail)


def pulse_of_worth(worth: float) -> float:
    return PULSE.period_s * (1.0 - math.pow(1.0 - min(max(worth, 0.0), 1.0), 1.0 / PULSE.tail))


def _open_m_s(case: Case, fans: int, percent: float) -> float:
    return float(case.fan.air_speed_m_s(percent)) * math.pow(fans / case.settings.fan.count, _SHARING_EXPONENT)


def _shut_share(case: Case, leak: float) -> float:
    damper = case.settings.damper
    return leak + (1.0 - leak) * damper.min_percent / 100.0 if damper else 1.0


class Airflow:
    """What the equipment does for the air that a plan wants. Where it cannot give that exactly, it gives less.

    A shut damper is taken to be a poor one. The air of pulses is their mean over the minute.
    """

    def __init__(self, case: Case, inlet_c: float) -> None:
        self._case, self._fan, self._inlet_c = case, case.settings.logic.fan, inlet_c
        top_m_s = greatest_air_m_s(case)
        self.still_m_s = min(DRAWN_M_S, top_m_s)
        self._least_m_s = max(least_air_m_s(case, max(LEAKS)), self.still_m_s)
        self.span_m_s = self._least_m_s, top_m_s

    def setting(self, speed_m_s: float) -> Setting:
        fan, shut = self._fan, _shut_share(self._case, max(LEAKS))
        if not speed_m_s:
            return Setting(Means.REST, 0, 0.0, shut)
        if speed_m_s < (1.0 - _SAME) * self._least_m_s:
            return Setting(Means.PULSES, 1, fan.min_percent, shut, PULSE.period_s * speed_m_s / self._least_m_s)
        fans = self._fans_for(speed_m_s)
        if (lowest_m_s := _open_m_s(self._case, fans, fan.min_percent)) > (1.0 + _SAME) * speed_m_s:
            if self._case.settings.damper:
                return Setting(Means.DAMPER, fans, fan.min_percent, speed_m_s / lowest_m_s)
            return Setting(Means.SPEED, fans - 1, fan.max_percent)
        percent = min(self._percent(fans, speed_m_s), fan.max_percent)
        for low, high in fan.skip_bands:
            if (1.0 - _SAME) * low <= percent < (1.0 - _SAME) * high:
                return Setting(Means.SKIP_BAND, fans, low)
        return Setting(Means.SPEED, fans, percent)

    def steady_m_s(self, wanted_m_s: float) -> float:
        setting = self.setting(wanted_m_s)
        return _open_m_s(self._case, setting.fans, setting.fan_percent) * setting.damper_share

    def give(self, temperatures_c: Floats, wanted_m_s: float, now: Instant) -> tuple[float, Instant]:
        """`now` is the load in the air that is wanted, which is never less than the least steady air."""
        rows, allowed = self._case.rows, self._case.limits.allowed(temperatures_c)
        if wanted_m_s > (1.0 + _SAME) * self._least_m_s:
            given_m_s = self.steady_m_s(wanted_m_s)
            if math.isclose(given_m_s, wanted_m_s, rel_tol=_SAME):
                return wanted_m_s, now
            return given_m_s, rows.at(temperatures_c, given_m_s, self._inlet_c)
        if self._fan.must_keep_turning or (now.rates_c_per_h <= allowed).all():
            return wanted_m_s, now
        still = rows.at(temperatures_c, self.still_m_s, self._inlet_c)
        added = np.maximum(now.rates_c_per_h - still.rates_c_per_h, 1e-9)
        worth = float(((allowed - still.rates_c_per_h) / added).min())
        shortest_s, longest_s = lengths_s(self._fan, self._case.settings.scan.period_s)
        if not self._fan.pulses or worth < pulse_worth(shortest_s):
            return 0.0, still
        # Beyond the longest pulse the controller runs the pulses a little faster, and so still rides the limit.
        mean_m_s = self._least_m_s * min(pulse_of_worth(worth), longest_s, PULSE.period_s - 1.0) / PULSE.period_s
        worth *= min(self._fan.count * (self._fan.max_starts_per_hour or math.inf) * PULSE.period_s / 3600.0, 1.0)
        return mean_m_s, Instant(*(off + worth * (on - off) for on, off in zip(now, still, strict=True)))

    def _percent(self, fans: int, speed_m_s: float) -> float:
        return float(self._case.fan.percent(speed_m_s * math.pow(self._fan.count / fans, _SHARING_EXPONENT)))

    def _fans_for(self, speed_m_s: float) -> int:
        """Another joins when the others cannot give the air, or when all can then run well above their lowest speed."""
        fan, fans = self._fan, 1
        while fans < fan.count and (
            self._percent(fans, speed_m_s) > (1.0 + _SAME) * fan.max_percent
            or self._percent(fans + 1, speed_m_s) >= FANS.join_room * fan.min_percent
        ):
            fans += 1
        return fans
