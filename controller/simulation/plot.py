"""The plot of `ingotcool simulate`."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.errors import writing
from controller.logic.interface.events import EventKind
from controller.simulation.scored_batch import Simulation
from model.arrays import Floats

_MAX_LEGEND = 12


def plot(run: Simulation, path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    temperatures, rates, fan = figure.subplots(3, sharex=True)
    hours = run.times_s / 3600.0
    true_rates = -np.diff(run.true_c, axis=0) / np.maximum(np.diff(hours), 1e-12)[:, None]
    colours = colormaps["viridis"](np.linspace(0.0, 0.9, len(run.positions)))
    for index, (position, colour) in enumerate(zip(run.positions, colours, strict=True)):
        guarded = run.true_c[1:, index] >= run.limits.critical_c
        temperatures.plot(hours, run.true_c[:, index], color=colour, linewidth=1, label=f"Ingot {position}")
        rates.plot(hours[1:], np.where(guarded, true_rates[:, index], np.nan), color=colour, linewidth=1)
    temperatures.axhline(run.limits.critical_c, color="crimson", linestyle="--", linewidth=1)
    for _, limit in run.limits.bands:
        rates.axhline(limit, color="crimson", linestyle="--", linewidth=1)
    _draw_air(fan, hours, run)
    for time_s, event in run.events:
        if event.kind is EventKind.ALARM_RAISED:
            fan.axvline(time_s / 3600.0, color="darkorange", linewidth=1)
            fan.text(time_s / 3600.0, 0.97, event.code, rotation=90, va="top", transform=fan.get_xaxis_transform())
    if len(run.positions) <= _MAX_LEGEND:
        temperatures.legend(ncols=3, fontsize="small")
    temperatures.set_ylabel("True temperature, °C")
    rates.set_ylabel("True rate above critical, °C/h")
    fan.set_xlabel("Hours")
    with writing(path):
        figure.savefig(path)


def _draw_air(axes: Axes, hours: Floats, run: Simulation) -> None:
    pulsed = run.pulse_s > 0.0
    if len(run.starts) == 1 and run.damper_percent is None and not pulsed.any():
        axes.plot(hours, run.fan_percent, color="black", linewidth=1)
        axes.set_ylabel("Fan, %")
        return
    axes.plot(hours, np.where(pulsed, np.nan, run.fan_percent), color="grey", linewidth=1, label="Fan speed")
    if run.damper_percent is not None:
        axes.plot(hours, run.damper_percent, color="royalblue", linestyle="--", linewidth=1, label="Damper")
    if pulsed.any():
        share = run.pulse_s * 100.0 / 60.0
        axes.fill_between(hours, share, color="teal", alpha=0.25, linewidth=0, label="Pulses, share of each minute")
    axes.plot(hours, run.air_percent, color="black", linewidth=1, label="Air asked for")
    axes.set_ylabel("Air, %")
    axes.legend(fontsize="small")
