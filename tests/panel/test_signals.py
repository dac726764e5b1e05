"""The page of raw signals."""

from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.process_image import FanInputs, Inputs, Outputs, Reading
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.panel.signals import signals_of_scan
from tests.support.air_wiring import DAMPER, DAMPER_FEEDBACK, driven_fans
from tests.support.rig import chamber_settings, merged


def test_each_fan_and_the_damper_have_their_own_rows():
    settings = chamber_settings(**merged(merged(DAMPER, driven_fans(2)), {"signals": DAMPER_FEEDBACK}))
    inputs = Inputs((Reading(400.0),) * 5, more_fans=(FanInputs(Reading(39.0)),), damper_feedback=Reading(11.0))
    outputs = Outputs(40.0, True, running=(False, True), damper_percent=12.0)
    status = status_of(idle_state(settings.logic))
    snapshot = Snapshot(0, True, status, inputs, outputs, (), Diagnostics(1, 0.0, 0.0, 0, None))
    rows = [(row["name"], row["place"], row["value"]) for row in signals_of_scan(snapshot, settings)["signals"]]
    assert rows[:6] == [
        ("Fan 1 command", "holding 0", 0.0),
        ("Fan 1 feedback", "input 102", None),
        ("Fan 2 command", "holding 10", 40.0),
        ("Fan 2 feedback", "input 112", 39.0),
        ("Damper command", "holding 3", 12.0),
        ("Damper feedback", "input 103", 11.0),
    ]
