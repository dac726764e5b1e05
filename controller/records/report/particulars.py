"""What a certificate says of its batch besides the verdict: the load, the times and the probes."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby

from controller.logic.interface.positions import listed
from controller.logic.interface.setup import Ingot, Load, Origin
from controller.logic.interface.status import Outcome
from controller.records.batches import StoredBatch, utc
from controller.records.probes import Probe
from controller.records.report.texts import Typed, say
from controller.records.runs import Place
from model.properties import ALUMINIUM_DENSITY_KG_M3

_MOST_SIZES = 8  # that the first page lists
_ORIGINS = {
    Origin.CONTROLLED: "",
    Origin.WATCHED: say("Watched: another control had the fans as it began"),
    Origin.IMPORTED: say("Imported from a recorder's log: another control had the fans"),
}


def local(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms / 1000, UTC).astimezone()


def facts_of(stored: StoredBatch, place: Place, starts: str) -> dict[str, str]:
    batch, load = stored.batch, stored.batch.load
    facts: dict[str, str] = {
        say("Chamber"): say("{name!s} (SIMULATED: no real metal)", name=place.chamber)
        if place.simulated
        else Typed(place.chamber or ""),
        say("Origin"): _ORIGINS[batch.origin],
        say("Started"): _when(stored.started_ms),
        say("Aborted") if stored.outcome == Outcome.ABORTED else say("Ended"): _when(stored.ended_ms)
        if stored.ended_ms
        else say("Not ended"),
        say("Cast or heat numbers"): Typed(", ".join(batch.heats)) or say("None given"),
        say("Alloy"): Typed(load.alloy) or say("None given"),
        say("Load"): _sizes(load.ingots),
        say("Layers, from the bottom"): _layers(load.ingots) if load.stacked else "",
        say("By the survey"): say(
            "Ingots {positions} had no probe. Their survey is of the batches {batches!s}.",
            positions=listed(batch.surveyed_positions),
            batches=", ".join(batch.survey_batches),
        )
        if batch.survey_batches
        else "",
        say("Note"): Typed(batch.note),
        say("Fan starts"): starts,
    }
    return {name: text for name, text in facts.items() if text}


def mass_kg(load: Load) -> float:
    return ALUMINIUM_DENSITY_KG_M3 * sum(_section_m2(ingot) * ingot.length_m for ingot in load.ingots)


def further_sizes(load: Load) -> dict[str, list[int]]:
    """The positions of each size, if the first page has no room for them."""
    positions = defaultdict(list)
    for ingot in load.ingots:
        positions[f"{_size_m(ingot)} m"].append(ingot.position)
    return positions if len(positions) > _MOST_SIZES else {}


def probe_remarks(probes: Sequence[Probe]) -> list[str]:
    """On those that the batch used. They leave the verdict as it is."""
    used = [(probe, probe.registered) for probe in probes if probe.used]
    late = ", ".join(dict.fromkeys(entry.serial for probe, entry in used if entry and probe.past_due))
    worn = ", ".join(dict.fromkeys(entry.serial for probe, entry in used if entry and probe.used_up))
    uncounted = any(entry and entry.max_uses and probe.uses is None for probe, entry in used)
    unknown = sorted({probe.position for probe, entry in used if probe.position and not entry})
    remarks = {
        say("Probes overdue for calibration: {serials!s}.", serials=late): late,
        say("Probes overdue by their number of uses: {serials!s}.", serials=worn): worn,
        say("The probes' uses cannot be counted, since the journal is damaged."): uncounted,
        say("Ingots whose probe is not in the register: {positions}.", positions=listed(unknown)): unknown
        and any(probe.registered for probe in probes),
    }
    return [remark for remark, holds in remarks.items() if holds]


def _when(time_ms: int) -> str:
    there = local(time_ms)
    if not there.utcoffset():
        return Typed(f"{utc(time_ms)} UTC")
    return say(
        "{utc!s} UTC, {local!s} local time ({zone!s})", utc=utc(time_ms), local=f"{there:%F %T}", zone=f"{there:%Z}"
    )


def _section_m2(ingot: Ingot) -> float:
    return (
        ingot.width_m * ingot.thickness_m
        if ingot.width_m and ingot.thickness_m
        else math.pi * ingot.diameter_m**2 / 4.0
    )


def _size_m(ingot: Ingot) -> str:
    across = f"{ingot.thickness_m:g} × {ingot.width_m:g}" if ingot.width_m else f"{ingot.diameter_m:g}"
    return f"{across} × {ingot.length_m:g}"


def _sizes(ingots: Sequence[Ingot]) -> str:
    sizes = Counter(map(_size_m, ingots))
    if len(sizes) > _MOST_SIZES:
        return say("{count:d} ingots of {sizes:d} sizes", count=len(ingots), sizes=len(sizes))
    each = [say("{count:d} of {size} m", count=count, size=size) for size, count in sizes.items()]
    return ", ".join(each) if each[1:] else each[0]


def _layers(ingots: Sequence[Ingot]) -> str:
    layers = ([ingot.position for ingot in layer] for _, layer in groupby(ingots, lambda ingot: ingot.layer))
    spans = (
        say("{first:d} to {last:d}", first=each[0], last=each[-1]) if each[1:] else str(each[0]) for each in layers
    )
    return say("Positions {spans}", spans=", ".join(spans))
