"""The [station] section of the plant's settings."""

from typing import Literal

from pydantic import Field

from sim_plant.section import Section


class StationSettings(Section):
    port: int = Field(default=5020, ge=0, le=65535)
    clock: Literal["lockstep", "real"] = "lockstep"
    period_s: float = Field(default=5.0, ge=0.02, le=30.0)  # of a heartbeat, in lock-step
    speed: float = Field(default=1.0, gt=0.0, le=1000.0)  # plant seconds for each real one, otherwise
