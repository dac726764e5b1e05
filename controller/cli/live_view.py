"""A chamber on the terminal: a live picture, or plain lines where there is no terminal."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from controller.logic.snapshot import Snapshot
from controller.logic.status import Status

_REDRAW_S = 0.1
_LINE_EVERY_S = 1800.0  # of plant time


def duration(seconds: float) -> str:
    return "unknown" if math.isnan(seconds) else "{}:{:02} h".format(*divmod(round(seconds / 60), 60))


def _headline(snapshot: Snapshot) -> str:
    status = snapshot.status
    stage = f", stage {status.stage} of {len(status.ingots)}" if status.stage else ""
    times = f"{duration(status.elapsed_s)} gone, {duration(status.time_left_s)} left"
    return f"{status.phase}{stage}   fan {snapshot.outputs.fan_percent:.1f} %   {times}"


def _ingots(status: Status) -> Table:
    table = Table(box=None, pad_edge=False)
    for title in ("Ingot", "°C", "°C/h"):
        table.add_column(title, justify="right", min_width=5)
    table.add_column("Share of its limit", width=24)
    table.add_column("")
    for ingot in status.ingots:
        limit = status.batch.recipe.max_rate_at(ingot.temperature_c) if status.batch else math.inf
        notes = {
            "released": ingot.released,
            "leads": ingot.position == status.lead_position,
            "caps the fan": ingot.position == status.limiting_position,
            str(ingot.probe): ingot.probe != "Good",
        }
        guarded = math.isfinite(limit + ingot.rate_c_per_h)
        bar = ProgressBar(limit, ingot.rate_c_per_h, complete_style="yellow", finished_style="red") if guarded else ""
        noted = ", ".join(note for note, holds in notes.items() if holds)
        table.add_row(str(ingot.position), f"{ingot.temperature_c:.1f}", f"{ingot.rate_c_per_h:.1f}", bar, noted)
    return table


def _picture(snapshot: Snapshot) -> Group:
    status = snapshot.status
    total_s = status.elapsed_s + status.time_left_s
    progress = ProgressBar(1.0, status.elapsed_s / total_s if total_s > 0.0 else 0.0, width=64, complete_style="green")
    alarms = (Text(f"{alarm.alarm}: {alarm.message}", "bold red") for alarm in status.alarms if alarm.active)
    table: list[RenderableType] = [Text(), Text(), _ingots(status)] if status.ingots else []
    return Group(Text(_headline(snapshot), "bold"), progress, *table, *alarms)


@contextmanager
def chamber_view(console: Console) -> Iterator[Callable[[Snapshot], None]]:
    """Gives a function to call with every snapshot."""
    due = 0.0

    def print_line(snapshot: Snapshot) -> None:
        nonlocal due
        if snapshot.status.elapsed_s >= due or any(event.kind in ("Phase", "Stage") for event in snapshot.events):
            due = (snapshot.status.elapsed_s // _LINE_EVERY_S + 1) * _LINE_EVERY_S
            ingots = "".join(f"  {i.temperature_c:.0f} °C ({i.rate_c_per_h:.0f} °C/h)" for i in snapshot.status.ingots)
            print(_headline(snapshot) + ingots, flush=True)

    def redraw(snapshot: Snapshot) -> None:
        nonlocal due
        if time.monotonic() >= due or snapshot.events:
            due = time.monotonic() + _REDRAW_S
            live.update(_picture(snapshot), refresh=True)

    if not console.is_terminal or console.is_dumb_terminal:
        yield print_line
        return
    with Live(console=console, auto_refresh=False) as live:
        yield redraw
