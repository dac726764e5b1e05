"""The [calibration] section, and the file that it names."""

import os
from functools import cached_property
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from controller.errors import InputError
from controller.logic.interface.recall import Constants
from controller.settings.base import FilePath, Section
from controller.settings.loader import read_toml, validate
from controller.settings.short_load import MAX_POSITIONS

VERSION = 1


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
    def constants(self) -> Constants:
        still_air = self.natural_convection, self.mixing_speed_m_s, self.emissivity
        return Constants(tuple(self.row_factors), *still_air, self.max_air_speed_m_s, self.fan_exponent)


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
    return config.parent / os.path.expanduser(name) if isinstance(name, str) and name else None  # noqa: PTH111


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
