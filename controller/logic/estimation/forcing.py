"""What drives the filters in one turn: the model at the present air, and the same as probes would feel it.

None of this is estimated. It follows from the flow, the inlet air and the last estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import moves
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import CURVE, LAGS, PROCESS
from controller.logic.interface.flow import Flow
from model.arrays import Floats, Ints
from model.properties import SECONDS_PER_HOUR

RESTING_PERCENT = 0.5  # stands in for a fan at rest, in logarithms and ratios
_RESTS_BELOW = 0.8  # x the least air
# The guard searches among these multiples of the air.
_TRIAL_FACTORS = np.array([0.02, 0.25, 0.7, 1.0, 1.05, 1.2, 1.6, 3.0, 10.0])
_HERE, _ABOVE, _LEAST, _TRIALS = 1, 2, 3, slice(4, None)  # the rows of the model's view, after the air itself
_STEP = 1.05  # for a slope
_LEAST_RISE_K = 0.01
_AIR_COOLING_AT_M_S = 3.0
_NO_MOVES = moves(np.zeros(3), np.zeros(3))


class Forcing(NamedTuple):
    """Arrays have one entry for each ingot."""

    age_s: float
    dt_s: float
    flow: Flow
    resting: bool  # no fan is at work
    a: Floats  # the model's coefficient, W/(m² K)
    a_change: Floats  # since the last turn
    a_least: Floats  # at the least air
    a_tried: Floats  # the highest that has been held for long enough to see its effect
    a_v: Floats  # its slope against ln(air speed)
    radiant: Floats  # what it would radiate to a cold liner, in the same terms
    scale: Floats  # °C/h for each W/(m² K)
    excess_k: Floats
    trial_percents: Floats
    trial_a: Floats  # (trial, ingot)
    q: Floats  # ln(the throttle's nominal share): as it is, as the ingots' probes feel it, and as the outlet's does
    q_moves: Floats  # (those three, segment), in this turn
    z: Floats  # what the air takes off a probe, for phi = 1: the excess x sqrt(speed / 3 m/s)
    z_lagged: Floats
    z_late: Floats  # lagged twice: while it is far from z, the probes have not shown the whole change
    v: float  # ln(air in %)
    v_outlet: float  # as the outlet probe feels it
    v_outlet_change: float
    v_moving: float  # how far it has moved lately, either way
    v_moved: float  # and on balance
    v_shown: float  # as far as the probes have shown what it does
    v_visited: float  # with backlash, so that a fan that only trembles reaches no new speeds
    v_new: float  # how far that has moved in this turn
    v_highest: float
    v_higher: float  # how far that has risen in this turn
    v_faster: float  # how far ln(speed) has risen in this turn, where the fan is pulsed or only just steady
    model_rise_k: float  # of the air from inlet to outlet, lagged
    model_rise_v: float  # the slope of its logarithm against ln(air speed)
    r: Floats  # the sum of the changes of the rate that were foreseen, K/s
    r_lagged: Floats
    earlier_s: float = 0.0  # for which filters ran before the last restart

    @property
    def watched_s(self) -> float:
        return self.earlier_s + self.age_s

    def still_air(self, h: Floats, g: Floats, ingots: Ints | slice = slice(None)) -> Floats:
        """The part of `h` that may be going to a cold liner, and not to the fan's air."""
        by_fan = np.clip(g, *PROCESS.usual_gains) * self.a[ingots]
        return np.asarray(np.maximum(h - by_fan, 0.0) + self.radiant[ingots])

    @property
    def q_new(self) -> float:
        """As `v_new`, where the throttle made the move."""
        return 0.0 if self.q_moves is _NO_MOVES or not self.q_moves[0].any() else self.v_new


def first_forcing(
    before: Forcing | None, geometry: Geometry, temperatures_c: Floats, flow: Flow, air_c: float, dt_s: float
) -> Forcing:
    """As if the air had always been so, except that the probes go on feeling what it was `before`."""
    now = _unlagged(geometry, temperatures_c, flow, air_c, np.zeros(len(temperatures_c)))
    return now if before is None else _with_lagged_z(now, before, dt_s)


def next_forcing(
    before: Forcing, geometry: Geometry, temperatures_c: Floats, flow: Flow, air_c: float, dt_s: float
) -> Forcing:
    now = _with_lagged_z(_unlagged(geometry, temperatures_c, flow, air_c, before.r), before, dt_s)
    probe, outlet, tried = (-math.expm1(-dt_s / lag_s) for lag_s in (LAGS.probe_s, LAGS.outlet_s, LAGS.tried_s))
    v_outlet_change = (now.v - before.v_outlet) * outlet
    v_visited = min(max(before.v_visited, now.v - LAGS.backlash), now.v + LAGS.backlash)
    if len(geometry.groups.layout.u):
        q = before.q + (now.q - before.q) * (1.0, probe, outlet)
        now = now._replace(q=q, q_moves=moves(before.q, q))
    a_tried = now.a if flow.fans_changed else before.a_tried  # other fans give other air
    return now._replace(
        age_s=before.age_s + dt_s,
        earlier_s=before.earlier_s,
        dt_s=dt_s,
        a_change=now.a - before.a,
        a_tried=np.maximum(a_tried + np.maximum(now.a - a_tried, 0.0) * tried, now.a_least),
        v_outlet=before.v_outlet + v_outlet_change,
        v_outlet_change=v_outlet_change,
        v_moving=before.v_moving * math.exp(-dt_s / LAGS.moving_s) + abs(now.v - before.v),
        v_moved=(before.v_moved + now.v - before.v) * math.exp(-dt_s / LAGS.stirred_s),
        v_shown=now.v + (before.v_shown - now.v) * math.exp(-dt_s / LAGS.shown_s),
        v_visited=v_visited,
        v_new=abs(v_visited - before.v_visited),
        v_highest=max(now.v, before.v_highest),
        v_higher=max(now.v - before.v_highest, 0.0),
        v_faster=_faster(now, before) if geometry.chamber.fan.pulses else 0.0,
        model_rise_k=before.model_rise_k * (now.model_rise_k / before.model_rise_k) ** outlet,
        r_lagged=before.r_lagged,
    )


def _faster(now: Forcing, before: Forcing) -> float:
    """The air, less the throttle's share of it, is the fan's speed."""
    near_pulses = now.flow.mean_percent < CURVE.pulses_reach * now.flow.steady_percent
    return max(float((now.v - now.q[0]) - (before.v - before.q[0])), 0.0) * near_pulses


def with_foreseen(forcing: Forcing, geometry: Geometry, change_k_s: Floats) -> Forcing:
    """Only foreseen changes of the rate count here: a revised estimate must not pass for news about the delay."""
    r = forcing.r + change_k_s
    closed = -np.expm1(-forcing.dt_s / (LAGS.rate_s + LAGS.rate_conduction * geometry.conduction_s))
    return forcing._replace(r=r, r_lagged=forcing.r_lagged + (r - forcing.r_lagged) * closed)


def with_move(first: Forcing, before: Forcing, geometry: Geometry, gains: Floats, dt_s: float) -> Forcing:
    """For a first forcing whose air has just moved: the probes have yet to show that, and it is not tried yet."""
    a_tried = before.a_tried + np.maximum(first.a - before.a_tried, 0.0) * -math.expm1(-dt_s / LAGS.tried_s)
    moved = first._replace(dt_s=dt_s, r=before.r, r_lagged=before.r_lagged, a_tried=np.maximum(a_tried, first.a_least))
    return with_foreseen(moved, geometry, first.scale * gains * (first.a - before.a) / SECONDS_PER_HOUR)


def root_of_speed(geometry: Geometry, percent: float) -> float:
    """The air cools a probe in proportion to this. It goes by the data sheet, which no fit changes."""
    return math.sqrt(geometry.chamber.fan.max_air_speed_m_s * percent / 100.0 / _AIR_COOLING_AT_M_S)


def _with_lagged_z(now: Forcing, before: Forcing, dt_s: float) -> Forcing:
    z_lagged = now.z + (before.z_lagged - now.z) * math.exp(-dt_s / LAGS.probe_s)
    return now._replace(z_lagged=z_lagged, z_late=z_lagged + (before.z_late - z_lagged) * math.exp(-dt_s / LAGS.late_s))


def _unlagged(geometry: Geometry, temperatures_c: Floats, flow: Flow, air_c: float, r: Floats) -> Forcing:
    """`a_change` is the whole of `a`, since the prior is for still air."""
    percent = max(flow.mean_percent, min(RESTING_PERCENT, 0.5 * flow.least_percent) or RESTING_PERCENT)
    working_percent = max(percent, flow.least_percent)
    trial_percents = working_percent * _TRIAL_FACTORS
    percents = np.concatenate(((flow.mean_percent, percent, _STEP * percent, flow.least_percent), trial_percents))
    view = geometry.model.view(temperatures_c, percents, flow, air_c)
    a, rises_k = view.coefficients, np.maximum(view.rise_k, _LEAST_RISE_K).tolist()
    z = view.excess_k * root_of_speed(geometry, flow.mean_percent)
    v = math.log(working_percent)
    return Forcing(
        age_s=0.0,
        dt_s=0.0,
        flow=flow,
        resting=flow.mean_percent < _RESTS_BELOW * flow.least_percent,
        a=a[0],
        a_change=a[0],
        a_least=a[_LEAST],
        a_tried=np.maximum(a[0], a[_LEAST]),
        a_v=(a[_ABOVE] - a[_HERE]) / math.log(_STEP),
        radiant=view.radiant,
        scale=view.scale,
        excess_k=view.excess_k,
        trial_percents=trial_percents,
        trial_a=a[_TRIALS],
        q=np.full(3, math.log(flow.throttle)),
        q_moves=_NO_MOVES,
        z=z,
        z_lagged=z,
        z_late=z,
        v=v,
        v_outlet=v,
        v_outlet_change=0.0,
        v_moving=0.0,
        v_moved=0.0,
        v_shown=v,
        v_visited=v,
        v_new=0.0,
        v_highest=v,
        v_higher=0.0,
        v_faster=0.0,
        model_rise_k=rises_k[_HERE],
        model_rise_v=math.log(rises_k[_ABOVE] / rises_k[_HERE], _STEP),
        r=r,
        r_lagged=r,
    )
