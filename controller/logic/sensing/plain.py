"""The probe faults that one reading shows by itself: its quality, its range, and swapped wires."""

import numpy as np

from controller.logic.interface.process_image import Quality
from controller.logic.interface.status import ProbeStatus
from controller.logic.sensing.tuning import PLAIN
from model.arrays import Bools, Floats, Ints

# In arrays, a probe's status is its index in STATUSES.
STATUSES = tuple(ProbeStatus)
CODES = {status: code for code, status in enumerate(STATUSES)}
GOOD, NO_PROBE, NO_LINK = (CODES[status] for status in (ProbeStatus.GOOD, ProbeStatus.NO_PROBE, ProbeStatus.NO_LINK))
REVERSED, SPIKES, FROZEN = (CODES[status] for status in (ProbeStatus.REVERSED, ProbeStatus.SPIKES, ProbeStatus.FROZEN))
LOOSE, DRIFTING, JUMPED = (CODES[status] for status in (ProbeStatus.LOOSE, ProbeStatus.DRIFTING, ProbeStatus.JUMPED))

FAILURES = {
    Quality.GOOD: ProbeStatus.NOT_A_NUMBER,  # of a reading that claims to be good and has no value
    Quality.NOT_WIRED: ProbeStatus.NO_PROBE,
    Quality.NO_LINK: ProbeStatus.NO_LINK,
    Quality.STALE: ProbeStatus.NO_LINK,
    Quality.SENSOR_FAILED: ProbeStatus.OPEN_CIRCUIT,
    Quality.NOT_A_NUMBER: ProbeStatus.NOT_A_NUMBER,
}


def plain_test(readings_c: Floats, qualities: tuple[Quality, ...], probed: Bools) -> Ints:
    """Each probe's code."""
    low_c, high_c = PLAIN.range_c
    codes = np.where(probed, GOOD, NO_PROBE)
    for index in (probed & ~((readings_c >= low_c) & (readings_c <= high_c))).nonzero()[0]:
        if np.isnan(readings_c[index]):
            codes[index] = CODES[FAILURES[qualities[index]]]
        else:
            mirrored = -high_c < readings_c[index] < 0.0  # as a hot ingot reads through swapped wires
            codes[index] = REVERSED if mirrored else CODES[ProbeStatus.OUT_OF_RANGE]
    return codes


def is_mirrored(reading_c: float, expected_c: float) -> bool:
    """Swapped wires on an ingot that is cool enough for the reading to stay in range."""
    junction_c = PLAIN.cold_junction_c
    return abs(2.0 * junction_c - reading_c - expected_c) < PLAIN.mirror_share * (expected_c - junction_c)
