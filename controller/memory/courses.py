"""From a batch's scans to the coarse course that is remembered, and from that to what the fit takes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.logic.estimation.curve import moves
from controller.logic.interface.setup import Ingot
from controller.logic.interface.shapes import rows_of
from controller.memory.contents import Course
from model.arrays import Bools, Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.planning.recording import Recording
from model.properties import SECONDS_PER_HOUR

_SETTLING_S = 240.0  # the first estimates rest on a few readings, of probes that may still be warming
_GAP_S = 120.0  # what the fan did for longer than this cannot be guessed
_LEAST_S, _LEAST_FALL_K = 1800.0, 30.0
_SHORTEST_SPAN_S, _FAN_MOVE = 240.0, 0.4
_SPAN_FALL_K, _FREE_SPAN_FALL = 12.0, 0.2  # above critical, and below it as a share of the excess
_NAMED_LATE_S = 300.0  # a probe's fault is named this long after it began, at most
_LEAST_MEASURED = 0.9  # of the scans, since a link may be away now and then


class Scans(NamedTuple):
    """A batch, by scan. An ingot's temperature is its estimate, which is rid of the probe's lag and noise."""

    times_s: Floats
    air_percent: Floats
    throttle: Floats  # its nominal share
    inlet_c: Floats
    outlet_c: Floats  # NaN where it is not known
    guarded: Bools
    temperatures_c: Floats  # (scan, ingot)
    believed: Bools  # the same: its probe is good
    faulty: Bools  # its probe has failed, and not just its link

    def part(self, which: Bools | slice) -> "Scans":
        return Scans(*(each[which] for each in self))  # type: ignore[arg-type]


def course_of(scans: Scans, name: str) -> Course:
    """Of its longest stretch with no gap. Raises `InputError` if that says too little about the chamber."""
    scans = scans.part((np.diff(scans.times_s, append=np.inf) > 0.0) & (scans.times_s >= _SETTLING_S))
    # A probe that failed above critical may have been wrong for long. Later, it only ends the course.
    spoilt = scans.faulty[scans.guarded].any(axis=0)
    ended_s = scans.times_s[scans.faulty[:, ~spoilt].any(axis=1)].min(initial=np.inf)
    scans = scans.part(scans.times_s < ended_s - _NAMED_LATE_S)
    if len(scans.times_s) > 1:
        steps_s = np.diff(scans.times_s)
        starts = [0, *np.flatnonzero(steps_s > _GAP_S + np.median(steps_s)) + 1, len(scans.times_s)]
        scans = scans.part(max((slice(*ends) for ends in pairwise(starts)), key=lambda one: scans.guarded[one].sum()))
    hot = scans.part(scans.guarded)
    if (
        not len(hot.times_s)
        or np.ptp(hot.times_s) < _LEAST_S
        or np.ptp(hot.temperatures_c, axis=0).max() < _LEAST_FALL_K
    ):
        raise InputError(
            f"Batch {name} has no {_LEAST_S / 60:g} minutes on end above critical in which it cools by "
            f"{_LEAST_FALL_K:g} K."
        )
    if not (measured := ~spoilt & (scans.believed.mean(axis=0) > _LEAST_MEASURED)).any():
        raise InputError(f"Batch {name} has no probe that was sound throughout.")

    edges = _edges(scans, scans.temperatures_c[:, measured])
    spans = [scans.part(slice(first + 1, last + 1)) for first, last in pairwise(edges)]
    air_percent = np.array([_cooling_mean(span.air_percent) for span in spans])
    throttle = np.array([_cooling_mean(span.throttle) for span in spans])
    outlets_c = (span.outlet_c[np.isfinite(span.outlet_c)] for span in spans)
    return Course(
        times_h=(scans.times_s[edges] / SECONDS_PER_HOUR).round(5).tolist(),
        start_c=scans.temperatures_c[0].round(2).tolist(),
        readings_c={
            int(each): scans.temperatures_c[edges, each].round(2).tolist() for each in np.flatnonzero(measured)
        },
        fan_percent=(air_percent / throttle).round(3).tolist(),
        throttle=throttle.round(5).tolist(),
        inlet_c=[round(float(span.inlet_c.mean()), 2) for span in spans],
        outlet_c=[round(float(each.mean()), 2) if len(each) else None for each in outlets_c],
        guarded=[bool(span.guarded.mean() > 0.5) for span in spans],
    )


def recording_of(course: Course, ingots: Sequence[Ingot], channel_width_m: float) -> Recording:
    readings_c = np.full((len(course.times_h), len(ingots)), np.nan)
    readings_c[:, [*course.readings_c]] = np.transpose([*course.readings_c.values()])
    return Recording(
        rows_of(ingots, channel_width_m),
        np.array(course.times_h),
        np.array(course.start_c),
        readings_c,
        np.array(course.fan_percent),
        moves(0.0, np.log(course.throttle)),
        np.array(course.inlet_c),
        np.array(course.outlet_c, dtype=float),
        np.array(course.guarded),
    )


def _cooling_mean(airs: Floats) -> float:
    """The steady air that cools as much."""
    return float(np.mean(airs**CROSS_FLOW_EXPONENT) ** (1.0 / CROSS_FLOW_EXPONENT))


def _edges(scans: Scans, temperatures_c: Floats) -> list[int]:
    """A coarse grid, which is finer where the fan moves."""
    edges = [0]
    for index in range(1, len(scans.times_s)):
        last = edges[-1]
        excess_k = temperatures_c[last].max() - scans.inlet_c[last]
        fall_k = _SPAN_FALL_K if scans.guarded[index] else max(_FREE_SPAN_FALL * excess_k, _SPAN_FALL_K)
        moved = abs(scans.air_percent[index] - scans.air_percent[last + 1]) > _FAN_MOVE * scans.air_percent[last + 1]
        due = moved or (temperatures_c[last] - temperatures_c[index]).max() > fall_k
        ends = index == len(scans.times_s) - 1 or scans.guarded[index] != scans.guarded[index + 1]
        if ends or (due and scans.times_s[index] - scans.times_s[last] >= _SHORTEST_SPAN_S):
            edges.append(index)
    return edges
