"""Fit the full model to recorded batches, by Gauss-Newton on each measured ingot's rate in each span.

One batch cannot tell every constant apart, so each is tied loosely to its typical value. The batches share the
constants. What may differ between them is fitted for each alone, so that it does not leak into the constants:

    a rate = the model's, in a chamber of that batch's strength, x (1 + its span's share + its ingot's share)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints
from model.heat_transfer import radiation
from model.planning.physics import TYPICAL, FanCurve, Physics
from model.planning.recording import Recording
from model.planning.stack import STACK, StackPrior


@dataclass(frozen=True)
class FitTuning:
    """Standard deviations, as shares or of logarithms unless they have a unit."""

    constants: tuple[float, ...] = (1.0, 1.0, 1.0, 0.3, 0.2, 0.5)  # in the order of the indices below
    outlet: float = 0.15  # the model's warming of the air, since a liner takes heat and gives it back,
    outlet_k: float = 1.5  # and the offset of the two air probes
    row_factor: float = 0.2
    throttle: float = 0.5
    reach: float = 3.0  # no constant strays further than this many
    own_factor: float = 0.08  # of each place in a single row. `stack.py` has those of a stack
    own_emissivity: float = 0.012
    # From batch to batch, of the air, the transfer and the loss in still air. Large changes are rare but not ruled out.
    strength: tuple[float, float, float] = (0.05, 0.03, 0.05)
    unchecked_strength: float = 0.2  # with no outlet probe to show such a change
    batch_outlet: float = 0.025
    load: float = 0.0125  # of one ingot: two loads differ by up to 3 %
    span: float = 0.04  # of all ingots in one span, by draughts and by the model's error
    reading_k: float = 0.2  # of the fall in a span
    guarded: float = 0.008  # of one rate,
    free: float = 0.04  # and at full fan, where it matters less
    span_outlet: float = 0.05
    liner: float = 0.3  # on top of that at first, while a liner warms,
    liner_h: float = 0.3  # which takes about this long


FIT = FitTuning()
OWN_ROWS = 4  # in a tube bank the rows behind these are alike
_NATURAL, _MIXING, _EMISSIVITY, _TOP, _EXPONENT, _TRANSFER, _OUTLET, _OUTLET_K = range(8)
_ROWS = slice(8, 8 + OWN_ROWS)
_STRENGTHS = 3
_NUDGE = 1e-4
_ROUNDS, _LONGEST_STEP, _DONE = 25, 0.5, 0.004
_LEAST_THROTTLE_SLOPE = 0.1
_LEAST_EXCESS_K, _LEAST_RISE_K = 5.0, 1.0


class Fit(NamedTuple):
    """The chamber as it was in one batch."""

    physics: Physics
    fan: FanCurve
    throttle: Floats  # by segment: the true slope of ln(air) over the nominal one
    outlet_factor: float  # on the model's warming of the air,
    outlet_offset_k: float  # and what the air probes add to that


class Fitted(NamedTuple):
    chambers: list[Fit]  # for each recording
    doubts: Floats  # of each place's rate against the others', in a load to come; infinite where nothing speaks for it
    misfits: list[Floats]  # for each recording: by what share each ingot stood out from its place; NaN if unmeasured


class _Constants:
    """The chamber-wide unknowns. Each is a logarithm of its ratio to the typical value, or an offset."""

    def __init__(self, data_sheet_m_s: float, segments: int, layers: Ints | None) -> None:
        """`layers` has each ingot's, from 0, if their shares of the air are to be fitted."""
        self._data_sheet_m_s, self._layers = data_sheet_m_s, layers
        self._throttle = slice(_ROWS.stop, _ROWS.stop + segments)
        several = [FIT.row_factor] * OWN_ROWS + [FIT.throttle] * segments
        several += [] if layers is None else [STACK.air_share] * (layers[-1] + 1)
        self.sd = np.array([*FIT.constants, FIT.outlet, FIT.outlet_k, *several])
        self.by_strength = np.zeros((len(self.sd), _STRENGTHS))
        self.by_strength[[_TOP, _TRANSFER, _NATURAL, _EMISSIVITY], [0, 1, 2, 2]] = 1.0

    def chamber(self, values: Floats) -> Fit:
        """`values` is (..., constant)."""
        ratios = np.exp(values)[..., None, :] if values.ndim > 1 else np.exp(values)

        def one(index: int) -> Floats:
            return ratios[..., index, None] if values.ndim > 1 else ratios[index]

        rows = TYPICAL.row_factors[np.minimum(np.arange(OWN_ROWS), len(TYPICAL.row_factors) - 1)]
        physics = Physics(
            rows * one(_TRANSFER) * ratios[..., _ROWS],
            TYPICAL.natural_convection * one(_NATURAL),
            TYPICAL.mixing_speed_m_s * one(_MIXING),
            TYPICAL.emissivity * one(_EMISSIVITY),
            None if self._layers is None else ratios[..., self._throttle.stop + self._layers],
        )
        fan = FanCurve(self._data_sheet_m_s * one(_TOP), one(_EXPONENT))
        throttle = np.maximum(1.0 + values[..., self._throttle], _LEAST_THROTTLE_SLOPE)
        return Fit(physics, fan, throttle, one(_OUTLET), np.log(one(_OUTLET_K)))  # type: ignore[arg-type]


class _Equations(NamedTuple):
    """One batch's, each divided by its noise: errors = shared @ a step of those + local @ the local unknowns."""

    errors: Floats
    shared: Floats
    columns: list[int]  # which of the shared unknowns
    local: Floats  # its strengths first, and its ingots' shares last
    local_sd: Floats
    leverage: Floats  # (ingot, constants and then its own two): on its usual rate above critical, as a share
    noise: Floats  # (span, measured ingot)
    temperatures_c: Floats  # with better guesses for the ingots that were not measured


def fit(recordings: Sequence[Recording], data_sheet_m_s: float, *, survey: bool = False) -> Fitted:
    """A survey also fits each place's own departure from the model. Its recordings must be of one pattern."""
    rows = recordings[0].rows
    stack = StackPrior.of(rows) if survey and len(rows.fronts) > 1 else None
    layers = np.searchsorted(rows.fronts, rows.front_of) if stack else None
    constants = _Constants(data_sheet_m_s, recordings[0].throttled.shape[-1], layers)
    wide, places = len(constants.sd), len(rows.positions) * survey
    shared, strengths = np.zeros(wide + 2 * places), np.zeros((len(recordings), _STRENGTHS))
    reach = np.append(FIT.reach * constants.sd, np.full(2 * places, np.inf))
    courses = [each.course_c for each in recordings]
    for _ in range(_ROUNDS):
        batches = [_equations(*each, constants, shared) for each in zip(recordings, courses, strengths, strict=True)]
        precision = _prior_precision(constants.sd, places, stack)
        step, locals_, covariance = _solved(batches, precision, shared, strengths, reach)
        moved = np.array([each[:_STRENGTHS] for each in locals_]) - strengths
        longest = max(np.abs(np.delete(step, _OUTLET_K)).max(), np.abs(moved).max())
        share = min(_LONGEST_STEP / max(longest, _DONE), 1.0)
        before = shared
        shared, strengths = (shared + share * step).clip(-reach, reach), strengths + share * moved
        courses = [each.temperatures_c for each in batches]
        if stack and share == 1.0:  # far from the fit, the model's error would pass for remainders
            own = slice(wide, wide + places)
            stack = stack.learnt(shared[own], covariance[own, own])
        if max(np.abs(shared - before).max(), np.abs(moved).max()) < _DONE:
            break

    def chamber(strength: Floats) -> Fit:
        made = constants.chamber(shared[:wide] + constants.by_strength @ strength)
        if not survey:
            return made
        factors, emissivities = shared[wide:].reshape(2, places)
        return made._replace(physics=replace(made.physics, own_factors=1.0 + factors, own_emissivities=emissivities))

    misfits = [_by_ingot(each, local[-each.measured.sum() :]) for each, local in zip(recordings, locals_, strict=True)]
    doubts = np.empty(0)
    if survey:
        scatter = [_scatter(*each, step) for each in zip(recordings, batches, locals_, strict=True)]
        doubts = _doubts(covariance, batches[-1].leverage, np.array(misfits), np.array(scatter))
        doubts = np.where(bool(stack) | np.isfinite(misfits).any(axis=0), doubts, np.inf)
    return Fitted([chamber(each) for each in strengths], doubts, misfits)


def _prior_precision(sd: Floats, places: int, stack: StackPrior | None) -> Floats:
    """Of the constants, then each place's factor, and then its emissivity."""
    precision = np.diag(np.append(sd, np.repeat((FIT.own_factor, FIT.own_emissivity), places)) ** -2.0)
    for index, covariance in enumerate((stack.factors, stack.emissivities) if stack else ()):
        own = slice(len(sd) + index * places, len(sd) + (index + 1) * places)
        precision[own, own] = np.linalg.inv(covariance)
    return precision


def _equations(
    recording: Recording, course_c: Floats, strength: Floats, constants: _Constants, shared: Floats
) -> _Equations:
    wide, measured, hours = len(constants.sd), recording.measured, np.diff(recording.times_h)[:, None]
    inlet_c, own = recording.inlet_c[:, None], shared[wide:].reshape(2, -1)
    factors, emissivities = own if own.size else (0.0, 0.0)
    excess_k = np.sqrt(np.maximum((course_c[1:] - inlet_c) * (course_c[:-1] - inlet_c), _LEAST_EXCESS_K**2))
    middle_c = inlet_c + excess_k

    # The first case is the present guess, and each further one has one constant nudged.
    cases = constants.chamber(shared[:wide] + constants.by_strength @ strength + _NUDGE * np.eye(wide + 1, wide, -1))
    rows = replace(recording.rows, physics=cases.physics)
    now = rows.at(middle_c, recording.speeds_m_s(cases.fan, cases.throttle), inlet_c)
    radiant = radiation(middle_c, inlet_c, 1.0) * excess_k * rows.rate_per_flux(middle_c)
    rates = now.rates_c_per_h * (1.0 + factors) + radiant * emissivities
    rises_k = ((now.outlet_c - inlet_c) * cases.outlet_factor + cases.outlet_offset_k)[..., 0]

    seen, expected = (-np.diff(course_c, axis=0) / hours)[:, measured], rates[0][:, measured]
    relative = np.where(recording.guarded, FIT.guarded, FIT.free)[:, None]
    noise = np.hypot(relative * np.abs(seen).max(axis=1, keepdims=True), FIT.reading_k / hours) * np.ones_like(seen)
    seen_rise_k = recording.outlet_c - recording.inlet_c
    usable = seen_rise_k > _LEAST_RISE_K
    warming = FIT.liner * np.exp(recording.times_h[:-1] / -FIT.liner_h)
    rise_noise_k = ((FIT.span_outlet + warming) * seen_rise_k + FIT.reading_k)[usable]

    def stacked(of_rates: Floats, of_rises: Floats | None = None) -> Floats:
        """From (span, measured ingot, unknown) and (span, unknown)."""
        below = np.zeros((usable.sum(), of_rates.shape[-1])) if of_rises is None else of_rises[usable]
        return np.vstack(((of_rates / noise[..., None]).reshape(seen.size, -1), below / rise_noise_k[:, None]))

    by_constant = stacked(
        np.moveaxis(rates[1:] - rates[0], 0, -1)[:, measured] / _NUDGE, (rises_k[1:] - rises_k[0]).T / _NUDGE
    )
    each_ingot, each_span = np.eye(measured.sum()), np.eye(len(seen))[:, None]
    by_own = [stacked(each[:, measured, None] * each_ingot) for each in (now.rates_c_per_h[0], radiant) if own.size]
    local = (
        by_constant @ constants.by_strength,
        stacked(0.0 * seen[..., None], rises_k[0][:, None]),
        stacked(expected[..., None] * each_span),
        stacked(expected[..., None] * each_ingot),
    )
    usual = np.array(FIT.strength) if usable.any() else FIT.unchecked_strength
    strength_sd = np.sqrt(usual**2 + 0.5 * strength**2)  # which makes its prior long-tailed

    # The others fall as the model says, x what the measured ones did against it.
    pace = np.abs(seen).sum(axis=1, keepdims=True) / np.abs(expected).sum(axis=1, keepdims=True)
    guessed_c = [recording.start_c]
    for kept, air_c in zip(np.exp(-pace * rates[0] * hours / excess_k), recording.inlet_c, strict=True):
        guessed_c.append(air_c + (guessed_c[-1] - air_c) * kept)
    guarded = recording.guarded | ~recording.guarded.any()
    effects = np.concatenate(((rates[1:] - rates[0]) / _NUDGE, [now.rates_c_per_h[0], radiant]))
    return _Equations(
        stacked((seen - expected)[..., None], (seen_rise_k - rises_k[0])[:, None])[:, 0],
        np.hstack((by_constant, *by_own)),
        [*range(wide), *(wide + np.flatnonzero(np.tile(measured, 2)) if own.size else ())],
        np.hstack(local),
        np.array([*strength_sd, FIT.batch_outlet, *[FIT.span] * len(seen), *[FIT.load] * len(each_ingot)]),
        (effects[:, guarded].mean(axis=1) / np.abs(rates[0][guarded]).mean(axis=0)).T,
        noise,
        np.where(measured, course_c, guessed_c),
    )


def _solved(
    batches: list[_Equations], precision: Floats, shared: Floats, strengths: Floats, reach: Floats
) -> tuple[Floats, list[Floats], Floats]:
    """The step of the shared unknowns, each batch's local ones, and the covariance of the shared.

    Each batch's local unknowns are eliminated first, so the cost grows only in step with the number of batches.
    """
    normal, right, eliminated = precision.copy(), -precision @ shared, []
    for batch, strength in zip(batches, strengths, strict=True):
        both = np.column_stack((batch.shared, batch.errors + batch.local[:, :_STRENGTHS] @ strength))
        across = batch.local.T @ both
        eliminated.append(np.linalg.solve(batch.local.T @ batch.local + np.diag(batch.local_sd**-2.0), across))
        left = both.T @ both - across.T @ eliminated[-1]
        normal[np.ix_(batch.columns, batch.columns)] += left[:-1, :-1]
        right[batch.columns] += left[:-1, -1]
    covariance = np.asarray(np.linalg.inv(normal), float)
    step, held = covariance @ right, np.zeros(len(shared), bool)
    # An unknown that is at the end of its reach stays there, and the others must not count on its going further.
    while (pushing := (np.abs(shared) >= reach) & (step * shared > 0.0)).any():
        held |= pushing
        step[held], step[~held] = 0.0, np.linalg.solve(normal[np.ix_(~held, ~held)], right[~held])
    locals_ = [each[:, -1] - each[:, :-1] @ step[b.columns] for each, b in zip(eliminated, batches, strict=True)]
    return step, locals_, covariance


def _by_ingot(recording: Recording, of_measured: Floats) -> Floats:
    values = np.full(len(recording.start_c), np.nan)
    values[recording.measured] = of_measured
    return values


def _scatter(recording: Recording, batch: _Equations, local: Floats, step: Floats) -> Floats:
    """What the fit leaves unexplained of each ingot's rate above critical, as a share of the fastest's."""
    left = batch.errors - batch.shared @ step[batch.columns] - batch.local[:, _STRENGTHS:] @ local[_STRENGTHS:]
    falls_k = -np.diff(recording.readings_c[:, recording.measured], axis=0).T
    errors_k = (left[: batch.noise.size].reshape(batch.noise.shape) * batch.noise).T * np.diff(recording.times_h)
    squares = np.square(errors_k) @ recording.guarded / max(np.square(falls_k.max(axis=0)) @ recording.guarded, 1.0)
    return _by_ingot(recording, np.sqrt(squares))


def _doubts(covariance: Floats, leverage: Floats, misfits: Floats, scatter: Floats) -> Floats:
    """Against the mean of the places that were measured. Where batches disagree, the worst of them counts."""
    seen = np.isfinite(misfits).any(axis=0)
    share = np.hstack((leverage[:, :-2], np.diag(leverage[:, -2]), np.diag(leverage[:, -1])))
    share -= share[seen].mean(axis=0)
    unknown = ((share @ covariance) * share).sum(axis=1)
    varies = np.fmax(np.fmax.reduce(np.abs(misfits)), FIT.load)
    unexplained = np.square(np.fmax.reduce(scatter))
    return np.asarray(np.sqrt(unknown + varies**2 + np.where(seen, unexplained, unexplained[seen].mean())))
