"""`ingotcool plan`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Config, Json, Plot, within
from controller.cli.planning_options import AirTemperature, ModelChoice, StartTemperature


def plan(
    config: Config,
    recipe: Annotated[str, typer.Option(metavar="NAME", help="Default: the load's.", show_default=False)] = "",
    start_temperature: StartTemperature = None,
    air_temperature: AirTemperature = 20.0,
    transfer_time: Annotated[
        float, typer.Option(metavar="S", callback=within(0.0, 86_400.0), help="In the open air, from the furnace.")
    ] = 0.0,
    model: ModelChoice = None,
    state_dir: Annotated[Path, typer.Option(metavar="DIR", help="The service's, for its memory.")] = DEFAULT_STATE_DIR,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Plan the fastest fan schedule that keeps the file's load within its recipe.

    Exits with 1 if the chamber cannot hold the recipe's rates, or cannot reach discharge.

    Example: ingotcool plan chamber.toml --model full --transfer-time 120 --plot plan.png
    """
    from controller.memory.account import advice_as_json, advice_in_words
    from controller.planning.case import load_case
    from controller.planning.remembering import memory_to_plan, probe_advice, unused_warnings
    from controller.planning.schedule import after_transfer, make_plan, print_plan, with_fitting_model
    from controller.terminal.printing import print_json, print_warnings

    memory, troubles = memory_to_plan(state_dir, given=state_dir != DEFAULT_STATE_DIR)
    case = load_case(config, model, start_temperature, recipe, memory)
    if model is None:
        case = with_fitting_model(case, air_temperature)
    if transfer_time:
        case = after_transfer(case, transfer_time, air_temperature)
    made, result = make_plan(case, air_temperature)
    result["warnings"] += troubles + unused_warnings(case, memory)
    advice = probe_advice(case, memory)
    result["probes"] = advice and advice_as_json(advice)
    if plot:
        from controller.planning.plots import plot_history

        plot_history(case, made.history, plot, made.schedule)
    if as_json:
        print_json(result)
    else:
        print_plan(case, result)
        for line in advice_in_words(advice) if advice else ():
            print(line)
        print_warnings(result["warnings"])
    raise typer.Exit(0 if result["limit_held"] and made.minimum_held and made.finishes else 1)


def register(app: typer.Typer) -> None:
    app.command()(plan)
