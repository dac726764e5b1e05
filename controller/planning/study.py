"""What `ingotcool sweep` works out, and its table."""

import csv
import math
from pathlib import Path

from controller.errors import InputError, writing
from controller.planning.airflow import beyond_fan_warnings
from controller.planning.case import Case
from controller.terminal.printing import hours_text
from model.planning.sweep import Design, Grid, sweep

_MAX_DESIGNS, _MAX_INGOTS_IN_ALL = 100_000, 2_000_000  # which keeps the arrays to a few hundred MB


def grid_of(
    case: Case, speeds_m_s: list[float], diameters_m: list[float], widths_m: list[float], counts: list[int]
) -> Grid:
    """An empty list stands for the file's own value."""
    return Grid(
        speeds_m_s,
        diameters_m or [case.batch.load.ingots[0].diameter_m],
        widths_m or [case.settings.chamber.channel_width_m],
        counts or [int(case.rows.backs[0]) + 1],
    )


def make_study(case: Case, grid: Grid, air_c: float) -> tuple[list[Design], list[str]]:
    """With warnings."""
    first, critical_c = case.batch.load.ingots[0], case.limits.critical_c
    if air_c >= critical_c:
        raise InputError(f"--air-temperature is {air_c:g}, not below critical, {critical_c:g} °C. Lower it.")
    size = math.prod(map(len, grid))
    if size > _MAX_DESIGNS or size / len(grid.counts) * sum(grid.counts) > _MAX_INGOTS_IN_ALL:
        raise InputError(f"The sweep has {size:,} designs, too many to hold at once. Give fewer values.")
    designs = sweep(grid, case.rows.physics, first.length_m, float(case.start_c[0]), air_c, case.limits)
    warnings = list(case.warnings)
    if case.batch.load.stacked or first.width_m:
        warnings.append("Each design is one row of round ingots, which the file's load is not. Use predict for that.")
    if outside := sum(not design.in_range for design in designs):
        warnings.append(f"{outside} of {size} designs are outside the correlation's range or not thermally thin.")
    return designs, warnings + beyond_fan_warnings(case, max(grid.air_speeds_m_s))


def print_study(case: Case, designs: list[Design]) -> None:
    print(f"{case.title}\n\nAir, m/s  Diameter, m  Channel, m  Ingots  Peak, °C/h  To critical, h")
    for design in designs:
        notes = ("" if design.within_limit else "  over the limit") + ("" if design.in_range else "  out of range")
        figures = "{:8.3g} {:12.3g} {:11.3g} {:7} {:11.1f}".format(*design[:5])
        print(f"{figures} {hours_text(design.hours_to_critical):>15}{notes}")


def write_csv(designs: list[Design], path: Path) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(Design._fields)
        for design in designs:
            writer.writerow(f"{value:.6g}" if math.isfinite(value) else "" for value in design)
