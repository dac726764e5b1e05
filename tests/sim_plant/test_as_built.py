"""Each imperfection of the simulated plant is what its key says."""

import numpy as np
import pytest

from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings

EXACT = {"noise_k": 0.0, "offset_k": 0.0, "resolution_k": 0.001, "lag_s": 0.0, "air_lag_s": 0.0}


def history(watch, seconds, percent=50.0, probes=None, **settings):
    fan = {"curve_exponent": 1.0, "watchdog_s": 0.0, "lag_s": 0.0} | settings.pop("fan", {})
    plant = Plant(PlantSettings.model_validate({"probes": EXACT | (probes or {}), "fan": fan, **settings}))
    rows = []
    while plant.time_s < seconds:
        plant.drive.command_percent = percent(plant.time_s) if callable(percent) else percent
        plant.advance(5.0)
        rows.append(watch(plant))
    return np.array(rows)


def error_k(plant):
    return plant.sensors.ingots_c[0] - plant.chamber.surface_c[0]


@pytest.mark.parametrize(("percent", "share"), [(50.0, 0.04), (12.5, 0.02)])
def test_the_air_cools_a_probe_as_the_root_of_its_speed(percent, share):
    def low_share(plant):
        return -error_k(plant) / (plant.chamber.surface_c[0] - plant.chamber.air_c[0])

    assert history(low_share, 30, percent, {"air_cooling": 0.04})[-1] == pytest.approx(share, rel=0.01)


def test_a_probe_that_was_just_attached_closes_in_by_its_lag():
    cold, warm = (history(error_k, 60, probes={"start_low_k": low_k, "lag_s": 60.0})[-1] for low_k in (20.0, 0.0))
    assert warm - cold == pytest.approx(20.0 / np.e, abs=0.01)


def test_the_cold_junction_swings_every_channel_alike():
    swing = {"cold_junction_swing_k": 0.5, "cold_junction_period_s": 600.0}
    ingot, inlet = history(lambda plant: (error_k(plant), plant.sensors.air_inlet_c - 20.0), 600, probes=swing).T
    assert (np.ptp(ingot), np.abs(ingot - inlet).max()) == pytest.approx((1.0, 0.0), abs=0.005)


def test_a_slow_module_repeats_its_values():
    assert (
        np.count_nonzero(np.diff(history(lambda plant: plant.sensors.ingots_c[0], 300, probes={"update_s": 15.0})))
        == 20
    )


def test_a_draught_wanders_and_shifts_and_the_hall_swings():
    chamber = {"draught_share": 0.04, "air_swing_k": 4.0}
    factors, inlet_c = history(
        lambda plant: (plant.hall.draught(plant.time_s), plant.sensors.air_inlet_c),
        3000,
        chamber=chamber,
        faults=[{"kind": "air-shift", "at_s": 1200.0}],
    ).T
    assert (factors[:240].max(), factors[360:].max(), np.ptp(inlet_c)) == pytest.approx((1.04, 1.352, 8.0), abs=0.005)


def test_a_draught_cools_as_the_same_air_from_the_fan_does():
    shift = [{"kind": "air-shift", "factor": 1.3, "within_s": 0.1}]
    shifted, faster = (
        history(lambda p: p.chamber.mean_c[0], 300, *each[:1], faults=each[1]) for each in ((50.0, shift), (65.0, []))
    )
    assert shifted == pytest.approx(faster)


def test_a_drive_ramps_and_a_heavy_fan_coasts():
    def speeds(**fan):
        return history(lambda plant: plant.drive.percent, 145, lambda time_s: 80.0 * (time_s < 100.0), fan=fan)

    assert speeds(ramp_s=100.0)[7] == pytest.approx(40.0)
    assert speeds(coast_s=45.0)[[0, -1]] == pytest.approx([80.0, 80.0 / np.e])


def test_a_5xxx_alloy_conducts_less_than_a_3xxx():
    poor, good = (
        history(
            lambda plant: (plant.chamber.core_c - plant.chamber.surface_c)[0], 300, chamber={"alloy_series": series}
        )[-1]
        for series in ("5xxx", "3xxx")
    )
    assert poor / good == pytest.approx((190 + 0.07 * 490) / (140 + 0.1 * 490), rel=0.01)


def test_a_probe_reads_low_until_it_has_bedded_in():
    errors_k = history(error_k, 400, probes={"rise_k": 2.0, "rise_at_s": 300.0, "rise_time_constant_s": 100.0})
    assert (errors_k[58], errors_k[-1]) == pytest.approx((-2.0, -2.0 / np.e), abs=0.01)


def test_a_reading_jumps_by_its_size():
    errors_k = history(error_k, 60, faults=[{"kind": "jump", "probe": 1, "size_k": 200.0, "at_s": 30.0}])
    assert (errors_k[0], errors_k[-1]) == pytest.approx((0.0, 200.0), abs=0.01)


def test_louvres_pass_only_their_leak_until_they_lift():
    drive = Plant(PlantSettings.model_validate({"fan": {"louvres_percent": [20.0, 30.0], "louvres_leak": 0.2}})).drive
    free = Plant(PlantSettings()).drive
    shares = [drive.air_speed_m_s(percent) / free.air_speed_m_s(percent) for percent in (10.0, 25.0, 40.0)]
    assert shares == pytest.approx([0.2, 0.6, 1.0])


def test_one_ingot_alone_can_be_made_to_cool_faster():
    shift = {"kind": "ingot-shift", "ingot": 5, "factor": 1.5, "within_s": 1.0}
    usual, upset = (500.0 - history(lambda plant: plant.chamber.mean_c, 60, faults=each)[-1] for each in ([], [shift]))
    assert (upset[0] / usual[0], 1.3 < upset[4] / usual[4] < 1.5) == (pytest.approx(1.0, abs=0.01), True)
