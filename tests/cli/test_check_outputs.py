"""The guided check against the simulated drive, whose time passes only when the check waits."""

import re
import tomllib

import pytest

from controller.commissioning.outputs import check_outputs
from controller.commissioning.trial import Trial
from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from sim_plant.station.server import serve
from tests.support.air_wiring import DAMPER, DAMPER_FEEDBACK, driven_fans, switched_fans
from tests.support.rig import chamber_document, chamber_settings, free_port, ingotcool, merged, write_toml

COLD = [{"start_temperature_c": 25.0}] * 5
STANDS_STILL = {"clock": "real", "speed": 1e-6}


@pytest.fixture
def check(monkeypatch, capsys):
    async def check(plant=None, each_second=lambda plant: None, **changes):
        document = {"ingots": COLD, "fan": {"lag_s": 3.0, "watchdog_s": 10.0}, "station": STANDS_STILL}
        simulated = Plant(PlantSettings.model_validate(merged(document, plant or {})))

        async def wait(_, seconds):
            each_second(simulated)
            simulated.advance(seconds)

        monkeypatch.setattr(Trial, "wait", wait)
        async with serve(simulated, 0) as port:
            wiring = {"devices": {"io": {"port": port, "timeout_s": 0.9}}, "scan": {"clock": "real", "period_s": 1.0}}
            if "drive" in changes.get("devices", {}):
                changes["devices"]["drive"] |= wiring["devices"]["io"] | {"host": "127.0.0.1", "unit_id": 2}
            well = await check_outputs(chamber_settings(**merged(wiring, changes)))
        assert not any(drive.command_percent for drive in simulated.drives)
        assert simulated.damper is None or simulated.damper.command_percent == 0.0
        return well, capsys.readouterr().out, simulated

    return check


async def test_a_sound_drive_passes_and_its_ramps_and_watchdog_are_timed(check):
    signals = dict.fromkeys(("fan_command", "fan_feedback", "heartbeat"))
    signals["interlocks"] = {"vfd": {"device": "drive", "table": "holding", "address": 3, "bit": 3, "trips_when": True}}
    well, printed, _ = await check(
        {"station": {"drive": {}}}, devices={"drive": {"profile": "abb-acs580"}}, signals=signals
    )
    assert well, printed
    assert "from 100 % to 25 % in 7 s" in printed  # 3 s x ln 10
    assert 10 < float(re.search(r"slowed the fan after (\d+) s", printed)[1]) < 16
    assert tomllib.loads(printed[printed.index("[fan]") :]) == {"fan": {"slew_percent_per_s": 0.5, "min_percent": 1.0}}


@pytest.mark.parametrize(
    ("speed", "lowest"), [(lambda told: max(told, 12.0), 12.0), (lambda told: told * (told > 6.0), 7.0)]
)
async def test_a_drives_own_minimum_is_found(check, speed, lowest):
    def limit(plant):
        plant.drive.command_percent = speed(plant.drive.command_percent)

    well, printed, _ = await check(each_second=limit)
    assert not well
    assert f"min_percent = {lowest}" in printed


@pytest.mark.parametrize(
    ("plant", "changes", "expected"),
    [
        ({"fan": {"watchdog_s": 0.0}}, {}, "NO  No watchdog was seen"),
        ({"fan": {"lag_s": 1.0, "ramp_s": 160.0}}, {}, "shorten the drive's deceleration"),
        ({}, {"signals": {"fan_feedback": {"full_speed": 200.0}}}, "full_speed = 99.9|full_speed = 100"),
        ({}, {"signals": {"fan_feedback": None}}, "nothing can be measured"),
        ({"faults": [{"kind": "fan-stuck"}]}, {}, "NO  Told 50 %, the fan reports 0.0 %"),
        ({"faults": [{"kind": "open", "probe": 2, "at_s": 30.0}]}, {}, r"\[1\] reads SensorFailed"),
    ],
)
async def test_what_is_wrong_or_unproven_does_not_pass(check, plant, changes, expected):
    well, printed, _ = await check(plant, **changes)
    assert not well
    assert re.search(expected, printed), printed


async def test_a_fan_that_does_not_come_down_has_no_ramp_time(check):
    told = []

    def ignore_the_first_step_down(plant):
        if plant.drive.command_percent not in told[-1:]:
            told.append(plant.drive.command_percent)
        if told[-3:] == [50.0, 100.0, 25.0]:
            plant.drive.command_percent = 100.0

    well, printed, _ = await check(each_second=ignore_the_first_step_down)
    assert not well
    assert "its ramps are not timed" in printed
    assert "slew_percent_per_s" not in printed


@pytest.mark.parametrize(("set_s", "passes"), [(40.0, True), (20.0, False)])
async def test_the_dampers_stroke_is_measured_and_no_fan_blows_against_it(check, set_s, passes):
    def open_for_the_fan(plant):
        assert plant.drive.percent == 0.0 or plant.damper.blades_percent > 95.0

    changes = merged(DAMPER, {"damper": {"stroke_s": set_s}, "signals": DAMPER_FEEDBACK})
    well, printed, _ = await check({"damper": {"stroke_s": 40.0}}, open_for_the_fan, **changes)
    assert well == passes, printed
    assert tomllib.loads(printed[printed.index("[damper]") :])["damper"]["stroke_s"] == pytest.approx(40.0, abs=2.0)


@pytest.mark.parametrize(
    ("signals", "expected"),
    [(DAMPER_FEEDBACK, "NO  Told 50 %, the damper reports 0.0 %"), ({}, "damper is not proven")],
)
async def test_a_stuck_damper_does_not_pass(check, signals, expected):
    plant = {"damper": {}, "faults": [{"kind": "damper-stuck"}]}
    well, printed, _ = await check(plant, **merged(DAMPER, {"signals": signals}))
    assert (well, expected in printed, "stroke_s =" in printed) == (False, True, False)


async def test_each_of_several_fans_is_tried_and_the_dead_one_is_named(check):
    plant = {"fan": {"count": 3, "min_percent": 30.0}, "faults": [{"kind": "fan-fails", "fan": 2}]}
    well, printed, _ = await check(plant, **merged(driven_fans(3), {"fan": {"min_percent": 30.0}}))
    assert not well
    assert {re.search(r"fan \d", line)[0] for line in printed.splitlines() if line.startswith("  NO")} == {"fan 2"}
    assert re.findall(r"watchdog slowed (fan \d)", printed) == ["fan 1", "fan 3"]
    assert "min_percent = 30.0" in printed


async def test_on_off_fans_are_proven_by_their_contacts(check):
    well, printed, simulated = await check({"fan": {"count": 2, "min_percent": 100.0}}, **switched_fans(2))
    assert well, printed
    assert (printed.count("It stops when it is told to"), printed.count("The watchdog slowed")) == (2, 2)
    assert [drive.starts for drive in simulated.drives] == [2, 2]


async def test_no_skip_band_is_dwelt_in_and_a_fan_that_coasts_too_long_for_pulses_does_not_pass(check):
    def outside_the_band(plant):
        assert not 40.0 < plant.drive.command_percent < 60.0

    fan = {"shortest_pulse_s": 20.0, "skip_bands": [[40.0, 60.0]]}
    _, printed, _ = await check({"fan": {"coast_s": 20.0}}, outside_the_band, fan=fan)
    coast_s = re.search(r"NO  Stopped at 25 %, it coasts for (\d+) s. Pulses leave it 40 s", printed)[1]
    assert float(coast_s) == pytest.approx(46.0, abs=2.0)  # 20 s x ln 10


@pytest.mark.parametrize(
    "plant", [{"ingots": [*COLD[1:], {"start_temperature_c": 400.0}]}, {"faults": [{"kind": "open", "probe": 1}]}]
)
async def test_nothing_is_written_unless_the_chamber_is_known_to_be_cold(check, plant):
    well, printed, simulated = await check(plant)
    assert (well, simulated.drive.percent) == (False, 0.0)
    assert "Nothing was written" in printed


@pytest.mark.parametrize(("answer", "begun"), [("", False), ("n\n", False), ("y\n", True)])
def test_it_begins_only_with_a_yes(tmp_path, answer, begun):
    path = write_toml(tmp_path / "chamber.toml", chamber_document(devices={"io": {"port": free_port()}}))
    result = ingotcool("check", path, "--outputs", input=answer)
    assert (result.returncode, "takes no connection" in result.stdout) == (1, begun)
    assert "Traceback" not in result.stderr
