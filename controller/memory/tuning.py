"""Every number of the memory, with its unit and its reason. Doubts are standard deviations, as shares of a rate."""

from dataclasses import dataclass

DAY_MS = 86_400_000
YEAR_MS = 365 * DAY_MS


@dataclass(frozen=True)
class LearningTuning:
    same_size: float = 0.02  # in ln(size): loads that are closer than this teach one pattern
    patterns: int = 16  # the one that has gone unused the longest is forgotten
    batches_a_place: int = 3  # the latest that measured it are kept,
    batches: int = 100  # up to this many in all
    stack_survey: int = 9  # so many measured places speak for the others,
    advised_places: int = 17  # and two such surveys are advised, with one place in common
    strengths: int = 200
    most_rms_k: float = 6.0  # a batch that the model cannot follow this closely was not what it was said to be
    most_uneven: float = 2.2  # nor was one in which a place behind the front transfers this x as much as another
    disagrees: float = 0.03  # a whole survey makes the older ones void if places are off by this,
    disagreeing_share: float = 0.3  # and more than this share of them: a few may be their probes' fault
    mismatches: int = 2  # batches on end that do not fit a survey make it void too


@dataclass(frozen=True)
class RecallingTuning:
    near_size: float = 0.45  # in ln(size): a survey covers loads that are as close as this
    by_size: float = 0.12  # of a place, for each ln(size)
    by_alloy: float = 0.01  # whose surface may radiate more, or less
    least_part: float = 1.0 / 3.0  # of a stack's ingots: its survey says nothing of fewer, nor of a single layer
    by_part: float = 0.015  # in a part of the surveyed stack,
    by_new_top: float = 0.03  # and near the top of that
    by_year: float = 0.02  # and for the root of its age
    lasts_days: float = 400.0  # so a yearly survey will do
    most_doubt: float = 0.08  # a place that is less sure than this is not covered
    like_size: float = 0.15  # in ln(size): a load that is as close as this shows whether the chamber drifts
    strength_by_year: float = 0.15  # of the whole chamber
    strength_by_size: float = 0.15
    other_pattern: float = 0.2
    habit_batches: int = 5  # the latest, which speak for the probes


LEARNING, RECALLING = LearningTuning(), RecallingTuning()
