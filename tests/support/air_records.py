"""Chambers with several fans, a damper or pulses: their settings, and the records of their batches."""

from functools import cache

from controller.logic.batch.status_of import status_of
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.records.journal import Journal
from controller.records.schema import FILE_NAME
from controller.simulation.closed_loop import scans
from controller.simulation.scored_batch import plant_for
from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from tests.support.journals import START_MS
from tests.support.rig import chamber_settings, merged


def equipped(fans=1, *, damper=False, start_c=345.0, **changes):
    """Changes to the example chamber, for a short batch. No station serves the signals that it adds."""

    def wired(name, address):
        place = {"device": "io", "address": address, "type": "uint16", "scale": 0.1}
        return {f"{name}_command": {**place, "table": "holding"}, f"{name}_feedback": {**place, "table": "input"}}

    usual = {
        "fan": {"count": fans},
        "signals": {"more_fans": [wired("fan", 900 + index) for index in range(1, fans)]},
        "load": {"ingots": [{"diameter_m": 0.24, "length_m": 12.0, "start_temperature_c": start_c}] * 5},
        "recipe": {"discharge_temperature_c": 280.0},
    }
    if damper:
        usual = merged(usual, {"damper": {"stroke_s": 40.0}, "signals": wired("damper", 900)})
    return merged(usual, changes)


STAGED = equipped(3, damper=True, start_c=325.0, fan={"on_off": True, "min_percent": None})
PULSED = equipped(start_c=320.0, fan={"min_percent": 45.0, "shortest_pulse_s": 10.0}, scan={"period_s": 2.0})


def _cooled(changes, faults):
    settings = chamber_settings(**changes)
    plant, snapshots = Plant(plant_for(settings, PlantSettings(faults=faults))), []
    for number, scan in enumerate(scans(settings.logic, settings.batch("b1"), plant, settings.scan.period_s), 1):
        time_ms, diagnostics = START_MS + round(1000 * plant.time_s), Diagnostics(number, 0.0, 0.0, 0, None)
        snapshots.append(Snapshot(time_ms, True, status_of(scan.state), *scan[1:], diagnostics))
        if not scan.state.phase.running:
            return settings, snapshots, plant
        assert plant.time_s < 3 * 3600, "the batch does not end"
    raise AssertionError


@cache
def staged_batch():
    """The settings, the scans and the plant. Three on/off fans and a damper; the third fan never turns."""
    return _cooled(STAGED, [{"kind": "fan-fails", "fan": 3}])


@cache
def pulsed_batch():
    return _cooled(PULSED, [])


def journal(state_dir, settings, snapshots):
    written = Journal(state_dir / FILE_NAME, settings)
    written.write(snapshots, None)
    written.close()
