"""The logic beside another control, which has the simulated plant's fan until it hands it over."""

from dataclasses import replace

from controller.logic.batch.lookout import Lookout, look
from controller.logic.batch.state import idle_state
from controller.logic.step import step
from controller.simulation.closed_loop import command, inputs_from
from sim_plant.plant import Plant
from tests.support.loop import Loop


class Beside(Loop):
    """Nobody gives Start. `their_percent` is the other control's speed, or None once it has handed over.

    `theirs` has its other outputs.
    """

    def __init__(self, *arguments, their_percent=9.0, theirs=None, **keywords):
        self.their_percent, self.theirs, self.lookout = their_percent, theirs or {}, Lookout()
        super().__init__(*arguments, **keywords)

    def _start(self, settings, chamber, batch, period_s, wiring, declared=None):
        self.plant, self.chamber, self.batch = Plant(settings), chamber, batch
        self.state, self.period_s, self.wiring = idle_state(chamber), period_s, wiring
        self.tamper = lambda inputs: inputs
        self.events, self.fan, self._dt_s = [], [], 0.0
        self.times_s, self.true_c = [0.0], [self.plant.chamber.mean_c]

    def scan(self, *commands):
        watching = self.their_percent is not None
        inputs = inputs_from(self.plant.sensors, self.chamber, self.batch, self.wiring)
        self.inputs = self.tamper(replace(inputs, watching=watching))
        self.lookout, own = look(self.lookout, self.state, self.inputs, self.batch, lambda: "found", self._dt_s)
        self.state, self.outputs, events = step(self.state, self.inputs, [*own, *commands], self._dt_s)
        self.events += events
        self.fan.append(self.their_percent if watching else self.outputs.fan_percent)
        theirs = replace(self.outputs, fan_percent=self.fan[-1], fan_run=True, **self.theirs)
        command(self.plant, theirs if watching else self.outputs)
        self.let_plant_run(self.period_s)
        self._dt_s = self.period_s
        return events
