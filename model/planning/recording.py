"""A batch as the fit takes it, and the same batch as the model would have cooled it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.arrays import Bools, Floats, Values
from model.planning.physics import FanCurve, Physics, Rows

_STEP_SHARE = 0.3  # of the shortest time constant


class Recording(NamedTuple):
    """On a coarse time grid. A span is the time from one point to the next."""

    rows: Rows
    times_h: Floats
    start_c: Floats  # of every ingot, by a guess where there is no better
    readings_c: Floats  # (time, ingot); NaN throughout for an ingot that was not measured
    # The rest are means over each span.
    fan_percent: Floats  # of the air, if the throttle were open
    throttled: Floats  # (span, segment): ln(the throttle's nominal share), cut into the segments of its curve
    inlet_c: Floats
    outlet_c: Floats  # NaN if it is not known
    guarded: Bools  # some ingot was still above critical

    @property
    def measured(self) -> Bools:
        measured: Bools = np.isfinite(self.readings_c[0])
        return measured

    @property
    def course_c(self) -> Floats:
        """(time, ingot). An ingot that was not measured is taken to cool as the others did."""
        air_c, measured = self.inlet_c.mean(), self.measured
        left = (self.readings_c - air_c)[:, measured].mean(axis=1, keepdims=True)
        return np.where(measured, self.readings_c, air_c + (self.start_c - air_c) * left / left[0])

    def part(self, first: int, stop: int) -> "Recording":
        """These spans."""
        points, spans = slice(first, stop + 1), (each[first:stop] for each in self[4:])
        return Recording(self.rows, self.times_h[points], self.course_c[first], self.readings_c[points], *spans)  # type: ignore[arg-type]

    def speeds_m_s(self, fan: FanCurve, throttle: Floats) -> Floats:
        """(..., span, 1). `throttle` is (..., segment): the true slope of ln(air) over the nominal one."""
        shares = np.exp((self.throttled * throttle[..., None, :]).sum(axis=-1, keepdims=True))
        speeds_m_s: Floats = fan.air_speed_m_s(self.fan_percent[:, None]) * shares
        return speeds_m_s


class Quality(NamedTuple):
    rms_error_k: float
    max_error_k: float
    rms_error_before_k: float  # of the uncalibrated full model


def replay(recording: Recording, physics: Physics, speeds_m_s: Floats) -> Floats:
    """The ingots (time, ingot) under the recorded air, with no look at the readings after the first."""
    rows, now_c = replace(recording.rows, physics=physics), recording.start_c
    history = [now_c]
    for hours, speed_m_s, inlet_c in zip(np.diff(recording.times_h), speeds_m_s, recording.inlet_c, strict=True):
        left_h: Values = hours
        while left_h > 0.0:
            now = rows.at(now_c, speed_m_s, inlet_c)
            step_h = min(left_h, _STEP_SHARE / float(now.decay_per_h.max()))
            middle = rows.at(now_c - 0.5 * step_h * now.rates_c_per_h, speed_m_s, inlet_c)
            now_c, left_h = now_c - step_h * middle.rates_c_per_h, left_h - step_h
        history.append(now_c)
    return np.array(history)


def errors_k(recording: Recording, physics: Physics, speeds_m_s: Floats) -> Floats:
    errors: Floats = (replay(recording, physics, speeds_m_s) - recording.readings_c)[:, recording.measured]
    return errors
