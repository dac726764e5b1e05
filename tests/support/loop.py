"""The logic and the simulated plant, scan by scan, for tests that read as scenarios."""

from dataclasses import replace

import numpy as np

from controller.logic.batch.checkpoint import from_checkpoint, to_checkpoint
from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.commands import Start
from controller.logic.interface.events import EventKind
from controller.logic.interface.setup import Batch, Chamber, Fan, Ingot, Load
from controller.logic.step import step
from controller.simulation.closed_loop import ALL_WIRED, command, inputs_from, limits_of
from sim_plant.ideal import ideal
from sim_plant.plant import Plant
from sim_plant.score import score
from sim_plant.settings import PlantSettings

FAN = Fan(max_air_speed_m_s=6.0, min_percent=2.0, max_percent=100.0, safe_percent=2.0, slew_percent_per_s=0.5)
CHAMBER = Chamber("test", 5, 0.2, FAN, 2.0, None, (), {})
FORCED_ONLY = {"natural_convection": 0.0, "back_mixing": 0.0, "emissivity": 0.0}
RECIPE = replace(DEFAULT_RECIPE, discharge_temperature_c=270.0)  # to keep the tests short


class Loop:
    """The paper's five ingots by default, started on the first scan. `plant` changes the plant's settings.

    Start declares only the first so many ingots, if `declared` says so.
    """

    def __init__(
        self,
        start_c=345.0,
        *,
        diameters_m=(0.24,) * 5,
        plant=None,
        faults=(),
        recipe=RECIPE,
        unprobed=(),
        declared=None,
        period_s=5.0,
        wiring=ALL_WIRED,
        **chamber,
    ):
        starts_c = np.broadcast_to(start_c, len(diameters_m)).tolist()
        ingots = [{"diameter_m": d, "start_temperature_c": t} for d, t in zip(diameters_m, starts_c, strict=True)]
        settings = PlantSettings.model_validate({"ingots": ingots, "faults": list(faults), **(plant or {})})
        load = tuple(Ingot(k, d, 12.0, k not in unprobed) for k, d in enumerate(diameters_m, 1))
        chamber = replace(CHAMBER, positions=len(ingots), **chamber)
        self._start(settings, chamber, Batch("b1", Load("5083", load), recipe), period_s, wiring, declared)

    @classmethod
    def of(cls, case):
        loop = cls.__new__(cls)
        loop._start(case.plant, case.chamber, case.batch, case.period_s, case.wiring)
        return loop

    def _start(self, settings, chamber, batch, period_s, wiring, declared=None):
        self.plant, self.chamber, self.batch = Plant(settings), chamber, batch
        self.state = idle_state(chamber)
        self.period_s, self.wiring = period_s, wiring
        self.tamper = lambda inputs: inputs
        self.events, self.fan, self.history_of_outputs = [], [], []
        self.times_s, self.true_c = [0.0], [self.plant.chamber.mean_c]
        self._dt_s = 0.0
        self.scan(Start(replace(batch, load=replace(batch.load, ingots=batch.load.ingots[:declared]))))

    def scan(self, *commands):
        self.inputs = self.tamper(inputs_from(self.plant.sensors, self.chamber, self.batch, self.wiring))
        self.state, self.outputs, events = step(self.state, self.inputs, commands, self._dt_s)
        self.events += events
        self.fan.append(self.outputs.fan_percent)
        self.history_of_outputs.append(self.outputs)
        command(self.plant, self.outputs)
        self.let_plant_run(self.period_s)
        self._dt_s = self.period_s
        return events

    def let_plant_run(self, seconds):
        for _ in range(round(seconds / self.period_s)):
            self.plant.advance(self.period_s, max_step_s=self.period_s)
            self.times_s.append(self.plant.time_s)
            self.true_c.append(self.plant.chamber.mean_c)

    def restart(self, away_s):
        """The fan runs on until the drive's watchdog stops it."""
        text = to_checkpoint(self.state)
        self.let_plant_run(away_s)
        self.state, events = from_checkpoint(self.chamber, text, away_s)
        return events

    def command(self, command):
        """Returns the answer."""
        return next(event for event in self.scan(command) if event.kind is EventKind.COMMAND)

    def run_to(self, time_s):
        while self.plant.time_s <= time_s:
            self.scan()
        return self

    def run_until(self, condition, within_s=8 * 3600):
        deadline_s = self.plant.time_s + within_s
        while not condition():
            assert self.plant.time_s < deadline_s, "it did not happen in time"
            self.scan()
        return self

    def finish(self):
        return self.run_until(lambda: not self.state.phase.running)

    @property
    def status(self):
        return status_of(self.state)

    @property
    def true_rates(self):
        return (self.true_c[-2] - self.true_c[-1]) * 3600.0 / self.period_s

    def history(self, first=0):
        return np.array(self.times_s[first:]), np.array(self.true_c[first:])

    @property
    def score(self):
        return score(*self.history(), limits_of(self.batch.recipe))

    @property
    def ideal(self):
        fan = self.chamber.fan
        any_air = self.chamber.damper or fan.pulses or fan.count > 1
        return ideal(self.plant.settings, limits_of(self.batch.recipe), 0.0 if any_air else fan.min_percent)

    @property
    def time_ratio(self):
        return self.score.time_to_critical_s / self.ideal.time_to_critical_s

    def codes(self, kind):
        return [event.code for event in self.events if event.kind is kind]

    @property
    def raised(self):
        return self.codes(EventKind.ALARM_RAISED)

    @property
    def active(self):
        return {alarm.alarm for alarm in self.status.alarms if alarm.active}
