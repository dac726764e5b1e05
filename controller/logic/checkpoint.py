"""The state as text that outlives the service.

It holds what a restart cannot measure again: the batch, what operators have done, and the ingots whose
probes are in doubt. Heat transfer is left out and learnt afresh, since the chamber may have changed.

Users keep these: a change of the format needs a new `VERSION`, and every older one must still be read.
"""

import json
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from controller.logic.alarm_catalogue import Alarm
from controller.logic.alarms import AlarmState
from controller.logic.commands import Mode
from controller.logic.events import Event, EventKind
from controller.logic.first_readings import Memory
from controller.logic.probes import CODES, STATUSES
from controller.logic.setup import Chamber, batch_from_dict
from controller.logic.state import Run, State
from controller.logic.status import AlarmStatus, Outcome, Phase, ProbeStatus

VERSION = 1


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
            "alarms": [alarm.status._asdict() for alarm in state.alarms.values()],
            "ingots": _ingots(state.run) if state.run else None,
        }
    )
    return f"{zlib.crc32(body.encode()):08x} {body}"


def _ingots(run: Run) -> dict[str, Any] | None:
    memory = run.memory
    if tracking := run.tracking:
        estimate, probes = tracking.estimate, tracking.probes
        memory = Memory(estimate.temperatures_c + probes.doubt_k, estimate.temperature_sd_k, probes.codes, 0.0)
    if memory is None:
        return None
    return {
        "temperatures_c": memory.temperatures_c.round(3).tolist(),
        "sd_k": memory.sd_k.round(3).tolist(),
        "probes": [STATUSES[code] for code in memory.codes],
        "unmeasured_s": run.unmeasured_s,
    }


def from_checkpoint(chamber: Chamber, text: str, away_s: float) -> tuple[State, tuple[Event, ...]]:
    """Raises `CheckpointError`, with the cause, if the text is torn or does not fit the chamber."""
    checksum, _, body = text.partition(" ")
    if checksum != f"{zlib.crc32(body.encode(errors='replace')):08x}":
        raise CheckpointError("its checksum is wrong.")
    try:
        saved = json.loads(body)
        if saved["version"] != VERSION:
            raise CheckpointError(f"it has version {saved['version']}, from a later release.")
        state = _state(chamber, saved, away_s)
    except CheckpointError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise CheckpointError(f"it is malformed ({error!r}).") from None
    if state.batch is None or not state.phase.running:
        return state, ()
    message = f"Batch {state.batch.id} is resumed in {state.phase}, after {away_s:.0f} s away."
    return state, (Event(EventKind.BATCH_RESUMED, state.batch.id, message),)


def _state(chamber: Chamber, saved: dict[str, Any], away_s: float) -> State:
    phase, batch = Phase(saved["phase"]), batch_from_dict(saved["batch"]) if saved["batch"] else None
    statuses = (AlarmStatus(**{**alarm, "alarm": Alarm(alarm["alarm"])}) for alarm in saved["alarms"])
    state = State(
        chamber,
        phase=phase,
        mode=Mode(saved["mode"]),
        manual_percent=float(saved["manual_percent"]),
        batch=batch,
        outcome=Outcome(saved["outcome"]) if saved["outcome"] else None,
        elapsed_s=float(saved["elapsed_s"]),
        tripped=tuple(saved["tripped"]),
        alarms={status.alarm: AlarmState(status, None) for status in statuses},
    )
    if batch is None or not phase.running:
        return state
    if (last := batch.load.ingots[-1].position) > chamber.positions:
        raise CheckpointError(f"its load reaches position {last}, and the settings now end at {chamber.positions}.")
    run = Run.of(chamber, batch)._replace(unmeasured_s=away_s)
    if ingots := saved["ingots"]:
        temperatures_c, sd_k = np.array([ingots["temperatures_c"], ingots["sd_k"]], dtype=float)
        codes = np.array([CODES[ProbeStatus(name)] for name in ingots["probes"]])
        if not len(codes) == len(sd_k) == len(batch.load.ingots) or not math.isfinite((temperatures_c + sd_k).sum()):
            raise CheckpointError("its temperatures do not fit its load.")
        memory = Memory(temperatures_c, sd_k, codes, away_s)
        run = run._replace(memory=memory, unmeasured_s=away_s + float(ingots["unmeasured_s"]))
    return state._replace(run=run, elapsed_s=state.elapsed_s + away_s)
