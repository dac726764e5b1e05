"""A comparison as JSON, as text, and as one page for a manager."""

from importlib.metadata import version
from typing import Any

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from controller.comparison.comparing import Compared, Comparison, Total
from controller.comparison.promise import Figure
from controller.display.display import Display
from controller.records.batches import utc
from controller.records.report import plots

_LISTED = 20  # the latest, in the terminal
_THEN, _OURS = "#b8860b", "#0072b2"


def as_json(comparison: Comparison) -> dict[str, Any]:
    total = comparison.total
    then, ours = total.energies or (None, None)
    energy = "energy_kwh" if total.in_kwh else "full_power_hours"
    return {
        "simulated": comparison.simulated,
        "batches": [*map(_batch_as_json, comparison.batches)],
        "total": {"batches": len(total.batches), "hours_to_critical": total.hours}
        | _ranged("controlled_hours_to_critical", total.controlled_hours)
        | _ranged("hours_saved", total.hours_saved)
        | {"energy_kwh": None, "full_power_hours": None, energy: then}
        | _ranged("controlled_energy_kwh", None)
        | _ranged("controlled_full_power_hours", None)
        | _ranged(f"controlled_{energy}", ours),
        "notes": comparison.notes,
    }


def _batch_as_json(each: Compared) -> dict[str, Any]:
    past, promise, stored = each.past, each.promise, each.past.stored
    return (
        {"number": stored.number, "id": stored.name, "origin": past.batch.origin, "started_ms": stored.started_ms}
        | {"verdict": stored.verdict, "hours_to_critical": past.hours, "peak_rate_c_per_h": past.peak_rate_c_per_h}
        | {"energy_kwh": each.energy_kwh, "full_power_hours": past.full_power_hours}
        | _ranged("controlled_hours_to_critical", promise.hours if promise else None)
        | _ranged("controlled_peak_rate_c_per_h", promise.peak_rate_c_per_h if promise else None)
        | _ranged("controlled_energy_kwh", each.controlled_energy_kwh)
        | _ranged("controlled_full_power_hours", promise.full_power_hours if promise else None)
        | {"why_not": each.why_not or None}
    )


def _ranged(key: str, figure: Figure | None) -> dict[str, Any]:
    return {
        key: float(figure.likely) if figure else None,
        f"{key}_range": [*map(float, figure[1:])] if figure else None,
    }


def headline(total: Total) -> list[str]:
    if not total.batches:
        return ["These batches cannot tell what this controller would have done."]
    count, saved = len(total.batches), total.hours_saved
    told = [
        f"{'This batch' if count == 1 else f'These {count} batches'} took {total.hours:.1f} h to reach critical. "
        f"This controller would have taken {_with_range(total.controlled_hours, '.1f')} h."
    ]
    if saved.low > 0.0:
        told.append(f"That saves {_with_range(saved, '.1f')} h, or {100.0 * saved.likely / total.hours:.0f} %.")
    else:
        told.append("That is slower." if saved.high < 0.0 else "No saving of time is certain.")
    if failed := sum(each.past.stored.verdict == "fail" for each in total.batches):
        told.append(f"The existing control broke the limit in {failed} of {count}.")
    return told


def _with_range(figure: Figure | None, form: str) -> str:
    return "{} ({} to {})".format(*(_number(each, form) for each in figure)) if figure else "-"


def _number(value: float | None, form: str) -> str:
    """With no `form`, to two or more significant digits."""
    if value is None:
        return "-"
    return format(value, form or (",.0f" if value >= 10.0 else ".2g" if value >= 1e-4 else ".5f"))


def _cells(each: Compared, in_kwh: bool) -> list[str]:
    past, promise = each.past, each.promise
    then = each.energy_kwh if in_kwh else past.full_power_hours
    ours = each.controlled_energy_kwh if in_kwh else promise.full_power_hours if promise else None
    return [
        *(_number(past.hours, ".2f"), _with_range(promise.hours if promise else None, ".2f")),
        *(_number(past.peak_rate_c_per_h, ".0f"), _with_range(promise.peak_rate_c_per_h if promise else None, ".0f")),
        *(_number(then, ""), _with_range(ours, "")),
    ]


def as_text(comparison: Comparison) -> str:
    form, found = "{:26} {:9} {:>8} {:>22} {:>11} {:>16}", comparison.batches
    lines = [f"{comparison.chamber}{' (simulated)' * comparison.simulated}", *headline(comparison.total), ""]
    lines.append(form.format("Batch", "Verdict", "Hours", "With this controller", "Peak, °C/h", "With it"))
    lines += [f"... {len(found) - _LISTED} earlier ones, which the page lists"] * (len(found) > _LISTED)
    for each in found[-_LISTED:]:
        lines.append(form.format(each.past.stored.name, each.past.stored.verdict or "-", *_cells(each, False)))
    return "\n".join([*lines, "", *comparison.notes])


def as_html(comparison: Comparison) -> str:
    loader = ChoiceLoader([PackageLoader(__package__, ""), PackageLoader("controller.records.report", "")])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    total, display = comparison.total, Display()
    in_kwh = total.in_kwh
    then, ours = total.energies or (None, None)
    sums = _number(total.hours, ".1f"), _with_range(total.controlled_hours, ".1f"), "", ""
    page = environment.get_template("comparison.html").render(
        comparison=comparison,
        total=total,
        headline=headline(total),
        rows=[(each, utc(each.past.stored.started_ms)[:-3], _cells(each, in_kwh)) for each in comparison.batches],
        sums=[*sums, _number(then, ""), _with_range(ours, "")],
        in_kwh=in_kwh,
        plots=[_plot(comparison)],
        grid=plots.GRID,
        report={"fan": None},
        display=display,
        say=display.say,
        shown=str,
        version=version("ingotcool"),
    )
    return page.encode(errors="replace").decode()


def _plot(comparison: Comparison) -> plots.Plot:
    """Of the batch whose saving is the median."""
    by_saving = sorted(comparison.total.batches, key=lambda c: (c.past.hours or 0.0) - (c.promise or [[0.0]])[0][0])
    each = by_saving[len(by_saving) // 2] if by_saving else comparison.batches[-1]
    past, critical_c = each.past, each.past.batch.recipe.critical_temperature_c
    lines = [plots.Line("What happened", *past.hottest_c, _THEN)]
    if promise := each.promise:
        times_s, (likely, *ends) = np.linspace(0.0, promise.hottest_c.times_s[-1], 200), promise.hours
        values_c = np.interp(times_s, *promise.hottest_c)
        lines.append(plots.Line("This controller", times_s, values_c, _OURS))
        lines += [plots.Line("Its range", times_s * end / likely, values_c, _OURS, "2 4") for end in ends]
    return plots.plot_of(f"The hottest ingot of batch {past.stored.name}, °C", lines, [critical_c])
