"""The fan's speed in %, from whatever a recorder wrote for it."""

import re

import numpy as np

from controller.audit.readers.channels import Channel
from controller.errors import InputError
from controller.settings.root import Settings
from model.arrays import Floats

_HERTZ = re.compile(r"(?<![a-z])(?:hz|hertz)(?![a-z])|гц", re.IGNORECASE)
_RPM = re.compile(r"(?<![a-z])(?:rpm|[u1r]/min|min-1|upm)(?![a-z])|min⁻¹|об/мин", re.IGNORECASE)
_PERCENT = re.compile(r"%|percent|pct", re.IGNORECASE)
_MAINS_HZ = (50.0, 60.0)
_RPM_FROM = 200.0  # a full speed in the settings that is higher is in rpm, and a lower one in Hz
_OVER_FULL = 1.1  # x full speed: a drive may run a little faster, and its feedback is noisy
_STRAY_SHARE = 0.01  # of the values may be failure codes


def fan_percents(
    channel: Channel, settings: Settings, full_speed: float | None, on_percent: float | None
) -> tuple[Floats, str]:
    """NaN where it is not known. Also says how the column was read."""
    values = channel.values[np.isfinite(channel.values)]
    if not len(values):
        raise InputError(f"has no speeds in {channel.name!r}. Choose another --fan-column, or give --fan-percent.")
    header = " ".join((channel.name, *channel.other_names, channel.unit))
    if full_speed is None and np.isin(values, (0.0, 1.0)).all() and not _PERCENT.search(header):
        percent = on_percent or settings.fan.max_percent
        return channel.values * percent, f"on and off, where on is {percent:g} %"
    if on_percent is not None:
        raise InputError(f"has speeds in {channel.name!r}, and not just on and off. Leave out --fan-percent.")
    top = float(np.quantile(values, 1.0 - _STRAY_SHARE))
    unit = "Hz" if _HERTZ.search(header) else "rpm" if _RPM.search(header) else "%" if _PERCENT.search(header) else ""
    if (full := full_speed or _full_speed(unit, top, settings)) is None:
        raise InputError(
            f"has speeds of up to {top:g}{f' {unit}' * bool(unit)} in {channel.name!r}. "
            "Give the value at 100 % as --fan-full-speed."
        )
    if top > _OVER_FULL * full:
        raise InputError(f"has {top:g} in {channel.name!r}, where full speed is {full:g}. Check --fan-full-speed.")
    percents = 100.0 * channel.values / full
    usable = (percents >= -100.0 * (_OVER_FULL - 1.0)) & (percents <= 100.0 * _OVER_FULL)
    told = "in %" if full == 100.0 else f"as a speed, where {full:g}{f' {unit}' * bool(unit)} is 100 %"
    return np.where(usable, percents.clip(0.0), np.nan), told


def _full_speed(unit: str, top: float, settings: Settings) -> float | None:
    """None if nothing tells. With no unit, values up to 1 may be shares or percents."""
    feedback, command = settings.signals.fan_feedback, settings.signals.fan_command
    stated = [
        each for each in (feedback and feedback.full_speed, command and command.full_speed) if each and each != 100.0
    ]
    if unit in ("Hz", "rpm") and (alike := [each for each in stated if (each >= _RPM_FROM) == (unit == "rpm")]):
        return alike[0]
    if unit == "Hz":
        return next((mains for mains in _MAINS_HZ if top <= _OVER_FULL * mains), None)
    return 100.0 if unit == "%" or (not unit and _OVER_FULL < top <= 100.0 * _OVER_FULL) else None
