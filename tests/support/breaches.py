"""Batches in random chambers as built: each as the controller cools it, and again with a breach forced on it."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.audit.verdict import Verdict, worst
from controller.logic.batch.state import idle_state
from controller.logic.interface.commands import Start
from controller.logic.interface.process_image import Outputs
from controller.logic.sensing.plain import STATUSES
from controller.logic.step import step
from controller.records.reader import Estimate, Sample, StoredEvent
from controller.records.report.judged import judged
from controller.records.runs import Place
from controller.simulation.closed_loop import command, inputs_from
from sim_plant.plant import Plant
from sim_plant.score import score
from tests.support.chambers import LIMITS, draw
from tests.support.series import ideal_s

CAUSES = ("gust", "fan", "cold air", "transfer", "one ingot", "past the air")
BREACH_C_PER_H, BREACH_S = 77.05, 300.0
DISCHARGE_C = 260.0  # what follows is no evidence, and takes long to simulate
_AIR = ("air_inlet", "air_outlet", "fan_feedback")
_FORK_S, _GIVE_UP_S = 120.0, 30 * 3600.0


class Breach(NamedTuple):
    cause: str
    at_s: float
    ingot: int  # its index; the others may cool faster still
    answered: bool = True  # by the controller; if not, the fan goes on as in the lawful batch, and no alarm tells of it
    for_s: float = BREACH_S
    c_per_h: float = BREACH_C_PER_H

    @property
    def brief(self):
        return self.for_s < BREACH_S

    @property
    def traceless(self):
        """Neither the air nor a probe that is still blind can show it."""
        return self.brief and self.cause == "past the air" and self.at_s + self.for_s <= BREACH_S

    def __str__(self):
        return f"{self.cause} at {self.at_s:.0f} s for {self.for_s:.0f} s on ingot {self.ingot + 1}"


class ForcedPlant(Plant):
    """During a breach its cause is as strong as it takes to hold the rate, whatever the controller does."""

    breach, strength = None, 0.0

    def _step(self, dt_s):
        if not (self.breach and 0.0 <= self.time_s - self.breach.at_s < self.breach.for_s):
            return super()._step(dt_s)
        middle_s, cause, wanted = self.time_s + 0.5 * dt_s, self.breach.cause, self.breach.c_per_h
        air = self._blow(dt_s) * self.hall.draught(middle_s), self.hall.inlet_air_c(middle_s)
        for _ in range(20):
            rate, nudged = (self._rate(self._forced(self.strength + more, *air)[0]) for more in (0.0, 1e-4))
            self.strength += np.clip(np.log(wanted / rate) * 1e-4 / max(np.log(nudged / rate), 1e-9), -0.5, 0.5)
            self.strength = min(self.strength, 6.0)
            if abs(rate - wanted) < 0.01:
                break
        flows, speed_m_s, inlet_c = self._forced(self.strength, *air)
        if cause == "fan":
            fan = self.settings.fan
            share = speed_m_s / self.hall.draught(middle_s) / fan.max_air_speed_m_s
            self.drive.percent = float(100.0 * share ** (1.0 / fan.curve_exponent))
        self.chamber.advance(flows, dt_s)
        self.time_s += dt_s
        self.hall.inlet_air_c = lambda _: inlet_c
        self._sense(speed_m_s, dt_s)
        del self.hall.inlet_air_c
        return None

    def _rate(self, flows):
        return max(3600.0 * flows.rates_k_s[self.breach.ingot], 0.1)

    def _forced(self, strength, speed_m_s, inlet_c):
        cause, chamber, factor = self.breach.cause, self.chamber, np.exp(strength)
        speed_m_s = max(speed_m_s, 0.01) * factor if cause in ("gust", "fan") else speed_m_s
        inlet_c = max(inlet_c - 100.0 * strength, -55.0) if cause == "cold air" else inlet_c
        usual = chamber._factors
        chosen = np.arange(len(usual)) == self.breach.ingot if cause == "one ingot" else cause == "transfer"
        chamber._factors = usual * np.where(chosen, factor, 1.0)
        flows, chamber._factors = chamber.flows(speed_m_s, inlet_c), usual
        if cause == "past the air":  # as through an open wall: neither air probe shows it
            flows = flows._replace(rates_k_s=flows.rates_k_s * factor)
        return flows, speed_m_s, inlet_c


class Cooled(NamedTuple):
    """A row for each scan."""

    seed: int
    breach: Breach | None
    times_s: np.ndarray
    readings_c: np.ndarray
    probe_codes: np.ndarray
    air: np.ndarray  # the inlet, the outlet, the fan's feedback and its command
    true_c: np.ndarray
    events: list  # of (time, kind, code, message, position)
    outcome: str | None

    @property
    def score(self):
        return score(self.times_s, self.true_c, LIMITS)

    def judged(self):
        """From its scans as the journal gives them back."""
        kinds, kind_of_scan = np.unique(self.probe_codes, axis=0, return_inverse=True)
        probes = [
            {k: Estimate(k, None, None, None, None, STATUSES[code], False) for k, code in enumerate(codes, 1)}
            for codes in kinds
        ]
        columns = self.times_s.tolist(), self.readings_c.round(3).tolist(), self.air.round(3).tolist(), kind_of_scan
        samples = (
            Sample(0, 0, 1, 1, time_s, "", "", 0, air[3], dict(zip(_AIR, air, strict=False), ingots=row), probes[kind])
            for time_s, row, air, kind in zip(*columns, strict=True)
        )
        events = [StoredEvent(0, 0, 1, 1, *event, "", None) for event in self.events]
        case = case_of(self.seed)
        return judged(case.batch, samples, events, self.outcome, Place("", True, case.chamber.probe_tolerance_k))

    @property
    def verdict(self):
        found = self.judged()
        return worst([each.verdict for each in found.findings] + [Verdict.UNPROVEN] * len(found.doubts))


def case_of(seed):
    case = draw("built", seed)
    recipe = replace(case.batch.recipe, discharge_temperature_c=DISCHARGE_C)
    return replace(case, batch=replace(case.batch, recipe=recipe))


def _cooled(case, plant, state, rows, events, forks=None):
    while (not rows or state.phase.running) and plant.time_s < _GIVE_UP_S:
        if forks is not None and plant.time_s >= _FORK_S * len(forks):
            forks.append((copy.deepcopy(plant, {id(plant.settings): plant.settings}), state, len(rows), len(events)))
        sensors, now_s = plant.sensors, plant.time_s
        given = ((), case.period_s) if rows else ([Start(case.batch)], 0.0)
        state, outputs, told = step(state, inputs_from(sensors, case.chamber, case.batch), *given)
        events += [(now_s, str(each.kind), str(each.code), str(each.message), each.position) for each in told]
        codes = state.run.control.tracking.probes.codes if state.run else rows[-1][2]
        air = sensors.air_inlet_c, sensors.air_outlet_c, sensors.fan_percent, outputs.fan_percent
        rows.append((now_s, sensors.ingots_c, codes, air, plant.chamber.mean_c))
        command(plant, outputs)
        plant.advance(case.period_s)
        if forks is not None and now_s == 900.0 and _so_far(case, plant, rows, events, None).score.usage > 1.0:
            return None
    return _so_far(case, plant, rows, events, None if state.phase.running else str(state.outcome))


def _replayed(case, plant, lawful, rows):
    for codes, percent in zip(lawful.probe_codes[len(rows) :], lawful.air[len(rows) :, 3].tolist(), strict=True):
        sensors = plant.sensors
        air = sensors.air_inlet_c, sensors.air_outlet_c, sensors.fan_percent, percent
        rows.append((plant.time_s, sensors.ingots_c, codes, air, plant.chamber.mean_c))
        command(plant, Outputs(percent, percent > 0.0))
        plant.advance(case.period_s)
    return _so_far(case, plant, rows, lawful.events, lawful.outcome)


def under_fan(seed, percents):
    """That chamber with healthy probes, under these commands and no controller."""
    case = case_of(seed)
    codes, air = np.zeros((len(percents), len(case.plant.ingots)), int), np.tile(percents[:, None], 4)
    return _replayed(case, ForcedPlant(case.plant), Cooled(seed, None, None, None, codes, air, None, [], "Good"), [])


def _so_far(case, plant, rows, events, outcome):
    return Cooled(case.seed, plant.breach, *map(np.array, zip(*rows, strict=True)), events, outcome)


def batches_of(seed, breaches=3):
    """The lawful batch, two even breaches and a brief one. Nothing, if the chamber is too fast at its least air."""
    case, forks, rng = case_of(seed), [], np.random.default_rng([25, seed])
    lawful = _cooled(case, ForcedPlant(case.plant), idle_state(case.chamber), [], [], forks)
    if lawful is None or not lawful.score.promise_kept:
        if math.isfinite(ideal_s(case)):
            print(f"Seed {seed}: the controller broke the limit, in a chamber that can keep it.", flush=True)
        return []
    found = [lawful]
    for _ in range(10 * breaches):
        if len(found) > breaches:
            break
        breach = _drawn(lawful, rng)._replace(answered=len(found) == 1 and seed % 2 == 0)
        breach = _briefer(breach, lawful, rng) if len(found) == 3 else breach
        plant, state, scans, events = forks[int(breach.at_s // _FORK_S)]
        plant = copy.deepcopy(plant, {id(plant.settings): plant.settings})
        plant.breach = breach
        if _can_be_forced(case, plant):
            rows = list(zip(*(each[:scans] for each in lawful[2:7]), strict=True))
            if breach.answered:
                forced = _cooled(case, plant, state, rows, lawful.events[:events])
            else:
                forced = _replayed(case, plant, lawful, rows)
            found += [forced] * (max(forced.score.peak_rates_c_per_h) >= 77.0)
    return found


def unanswered(seed, cause, at_s):
    """That chamber's lawful batch again, with a breach of the ingot that is fastest at first."""
    (lawful,), case = batches_of(seed, breaches=0), case_of(seed)
    plant = ForcedPlant(case.plant)
    plant.breach = Breach(cause, at_s, int((lawful.true_c[0] - lawful.true_c[10]).argmax()), answered=False)
    return _replayed(case, plant, lawful, [])


def _can_be_forced(case, plant):
    """Cold air cannot triple a rate."""
    trial = copy.deepcopy(plant, {id(plant.settings): plant.settings})
    trial.advance(plant.breach.at_s - plant.time_s + case.period_s)
    before_c = trial.chamber.mean_c[plant.breach.ingot]
    trial.advance(case.period_s)
    return (before_c - trial.chamber.mean_c[plant.breach.ingot]) * 3600.0 / case.period_s > plant.breach.c_per_h - 0.05


def _briefer(breach, lawful, rng):
    """The same fall in five minutes, with all of its excess in the first or the last 30 to 180 s."""
    for_s, last = 30.0 * rng.integers(1, 7), rng.random() < 0.3
    rest_s = breach.at_s + np.array((0.0, BREACH_S - for_s)) + for_s * (not last)
    rest_k = -np.diff(np.interp(rest_s, lawful.times_s, lawful.true_c[:, breach.ingot])).item()
    c_per_h = ((BREACH_C_PER_H + 0.5) * BREACH_S - 3600.0 * rest_k) / for_s  # the rest is slower for the colder metal
    return breach._replace(at_s=breach.at_s + last * (BREACH_S - for_s), for_s=for_s, c_per_h=c_per_h)


def _drawn(lawful, rng):
    """One in eight is at the very start, and one in eight ends as its ingot reaches critical."""
    cause, when = CAUSES[rng.integers(len(CAUSES))], rng.integers(8)
    hot = lawful.true_c > LIMITS.critical_c + 0.3 + BREACH_C_PER_H * BREACH_S / 3600.0
    lasts = hot.sum(axis=0) - 1
    scan = rng.integers(lasts.max()) if when > 1 else rng.choice([lasts.max(), rng.choice(lasts)]) if when else 0
    fastest = int(((lawful.true_c[scan] - lawful.true_c[scan + 1]) * hot[scan]).argmax())
    any_hot = cause == "one ingot" and rng.random() < 0.3
    return Breach(
        cause, float(lawful.times_s[scan]), int(rng.choice(np.flatnonzero(hot[scan]))) if any_hot else fastest
    )
