"""What `ingotcool simulate` says of a scored batch."""

import math
from typing import Any

from controller.logic.interface.events import EventKind
from controller.logic.interface.status import Phase
from controller.simulation.scored_batch import Simulation


def went_well(run: Simulation) -> bool:
    return run.score.promise_kept and run.state.phase is Phase.COMPLETE


def as_json(run: Simulation) -> dict[str, Any]:
    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    time_s, ideal_s = run.score.time_to_critical_s, run.ideal.time_to_critical_s
    end_s, ideal_end_s = float(run.times_s[-1]), run.ideal.time_to_discharge_s
    comparable = run.state.phase is Phase.COMPLETE and 0.0 < ideal_end_s < math.inf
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


def print_summary(run: Simulation) -> None:
    result = as_json(run)
    for time_s, event in run.events:
        if event.kind in ("AlarmRaised", "AlarmCleared", "Probe", "Phase", "Stage") or event.refusal:
            print(f"{time_s / 3600.0:6.2f} h  {event.message}")
    print(f"\n{result['state']} after {result['hours']:.2f} h.")
    print(
        f"The promise was {'kept' if run.score.promise_kept else 'BROKEN'}. True peak rate above critical: "
        f"{max(run.score.peak_rates_c_per_h):.1f} °C/h over {run.limits.window_s / 60.0:g} minutes, "
        f"{run.score.peak_minute_rate_c_per_h:.1f} over 1."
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
