"""What `ingotcool plan` takes from the memory, beside the model."""

import time
from pathlib import Path

from controller.errors import InputError
from controller.memory.advice import Advice, advice_for
from controller.memory.contents import Memory
from controller.memory.file import read_memory
from controller.memory.recalling import nearest
from controller.planning.case import Case, plant_to_plan


def memory_to_plan(state_dir: Path, *, given: bool) -> tuple[Memory, list[str]]:
    """With warnings. A plan can do without a memory, but a folder that was named must exist."""
    if given and not state_dir.is_dir():
        raise InputError(f"{state_dir}: is no folder. Give the service's --state-dir, or leave it out.")
    try:
        return read_memory(state_dir), []
    except InputError as error:
        return Memory(), [f"{error} The plan does without it."]


def unused_warnings(case: Case, memory: Memory) -> list[str]:
    if not memory.patterns or case.batch.recall:
        return []
    return ["The memory is not used: it was learnt with another channel, fans or damper, or by a lock-step run."]


def probe_advice(case: Case, memory: Memory) -> Advice | None:
    """For as many probes as the load has. None if every ingot has one."""
    load, now_ms = case.batch.load, time.time_ns() // 1_000_000
    if (probes := sum(ingot.probed for ingot in load.ingots)) in (0, len(load.ingots)):
        return None
    return advice_for(nearest(memory, plant_to_plan(case.settings), load, now_ms), load, probes, now_ms)
