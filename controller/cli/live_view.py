"""A chamber on the terminal: a live picture, or plain lines where there is no terminal."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

Values = Mapping[str, Any]  # by the path of an OPC UA node under Chamber; None where a value is bad

_CHAMBER = ("State", "Mode", "Stage", "LeadIngot", "LimitingIngot", "Elapsed", "TimeLeft", "Fan.Command", "AlarmText")
_INGOT = ("EstimatedTemperature", "CoolingRate", "RateLimit", "ProbeStatus", "Released")
_REDRAW_S = 0.1
_LINE_EVERY_S = 1800.0  # of plant time


def paths(positions: int) -> list[str]:
    return [*_CHAMBER, *(f"Ingots.{position}.{name}" for position in range(1, positions + 1) for name in _INGOT)]


def duration(seconds: float | None) -> str:
    return "?" if seconds is None else "{}:{:02} h".format(*divmod(round(seconds / 60), 60))


def _loaded(values: Values) -> list[tuple[int, list[Any]]]:
    positions = range(1, (len(values) - len(_CHAMBER)) // len(_INGOT) + 1)
    rows = ((position, [values[f"Ingots.{position}.{name}"] for name in _INGOT]) for position in positions)
    return [(position, row) for position, row in rows if None not in row[:2]]


def _headline(values: Values) -> str:
    if values["State"] is None:
        return "The scan is not running."
    stage = f", stage {values['Stage']} of {len(_loaded(values))}" if values["Stage"] else ""
    fan = f"fan {values['Fan.Command']:.1f} %{' (manual)' if values['Mode'] == 'Manual' else ''}"
    return f"{values['State']}{stage}   {fan}   {duration(values['Elapsed'])} gone, {duration(values['TimeLeft'])} left"


def _ingots(values: Values) -> Table:
    table = Table(box=None, pad_edge=False)
    for title in ("Ingot", "°C", "°C/h"):
        table.add_column(title, justify="right", min_width=5)
    table.add_column("Share of its limit", width=24)
    table.add_column("")
    for position, (temperature_c, rate, limit, probe, released) in _loaded(values):
        notes = {
            "released": released,
            "leads": position == values["LeadIngot"],
            "caps the fan": position == values["LimitingIngot"],
            probe: probe != "Good",
        }
        bar = ProgressBar(limit, rate, complete_style="yellow", finished_style="red") if limit else ""
        noted = Text(", ".join(note for note, holds in notes.items() if holds))
        table.add_row(str(position), f"{temperature_c:.1f}", f"{rate:.1f}", bar, noted)
    return table


def _picture(values: Values) -> Group:
    total_s = (values["Elapsed"] or 0.0) + (math.inf if values["TimeLeft"] is None else values["TimeLeft"])
    progress = ProgressBar(1.0, (values["Elapsed"] or 0.0) / (total_s or 1.0), width=64, complete_style="green")
    table: list[RenderableType] = [Text(), Text(), _ingots(values)] if _loaded(values) else []
    return Group(Text(_headline(values), "bold"), progress, *table, Text(values["AlarmText"] or "", "bold red"))


@contextmanager
def chamber_view(console: Console) -> Iterator[Callable[[Values], None]]:
    """Gives a function to call with the values of `paths`, as often as there are new ones."""
    due, last = 0.0, list[Any]()

    def print_line(values: Values) -> None:
        nonlocal last
        news = [values[key] for key in ("State", "Stage", "AlarmText")] + [(values["Elapsed"] or 0) // _LINE_EVERY_S]
        if news != last:
            last = news
            ingots = "".join(f"  {row[0]:.0f} °C ({row[1]:.0f} °C/h)" for _, row in _loaded(values))
            print(f"{_headline(values)}{ingots}\n{values['AlarmText'] or ''}".strip(), flush=True)

    def redraw(values: Values) -> None:
        nonlocal due, last
        if time.monotonic() >= due or [values["State"]] != last:
            due, last = time.monotonic() + _REDRAW_S, [values["State"]]
            live.update(_picture(values), refresh=True)

    if not console.is_terminal or console.is_dumb_terminal:
        yield print_line
        return
    with Live(console=console, auto_refresh=False) as live:
        yield redraw
