"""`ingotcool predict`."""

from typing import Annotated

import typer

from controller.cli.options import Config, Json, Plot, within
from controller.cli.planning_options import AirTemperature, ModelChoice, StartTemperature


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
    from controller.planning.case import load_case
    from controller.planning.prediction import make_prediction, print_prediction
    from controller.terminal.printing import print_json, print_warnings

    case = load_case(config, model, start_temperature)
    history, result = make_prediction(case, air_speed, air_temperature, hours)
    if plot:
        from controller.planning.plots import plot_history

        plot_history(case, history, plot)
    if as_json:
        print_json(result)
    else:
        print_prediction(case, history, result)
        print_warnings(result["warnings"])


def register(app: typer.Typer) -> None:
    app.command()(predict)
