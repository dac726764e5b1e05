"""A report's plots: temperatures, rates against the limit and, if it is known, the air.

They are laid out in shares of their frame, and page.html draws them as SVG. So on any screen the curves are
stretched to fit while the text keeps its size, and the reader's own fonts show any script.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.audit.verdict import Finding, Verdict
from controller.display.display import Display
from controller.logic.interface.setup import Band
from controller.records.report.fan import FanHistory
from controller.records.report.summary import WORDS
from controller.records.report.texts import say
from model.arrays import Floats

GRID = 1000  # the steps of a path across its frame
_COLUMNS, _MOST_POINTS = 500, 30_000  # of one curve, and of one plot
_BREAK_S = 150.0  # a curve is broken where its points are further apart than this, and than is usual for it
_MOST_TICKS = 6
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#332288", "#b8860b", "#56b4e9", "#882255", "#667700", "#444")
_BY_VERDICT = {Verdict.PASS: "#7a99b0", Verdict.UNPROVEN: "#c98400", Verdict.FAIL: "#b3001b"}  # with more ingots


class Line(NamedTuple):
    label: str
    times_s: Floats
    values: Floats
    colour: str
    dashes: str = ""


class Axis(NamedTuple):
    low: float
    high: float
    step: float

    @classmethod
    def around(cls, low: float, high: float) -> "Axis":
        least = max(high - low, 0.01) / _MOST_TICKS
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * each for each in (1.0, 2.0, 5.0, 10.0) if decade * each >= least)
        first = math.floor(low / step)
        return cls(first * step, max(math.ceil(high / step), first + 1) * step, step)

    @property
    def ticks(self) -> list[float]:
        return [round(self.low + k * self.step, 6) for k in range(round((self.high - self.low) / self.step) + 1)]

    def percent(self, value: float) -> float:
        return round(100.0 * (value - self.low) / (self.high - self.low), 2)


class Plot(NamedTuple):
    title: str
    hours: Axis
    values: Axis
    paths: list[tuple[Line, str]]
    legend: dict[str, Line]
    limits: Sequence[float] = ()
    shaded_h: Sequence[tuple[float, float]] = ()
    marks_h: Sequence[float] = ()


def plots_of(
    findings: Sequence[Finding], bands: Sequence[Band], fan: FanHistory | None, display: Display
) -> list[Plot]:
    traces = [each.temperatures_c.times_s for each in findings] + ([fan.times_s] if fan else [])
    hours = Axis.around(0.0, max((float(each.max(initial=0.0)) for each in traces), default=0.0) / 3600.0)

    def plot(title: str, lines: list[Line], unit: str, limits: Sequence[float], *covered: float) -> Plot:
        zero, one = (display.convert(0.0, unit), display.convert(1.0, unit)) if unit != "%" else (0.0, 1.0)
        lines = [line._replace(values=zero + (one - zero) * line.values) for line in lines]
        limits = [zero + (one - zero) * limit for limit in limits]
        shown = np.concatenate([limits, covered, *(line.values[np.isfinite(line.values)] for line in lines)])
        values = Axis.around(0.0 if covered else float(shown.min()), float(shown.max()))
        columns = min(_COLUMNS, _MOST_POINTS // (2 * len(lines) or 1))
        paths = [(line, path) for line in lines if (path := _path(line, hours, values, columns))]
        return Plot(title, hours, values, paths, {line.label: line for line, _ in paths}, limits)

    temperatures, rates = _of_ingots(findings)
    limits = [rate for band in bands for rate in (band.max_rate_c_per_h, band.min_rate_c_per_h) if rate]
    gaps_h = sorted({(start_s / 3600.0, end_s / 3600.0) for each in findings for start_s, end_s in each.gaps_s})
    hot = say("Cooling rate above {critical:g} °C, {unit!s}", critical=bands[-1].above_c, unit=display.symbol("°C/h"))
    measured = say("Measured temperature, {unit!s}", unit=display.symbol("°C"))
    found = [
        plot(measured, temperatures, "°C", [band.above_c for band in bands])._replace(shaded_h=gaps_h),
        plot(hot, rates, "°C/h", limits, 0.0)._replace(legend={}),
    ]
    if fan:
        marks_h = [time_s / 3600.0 for time_s, _ in fan.stages]
        found.append(plot(say("Air, %"), air_lines(fan), "%", (), 100.0)._replace(marks_h=marks_h))
    return found


def plot_of(title: str, lines: list[Line], limits: Sequence[float]) -> Plot:
    """Of a few whole curves, in the units that they have."""
    hours = Axis.around(0.0, max(float(line.times_s.max()) for line in lines) / 3600.0)
    shown = np.concatenate([limits, *(line.values for line in lines)])
    values = Axis.around(float(shown.min()), float(shown.max()))
    paths = [(line, _path(line, hours, values, _COLUMNS)) for line in lines]
    return Plot(title, hours, values, paths, {line.label: line for line in lines}, limits)


def air_lines(fan: FanHistory) -> list[Line]:
    """A pulsed fan is drawn as the share of each minute for which it runs, since its pulses would run together."""
    course, times_s = fan.course, fan.times_s
    steady = np.where(course.pulse_s > 0.0, np.nan, 1.0)
    pulses = np.where(course.pulse_s > 0.0, course.pulse_s * 100.0 / 60.0, np.nan)
    others = [
        Line(say("Damper"), times_s, course.damper_percent, "royalblue", "6 3"),
        Line(say("Share of the fans that run"), times_s, 100.0 * course.running_share * steady, "seagreen", "2 2"),
        Line(say("Pulses, share of each minute"), times_s, pulses, "teal", "4 2"),
    ]
    if not (others := [line for line in others if np.isfinite(line.values).any()]):
        return [Line(say("Fan speed"), times_s, course.fan_percent, "black")]
    speed = Line(say("Fan speed"), times_s, course.fan_percent * steady, "grey")
    return [speed, *others, Line(say("Air"), times_s, course.air_percent, "black")]


def _of_ingots(findings: Sequence[Finding]) -> tuple[list[Line], list[Line]]:
    """Their temperatures and their rates. Too many to tell apart are coloured by their verdicts, the worst on top."""
    if len(findings) <= len(_COLOURS):
        styles = [(each, each.name[:40], colour) for each, colour in zip(findings, _COLOURS, strict=False)]
    else:
        styles = [
            (each, WORDS[kind], _BY_VERDICT[kind]) for kind in Verdict for each in findings if each.verdict is kind
        ]
    return (
        [Line(label, *each.temperatures_c, colour) for each, label, colour in styles],
        [Line(label, *each.rates_c_per_h, colour) for each, label, colour in styles],
    )


def _path(line: Line, hours: Axis, values: Axis, columns: int) -> str:
    """Each column of the frame keeps its lowest and its highest point, so no peak is thinned away."""
    known = np.flatnonzero(np.isfinite(line.values))
    if not len(known):
        return ""
    known = known[np.argsort(line.times_s[known], kind="stable")]
    times_s, steps_s = line.times_s[known], np.diff(line.times_s[known])
    usual_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    across = (times_s / 3600.0 - hours.low) / (hours.high - hours.low)
    down = np.clip((values.high - line.values[known]) / (values.high - values.low), -1.0, 2.0)
    pieces = np.append(0, np.cumsum(steps_s > max(_BREAK_S, 3.0 * usual_s)))
    cells = pieces * (columns + 1) + (across * columns).astype(int)
    by_height = np.lexsort((down, cells))
    firsts = np.flatnonzero(np.diff(cells, prepend=cells[0] - 1))
    kept = np.union1d(by_height[firsts], by_height[np.append(firsts[1:], len(cells)) - 1])
    points = np.rint(GRID * np.column_stack((across, down))[kept]).astype(int)
    return "".join(
        f"M{piece[0, 0]} {piece[0, 1]}l" + (" ".join(map(str, np.diff(piece, axis=0).flat)) or "0 0")
        for piece in np.split(points, np.flatnonzero(np.diff(pieces[kept])) + 1)
    )
