"""The state as text that outlives the service.

It holds what a restart cannot measure again: the batch, what operators have done, and the ingots whose
probes are in doubt. It also keeps what the batch has learnt, which the next run checks before it relies on it.

Users keep these: a change of the format needs a new `VERSION`, and every older one must still be read.
"""

import json
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from controller.logic.batch.checkpoint_air import air_to_dict, with_air
from controller.logic.batch.checkpoint_alarms import alarms_from_list, alarms_to_list
from controller.logic.batch.state import Run, State, idle_state, worsened
from controller.logic.estimation.first_readings import Known
from controller.logic.estimation.learnt import Learnt, OfChamber, OfIngots
from controller.logic.interface.commands import Mode
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.setup import Chamber, batch_from_dict
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from controller.logic.sensing.plain import CODES, STATUSES
from controller.wording import say
from model.arrays import Floats

# 2 lacks the alarms' sources, and has the heat transfer in the published model's terms even where another was fitted.
# 1 also lacks heat numbers, notes, shelving, the fans, layers, slabs, channels, slip and heat transfer.
VERSION = 3
_UNKNOWN_AWAY_S = 8 * 3600.0  # long enough for any fall of the readings to be believed


class CheckpointError(ValueError):
    pass


def to_checkpoint(state: State) -> str:
    """A CRC-32 in hexadecimal, a space, and JSON."""
    body = json.dumps(
        {
            "version": VERSION,
            "phase": state.phase,
            "mode": state.mode,
            "manual_percent": state.manual_percent,
            "batch": asdict(state.batch) if state.batch else None,
            "outcome": state.outcome,
            "elapsed_s": state.elapsed_s,
            "tripped": state.tripped,
            "alarms": alarms_to_list(state.alarms),
            "ingots": _ingots(state.run) if state.run else None,
            "air": air_to_dict(state),
            "watching": state.watching,
            "hold_pending": bool(state.run and state.run.hold_pending),
        }
    )
    return f"{zlib.crc32(body.encode()):08x} {body}"


def _ingots(run: Run) -> dict[str, Any] | None:
    """Of the declared load. A position that was left out of it is found hot again."""
    known, geometry = run.control.worth_keeping(), run.control.geometry
    if known is None:
        return None
    declared, learnt = ~np.isin(geometry.positions, geometry.strays), None if run.misled else known.learnt

    def listed(values: Floats) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values[declared].round(4).tolist()]

    return {
        "temperatures_c": listed(known.temperatures_c),
        "sd_k": listed(known.sd_k),
        "probes": [STATUSES[code] for code in known.codes[declared]],
        "unmeasured_s": run.unmeasured_s,
        "age_s": round(known.away_s, 3),
        "slip_k": listed(known.slip_k),
        "transfer": learnt and {name: listed(values) for name, values in learnt.ingots._asdict().items()},
        "chamber": learnt and learnt.chamber._asdict(),
    }


def from_checkpoint(chamber: Chamber, text: str, away_s: float | None) -> tuple[State, tuple[Event, ...]]:
    """`away_s` is None if it is not known.

    Raises `CheckpointError`, with the cause, if the text is torn or does not fit the chamber.
    """
    checksum, _, body = text.partition(" ")
    if checksum != f"{zlib.crc32(body.encode(errors='replace')):08x}":
        raise CheckpointError(say("its checksum is wrong."))
    try:
        saved = json.loads(body)
        if saved["version"] not in range(1, VERSION + 1):
            raise CheckpointError(say("it has version {version}, from a later release.", version=saved["version"]))
        state = _state(chamber, saved, away_s)
    except CheckpointError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise CheckpointError(say("it is malformed ({error!r}).", error=error)) from None
    if state.batch is None or not state.phase.running:
        return state, ()
    name = state.batch.id
    if away_s is None and state.phase is not Phase.FAST_COOLING:
        state = worsened(state, Outcome.UNPROVEN)
    away = say("an unknown time") if away_s is None else say("{seconds:.0f} s", seconds=away_s)
    message = say("Batch {batch!s} is resumed in {phase}, after {away} away.", batch=name, phase=state.phase, away=away)
    return state, (Event(EventKind.BATCH_RESUMED, name, message),)


def _state(chamber: Chamber, saved: dict[str, Any], away_s: float | None) -> State:
    phase, batch = Phase(saved["phase"]), batch_from_dict(saved["batch"]) if saved["batch"] else None
    state = idle_state(chamber)._replace(
        phase=phase,
        mode=Mode(saved["mode"]),
        manual_percent=float(saved["manual_percent"]),
        batch=batch,
        outcome=Outcome(saved["outcome"]) if saved["outcome"] else None,
        elapsed_s=float(saved["elapsed_s"]),
        tripped=tuple(saved["tripped"]),
        alarms=alarms_from_list(saved["alarms"]),
        watching=bool(saved.get("watching")),
    )
    if batch is None or not phase.running:
        return with_air(state, saved.get("air"), away_s or 0.0)
    if (last := batch.load.ingots[-1].position) > chamber.positions:
        raise CheckpointError(
            say(
                "its load reaches position {last:d}, and the settings now end at {most:d}.",
                last=last,
                most=chamber.positions,
            )
        )
    if (last := batch.load.last_channel) > len(chamber.channel_positions):
        raise CheckpointError(
            say("its load has a probe on channel {last:d}, which the settings no longer have.", last=last)
        )
    ingots = saved["ingots"]
    unmeasured_s = (away_s or 0.0) + (float(ingots["unmeasured_s"]) if ingots else 0.0)
    known = ingots and _known(ingots, len(batch.load.ingots), _UNKNOWN_AWAY_S if away_s is None else away_s)
    run = Run.of(chamber, batch, known)._replace(
        unmeasured_s=unmeasured_s, hold_pending=bool(saved.get("hold_pending"))
    )
    state = state._replace(run=run, elapsed_s=state.elapsed_s + (away_s or 0.0))
    return with_air(state, saved.get("air"), away_s or 0.0)


def _known(ingots: dict[str, Any], count: int, away_s: float) -> Known:
    transfer = ingots.get("transfer")
    columns = [ingots["temperatures_c"], ingots["sd_k"], ingots.get("slip_k", [0.0] * count)]
    columns += [transfer.get(name, [None] * count) for name in OfIngots._fields] if transfer else []
    codes = np.array([CODES[ProbeStatus(name)] for name in ingots["probes"]])
    if any(len(column) != count for column in (codes, *columns)):
        raise CheckpointError(say("its temperatures do not fit its load."))
    temperatures_c, sd_k, slip_k, *learnt = np.array(columns, dtype=float)
    return Known(
        temperatures_c,
        sd_k,
        codes,
        slip_k,
        away_s + float(ingots.get("age_s", 0.0)),
        learnt=Learnt(OfIngots(*learnt), OfChamber(**ingots.get("chamber") or {})) if learnt else None,
    )
