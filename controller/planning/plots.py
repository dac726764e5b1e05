"""The plots of `predict`, `plan` and `sweep`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from controller.errors import writing
from controller.planning.case import Case
from model.arrays import Floats
from model.planning.open_loop import Prediction
from model.planning.sweep import Design

_MAX_LEGEND = 12
_AXES = ("Air speed, m/s", "Diameter, m", "Channel width, m", "Ingots")
_LEGENDS = ("{:g} m/s", "d = {:g} m", "δ = {:g} m", "{:g} ingots")


def plot_history(case: Case, history: Prediction, path: Path, schedule: tuple[Floats, Floats] | None = None) -> None:
    """The schedule is hours and air speeds."""
    figure = Figure(figsize=(9, 6 if schedule is None else 8), layout="constrained")
    panels = figure.subplots(2 if schedule is None else 3, sharex=True)
    temperatures, rates = panels[:2]
    colours = colormaps["viridis"](np.linspace(0.0, 0.9, len(case.start_c)))
    for index, (position, colour) in enumerate(zip(case.rows.positions, colours, strict=True)):
        temperatures.plot(history.times_h, history.temperatures_c[:, index], c=colour, lw=1, label=f"Ingot {position}")
        guarded = history.temperatures_c[:, index] > case.limits.critical_c
        rates.plot(history.times_h, np.where(guarded, history.rates_c_per_h[:, index], np.nan), c=colour, lw=1)
    (air,) = temperatures.plot(history.times_h, history.air_outlet_c, c="grey", ls=":", label="Air out")
    temperatures.axhline(case.limits.critical_c, c="crimson", ls="--", lw=1)
    for limit in case.limits.rates_c_per_h:
        rates.axhline(limit, c="crimson", ls="--", lw=1)
    temperatures.legend(handles=None if len(colours) <= _MAX_LEGEND else [air], ncols=3, fontsize="small")
    temperatures.set_title(case.title, parse_math=False)
    temperatures.set_ylabel("Temperature, °C")
    rates.set(ylabel="Rate above critical, °C/h", ylim=(0.0, 1.1 * rates.get_ylim()[1]))
    if schedule is not None:
        fan = case.settings.logic.fan
        plain = fan.count == 1 and not fan.pulses and case.settings.damper is None
        panels[2].plot(schedule[0], case.fan.percent(schedule[1]), c="black", lw=1)
        panels[2].set(ylabel="Fan, %" if plain else "Air, %", ylim=(0.0, 105.0))
    panels[-1].set_xlabel("Hours")
    _save(figure, path)


def plot_sweep(case: Case, designs: Sequence[Design], path: Path) -> None:
    """Against the quantity with the most values, with a line for each combination of the others."""
    table = np.array(designs, dtype=float)
    counts = [len(np.unique(column)) for column in table.T[: len(_AXES)]]
    across = int(np.argmax(counts))
    others = [axis for axis, count in enumerate(counts) if axis != across and count > 1]
    lines: dict[tuple[float, ...], list[Floats]] = {}
    for row in table[np.argsort(table[:, across])]:
        lines.setdefault(tuple(row[others]), []).append(row)
    figure = Figure(figsize=(9, 6), layout="constrained")
    rates, times = figure.subplots(2, sharex=True)
    for key, colour in zip(sorted(lines), colormaps["viridis"](np.linspace(0.0, 0.9, len(lines))), strict=True):
        line = np.array(lines[key])
        label = ", ".join(_LEGENDS[axis].format(value) for axis, value in zip(others, key, strict=True))
        for panel, field in ((rates, "peak_rate_c_per_h"), (times, "hours_to_critical")):
            panel.plot(line[:, across], line[:, Design._fields.index(field)], c=colour, marker=".", label=label)
    for limit in case.limits.rates_c_per_h:
        rates.axhline(limit, c="crimson", ls="--", lw=1)
    if others and len(lines) <= _MAX_LEGEND:
        times.legend(ncols=2, fontsize="small")
    rates.set_title(case.title, parse_math=False)
    rates.set_ylabel("Peak rate, °C/h")
    times.set(xlabel=_AXES[across], ylabel=f"Hours to {case.limits.critical_c:g} °C")
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with writing(path):
        figure.savefig(path)
