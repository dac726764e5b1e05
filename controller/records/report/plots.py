"""A report's figure: temperatures, rates against the limit and, if it is known, the air with the stages."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.audit.verdict import Finding
from controller.logic.interface.setup import Band
from controller.records.report.fan import FanHistory
from model.arrays import Floats

_MAX_POINTS, _MAX_LEGEND = 4000, 12
_LABEL_SHARE = 0.02  # of the time axis: the width of a stage's upright label
_MAX_STAGES = 40


def _thinned(times_s: Floats, values: Floats, break_s: float) -> tuple[Floats, Floats]:
    """In hours, with the line broken where the times are far apart."""
    order = np.argsort(times_s)[:: max(len(times_s) // _MAX_POINTS, 1)]
    times_s, values = times_s[order], values[order]
    steps_s = np.diff(times_s)
    breaks = np.flatnonzero(steps_s > max(break_s, 3.0 * float(np.median(steps_s)) if len(steps_s) else 0.0)) + 1
    return np.insert(times_s / 3600.0, breaks, np.nan), np.insert(values, breaks, np.nan)


def figure_png(findings: Sequence[Finding], bands: Sequence[Band], fan: FanHistory | None) -> bytes:
    figure = Figure(figsize=(9.0, 6.6 if fan else 5.6), dpi=130, layout="constrained")
    temperatures, rates, *rest = figure.subplots(3 if fan else 2, sharex=True)
    for finding, colour in zip(findings, colormaps["viridis"](np.linspace(0.0, 0.88, len(findings))), strict=True):
        label = " " + finding.name.replace("$", r"\$")[:40]  # matplotlib reads $ as mathematics, and hides a leading _
        temperatures.plot(*_thinned(*finding.temperatures_c, 150.0), color=colour, lw=1, label=label)
        rates.plot(*_thinned(*finding.rates_c_per_h, 150.0), color=colour, lw=1)
    for start_s, end_s in {gap for finding in findings for gap in finding.gaps_s}:
        temperatures.axvspan(start_s / 3600.0, end_s / 3600.0, color="orange", alpha=0.25, lw=0)
    for band in bands:
        temperatures.axhline(band.above_c, color="crimson", ls="--", lw=1)
        rates.axhline(band.max_rate_c_per_h, color="crimson", ls="--", lw=1)
        if band.min_rate_c_per_h:
            rates.axhline(band.min_rate_c_per_h, color="royalblue", ls="--", lw=1)
    if 0 < len(findings) <= _MAX_LEGEND:
        temperatures.legend(ncols=3, fontsize="small")
    temperatures.set_ylabel("Measured, °C")
    rates.set_ylabel(f"Rate above {bands[-1].above_c:g} °C, °C/h")
    rates.set_ylim(bottom=0.0, top=1.1 * rates.get_ylim()[1])
    if fan:
        _draw_air(rest[0], fan)
        _mark_stages(rest[0], fan.stages)
    figure.axes[-1].set_xlabel("Hours")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def _draw_air(axes: Axes, fan: FanHistory) -> None:
    """A pulsed fan is drawn as the share of each minute for which it runs, since its pulses would run together."""
    course = fan.course
    steady = np.where(course.pulse_s > 0.0, np.nan, 1.0)
    axes.set_ylim(0.0, 105.0)
    others = {
        "Damper": (course.damper_percent, "royalblue", "--"),
        "Share of the fans that run": (100.0 * course.running_share * steady, "seagreen", ":"),
    }
    others = {label: line for label, line in others.items() if np.isfinite(line[0]).any()}
    if not others and not course.pulse_s.any():
        axes.plot(*_thinned(fan.times_s, course.fan_percent, 150.0), color="black", lw=1)
        axes.set_ylabel("Fan, %")
        return
    lines = {
        "Fan speed": (course.fan_percent * steady, "grey", "-"),
        **others,
        "Air": (course.air_percent, "black", "-"),
    }
    for label, (values, colour, style) in lines.items():
        axes.plot(*_thinned(fan.times_s, values, 150.0), color=colour, ls=style, lw=1, label=label)
    if course.pulse_s.any():
        shares = _thinned(fan.times_s, course.pulse_s * 100.0 / 60.0, 150.0)
        axes.fill_between(*shares, color="teal", alpha=0.25, lw=0, label="Pulses, share of each minute")
    axes.set_ylabel("Air, %")
    axes.legend(fontsize="x-small")


def spread(places: Floats, apart: float, last: float) -> Floats:
    """Rising places, moved so that they are `apart` from each other and none is beyond `last`."""
    offsets = apart * np.arange(len(places))
    return np.asarray(np.minimum(np.maximum.accumulate(places - offsets), last - offsets.max(initial=0.0)) + offsets)


def _mark_stages(axes: Axes, stages: list[tuple[float, str]]) -> None:
    """The labels stand above the plot, each with a leader to its line."""
    stages = stages[:: len(stages) // _MAX_STAGES + 1]
    hours, (left, right) = np.array([time_s / 3600.0 for time_s, _ in stages]), axes.get_xlim()
    width = _LABEL_SHARE * (right - left)
    frame, leader = axes.get_xaxis_transform(), {"arrowstyle": "-", "color": "grey", "lw": 0.6, "relpos": (0.5, 0.0)}
    for (_, name), hour, place in zip(stages, hours, spread(hours, width, right - width), strict=True):
        axes.axvline(hour, color="grey", lw=0.6)
        axes.annotate(
            name,
            (hour, 1.0),
            (place, 1.12),
            frame,
            frame,
            leader | {"shrinkB": 0},
            rotation=90,
            ha="center",
            va="bottom",
            size=7,
        )
