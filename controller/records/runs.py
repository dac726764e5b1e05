"""What the journal says of the service's runs."""

import json
import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.logic.interface.recall import Constants, tupled
from controller.logic.interface.setup import Chamber
from controller.settings.calibration import load_calibration
from controller.settings.chamber import ChamberSettings, DamperSettings, FanSettings
from controller.wording import say


def chamber_of(db: sqlite3.Connection, run: int, positions: int, *, calibrated: bool = True) -> Chamber:
    """From the settings that the service ran with. Only the sections that the control depends on are read."""
    (text,) = db.execute("SELECT settings FROM runs WHERE id = ?", (run,)).fetchone() or ("{}",)
    try:
        saved = json.loads(text)
        chamber, fan = ChamberSettings(**saved["chamber"]), FanSettings(**saved["fan"]).to_logic()
        damper = DamperSettings(**saved["damper"]).to_logic() if saved.get("damper") else None
        named = calibrated and saved["calibration"]
        constants = _constants(named) if named else None
    except (ValueError, LookupError, TypeError):
        raise InputError(
            say("The settings that the batch ran with cannot be read from the journal. Try a backup.")
        ) from None
    tolerance_k, limit_c = chamber.probe_tolerance_k, chamber.max_exhaust_temperature_c
    return Chamber(
        "journaled", positions, chamber.channel_width_m, fan, tolerance_k, limit_c, (), {}, constants, damper
    )


def _constants(calibration: dict[str, Any]) -> Constants:
    """A problem file has them in place of their file's name."""
    if "constants" not in calibration:
        return load_calibration(Path(calibration["file"])).constants
    return Constants(**tupled(calibration["constants"]))


class Place(NamedTuple):
    chamber: str
    simulated: bool
    probe_tolerance_k: float  # the most that any of its runs was set to


def ran_in(db: sqlite3.Connection, batch: int) -> Place:
    query = """
        SELECT max(chamber), max(simulated),
            max(CASE WHEN json_valid(settings) THEN 0.0 + json_extract(settings, '$.chamber.probe_tolerance_k') END)
        FROM runs WHERE id IN (SELECT run FROM events WHERE batch = ?)"""
    chamber, simulated, tolerance_k = db.execute(query, (batch,)).fetchone()
    return Place(chamber, bool(simulated), tolerance_k or 0.0)
