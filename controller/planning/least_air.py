"""Whether a chamber's least air can keep a load's limit, and what would mend it, as `check` and `plan` say it."""

import math

import numpy as np

from controller.logic.actuation.pulses import lengths_s
from controller.logic.actuation.tuning import PULSE
from controller.planning.airflow import LEAKS, least_air_m_s, pulse_of_worth, pulse_worth
from controller.planning.case import Case, case_of
from controller.planning.models import Model
from controller.settings.root import Settings
from model.arrays import Floats
from model.planning.cooling import fastest_safe
from model.planning.physics import DRAWN_M_S

_USUAL_AIR_C = 20.0
_MINUTE_ALLOWANCE = 1.05  # of the limit, in any one minute
_HEAVY_FAN = 3.0  # one that coasts makes a pulse worth up to this many times its length
_COARSEST_SCAN_S = 2.0
_PULSES_AN_HOUR = 60
_UNCALIBRATED = "Without a calibration, the true rates can be 0.5 to 1.7 x the model's."


def air_warnings(settings: Settings) -> list[str]:
    """For the file's load and recipe. There are none if all is well."""
    return warnings_for(case_of(settings, Model.FULL, None), _USUAL_AIR_C)


def warnings_for(case: Case, air_c: float) -> list[str]:
    """The case must have the full model, since the published one is far too slow in little air."""
    found = _Moments(case, air_c).findings()
    if found and not case.calibrated:
        found[-1] += f" {_UNCALIBRATED}"
    return found + _pulse_settings(case.settings)


def is_too_fast(case: Case, air_c: float) -> bool:
    """Whether the least air that the chamber can give steadily breaks the limit."""
    moments = _Moments(case, air_c)
    return moments.usage(moments.least_m_s) > 1.0


class _Moments:
    """The load when it is hardest to keep slow: at its start, and as it enters each cooler band."""

    def __init__(self, case: Case, air_c: float) -> None:
        self._case, self._air_c, self._fan = case, air_c, case.settings.logic.fan
        self._temperatures_c = np.minimum(case.start_c, np.append(np.inf, case.limits.above_c[1:])[:, np.newaxis])
        self._allowed = case.limits.allowed(self._temperatures_c)
        self.least_m_s = least_air_m_s(case, max(LEAKS))

    def usage(self, speed_m_s: float) -> float:
        return float((self._rates(speed_m_s) / self._allowed).max())

    def findings(self) -> list[str]:
        if self.usage(self.least_m_s) <= 1.0:
            return []
        if self.usage(0.0) > 1.0:
            return [
                f"Still air is too fast for this load already: {self._worst(0.0)}. No fan or damper can mend that. "
                "Load more or thicker ingots, or cover them."
            ]
        return self._of_pulses() if self._fan.pulses else self._of_steady_air()

    def _rates(self, speed_m_s: float) -> Floats:
        return self._case.rows.at(self._temperatures_c, max(speed_m_s, DRAWN_M_S), self._air_c).rates_c_per_h

    def _worst(self, speed_m_s: float) -> str:
        rates = self._rates(speed_m_s)
        worst = np.unravel_index((rates / self._allowed).argmax(), rates.shape)
        return (
            f"by the full model, ingot {self._case.rows.positions[worst[1]]} cools at {rates[worst]:.0f} °C/h "
            f"at {self._temperatures_c[worst]:.0f} °C, against a limit of {self._allowed[worst]:g}"
        )

    def _least_air(self) -> str:
        fan = self._fan
        words = ("one fan" if fan.count > 1 else "the fan") + ("" if fan.on_off else f" at {fan.min_percent:g} %")
        shut = f", behind a shut damper that leaks {100 * max(LEAKS):g} %"
        return words + shut if self._case.settings.damper else words

    def _of_steady_air(self) -> list[str]:
        surely = self.usage(least_air_m_s(self._case, min(LEAKS))) > 1.0
        then = (
            "The fan must keep turning, so the limit is then broken."
            if self._fan.must_keep_turning
            else "The fan then rests until the load can bear it, which costs time. "
            "The first minutes can break the limit."
        )
        still = self._rates(0.0)[np.isfinite(self._allowed)].max()
        return [
            f"The least air ({self._least_air()}) {'is' if surely else 'may be'} too fast for this load: "
            f"{self._worst(self.least_m_s)}. Still air gives {still:.0f} °C/h. {then}",
            f"Any one of these would mend it. {' '.join(filter(None, self._remedies()))}",
        ]

    def _remedies(self) -> list[str]:
        case, fan, damper = self._case, self._fan, self._case.settings.damper
        span = DRAWN_M_S, self.least_m_s
        guess = np.full((len(self._allowed), 1), span[1])
        safe_m_s = float(
            fastest_safe(case.rows, self._temperatures_c, self._air_c, self._allowed, guess, span)[0].min()
        )
        share = safe_m_s / self.least_m_s
        percent = _rounded_down(float(case.fan.percent(share * case.fan.air_speed_m_s(fan.min_percent))))
        slower = f"{'A drive with a' if fan.on_off else 'A'} lowest speed (fan.min_percent) of {percent:g} % or less."
        # What passes a shut damper rises in a straight line with its leak.
        tight_m_s, open_m_s = least_air_m_s(case, 0.0) if damper else 0.0, least_air_m_s(case, 1.0)
        leak = _rounded_down(100.0 * (safe_m_s - tight_m_s) / (open_m_s - tight_m_s))
        usual = f"{100 * min(LEAKS):g} to {100 * max(LEAKS):g} % is usual"
        throttled = f"A damper that leaks {leak:g} % or less when shut ({usual})."
        pulsed = "" if fan.must_keep_turning else self._pulses_that_do()
        return [slower, throttled if leak > 0.0 else "A lower damper.min_percent.", pulsed and f"Pulses, with {pulsed}"]

    def _bearable_s(self) -> float:
        """Of the least air, in a minute that is otherwise still."""
        still = self._rates(0.0)
        added = np.maximum(self._rates(self.least_m_s) - still, 1e-9)
        return PULSE.period_s * float(((_MINUTE_ALLOWANCE * self._allowed - still) / added).min())

    def _pulses_that_do(self) -> str:
        """Nothing if even the shortest that the settings take is too long."""
        bearable_s = self._bearable_s()
        longest_s, heavy_s = (
            math.floor(min(seconds, PULSE.period_s / 2.0))
            for seconds in (pulse_of_worth(bearable_s / PULSE.period_s), bearable_s / _HEAVY_FAN)
        )
        if longest_s < 1:
            return ""
        heavy = f"then take {heavy_s} s" if heavy_s else "then no pulse is short enough"
        return (
            f"a fan.shortest_pulse_s of {longest_s} s or less. A heavy fan that coasts makes a pulse worth up to "
            f"three times its length: {heavy}."
        )

    def _of_pulses(self) -> list[str]:
        pulse_s, bearable_s = lengths_s(self._fan, self._case.settings.scan.period_s)[0], self._bearable_s()
        if min(_HEAVY_FAN * pulse_s, PULSE.period_s) <= bearable_s:
            return []
        surely = PULSE.period_s * pulse_worth(pulse_s) > bearable_s
        shorter = self._pulses_that_do()
        remedy = f"The load needs {shorter}" if shorter else "No pulse is short enough: it takes less air."
        return [
            f"Pulses of {pulse_s:g} s {'are' if surely else 'may be'} too long to keep each minute within "
            f"{_MINUTE_ALLOWANCE:g} x the limit: by the full model, this load bears {bearable_s:.0f} s a minute "
            f"of the least air ({self._least_air()}). {remedy}"
        ]


def _pulse_settings(settings: Settings) -> list[str]:
    """These hold for any load."""
    fan, period_s, found = settings.logic.fan, settings.scan.period_s, []
    if fan.pulses and fan.max_starts_per_hour and (starts := fan.count * fan.max_starts_per_hour) < _PULSES_AN_HOUR:
        found.append(
            f"fan.max_starts_per_hour leaves {starts} pulses an hour, where one a minute is wanted. The other minutes "
            "have still air, and every batch begins with pulses, so any load can take several times as long. "
            f"Allow {math.ceil(_PULSES_AN_HOUR / fan.count)}, if the motor can bear it, or remove fan.shortest_pulse_s."
        )
    if fan.shortest_pulse_s and not fan.pulses:
        found.append("fan.shortest_pulse_s is a minute or more, so the fan is not pulsed. It only sets the least rest.")
    if fan.pulses and period_s > _COARSEST_SCAN_S:
        found.append(
            f"The scan of {period_s:g} s is too coarse for pulses, which last whole scans: the shortest is "
            f"{lengths_s(fan, period_s)[0]:g} s, and they grow in steps of {period_s:g} s. "
            f"Set scan.period_s to {_COARSEST_SCAN_S:g} or less."
        )
    return found


def _rounded_down(value: float) -> float:
    digits = 0 if value >= 10.0 else 1 if value >= 1.0 else 2
    return float(math.floor(value * 10**digits) / 10**digits)
