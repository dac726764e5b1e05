"""Between raw values and engineering units."""

import math
from collections.abc import Callable

from controller.fieldbus.device import Raw
from controller.logic.process_image import Quality, Reading
from controller.settings.signals import FanCommand, FanFeedback, Interlock, Measurement, Temperature

_DEFAULT_FAILURE_CODES = (0x7FFF, 0x8000)  # how modules report an open or shorted sensor in a 16-bit temperature
_LIVE_MA = (3.8, 20.5)  # NAMUR NE 43: measurements lie here. Failures are signalled at 3.6 and 21 mA, or beyond
_TO_CELSIUS = {"C": (1.0, 0.0), "F": (5.0 / 9.0, -160.0 / 9.0), "K": (1.0, -273.15)}
_FAILED, _NOT_A_NUMBER = Reading.bad(Quality.SENSOR_FAILED), Reading.bad(Quality.NOT_A_NUMBER)


def decoder(signal: Measurement | Interlock) -> Callable[[Raw], Reading]:
    """All that can be is worked out here, once."""
    if isinstance(signal, Interlock):
        return lambda raw: _switch(signal, raw)
    gain, zero = 1.0, 0.0
    if isinstance(signal, Temperature):
        gain, zero = _TO_CELSIUS[signal.unit]
        zero += signal.calibration_k
    elif isinstance(signal, FanFeedback):
        gain = 100.0 / signal.full_speed
    low, high = -math.inf, math.inf
    if signal.at_4_20_ma:
        (low, high), (at_4, at_20) = _LIVE_MA, signal.at_4_20_ma
        per_ma = (at_20 - at_4) / 16.0
        gain, zero = gain * per_ma, zero + gain * (at_4 - 4.0 * per_ma)
    codes, scale, offset = _failure_codes(signal), signal.scale, signal.offset

    def decode(raw: Raw) -> Reading:
        if isinstance(raw, Quality):
            return Reading.bad(raw)
        value = raw * scale + offset
        if not math.isfinite(value):
            return _NOT_A_NUMBER
        return _FAILED if raw in codes or not low <= value <= high else Reading(value * gain + zero)

    return decode


def _failure_codes(signal: Measurement) -> frozenset[int]:
    """A code may be written signed or unsigned. Over OPC UA the width is the server's, and 16 bits is assumed."""
    usual = _DEFAULT_FAILURE_CODES if isinstance(signal, Temperature) and signal.width == 1 else ()
    codes, span = usual if signal.failure_codes is None else signal.failure_codes, 1 << (16 * signal.width)
    return frozenset(twin for code in codes for twin in (code, code % span, code % span - span))


def _switch(signal: Interlock, raw: Raw) -> Reading:
    if isinstance(raw, Quality):
        return Reading.bad(raw)
    if not math.isfinite(raw):
        return _NOT_A_NUMBER
    level = bool(raw if signal.bit is None else int(raw) >> signal.bit & 1)
    return Reading(float(level == signal.trips_when))


def fan_raw(signal: FanCommand, percent: float, min_percent: float, *, whole: bool) -> float:
    """A whole number is rounded down, which is the safe way, but not to under the fan's minimum."""

    def raw(percent: float) -> float:
        return (percent * signal.full_speed / 100.0 - signal.offset) / signal.scale

    if not whole:
        return raw(percent)
    floor = math.ceil(raw(min_percent) - 1e-9) if percent >= min_percent else -math.inf
    return max(math.floor(raw(percent) + 1e-9), floor)
