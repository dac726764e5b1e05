"""Every number of the fit, with its unit and its reason."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple


class Prior(NamedTuple):
    """What is believed of an unknown before the record is seen."""

    usual: float
    sd: float  # how far from that the chamber may be,
    own_sd: float = 0.0  # and each ingot from the chamber


# The constants of a chamber and its probes. A name in "ln" is a logarithm. "Air" is a share of the full fan's.
CONSTANTS = {
    "ln transfer": Prior(0.0, 1.0),  # by the fan's air, against a first guess from the whole fall
    "ln own transfer": Prior(0.0, 0.0, 0.2),
    "exponent": Prior(0.62, 0.08),  # of the transfer against the air
    "natural": Prior(2.0, 4.0),  # convection, W/(m² K)
    "ln leak": Prior(log(0.002), 1.2),  # the air that passes with the fan at rest
    "ln units": Prior(0.0, 1.0),  # of transfer, over the whole load, against a first guess from the air's warming
    "place": Prior(0.5, 0.1, 0.3),  # along the air's way, from 0 to 1
    "upstream": Prior(0.0, 0.0, 15.0),  # K by which the ingots before it are hotter than the load
    "mixing": Prior(0.3, 0.5),  # share of the air that buoyancy mixes,
    "ln mixing air": Prior(log(0.1), 0.8),  # and the air at which that is halved
    "emissivity": Prior(0.03, 0.08),  # times the share of the liner that an ingot sees
    "ln own emissivity": Prior(0.0, 0.0, 0.15),
    "liner start": Prior(0.0, 30.0),  # K over the inlet
    "ln liner capacity": Prior(log(10_000.0), 0.9),  # J/K,
    "ln liner sweep": Prior(log(10.0), 0.7),  # and W/K to the full air,
    "ln liner loss": Prior(log(1.5), 0.7),  # and W/K to the hall, all for each m² of ingot
    "start": Prior(0.0, 0.0, 50.0),  # K over the highest reading
    "ln lag": Prior(log(35.0), 0.7, 0.2),  # of a probe, s
    "delay": Prior(3.0, 4.0, 1.0),  # s for which the module holds a value
    "depth": Prior(0.0, 1.0, 0.3),  # of a probe: -1 is on the surface, and 1 in the core
    "air cooling": Prior(0.02, 0.035, 0.008),  # share of its excess over the air that the full air takes off a probe
    "warming": Prior(5.0, 20.0, 3.0),  # K by which it reads low at Start
    "ln air lag": Prior(log(15.0), 0.6),  # of the air's probes, s
    "outlet offset": Prior(0.0, 3.0),  # K, against the inlet's probe
    "outlet start": Prior(0.0, 50.0),  # K over the inlet
}


@dataclass(frozen=True)
class BalanceTuning:
    step_s: float = 30.0  # readings are averaged over this time
    smear: float = 0.1  # of a reading's sudden change: nobody knows when in the step it came
    longest_s: float = 6 * 3600.0  # of a piece of the record,
    overlap_s: float = 3600.0  # which is fitted with this much of its neighbours,
    catch_up_s: float = 900.0  # though not with the readings of the first so long
    own_start_k: float = 1.0  # each ingot begins where the last piece had it, give or take this and a common doubt
    least_noise_k: float = 0.03  # of a step, however clean the readings: the model is no better
    rise_noise: float = 0.002  # the same for the air's warming, as a share of it,
    rounding: float = 0.7  # and as a share of its resolution

    # The first passes take the readings to be this rough, so that they settle the large things first.
    rough_k: tuple[float, ...] = (10.0, 3.0, 1.0, 0.4, 0.3)
    rough_draught: int = 5  # its steps are this many times as long meanwhile
    passes: int = 3  # after those
    updates: int = 2  # of the learnt priors, in each
    stride_sd: float = 0.5  # a pass is damped so as to move a constant about this far,
    most_strides: float = 3.0  # and never moves it further than so many times that,
    most_air_stride: float = 0.5  # nor ln(air) further than this
    unsettled: float = 10.0  # a fit whose last pass went this many times as far is no fit

    # Smooth corrections, for what this physics lacks. The record tells how large they are.
    still_air: float = 0.03  # of the usual air: a curve of the air is in ln(air + this)
    bend_step: float = 0.5  # it may bend this often
    fan_tilt_sd: float = 0.2  # the air against the fan's speed: its slope is this unsure,
    fan_bend_sd: float = 0.05  # and changes by this at each bend
    bend_sd: float = 0.03  # the same for a loss, the air's cooling of a probe and the air's warming
    drift_step_s: float = 1500.0
    drift_sd: float = 0.01  # the change of their slope, in shares an hour, at each such step
    early_s: tuple[float, float] = (400.0, 1500.0)  # cold walls take more heat for about so long,
    early_sd: float = 0.02  # by this share
    by_inlet_sd: float = 0.001  # share for each K of the inlet air
    fan_lag_sd: float = 0.2  # steps by which the air follows the record of the fan

    # What all ingots share.
    draught_step_s: float = 150.0
    draught_sd: float = 0.02  # of the air, in such a step
    swing_k: float = 0.3  # rms of a cold junction, at worst,
    swing_s: tuple[float, float] = (420.0, 3000.0)  # with periods in this range

    # Where the residuals show a burst, the rate is left free.
    burst_steps: int = 10
    upset_sd: float = 5.0  # standard errors by which it must stand out
    outlet_sd: float = 7.0  # or with the outlet's help
    most_fits: int = 3
    upset_reach_s: float = 400.0
    upset_step_s: float = 60.0  # a coarser one leaves its corners to the draught
    upset_c_per_h: float = 25.0  # of each ingot,
    common_c_per_h: float = 50.0  # and of all together
    openings_s: tuple[float, ...] = (0.0, 180.0)  # a burst of all ingots from each of these gets a fit of its own,
    own_opening_c_per_h: float = 8.0  # in which each may differ by this
    outlet_misfit: float = 3.0  # x its noise: an outlet that the balance misses by more is left out

    # The air speaks for a blind probe only if the balance explains it.
    opening_s: float = 1200.0  # an outlet that spoils the fit is tried once more, for this long after Start
    opening_sd: float = 3.5  # no step of the outlet may be missed by more standard errors

    slowest_lag_s: float = 110.0  # of a probe in a thick sheath
    warm_k: float = 0.3  # a probe that has less than this left to rise sees the metal


@dataclass(frozen=True)
class ProofTuning:
    probe_low_k: float = 2.0  # even a class 1 probe may read this low, so a window counts this far below critical,
    critical_k: float = 8.0  # and this much further if it shows a burst
    chilled_k: float = 23.0  # the air may take this much more off the probe of an ingot that is above critical,
    after_s: float = 420.0  # and the fit goes on for this long after that
    lag_s: float = 150.0  # any probe is blind for this long after Start
    warm_s: float = 60.0  # with nothing known of the air, a probe may take this long to warm
    shown_sd: float = 3.0  # a burst that stands out by this much counts even while its probe is blind,
    hinted_sd: float = 1.5  # or by this much if all ingots share it, which leaves chance fewer tries,
    sure_c_per_h: float = 2.0  # and any burst counts if it is known this well,
    blind_c_per_h: float = 3.0  # or this well if all share it. Of what such a burst has beyond that,
    blind_room: float = 2.0  # so many times as much again may be hidden
    usual_draught: float = 0.3  # ln(air) may move this far without the fan while a probe is blind,
    most_draught: float = 1.0  # and this far around any window. Beyond that, the fit may be bent
    most_bend: float = (
        0.55  # in ln(air): a fit that needs more than this at Start says nothing of a blind probe's ingot
    )
    opening_room: float = 4.0  # x a burst in the first minutes, since the air's cooling of the probes hides most of it
    opening_chill: float = 0.6  # of what the air takes off a probe: the balance may miss this much at Start
    minute_k: float = 0.2  # a smaller step in the readings is not taken for a fast minute
    metal_sd: float = 1.0  # the metal may be hotter by this many standard errors of the air's cooling of its probe
    upset_room: float = 0.5  # of an upset's fitted size,
    surge_room: float = 0.15  # and of a window's rate above those before and after it
    own_over_sd: float = 2.0  # the balance's own rate is smooth, so it has few windows to be unlucky in
    brief_upset: float = 3.0  # x `minute_k`: an upset that takes more off in a few minutes is beyond doubt
    model_k: float = 0.02  # the error of any window's fall, however clean the readings
    air_cooling_room: float = 1.3  # a fail allows for this x the air's fitted cooling of the probe,
    most_air_cooling: float = 0.12  # up to the worst that a probe on the surface has


BALANCE, PROOF = BalanceTuning(), ProofTuning()
