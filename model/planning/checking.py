"""Judge a fit by how it predicts data that it was not fitted to. Any smooth curve can be fitted closely."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.arrays import Floats
from model.planning.fit import Fit, fit
from model.planning.physics import TYPICAL, FanCurve
from model.planning.recording import Recording, errors_k


@dataclass(frozen=True)
class CheckTuning:
    fitted_share: float = 0.6  # of a lone batch's spans above critical
    most_error: float = 0.3  # of the fall. A cold liner alone makes a lone batch's beginning mislead by up to 0.23
    strengths: tuple[float, float] = (0.25, 4.0)  # x the data sheet's cooling; real chambers have 0.5 to 1.7
    other_air: float = 1.3  # x the least air of a span: less is one speed


CHECK = CheckTuning()


class Check(NamedTuple):
    error: float  # rms, as a share of the fall that was to be predicted. NaN if there was too little to try
    strength: float  # how fast the load cooled, against an uncalibrated chamber at the same air
    air_varied: bool

    @property
    def refuted(self) -> bool:
        return self.error > CHECK.most_error or not CHECK.strengths[0] <= self.strength <= CHECK.strengths[1]

    @property
    def objection(self) -> str:
        if self.error > CHECK.most_error:
            return f"The fit predicts the cooling that it was not fitted to {100.0 * self.error:.0f} % wrong."
        return f"The load cools {self.strength:.2g} times as fast as such a load does in that air." * self.refuted


def check(recordings: Sequence[Recording], data_sheet_m_s: float, *, survey: bool = False) -> Check:
    """The last batch is predicted from the others. With only one, its end is predicted from its beginning."""
    *earlier, last = recordings
    spans = int(np.count_nonzero(last.guarded))
    first = 0 if earlier else round(CHECK.fitted_share * spans)
    unseen, error = last.part(first, spans), np.nan
    if spans > first and (earlier or first > 1):
        chamber = fit(earlier or [last.part(0, first)], data_sheet_m_s, survey=survey).chambers[-1]
        errors = _errors_k(unseen, chamber)[-1]
        error = float(np.sqrt(np.square(errors).mean() / max(np.square(_falls_k(unseen)).mean(), 1.0)))
    airs = np.concatenate([each.fan_percent * np.exp(each.throttled.sum(axis=-1)) for each in recordings])
    return Check(
        error, _strength(last.part(0, max(spans, 1)), data_sheet_m_s), airs.max() > CHECK.other_air * airs.min()
    )


def _errors_k(recording: Recording, chamber: Fit) -> Floats:
    return errors_k(recording, chamber.physics, recording.speeds_m_s(chamber.fan, chamber.throttle))


def _falls_k(recording: Recording) -> Floats:
    return np.asarray((recording.readings_c[0] - recording.readings_c[-1])[recording.measured])


def _strength(recording: Recording, data_sheet_m_s: float) -> float:
    rows = replace(recording.rows, physics=TYPICAL)
    speeds_m_s = recording.speeds_m_s(FanCurve(data_sheet_m_s), np.ones(recording.throttled.shape[-1]))
    course_c = recording.course_c
    rates = rows.at(0.5 * (course_c[1:] + course_c[:-1]), speeds_m_s, recording.inlet_c[:, None]).rates_c_per_h
    return float(_falls_k(recording).sum() / (rates[:, recording.measured].sum(axis=1) @ np.diff(recording.times_h)))
