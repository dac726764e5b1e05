"""The [calibration] section, and the file that it names."""

from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from controller.errors import InputError
from controller.logic.setup import Ingot, Prior
from controller.settings.base import FilePath, Section
from controller.settings.load import MAX_POSITIONS
from controller.settings.loader import read_toml, validate
from model.planning.physics import FanCurve, Physics, Rows

VERSION = 1
_LOW_PERCENTS = np.array([[3.0], [12.0]])  # where a batch usually spends its first hour
_HOT_C, _AIR_C = 500.0, 20.0
_GAIN_RANGE, _STILL_AIR_RANGE_W_M2_K = (0.3, 3.0), (0.0, 15.0)


class Calibration(Section):
    calibration_version: int = Field(ge=1, le=VERSION)
    chamber: str
    channel_width_m: float = Field(ge=0.01, le=5.0)
    row_factors: list[Annotated[float, Field(ge=0.05, le=12.0)]] = Field(min_length=1, max_length=MAX_POSITIONS)
    natural_convection: float = Field(ge=0.0, le=5.0)
    mixing_speed_m_s: float = Field(ge=0.0, le=10.0)
    emissivity: float = Field(ge=0.0, le=1.0)
    max_air_speed_m_s: float = Field(ge=0.01, le=250.0)
    fan_exponent: float = Field(ge=0.5, le=2.0)

    @property
    def physics(self) -> Physics:
        return Physics(np.array(self.row_factors), self.natural_convection, self.mixing_speed_m_s, self.emissivity)

    @property
    def fan(self) -> FanCurve:
        return FanCurve(self.max_air_speed_m_s, self.fan_exponent)

    def prior(self, ingot: Ingot, positions: int, channel_width_m: float, data_sheet_m_s: float) -> Prior:
        """The straight line from the published model to this one, at low fan speed, in a row full of such ingots."""
        shape = np.full(positions, ingot.diameter_m), np.full(positions, ingot.length_m), np.arange(1, positions + 1)
        plain, fitted = Rows(*shape, channel_width_m), Rows(*shape, channel_width_m, self.physics)
        hot_c = np.full(positions, _HOT_C)
        published = plain.at(hot_c, FanCurve(data_sheet_m_s).air_speed_m_s(_LOW_PERCENTS), _AIR_C).rates_c_per_h
        calibrated = fitted.at(hot_c, self.fan.air_speed_m_s(_LOW_PERCENTS), _AIR_C).rates_c_per_h
        gains = np.clip((calibrated[1] - calibrated[0]) / np.maximum(published[1] - published[0], 1e-6), *_GAIN_RANGE)
        still_air = (calibrated[0] - gains * published[0]) / (plain.rate_per_flux(hot_c) * (_HOT_C - _AIR_C))
        return Prior(tuple(gains.tolist()), float(np.clip(still_air.mean(), *_STILL_AIR_RANGE_W_M2_K)))


def load_calibration(path: Path) -> Calibration:
    document = read_toml(path)
    version = document.get("calibration_version")
    if version is None:
        raise InputError(f"{path}: has no calibration_version, so it is no calibration. Run ingotcool calibrate.")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{path}: has version {version}, from a newer ingotcool. Upgrade, or calibrate again.")
    return validate(document, Calibration, path)


def named_file(config: Path) -> Path | None:
    """The calibration that a settings file names, which need not exist yet."""
    section = read_toml(config).get("calibration")
    name = section.get("file") if isinstance(section, dict) else None
    return config.parent / Path(name).expanduser() if isinstance(name, str) and name else None


class CalibrationSettings(Section):
    file: FilePath

    @field_validator("file")
    @classmethod
    def _loads(cls, path: Path) -> Path:
        try:
            load_calibration(path)
        except InputError as error:
            raise ValueError(f"cannot be used: {error}") from None
        return path

    @cached_property
    def fitted(self) -> Calibration:
        return load_calibration(self.file)
