"""`python -m tests.support.example_log` writes config/log.csv: three loads in the plant of config/chamber.toml."""

from sim_plant.settings import PlantSettings
from tests.support.plain_control import logged_rows, write_log
from tests.support.rig import ROOT

PREAMBLE = "# SIMULATED by ingotcool's own plant: no real metal. The fan runs at one speed, and at full below 295 °C.\n"
LOADS = ((505.0, 18.0, 58.0), (520.0, 22.0, 58.0), (495.0, 9.0, 80.0))  # start and air in °C, first rate in °C/h


def write(path):
    plants = [
        (
            {"seed": seed, "ingots": [{"start_temperature_c": start_c}] * 5, "chamber": {"air_temperature_c": air_c}},
            rate,
        )
        for seed, (start_c, air_c, rate) in enumerate(LOADS)
    ]
    rows = [logged_rows(PlantSettings.model_validate(plant), "one speed", rate, end_c=55.0) for plant, rate in plants]
    return write_log(path, rows, pause_s=15 * 3600.0, preamble=PREAMBLE)


if __name__ == "__main__":
    write(ROOT / "config" / "log.csv")
