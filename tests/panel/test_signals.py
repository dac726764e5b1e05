"""The page of raw signals."""

from dataclasses import replace

import pytest

from controller.logic.actuation import damper
from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.commands import Abort
from controller.logic.interface.process_image import FanInputs, Inputs, Outputs, Quality, Reading
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.logic.sensing import fan
from controller.panel.signals import DAMPER_FEEDBACK_RANGE, FAN_FEEDBACK_RANGE, signals_of_scan
from tests.support.air_wiring import DAMPER, DAMPER_FEEDBACK, driven_fans
from tests.support.journals import snapshot_of
from tests.support.loop import Loop
from tests.support.rig import chamber_settings, merged

AIR = Reading(20.0)


def test_each_fan_and_the_damper_have_their_own_rows():
    settings = chamber_settings(**merged(merged(DAMPER, driven_fans(2)), {"signals": DAMPER_FEEDBACK}))
    inputs = Inputs(
        (Reading(400.0),) * 5,
        AIR,
        AIR,
        Reading(0.0),
        more_fans=(FanInputs(Reading(39.0)),),
        damper_feedback=Reading(11.0),
    )
    outputs = Outputs(40.0, True, running=(False, True), damper_percent=12.0)
    status = status_of(idle_state(settings.logic))
    snapshot = Snapshot(0, True, status, inputs, outputs, (), Diagnostics(1, 0.0, 0.0, 0, None))
    rows = [(row["title"], row["place"], row["value"]) for row in signals_of_scan(snapshot, settings)["signals"]]
    assert rows[:6] == [
        ("Fan 1, command", "holding 0", 0.0),
        ("Fan 1, feedback", "input 102", 0.0),
        ("Fan 2, command", "holding 10", 40.0),
        ("Fan 2, feedback", "input 112", 39.0),
        ("Damper command", "holding 3", 12.0),
        ("Damper feedback", "input 103", 11.0),
    ]


def rows_of(snapshot, **changes):
    return signals_of_scan(replace(snapshot, inputs=replace(snapshot.inputs, **changes)), chamber_settings())["signals"]


@pytest.mark.parametrize(
    ("reading", "raw", "cause"),
    [
        (Reading(-445.0), -4450, "wires may be swapped"),
        (Reading(3000.0), 30000, "not possible"),
        (Reading.bad(Quality.SENSOR_FAILED), 32767, "open circuit"),
        (Reading.bad(Quality.NOT_A_NUMBER), float("nan"), "no number"),
    ],
)
def test_a_bad_probe_comes_first_with_its_raw_value_its_place_and_the_cause(reading, raw, cause):
    snapshot = snapshot_of(Loop(500.0))
    first, *others = rows_of(
        snapshot, ingots=(*snapshot.inputs.ingots[:4], reading), raws={"ingot_temperatures[4]": raw}
    )
    told = [first[key] for key in ("title", "quality", "raw", "device", "place")]
    assert (told, cause in first["cause"]) == (["Ingot 5", "Bad", str(raw), "io", "input 4"], True)
    assert {row["quality"] for row in others} == {"Good", None}


def test_an_air_probe_or_a_feedback_is_bad_where_the_logic_does_not_believe_it():
    rows = rows_of(snapshot_of(Loop(500.0)), air_inlet=Reading(400.0), fan_feedback=Reading(655.0))
    assert [row["title"] for row in rows if row["quality"] == "Bad"] == ["Fan, feedback", "Air inlet"]
    assert (fan.FEEDBACK_RANGE, damper._FEEDBACK_RANGE) == (FAN_FEEDBACK_RANGE, DAMPER_FEEDBACK_RANGE)


def test_a_probe_with_a_likely_value_is_bad_while_the_batch_does_not_believe_it_and_unknown_after():
    loop = Loop(400.0, faults=[{"kind": "frozen", "probe": 2, "at_s": 600.0}])
    first = rows_of(snapshot_of(loop.run_until(lambda: loop.active)))[0]
    assert (first["title"], first["quality"], first["cause"]) == ("Ingot 2", "Bad", "Its reading has stopped changing.")
    loop.scan(Abort())
    loop.scan()
    assert rows_of(snapshot_of(loop))[0]["quality"] == "Unknown"


def test_an_output_on_a_dead_link_is_bad_with_the_links_cause():
    first = rows_of(snapshot_of(Loop(500.0)), links={"io": False}, link_faults={"io": "it refuses the connection"})[0]
    assert (first["title"], first["cause"]) == ("Fan, command", "The link is down: it refuses the connection.")
