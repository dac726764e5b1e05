"""The paper's design study: peak rate and time over a grid of chambers, each at a fixed air speed."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from model.heat_transfer import CROSS_FLOW_REYNOLDS_RANGE, THIN_BIOT, reynolds
from model.planning.cooling import Limits, at_fixed_speed
from model.planning.physics import Physics, Rows
from model.properties import air_density_kg_m3


class Grid(NamedTuple):
    air_speeds_m_s: Sequence[float]
    diameters_m: Sequence[float]
    channel_widths_m: Sequence[float]
    counts: Sequence[int]


class Design(NamedTuple):
    air_speed_m_s: float
    diameter_m: float
    channel_width_m: float
    ingots: int
    peak_rate_c_per_h: float  # above critical
    hours_to_critical: float
    within_limit: bool
    in_range: bool  # of the correlation, and thermally thin


def sweep(
    grid: Grid, physics: Physics, length_m: float, start_c: float, inlet_c: float, limits: Limits
) -> list[Design]:
    """All designs with the same count of ingots are integrated together.

    >>> grid, limits = Grid([1.1], [0.24], [0.2], [5]), Limits(np.array([300.0]), np.array([70.0]))
    >>> round(sweep(grid, Physics(), 12.0, 500.0, 20.0, limits)[0].peak_rate_c_per_h, 1)
    78.2
    """
    table = np.array(list(product(grid.channel_widths_m, grid.diameters_m, grid.air_speeds_m_s)), dtype=float)
    widths_m, diameters_m, speeds_m_s = table.T[..., np.newaxis]
    numbers = reynolds(air_density_kg_m3(inlet_c) * speeds_m_s, diameters_m, inlet_c)[:, 0]
    correlated = (numbers >= CROSS_FLOW_REYNOLDS_RANGE[0]) & (numbers <= CROSS_FLOW_REYNOLDS_RANGE[1])
    designs: list[Design] = []
    for count in grid.counts:
        rows = Rows(diameters_m, np.full(count, length_m), np.arange(1, count + 1), widths_m, physics)
        starts_c = np.full((len(table), count), start_c)
        outcome = at_fixed_speed(rows, starts_c, speeds_m_s, inlet_c, limits, limits.critical_c)
        in_range = correlated & (rows.biot(rows.at(starts_c, speeds_m_s, inlet_c)).max(axis=-1) <= THIN_BIOT)
        columns = (*table.T[::-1], np.full(len(table), count), outcome.peak_rates_c_per_h, outcome.hours)
        designs += map(
            Design._make, zip(*(c.tolist() for c in (*columns, outcome.usage <= 1.0, in_range)), strict=True)
        )
    return designs
