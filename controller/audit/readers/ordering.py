"""A channel's rows in the order of time, with one value for each moment."""

import numpy as np

from controller.audit.readers.channels import Channel
from controller.errors import InputError
from model.arrays import Floats

_MOST_ROWS_A_MOMENT = 4
_SAME_K = 0.06  # a row that was written twice, perhaps to other decimals
_NEAR_K = 3.0  # readings of one probe within one moment of its recorder's clock
_STRAY_SHARE = 0.02  # of the moments may hold readings that disagree, and are then no evidence
_MOST_BLOCKS, _FEWEST_BLOCK_ROWS = 256, 5


def in_order(channel: Channel) -> list[Channel]:
    """Several, if its time begins again with other values. Two probes or two runs are never averaged into one."""
    times_s, values = channel.times_s, channel.values
    if not (timed := np.isfinite(times_s)).all():
        times_s, values = times_s[timed], values[timed]
    if (times_s[1:] > times_s[:-1]).all():
        return [channel._replace(times_s=times_s, values=values)]
    if np.count_nonzero(times_s[1:] < times_s[:-1]) > np.count_nonzero(times_s[1:] > times_s[:-1]):
        times_s, values = times_s[::-1], values[::-1]
    starts = np.flatnonzero(times_s[1:] < times_s[:-1]) + 1
    blocks = (
        list(zip(np.split(times_s, starts), np.split(values, starts), strict=True))
        if len(starts) < _MOST_BLOCKS
        else []
    )
    if len(blocks) > 1 and len(blocks) * _FEWEST_BLOCK_ROWS <= len(times_s) and _disagree(blocks):
        return [
            _merged(
                channel._replace(
                    name=f"{channel.name} (block {number})", other_names=(channel.name, *channel.other_names)
                ),
                *block,
            )
            for number, block in enumerate(blocks, 1)
        ]
    return [_merged(channel, times_s, values)]


def _disagree(blocks: list[tuple[Floats, Floats]]) -> bool:
    """Whether a block tells another story than the earlier ones, for a time that they cover too."""
    seen_s, seen = np.empty(0), np.empty(0)
    for times_s, values in blocks:
        times_s, values = times_s[~np.isnan(values)], values[~np.isnan(values)]
        if len(seen_s) > 1:
            after = np.searchsorted(seen_s, times_s).clip(1, len(seen_s) - 1)
            step_s = float(np.median(np.diff(seen_s)))
            covered = (
                (times_s >= seen_s[0]) & (times_s <= seen_s[-1]) & (seen_s[after] - seen_s[after - 1] < 3 * step_s)
            )
            repeated = (seen_s[after] == times_s) | (seen_s[after - 1] == times_s)
            differs = np.abs(np.interp(times_s, seen_s, seen) - values) > np.where(repeated, _SAME_K, _NEAR_K)
            if np.count_nonzero(differs & covered) >= _FEWEST_BLOCK_ROWS:
                return True
        seen_s, first = np.unique(np.append(seen_s, times_s), return_index=True)
        seen = np.append(seen, values)[first]
    return False


def _merged(channel: Channel, times_s: Floats, values: Floats) -> Channel:
    order = np.argsort(times_s, kind="stable")
    times_s, values = times_s[order], values[order]
    starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=int)
    lowest, highest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    apart = highest - lowest > _NEAR_K
    if apart.sum() > max(_STRAY_SHARE * len(starts), _FEWEST_BLOCK_ROWS) or (
        ((counts > _MOST_ROWS_A_MOMENT) & (highest - lowest > _SAME_K)).sum() > len(starts) / 2
    ):
        raise InputError(
            f"has different values of {channel.name!r} for the same time. If its times lack their seconds, export it "
            "again with them, or give --interval. If the rows are of different probes, add a column that names them."
        )
    means = np.where(highest > lowest, np.add.reduceat(np.nan_to_num(values), starts) / np.maximum(counts, 1), lowest)
    return channel._replace(times_s=times_s[starts], values=np.where(apart, np.nan, means))
