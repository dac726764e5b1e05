"""Whatever the inputs and commands."""

import math
import pickle
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from controller.logic.batch.checkpoint import from_checkpoint, to_checkpoint
from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import (
    Abort,
    Acknowledge,
    Hold,
    Mode,
    Reset,
    Resume,
    SetManualFan,
    SetMode,
    Start,
)
from controller.logic.interface.events import EventKind
from controller.logic.interface.process_image import Inputs, Quality, Reading
from controller.logic.interface.setup import Batch, Ingot, Load
from controller.logic.step import step
from tests.support.loop import CHAMBER, FAN, Loop

LEGAL = {
    "Idle": {"Cooling"},
    "Cooling": {"FastCooling", "Held", "Aborted"},
    "FastCooling": {"Cooling", "Complete", "Held", "Aborted"},
    "Held": {"Cooling", "FastCooling", "Aborted"},
    "Complete": {"Idle", "Cooling"},
    "Aborted": {"Idle"},
}
THREE = replace(CHAMBER, positions=3, interlocks=("door",), max_exhaust_c=200.0)

wild = st.one_of(st.builds(Reading, st.floats()), st.builds(Reading.bad, st.sampled_from(Quality)))
readings = st.one_of(
    st.builds(Reading, st.floats(-60, 700)), st.sampled_from([500.0, 290.0, 61.0, 20.0]).map(Reading), wild
)
door = st.sampled_from([Reading(0.0)] * 8 + [Reading(1.0), Reading.bad(Quality.NO_LINK)])
inputs = st.builds(
    Inputs, st.tuples(readings, readings, readings), readings, readings, readings, st.fixed_dictionaries({"door": door})
)
ingots = st.tuples(st.floats(0.02, 2.0), st.floats(0.1, 30.0), st.booleans())
batches = st.lists(ingots, min_size=1, max_size=3).map(
    lambda sizes: Batch("b", Load("", tuple(Ingot(k, *size) for k, size in enumerate(sizes, 1))), DEFAULT_RECIPE)
)
commands = st.one_of(
    st.builds(Start, batches),
    st.sampled_from([Hold(), Resume(), Resume(), Reset(), Abort()]),
    st.builds(SetMode, st.sampled_from(Mode)),
    st.builds(SetManualFan, st.floats()),
    st.builds(Acknowledge, st.sampled_from(Alarm)),
)
gaps = st.sampled_from([5.0, 5.0, 5.0, 30.0, 1.0, 0.0, -1.0, 1e5, math.nan, math.inf])
scans = st.tuples(inputs, st.lists(commands, max_size=1), gaps, st.sampled_from([1, 1, 8]))


@settings(max_examples=100)
@given(batches, st.lists(scans, max_size=12))
def test_the_fan_is_finite_and_in_range_and_only_legal_transitions_happen(batch, script):
    hot = Inputs((Reading(500.0),) * 3, interlocks={"door": Reading(0.0)})
    state, phase = idle_state(THREE), "Idle"
    for given_inputs, given_commands, dt_s, repeats in [(hot, [Start(batch)], 0.0, 1), *script]:
        for repeat in range(repeats):
            asked = [] if repeat else given_commands
            state, outputs, events = step(state, given_inputs, asked, dt_s)
            assert outputs.fan_percent == 0.0 or FAN.min_percent <= outputs.fan_percent <= FAN.max_percent
            assert not (state.tripped and outputs.fan_run)
            assert sum(event.kind is EventKind.COMMAND for event in events) == len(asked)
            for event in events:
                if event.kind is EventKind.PHASE:
                    assert event.code in LEGAL[phase]
                    phase = event.code
            assert status_of(state).phase == phase
    assert from_checkpoint(THREE, to_checkpoint(state), 0.0)[0].phase == phase


def test_a_step_leaves_the_state_that_it_was_given_as_it_was():
    loop = Loop(400.0, faults=[{"kind": "loose", "probe": 2, "at_s": 300.0}])
    for _ in range(90):
        before, picture = loop.state, pickle.dumps(loop.state.run.control)
        loop.scan()
        again, outputs, _ = step(before, loop.inputs, [], loop.period_s)
        assert pickle.dumps(before.run.control) == picture
        assert (outputs, status_of(again).ingots) == (loop.outputs, loop.status.ingots)
