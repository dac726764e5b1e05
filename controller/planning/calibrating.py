"""What `ingotcool calibrate` works out, the file that it writes, and its table."""

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.errors import InputError
from controller.files import write_whole
from controller.logic.interface.constants import constants_of
from controller.memory.courses import recording_of
from controller.records.batches import StoredBatch, find_batch, list_batches
from controller.records.lessons import journaled_course
from controller.records.reader import opened
from controller.settings.calibration import VERSION, Calibration
from controller.settings.loader import read_toml
from controller.settings.root import Settings
from controller.terminal.printing import print_warnings
from model.planning.checking import Check, check
from model.planning.fit import Fit, fit
from model.planning.physics import TYPICAL, FanCurve
from model.planning.recording import Quality, Recording, errors_k

MOST_RMS_ERROR_K = 3.0  # at 70 °C/h, about 2.5 minutes
_USUAL_BATCHES, _RECENT_BATCHES = 3, 20
_REMARKS = {
    "row_factors": "x the published forced convection, by position; the last holds for the rest",
    "natural_convection": "share of a lone cylinder's",
    "mixing_speed_m_s": "of the loop that carries exhaust back to the front",
    "emissivity": "the metal's, times how much of the liner it sees",
    "fan_exponent": "air speed = max * (percent / 100) ** exponent",
}


class Result(NamedTuple):
    calibration: Calibration
    qualities: list[tuple[str, Quality]]  # by batch id
    check: Check
    warnings: list[str]

    @property
    def objection(self) -> str:
        if any(not quality.rms_error_k <= MOST_RMS_ERROR_K for _, quality in self.qualities):
            return f"The fit is off by over {MOST_RMS_ERROR_K:g} K rms."
        if self.check.refuted:
            return self.check.objection
        if math.isnan(self.check.error):
            return "These batches cannot tell: they are too short to try the fit on a part that it has not seen."
        return "These batches cannot tell the fan's curve: the fan ran at one speed." * (not self.check.air_varied)

    @property
    def good(self) -> bool:
        return not self.objection


def calibrate(settings: Settings, state_dir: Path, wanted: list[str], air_c: float | None) -> Result:
    """By default on the latest batches that will do. It is the memory's own fit, without what belongs to one load."""
    width_m, warnings = settings.chamber.channel_width_m, []
    recordings: list[tuple[StoredBatch, Recording]] = []
    with opened(state_dir) as db:
        recent = [batch for batch in reversed(list_batches(db, _RECENT_BATCHES)) if batch.outcome]
        for stored in [find_batch(db, name) for name in dict.fromkeys(wanted)] or recent:
            try:
                course = journaled_course(db, stored, air_c)
                recordings.append((stored, recording_of(course, stored.batch.load.ingots, width_m)))
            except InputError as error:
                if wanted:
                    raise
                warnings.append(f"{error} It is left out.")
            if not wanted and len(recordings) == _USUAL_BATCHES:
                break
    if not recordings:
        raise InputError("\n".join([*warnings, f"{state_dir}: holds no ended batch to fit. Cool a whole load first."]))
    sheet_m_s = settings.fan.max_air_speed_m_s
    chambers = fit([recording for _, recording in recordings], sheet_m_s).chambers
    latest = chambers[max(range(len(chambers)), key=lambda index: recordings[index][0].number)]
    constants = asdict(constants_of(latest, throttled=False))
    constants = {key: value for key, value in constants.items() if key in Calibration.model_fields}
    calibration = Calibration.model_construct(
        calibration_version=VERSION,
        chamber=settings.name,
        channel_width_m=width_m,
        **constants | {"row_factors": [*constants["row_factors"]]},
    )
    qualities = [
        (stored.name, _quality(recording, chamber, sheet_m_s))
        for (stored, recording), chamber in zip(recordings, chambers, strict=True)
    ]
    in_order = [recording for _, recording in sorted(recordings, key=lambda each: each[0].number)]
    return Result(calibration, qualities, check(in_order, sheet_m_s), warnings)


def _quality(recording: Recording, chamber: Fit, sheet_m_s: float) -> Quality:
    after = errors_k(recording, chamber.physics, recording.speeds_m_s(chamber.fan, chamber.throttle))
    before = errors_k(recording, TYPICAL, recording.speeds_m_s(FanCurve(sheet_m_s), np.ones_like(chamber.throttle)))
    rms_after_k, rms_before_k = (math.sqrt(np.square(each).mean()) for each in (after, before))
    return Quality(rms_after_k, float(np.abs(after).max()), rms_before_k)


def check_replaceable(path: Path) -> None:
    try:
        replaceable = not path.exists() or "calibration_version" in read_toml(path)
    except InputError:
        replaceable = False
    if not replaceable:
        raise InputError(f"{path}: exists and is no calibration, so it is left alone. Choose another --output.")


def write_calibration(result: Result, path: Path) -> None:
    """Whole or not at all, since a service may be starting."""
    lines = ["# Written by `ingotcool calibrate`. The constants hold only together: do not change one alone."]
    lines += [f"# Batch {name!r}: off by {each.rms_error_k:.2f} K rms." for name, each in result.qualities]
    for key, value in result.calibration.model_dump().items():
        remark = f"  # {_REMARKS[key]}" if key in _REMARKS else ""
        lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}{remark}")
    write_whole(path, ("\n".join(lines) + "\n").encode())


def as_json(result: Result, path: Path) -> dict[str, Any]:
    return {
        "file": str(path) if result.good else None,
        "calibration": result.calibration.model_dump(),
        "batches": [{"id": name, **quality._asdict()} for name, quality in result.qualities],
        "prediction_error_percent": None if math.isnan(result.check.error) else 100.0 * result.check.error,
        "objection": result.objection or None,
        "warnings": result.warnings,
    }


def print_result(result: Result, path: Path, config: Path, named: Path | None) -> None:
    """`named` is the calibration that the settings file names already."""
    print("Error, K:  rms  largest  rms uncalibrated  Batch")
    for name, quality in result.qualities:
        print("{:14.2f} {:8.2f} {:17.2f} ".format(*quality), name)
    print_warnings(result.warnings)
    if not result.good:
        print(
            f"\n{result.objection} So nothing was written. "
            "Check the load's sizes and the probes' order, or choose other batches with --batch."
        )
        return
    print(f"\nCooling that it was not fitted to is predicted within {100.0 * result.check.error:.1f} %.")
    print(f"The calibration is in {path}.")
    if named and named.resolve() == path.resolve():
        print("A running service takes it up at its next start.")
    else:
        relative = json.dumps(Path(os.path.relpath(path, config.parent)).as_posix(), ensure_ascii=False)
        print(f"To use it, {config} needs:\n\n[calibration]\nfile = {relative}")
