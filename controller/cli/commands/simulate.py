"""`ingotcool simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import Config, Json, Plot
from controller.terminal.printing import print_json

if TYPE_CHECKING:
    from controller.simulation.scored_batch import Simulation


def simulate(
    config: Config,
    plant: Annotated[
        Path | None, typer.Option(metavar="PLANT_CONFIG", help="The plant's physics and faults, if not the default.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Cool the file's load in a simulated plant, with no sockets, and score the plant's true state.

    Exits with 1 unless the batch completed and kept its limit.

    Example: ingotcool simulate chamber.toml --plant faults.toml --plot run.png
    """
    from controller.logic.interface.status import Phase
    from controller.settings.loader import load_file
    from controller.settings.root import load_settings
    from controller.simulation import scored_batch
    from sim_plant.settings import PlantSettings

    settings = load_settings(config)
    scenario = scored_batch.plant_for(settings, load_file(plant, PlantSettings) if plant else PlantSettings())
    run = scored_batch.simulate(settings, settings.batch("simulation"), scenario)
    result = _result(run)
    if as_json:
        print_json(result)
    else:
        _print(run, result)
    if plot:
        from controller.simulation.plot import plot as draw

        draw(run, plot)
    raise typer.Exit(0 if run.score.promise_kept and run.state.phase is Phase.COMPLETE else 1)


def _result(run: "Simulation") -> dict[str, Any]:
    import math

    from controller.logic.interface.events import EventKind

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    time_s, ideal_s = run.score.time_to_critical_s, run.ideal.time_to_critical_s
    end_s, ideal_end_s = float(run.times_s[-1]), run.ideal.time_to_discharge_s
    comparable = run.state.phase == "Complete" and 0.0 < ideal_end_s < math.inf
    return {
        "state": run.state.phase,
        "outcome": run.state.outcome,
        "promise_kept": run.score.promise_kept,
        "peak_rates_c_per_h": run.score.peak_rates_c_per_h,
        "peak_minute_rate_c_per_h": run.score.peak_minute_rate_c_per_h,
        "hours_to_critical": finite(time_s / 3600.0),
        "ideal_hours": finite(ideal_s / 3600.0),
        "time_over_ideal": finite(time_s / ideal_s) if ideal_s > 0.0 else None,
        "hours": end_s / 3600.0,
        "ideal_hours_to_discharge": finite(ideal_end_s / 3600.0),
        "discharge_time_over_ideal": end_s / ideal_end_s if comparable else None,
        "fan_starts": run.starts,
        "alarms": [
            {"time_s": time_s, "alarm": event.code, "message": event.message}
            for time_s, event in run.events
            if event.kind is EventKind.ALARM_RAISED
        ],
    }


def _print(run: "Simulation", result: dict[str, Any]) -> None:
    for time_s, event in run.events:
        if event.kind in ("AlarmRaised", "AlarmCleared", "Probe", "Phase", "Stage") or event.refusal:
            print(f"{time_s / 3600.0:6.2f} h  {event.message}")
    print(f"\n{result['state']} after {result['hours']:.2f} h, outcome {result['outcome']}.")
    print(
        f"The promise was {'kept' if run.score.promise_kept else 'BROKEN'}. True peak rate above critical: "
        f"{max(run.score.peak_rates_c_per_h):.1f} °C/h over 5 minutes, {run.score.peak_minute_rate_c_per_h:.1f} over 1."
    )
    if not run.ideal.feasible:
        print(f"No controller could keep it: this chamber is too fast even {run.least_air}.")
    if result["time_over_ideal"] is not None:
        print(
            f"The last ingot reached {run.limits.critical_c:g} °C in {result['hours_to_critical']:.2f} h, "
            f"{result['time_over_ideal']:.3f} x the ideal time."
        )
    if (ratio := result["discharge_time_over_ideal"]) is not None:
        print(f"The chamber was free after {result['hours']:.2f} h, {ratio:.3f} x the ideal time to discharge.")
    print(f"Starts of {'each fan' if len(run.starts) > 1 else 'the fan'}: {', '.join(map(str, run.starts))}.")


def register(app: typer.Typer) -> None:
    app.command()(simulate)
