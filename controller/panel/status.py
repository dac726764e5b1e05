"""A scan as `GET /api/status` gives it. A number that is not known is null."""

import math
from itertools import zip_longest
from typing import Any

from controller.logic.interface.process_image import FanInputs
from controller.logic.interface.setup import Batch, Recipe
from controller.logic.interface.snapshot import Snapshot
from controller.logic.interface.status import FanStatus, IngotStatus, Status
from controller.panel.alarms import described_alarm


def number(value: float | None) -> float | None:
    return round(value, 2) if value is not None and math.isfinite(value) else None


def status_of_scan(snapshot: Snapshot) -> dict[str, Any]:
    status, inputs = snapshot.status, snapshot.inputs
    return {
        "time_ms": snapshot.time_ms,
        "simulated": snapshot.simulated,
        "watching": status.watching,
        "state": status.phase,
        "mode": status.mode,
        "reason": status.reason,
        "batch": _batch(status.batch) if status.batch else None,
        "outcome": status.outcome,
        "verdict": snapshot.verdict or None,
        "elapsed_s": number(status.elapsed_s),
        "time_to_critical_s": number(status.time_to_critical_s),
        "time_left_s": number(status.time_left_s),
        "limiting_position": status.limiting_position,
        "margins_c_per_h": {name: number(size) for name, size in status.margins_c_per_h},
        "air": {
            "fan_percent": number(snapshot.outputs.fan_percent),
            "feedback_percent": number(inputs.fan_feedback.value),
            "cap_percent": number(status.fan_cap_percent),
            "manual_percent": number(status.manual_percent),
            "inlet_c": number(inputs.air_inlet.value),
            "outlet_c": number(inputs.air_outlet.value),
            "air_percent": number(status.air_percent),
            "pulse_s": number(status.pulse_s),
            "damper_percent": number(snapshot.outputs.damper_percent),
            "damper_feedback_percent": number(inputs.damper_feedback.value),
            "fans": [_fan(fan, wired) for fan, wired in zip_longest(status.fans, inputs.fans) if fan],
        },
        "readings_c": [number(reading.value) for reading in inputs.ingots],
        "as_wired_c": [number(reading.value) for reading in inputs.as_wired] or None,
        "ingots": [_ingot(ingot, status) for ingot in status.ingots],
        "tripped": status.tripped,
        "alarms": [described_alarm(alarm) for alarm in status.alarms],
    }


def described_recipe(recipe: Recipe) -> dict[str, Any]:
    return {
        "name": recipe.name,
        "bands": [{"above_c": band.above_c, "max_rate_c_per_h": band.max_rate_c_per_h} for band in recipe.bands],
        "critical_c": recipe.critical_temperature_c,
        "discharge_c": recipe.discharge_temperature_c,
    }


def guarded_limit(recipe: Recipe, temperature_c: float) -> float:
    """An ingot keeps the coolest band's limit until it is released, a little below critical."""
    return recipe.max_rate_at(max(temperature_c, recipe.critical_temperature_c))


def _batch(batch: Batch) -> dict[str, Any]:
    return {
        "id": batch.id,
        "origin": batch.origin,
        "alloy": batch.load.alloy,
        "heats": batch.heats,
        "note": batch.note,
        "recipe": described_recipe(batch.recipe),
        "diameters_m": {ingot.position: ingot.diameter_m for ingot in batch.load.ingots},
        "layers": {ingot.position: ingot.layer for ingot in batch.load.ingots} if batch.load.stacked else None,
        "from_memory": batch.recall is not None,
        "survey_batches": batch.survey_batches,
        "slabs": [ingot.position for ingot in batch.load.ingots if ingot.width_m],
    }


def _fan(fan: FanStatus, inputs: FanInputs | None) -> dict[str, Any]:
    return {
        "running": bool(fan.running),
        "failed": bool(fan.failed),
        "feedback_percent": number(inputs.feedback.value) if inputs else None,
        "run_h": number(fan.run_s / 3600.0),
        "starts": fan.starts,
        "starts_last_hour": fan.starts_last_hour,
    }


def _ingot(ingot: IngotStatus, status: Status) -> dict[str, Any]:
    recipe = status.batch.recipe if status.batch and status.phase.running and not ingot.released else None
    return {
        "position": ingot.position,
        "temperature_c": number(ingot.temperature_c),
        "rate_c_per_h": number(ingot.rate_c_per_h),
        "limit_c_per_h": number(guarded_limit(recipe, ingot.temperature_c)) if recipe else None,
        "probe": ingot.probe,
        "basis": ingot.basis,
        "released": ingot.released,
    }
