"""What earlier batches say of the chamber. The controller starts from it, checks it, and never relies on it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Constants:
    """Of the full model, from a calibration file or from the memory. They hold only together."""

    row_factors: tuple[float, ...]  # by place in a layer, the last for the rest
    natural_convection: float
    mixing_speed_m_s: float
    emissivity: float
    max_air_speed_m_s: float
    fan_exponent: float
    throttle: tuple[float, ...] = ()  # a damper's or the pulses' true slope over the nominal one, by segment
    outlet_factor: float = 1.0  # on the model's warming of the air,
    outlet_offset_k: float = 0.0  # and what the air probes add to that


@dataclass(frozen=True, slots=True)
class Survey:
    """How the places of one pattern of load stand to each other. There is an entry for each ingot."""

    factors: tuple[float, ...]  # on its loss by the model,
    emissivities: tuple[float, ...]  # and a further loss, as if by radiation
    doubts: tuple[float | None, ...]  # of its rate against the others', as a share; None if it is not covered
    falls: tuple[float, ...]  # how far it cools above critical, as a share of the most
    hottest_start_c: float  # of the surveyed loads
    start_spread_k: float  # the standard deviation of a load's start temperatures
    air_percents: tuple[float, float]  # the least and the most that were seen above critical
    batches: tuple[str, ...]  # that it rests on, as people know them
    air_shares: tuple[float, ...] = ()  # of each ingot's layer, against the others; none for a single row
    whole: bool = True  # False for a part of the surveyed load, or for another size: the air may do more, or less


@dataclass(frozen=True, slots=True)
class ProbeHabits:
    """How the chamber's probes behave on average, as the filter has it. Each `_sd` is a standard deviation."""

    air_cooling: float  # the share of its excess that air of 3 m/s takes off a probe
    air_cooling_sd: float
    delay: float  # behind the mean temperature, in standard deviations of what any probe on such an ingot may have
    delay_sd: float
    lag_share: float  # of a change of the air cooling, which shows sooner than is assumed
    lag_share_sd: float
    noise_k: float
    quick_swing_k: float  # the rms of the cold junction's swing with a period of about a quarter of an hour,
    slow_swing_k: float  # and of half an hour


@dataclass(frozen=True, slots=True)
class Recall:
    """What the memory held for one load, as its batch began."""

    constants: Constants
    doubt: float  # of the chamber's strength, for its age and for unlike loads; on top of what any change may do
    past_strength: float = 1.0  # how the chamber has usually cooled, against `constants`
    survey: Survey | None = None  # if a load of this pattern and about this size was seen
    habits: ProbeHabits | None = None
    still_air_share: float = 0.0  # of the cooling above critical that the fit puts down to radiation and buoyancy


def tupled(values: dict[str, Any]) -> dict[str, Any]:
    """From JSON, which has only lists."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in values.items()}


def recall_from_dict(saved: dict[str, Any]) -> Recall:
    """The inverse of `dataclasses.asdict`."""
    survey = Survey(**tupled(saved["survey"])) if saved["survey"] else None
    habits = ProbeHabits(**saved["habits"]) if saved.get("habits") else None
    constants, share = Constants(**tupled(saved["constants"])), saved.get("still_air_share", 0.0)
    return Recall(constants, saved["doubt"], saved["past_strength"], survey, habits, share)
