"""A curve against a band's minimum rate."""

import numpy as np

from controller.audit.evidence.curve import Curve
from controller.audit.evidence.noise import DRIFT_K
from controller.audit.evidence.rates import BOUND_SD, EXCLUDED_SHARE, SURE_SD, Span
from controller.audit.evidence.swing import Swing
from controller.audit.evidence.windows import Dips, Indices, sliding, spans
from model.arrays import Bools, Floats

_SHORTEST_S, RULED_OUT_S = 600.0, 1200.0  # of a shortfall that counts, and of one that a pass rules out
_WINDOWS_S = (120.0, 300.0, _SHORTEST_S, RULED_OUT_S, 3600.0)
_SOAK_K, RUN_UP_S = 2.0, 600.0  # a minimum holds once the ingot is this far below its top, and the fan has run up


def shortfall(
    curve: Curve, within: Bools, minimum: float | None, swing: Swing, dips: Dips | None
) -> tuple[Span | None, Span | None]:
    """A rate that is surely under the minimum, and one that may be. `dips` is given if the air is known."""
    if minimum is None:
        return None, None
    steps, proven, suspected, unsure = within & _cooling(curve)[:-1], None, None, None
    for window_s in _WINDOWS_S:
        found = spans(curve, lines := sliding(curve, window_s, steps))
        if not len(lines.starts):
            break
        under_k = (minimum - found.c_per_h - SURE_SD * found.sd_c_per_h) * found.seconds / 3600.0 - DRIFT_K
        if window_s >= _SHORTEST_S:
            errors_k = DRIFT_K + swing.allowance_k + curve.resolution_k + (dips(lines) if dips else 0.0)
            proven, suspected = proven or found.most(under_k - errors_k), suspected or found.most(under_k)
        if window_s <= RULED_OUT_S:  # or the longest that the band has room for
            unsure = found.most((1.0 - EXCLUDED_SHARE) * minimum - found.c_per_h + BOUND_SD * found.sd_c_per_h)
    return proven, suspected or unsure


def _cooling(curve: Curve) -> Bools:
    """The readings from each load's top, once the fan has run up, to its lowest before the next is heated."""
    cooling = np.zeros(len(curve.times_s), bool)
    for start, end in _descents(curve.smooth_c, _SOAK_K + SURE_SD * float(np.median(curve.noise_k))):
        cooling[np.searchsorted(curve.times_s, curve.times_s[start] + RUN_UP_S) : end] = True
    return cooling


def _descents(values_c: Floats, soak_k: float) -> Indices:
    """Pairs of first and last readings. A descent ends where a rise of ten times `soak_k` begins."""
    found, top_c, start, lowest = [], -np.inf, None, 0
    for index, value_c in enumerate(values := values_c.tolist()):
        if start is None:
            top_c = max(top_c, value_c)
            if value_c < top_c - soak_k:
                start = lowest = index
        elif value_c <= values[lowest]:
            lowest = index
        elif value_c > values[lowest] + 10.0 * soak_k:
            found.append((start, lowest))
            top_c, start = value_c, None
    return np.array(found + ([] if start is None else [(start, len(values))]), np.intp)
