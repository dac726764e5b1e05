"""What `ingotcool memory` does, and tells of it."""

import sys
import time
from pathlib import Path

from controller.errors import InputError
from controller.memory import account, file
from controller.records.batches import find_batch
from controller.records.lessons import rebuild
from controller.records.reader import opened
from controller.terminal.printing import print_json

_FEWEST_PROBES, _USUAL_PROBES = 2, 4


def print_memory(state_dir: Path, probes: int | None, as_json: bool) -> None:
    """With no number of `probes`, the advice is for about as many as the last batch had."""
    try:
        held, now_ms = file.read_memory(state_dir), time.time_ns() // 1_000_000
    except file.DamagedError as error:
        raise InputError(f"{error} Give --rebuild to learn it anew from the journal.") from None
    loads = [
        (pattern, probes or min(max(len(pattern.lessons[-1].course.readings_c), _FEWEST_PROBES), _USUAL_PROBES))
        for pattern in reversed(held.patterns)
    ]
    if as_json:
        print_json({"loads": [account.pattern_as_json(held, *each, now_ms) for each in loads]})
        return
    told = ("\n  ".join(account.pattern_in_words(held, *each, now_ms)) for each in loads)
    print("\n\n".join(told) or "Nothing is remembered yet. Each batch that ends well adds to the memory by itself.")


def clear_memory(state_dir: Path, as_json: bool) -> None:
    with file.only_writer(state_dir):
        aside = file.set_aside(state_dir, "cleared")
    if as_json:
        print_json({"loads": [], "set_aside": aside and str(aside)})
    elif aside:
        print(f"The memory is cleared from the next Start on. To undo that, rename {aside} to {file.FILE_NAME}.")
    else:
        print("Nothing was remembered.")


def rebuild_memory(state_dir: Path, since: str | None) -> None:
    with opened(state_dir) as db:
        for told in rebuild(db, state_dir, find_batch(db, since).number if since else 1):
            print(told, file=sys.stderr)
