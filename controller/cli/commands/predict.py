"""`ingotcool predict`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import Config, Json, within

if TYPE_CHECKING:
    from model.predict import Prediction

_USUAL_START_C = 500.0


class Model(StrEnum):
    PUBLISHED = "published"


def predict(
    config: Config,
    air_speed: Annotated[float, typer.Option(metavar="M_S", callback=within(0.001, 100.0), help="In the channel.")],
    hours: Annotated[float, typer.Option(metavar="H", callback=within(0.0, 1000.0), help="How long to cool.")] = 11.0,
    start_temperature: Annotated[
        float | None,
        typer.Option(metavar="C", callback=within(-40.0, 660.0), help="Default: each ingot's in the file, or 500."),
    ] = None,
    air_temperature: Annotated[float, typer.Option(metavar="C", callback=within(-40.0, 200.0))] = 20.0,
    model: Model = Model.PUBLISHED,
    as_json: Json = False,
) -> None:
    """Predict how the file's load cools at a fixed air speed.

    Example: ingotcool predict chamber.toml --air-speed 1.1 --hours 11
    """
    import json
    import sys

    import numpy as np

    from controller.logic.geometry import Geometry
    from controller.settings.root import load_settings
    from model.predict import predict, validity_warnings

    settings = load_settings(config)
    batch = settings.batch("")
    geometry = Geometry.of(settings.logic, batch)
    stated = (start_temperature if start_temperature is not None else i.start_temperature_c for i in batch.load.ingots)
    start_c = np.array([_USUAL_START_C if value is None else value for value in stated])
    prediction = predict(geometry.row, start_c, air_speed, air_temperature, hours)
    warnings = validity_warnings(geometry.row, air_speed, air_temperature)
    limits = geometry.max_rates(prediction.temperatures_c, prediction.temperatures_c)
    over = [bool(history.any()) for history in (prediction.rates_c_per_h > limits).T]
    hours_to_critical = prediction.hours_to(batch.recipe.critical_temperature_c)
    if as_json:
        result = {
            "model": model,
            "final_temperatures_c": prediction.temperatures_c[-1].tolist(),
            "peak_rates_c_per_h": prediction.rates_c_per_h.max(axis=0).tolist(),
            "hours_to_critical": hours_to_critical,
            "over_limit": over,
            "final_air_outlet_c": float(prediction.air_outlet_c[-1]),
            "warnings": warnings,
        }
        print(json.dumps(result, indent=2))
        return
    _print_table(geometry.positions, prediction, hours_to_critical, over)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _print_table(
    positions: tuple[int, ...], prediction: "Prediction", hours_to_critical: list[float | None], over: list[bool]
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
