"""What the fans and the damper did in a batch. It stands apart from the figure, whose library is slow to load."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from controller.logic.actuation.damper import share_at
from controller.logic.actuation.tuning import FANS
from controller.records.reader import Sample
from controller.records.report.recorded_air import air_row
from controller.wording import say
from model.arrays import Floats


class AirCourse(NamedTuple):
    """A value for each scan."""

    fan_percent: Floats
    air_percent: Floats
    damper_percent: Floats  # NaN with no damper
    pulse_s: Floats
    running_share: Floats  # of the fans; NaN if there is only one

    @staticmethod
    def row_of(sample: Sample) -> list[float]:
        readings, running = sample.readings, sample.running
        share = sum(running) / len(running) if len(running) > 1 else np.nan
        if sample.watching:
            _, fan_percent, _, damper_percent, *_ = air_row(sample)
            if "damper_command" not in readings:
                return [fan_percent, fan_percent, np.nan, 0.0, np.nan]
            return [fan_percent, fan_percent * share_at(damper_percent), damper_percent, 0.0, np.nan]
        damper_percent, pulse_s = readings.get("damper_command", np.nan), readings.get("pulse_s", 0.0)
        return [sample.fan_percent, sample.air_percent, damper_percent, pulse_s, share]


class FanHistory(NamedTuple):
    times_s: Floats
    course: AirCourse
    stages: list[tuple[float, str]]  # by time


def _turning(sample: Sample) -> list[bool]:
    return [isinstance(each, float | int) and each > FANS.standing_percent for each in sample.fans_feedback]


class Starts:
    """Counts each fan's starts in the samples that pass through `counted`."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def counted(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        before: dict[int, bool] = {}
        for sample in samples:
            for number, runs in enumerate(_turning(sample) if sample.watching else sample.running, 1):
                self._counts[number] += runs and not before.get(number)
                before[number] = runs
            yield sample

    def __str__(self) -> str:
        if len(self._counts) == 1:
            return str(self._counts[1])
        return ", ".join(
            say("{count:d} of fan {number:d}", count=count, number=number) for number, count in self._counts.items()
        )
