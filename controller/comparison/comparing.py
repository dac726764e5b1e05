"""Set each watched or imported batch beside what this controller would have done with it."""

import json
import math
import sqlite3
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from controller.comparison.past import Past, Wander, past_of
from controller.comparison.promise import Basis, Figure, Promise, promised
from controller.errors import InputError
from controller.logic.interface.setup import Origin
from controller.memory.courses import recording_of
from controller.memory.learning import require_followed
from controller.records.batches import StoredBatch, list_batches
from controller.records.imports.storing import Progress
from controller.records.lessons import latest_courses
from controller.records.runs import chamber_of
from model.planning.checking import check
from model.planning.fit import fit

_FITTED, _FOR_WANDER = 4, 12  # of the latest batches of a load


class Compared(NamedTuple):
    past: Past
    promise: Promise | None
    why_not: str  # there is no promise
    power_kw: float | None  # of the fans at full speed

    @property
    def energy_kwh(self) -> float | None:
        hours = self.past.full_power_hours
        return None if hours is None or self.power_kw is None else hours * self.power_kw

    @property
    def controlled_energy_kwh(self) -> Figure | None:
        return self.promise.full_power_hours.times(self.power_kw) if self.promise and self.power_kw else None


class Total(NamedTuple):
    """Of the batches that have both an hour and a promise. Their errors are alike, so their ranges add up."""

    batches: list[Compared]
    in_kwh: bool  # the fans' power is known for every batch, even those that are not summed

    @property
    def hours(self) -> float:
        return sum(each.past.hours or 0.0 for each in self.batches)

    @property
    def controlled_hours(self) -> Figure:
        return _sum(each.promise.hours for each in self.batches if each.promise)

    @property
    def hours_saved(self) -> Figure:
        likely, low, high = self.controlled_hours
        return Figure(self.hours - likely, self.hours - high, self.hours - low)

    @property
    def energies(self) -> tuple[float, Figure] | None:
        """Then, and under this controller. In kWh if the fans' power is known, or else in hours at full power."""
        known = [
            (each.past.full_power_hours, each.promise.full_power_hours, (each.power_kw or 1.0) ** self.in_kwh)
            for each in self.batches
            if each.promise and each.past.full_power_hours is not None
        ]
        if len(known) < len(self.batches):
            return None
        return sum(then * kw for then, _, kw in known), _sum(figure.times(kw) for _, figure, kw in known)


class Comparison(NamedTuple):
    chamber: str
    simulated: bool
    batches: list[Compared]
    notes: list[str]

    @property
    def total(self) -> Total:
        summed = [each for each in self.batches if each.promise and each.past.hours is not None]
        return Total(summed, all(each.power_kw for each in self.batches))


def compare(db: sqlite3.Connection, progress: Progress[StoredBatch]) -> Comparison:
    """Raises `InputError` if the journal has no such batch."""
    theirs = [each for each in list_batches(db) if each.outcome and each.origin in (Origin.WATCHED, Origin.IMPORTED)]
    notes: list[str] = []
    by_load: dict[object, list[Past]] = {}
    for stored in progress(theirs, "Reading"):
        try:
            past = past_of(db, stored)
            by_load.setdefault((past.batch.load.ingots, past.place.simulated), []).append(past)
        except InputError as error:
            notes.append(f"{error} It is left out.")
    if not by_load:
        advice = "The journal has no batch that another control cooled. Use `ingotcool import`, or `run --shadow`."
        raise InputError("\n".join([*notes, advice]))
    found = [each for pasts in by_load.values() for each in _of_one_load(db, pasts, notes, progress)]
    found.sort(key=lambda each: each.past.stored.started_ms)
    places = [each.past.place for each in found]
    if resting := sum(bool(each.promise and each.promise.may_rest) for each in found):
        notes.append(
            f"In {resting} of the batches the fan's lowest speed may be too fast. The fan then has to rest, which "
            "takes far longer, and the first minutes can break the limit. A damper or pulses mend that."
        )
    return Comparison(places[-1].chamber, any(each.simulated for each in places), found, [*dict.fromkeys(notes)])


def _of_one_load(
    db: sqlite3.Connection, pasts: list[Past], notes: list[str], progress: Progress[Any]
) -> list[Compared]:
    pasts.sort(key=lambda each: each.stored.started_ms)
    power_kw = _rated_power_kw(db, max(each.run for each in pasts))
    try:
        basis = _basis(db, pasts)
    except InputError as error:
        notes.append(f"The logs cannot tell what this controller would do. {error}")
        return [Compared(each, None, str(error), power_kw) for each in pasts]
    if math.isnan(basis.check.error):
        notes.append("The logs are too short to try the fit on cooling that it has not seen, so the ranges are wider.")
    else:
        notes.append(f"The fit predicts cooling that it was not fitted to within {100.0 * basis.check.error:.1f} %.")
    if not basis.check.air_varied:
        notes.append("The fan ran at one speed, so the logs cannot tell how the chamber answers other speeds.")
    return [_compared(basis, each, power_kw) for each in progress(pasts, "Comparing")]


def _compared(basis: Basis, past: Past, power_kw: float | None) -> Compared:
    if not np.isfinite(past.start_c).all():
        return Compared(past, None, "Some of its ingots have no readings.", power_kw)
    promise = promised(basis, past)
    return Compared(past, promise, "" if promise else "By the model it never gets to critical.", power_kw)


def _basis(db: sqlite3.Connection, pasts: list[Past]) -> Basis:
    """From the latest batches that will do. Raises `InputError` if the fit is not to be believed."""
    ingots = pasts[0].batch.load.ingots
    if not all(ingot.probed for ingot in ingots):
        raise InputError("Some ingots have no probe, and it is slower with those until they are surveyed.")
    chamber = chamber_of(db, max(each.run for each in pasts), ingots[-1].position, calibrated=False)
    courses, causes = latest_courses(db, [each.stored for each in pasts], _FITTED)
    if not courses:
        raise InputError(causes[-1])
    recordings = [recording_of(course, ingots, chamber.channel_width_m) for _, course in courses]
    sheet_m_s = chamber.fan.max_air_speed_m_s
    if (checked := check(recordings, sheet_m_s, survey=True)).refuted:
        raise InputError(f"{checked.objection} Check the load's sizes, the columns' order and the fan's speed.")
    percents = np.concatenate([each.fan_percent for each in recordings])
    wanders = zip(*(each.wander for each in pasts[-_FOR_WANDER:]), strict=True)
    wander = Wander(*(float(np.median([*filter(math.isfinite, each)] or math.nan)) for each in wanders))
    fitted = fit(recordings, sheet_m_s, survey=True).chambers[-1]
    require_followed(recordings[-1], fitted, "The latest batch")
    return Basis(chamber, fitted, checked, (percents.min(), percents.max()), wander)


def _rated_power_kw(db: sqlite3.Connection, run: int) -> float | None:
    (text,) = db.execute("SELECT settings FROM runs WHERE id = ?", (run,)).fetchone() or ("{}",)
    try:
        return float(json.loads(text)["fan"]["rated_power_kw"])
    except (ValueError, LookupError, TypeError):
        return None


def _sum(figures: Iterable[Figure]) -> Figure:
    return Figure(*map(float, np.sum([(0.0, 0.0, 0.0), *figures], axis=0)))
