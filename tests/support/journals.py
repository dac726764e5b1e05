"""Journals of simulated batches."""

from dataclasses import replace

from controller.logic.checkpoint import to_checkpoint
from controller.logic.commands import Start
from controller.logic.snapshot import Diagnostics, Snapshot
from controller.logic.state import idle_state
from controller.records.journal import Journal
from controller.records.schema import FILE_NAME
from tests.support.loop import Loop
from tests.support.rig import chamber_settings

START_MS = 1_780_000_000_000


def snapshot_of(loop, events=(), scans=None):
    scans = len(loop.fan) if scans is None else scans
    diagnostics = Diagnostics(scans, 0.0, 0.0, 0, None)
    return Snapshot(
        START_MS + round(scans * loop.period_s * 1000),
        True,
        loop.status,
        loop.inputs,
        loop.outputs,
        events,
        diagnostics,
    )


def journal_batch(state_dir, name="b1", *arguments, until_s=1e9, **keywords):
    """Cool a `Loop` into the journal, and return it."""
    loop = Loop(*arguments, **keywords)
    loop.state, loop.batch = idle_state(loop.chamber), replace(loop.batch, id=name)
    entries = [(snapshot_of(loop, loop.scan(Start(loop.batch, user="shift-a"))), None)]
    while loop.state.phase.running and loop.plant.time_s < until_s:
        entries.append((snapshot_of(loop, loop.scan()), None))
    write(state_dir, [*entries[:-1], (entries[-1][0], to_checkpoint(loop.state))])
    return loop


def write(state_dir, entries):
    journal = Journal(state_dir / FILE_NAME, chamber_settings())
    journal.write(entries)
    journal.close()
