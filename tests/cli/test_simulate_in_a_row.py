"""`simulate` with a state folder, a plant in the short form, and the shipped cooler."""

import logging

import pytest

from controller.logic.interface.events import Event, EventKind
from controller.runtime.event_log import log_events
from controller.settings.root import load_settings
from controller.simulation.scored_batch import plant_for
from controller.simulation.served_plant import load_plant
from tests.support.commands import call
from tests.support.journals import sql, whole_batch, write
from tests.support.rig import ROOT, chamber_document, write_toml
from tests.support.stacks import stack_loop


@pytest.mark.long
def test_the_second_batch_starts_from_what_the_first_taught(tmp_path):
    changes = {"recipe": {"discharge_temperature_c": 285.0}, "scan": {"clock": "real"}}
    config = write_toml(tmp_path / "chamber.toml", chamber_document(**changes))
    plant = write_toml(tmp_path / "plant.toml", {"ingots": "5 logs of 240 x 12000 mm", "start_temperature_c": 370.0})
    for _ in range(2):
        assert call("simulate", config, "--plant", plant, "--state-dir", tmp_path, "--json").json["verdict"] == "pass"
    begun = sql(tmp_path, "SELECT message LIKE '%from the memory%' FROM events WHERE kind = 'BatchStarted'")
    assert (begun, sql(tmp_path, "SELECT simulated FROM runs")) == ([(0,), (1,)], [(1,), (1,)])
    assert call("verify", "--state-dir", tmp_path).status == 0


def test_it_keeps_out_of_a_real_chambers_records(tmp_path):
    write(tmp_path, whole_batch())
    sql(tmp_path, "UPDATE runs SET simulated = 0")
    assert "a real chamber" in call("simulate", ROOT / "config/chamber.toml", "--state-dir", tmp_path).err


@pytest.mark.parametrize(
    ("document", "told"),
    [
        ({"ingots": "5 logs"}, "ingots has '5 logs', which is not understood"),
        ({"ingots": "5 logs of 0.2 x 6 m", "start_temperature_c": 900.0}, "start_temperature_c is 900"),
        ({"start_temperature_c": 400.0}, "start_temperature_c"),
    ],
)
def test_a_mistake_in_a_plants_short_load_is_named(tmp_path, document, told):
    ended = call("simulate", ROOT / "config/chamber.toml", "--plant", write_toml(tmp_path / "plant.toml", document))
    assert (ended.status, told in ended.err, len(ended.err.splitlines())) == (2, True, 1), ended.err


def test_the_shipped_cooler_and_its_plant_agree():
    settings, plant = load_settings(ROOT / "config/cooler.toml"), load_plant(ROOT / "config/cooler-plant.toml")
    assert plant == plant_for(settings, load_plant(None))
    assert [each.address + 1 for each in settings.signals.ingot_temperatures] == settings.signals.probe_positions


def test_a_stack_with_few_probes_begins_with_few_events():
    events = stack_loop("4 layers of 12 logs of 0.2 x 6 m, probes at 1, 12, 30, 48", 4).run_to(60).events
    assert [event.message for event in events if event.kind in (EventKind.PROBE, EventKind.STAGE)] == [
        "Stage 1 of 48. Ingots still guarded: 48."
    ]


def test_ingots_that_are_released_together_make_one_line(caplog):
    with caplog.at_level(logging.INFO):
        log_events(tuple(Event(EventKind.RELEASE, "Released", "Its own words.", position) for position in (3, 4, 5, 9)))
    assert caplog.messages == ["Ingots 3 to 5, 9 are released."]
