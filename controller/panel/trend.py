"""A batch's trend from the journal, thinned to what a screen can show. Zooming in reads the same number of scans."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from controller.logic.interface.events import EventKind
from controller.logic.interface.setup import Batch, Origin, Recipe
from controller.panel.status import described_recipe, guarded_limit, number
from controller.records.batches import StoredBatch
from controller.records.reader import Sample, StoredEvent

MAX_POINTS = 600  # about one for every two pixels
_MAX_INGOT_POINTS = 30_000  # so that a large load has fewer points, and takes no more time or memory
_MAX_MARKERS = 200
_MARKED = (
    EventKind.ALARM_RAISED,
    EventKind.COMMAND,
    EventKind.PHASE,
    EventKind.PROBE,
    EventKind.BATCH_RESUMED,
    EventKind.CONTROL,
)


class _Point(NamedTuple):
    elapsed_s: float
    temperatures_c: list[float | None]
    rates_c_per_h: list[float | None]
    limit_c_per_h: float | None = None  # the strictest between the coolest guarded ingot and the hottest
    fan_percent: float | None = None
    feedback_percent: float | None = None
    inlet_c: float | None = None
    outlet_c: float | None = None
    air_percent: float | None = None
    damper_percent: float | None = None
    pulse_s: float | None = None  # only while the fan is pulsed
    running: list[bool] | None = None  # only where there are several fans


def trend_of(db: sqlite3.Connection, stored: StoredBatch, from_s: float, to_s: float) -> dict[str, Any]:
    """The span is in the batch's elapsed time. Each series has an entry for each of `elapsed_s`."""
    batch = stored.batch
    most = min(MAX_POINTS, _MAX_INGOT_POINTS // len(batch.load.ingots))
    points = list(_points(stored.thinned(db, from_s, to_s, most), batch))
    series = {name: [getattr(point, name) for point in points] for name in _Point._fields}
    for name in ("temperatures_c", "rates_c_per_h"):  # one series for each ingot
        series[name] = [[values[index] for values in series[name]] for index in range(len(batch.load.ingots))]
    return {
        "number": stored.number,
        "id": stored.name,
        "started_ms": stored.started_ms,
        "ended": stored.ended_ms is not None,
        "recipe": described_recipe(batch.recipe),
        "positions": [ingot.position for ingot in batch.load.ingots],
        "events": _markers(stored.events(db), from_s, to_s),
        **series,
    }


def _points(samples: Iterable[Sample], batch: Batch) -> Iterator[_Point]:
    before = None
    for sample in samples:
        if before and sample.elapsed_s <= before.elapsed_s:
            continue
        if before and sample.run != before.run:  # the service was away, and no line may bridge that
            unknown: list[float | None] = [None] * len(batch.load.ingots)
            yield _Point((before.elapsed_s + sample.elapsed_s) / 2, unknown, unknown)
        yield _point(sample, batch)
        before = sample


def _point(sample: Sample, batch: Batch) -> _Point:
    estimates = [sample.estimates.get(ingot.position) for ingot in batch.load.ingots]
    guarded_c = [each.temperature_c for each in estimates if each and each.temperature_c and not each.released]
    readings = (sample.readings.get(key) for key in ("fan_feedback", "air_inlet", "air_outlet"))
    feedback, inlet_c, outlet_c = (None if isinstance(reading, str) else reading for reading in readings)
    temperatures_c = [each.temperature_c if each else None for each in estimates]
    if batch.origin is Origin.IMPORTED:  # it has no estimates
        stored = (sample.readings["ingots"][ingot.position - 1] for ingot in batch.load.ingots)
        temperatures_c = [None if isinstance(reading, str) else reading for reading in stored]
    return _Point(
        sample.elapsed_s,
        temperatures_c,
        [each.rate_c_per_h if each else None for each in estimates],
        _strictest_limit(batch.recipe, min(guarded_c), max(guarded_c)) if guarded_c else None,
        number(sample.fan_percent),
        feedback,
        inlet_c,
        outlet_c,
        number(sample.air_percent),
        number(sample.readings.get("damper_command")),
        number(sample.readings.get("pulse_s")),
        sample.running if len(sample.running) > 1 else None,
    )


def _strictest_limit(recipe: Recipe, coolest_c: float, hottest_c: float) -> float:
    entered = (band.max_rate_c_per_h for band in recipe.bands if coolest_c < band.above_c <= hottest_c)
    return min([guarded_limit(recipe, coolest_c), *entered])


def _markers(events: list[StoredEvent], from_s: float, to_s: float) -> list[dict[str, Any]]:
    marked = [each for each in events if each.kind in _MARKED and not each.refusal and from_s <= each.elapsed_s <= to_s]
    keys = ("elapsed_s", "kind", "code", "message", "user")
    return [{key: getattr(event, key) for key in keys} for event in marked[-_MAX_MARKERS:]]
