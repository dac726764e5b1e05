"""`ingotcool predict`."""

from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import Config, Json, Plot, within
from controller.cli.planning_options import AirTemperature, ModelChoice, StartTemperature

if TYPE_CHECKING:
    from model.planning.open_loop import Prediction


def predict(
    config: Config,
    air_speed: Annotated[float, typer.Option(metavar="M_S", callback=within(0.001, 100.0), help="In the channel.")],
    hours: Annotated[float, typer.Option(metavar="H", callback=within(0.0, 1000.0), help="How long to cool.")] = 11.0,
    start_temperature: StartTemperature = None,
    air_temperature: AirTemperature = 20.0,
    model: ModelChoice = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Predict how the file's load cools at a fixed air speed.

    Example: ingotcool predict chamber.toml --air-speed 1.1 --hours 11
    """
    import numpy as np

    from controller.planning.case import load_case
    from controller.terminal.printing import print_json, print_warnings
    from model.planning.open_loop import minimum_warnings, open_loop, range_warnings

    case = load_case(config, model, start_temperature)
    prediction = open_loop(case.rows, case.start_c, air_speed, air_temperature, hours)
    biot = case.rows.biot(case.rows.at(case.start_c, air_speed, air_temperature))
    warnings = case.warnings + range_warnings(case.rows, np.array([air_speed]), air_temperature, biot)
    warnings += minimum_warnings(case.rows, prediction, case.limits)
    over = [bool(h.any()) for h in (prediction.rates_c_per_h > case.limits.allowed(prediction.temperatures_c)).T]
    hours_to_critical = prediction.hours_to(case.limits.critical_c)
    if plot:
        from controller.planning.plots import plot_history

        plot_history(case, prediction, plot)
    if as_json:
        result = {
            "model": case.model,
            "final_temperatures_c": prediction.temperatures_c[-1].tolist(),
            "peak_rates_c_per_h": prediction.rates_c_per_h.max(axis=0).tolist(),
            "hours_to_critical": hours_to_critical,
            "over_limit": over,
            "final_air_outlet_c": float(prediction.air_outlet_c[-1]),
            "warnings": warnings,
        }
        print_json(result)
        return
    _print_table(case.rows.positions.tolist(), prediction, hours_to_critical, over)
    print_warnings(warnings)


def _print_table(
    positions: list[int], prediction: "Prediction", hours_to_critical: list[float | None], over: list[bool]
) -> None:
    print(f"{'Ingot':>5} {'Start, °C':>10} {'End, °C':>8} {'Peak, °C/h':>11} {'To critical, h':>15}")
    start_c, end_c = prediction.temperatures_c[[0, -1]]
    peaks = prediction.rates_c_per_h.max(axis=0)
    for index, position in enumerate(positions):
        hours = "-" if hours_to_critical[index] is None else f"{hours_to_critical[index]:.2f}"
        note = "  over the limit" if over[index] else ""
        print(f"{position:5} {start_c[index]:10.1f} {end_c[index]:8.1f} {peaks[index]:11.1f} {hours:>15}{note}")
    first_c, last_c = prediction.air_outlet_c[[0, -1]]
    print(f"The air leaves at {first_c:.1f} °C at first, and {last_c:.1f} °C at the end.")


def register(app: typer.Typer) -> None:
    app.command()(predict)
