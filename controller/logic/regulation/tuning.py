"""Every number of the release, the guard and the fan's command, with its unit and its reason.

The limiter keeps its own, since it shares nothing.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReleaseTuning:
    sd: float = 2.5  # of the estimated temperature
    air_cooling_share: float = 0.3  # of what the air is thought to take off a probe, which is learnt roughly
    margin_k: float = 1.5  # on top of the probe's tolerance, for a slip too small for any test
    most_slip: float = 0.5  # of the excess over the air: a loose probe reads low by a share of that
    hysteresis_k: float = 1.0  # so that noise does not take a released ingot back
    look_ahead_s: float = 120.0  # slow down this long before a stricter band


@dataclass(frozen=True)
class ReboundTuning:
    speed_factor: float = 2.0  # x the least air: with less, there is too little to take away for a check
    disturbed_odds: float = 2.0  # ln(odds) against a calm chamber, from which the estimate of phi is not trusted
    suspected_k: float = 3.0  # nor is it if the air seems to take more than this off the probes
    unseen_phi: float = 0.02  # until the check, phi may be this,
    seen_factor: float = 1.5  # plus this x what was seen, up to the worst that a probe has
    seconds: float = 120.0  # at the least air,
    shown_share: float = 0.8  # in which the slowest probe shows this share of what one of the usual lag does
    longest_s: float = 300.0  # it lasts up to this long,
    rising_share: float = 0.12  # while this share of the readings' rise has come
    lately_s: float = 45.0  # within about this time
    least_drop: float = 0.2  # of z is taken to have gone, even if the fan did not slow down
    least_k: float = 1.5  # a smaller finding is noise


@dataclass(frozen=True)
class GuardTuning:
    # Standard deviations between a rate and its limit, by hypothesis. In a disturbed chamber the estimate leans on
    # the model for longer, and its errors have longer tails.
    sds: tuple[float, float, float, float] = (2.3, 3.0, 3.45, 3.45)
    rising_sd: float = 2.35  # the same for probes that are still settling,
    rising_s: tuple[float, float] = (1200.0, 2200.0)  # and less and less between these times after Start
    swing_share: float = 1.0  # of the way to those of a swing, for a remembered swing as large as an unknown one
    young_s: float = 1200.0  # until then the doubt is mostly the prior's, which is wide and has no long tails,
    young_sd: float = 2.9  # so this many will do
    # And a share of the rate on top of each: a disturbance can hide a slow change.
    unseen_sds: tuple[float, float, float, float] = (0.0, 0.012, 0.006, 0.016)
    swing_unseen_sd: float = 0.006  # on top for a remembered swing, under which the filter is surer than it should be
    few_probes: tuple[float, float] = (3.0, 5.0)  # with so few, the start of a draught hides for longer,
    few_probes_share: float = 1.5  # so this x that share is added
    survey_sd: float = 2.6  # the same for what the survey says of an ingot with no probe
    reaction_s: float = 16.5  # a sudden fall of the air acts unchecked for this long
    least_gain_share: float = 0.5  # going down, count on less than the learnt effect, but on this much
    flat_gain: float = 0.55  # a flatter response may be that of a dead band or of shut louvres,
    louvres_gain: float = 1.8  # so each step up counts on this one
    # The gain is learnt on a slow rise, and a step, as after a release, can give three quarters more.
    untried_share: float = 0.75  # of the effect of air that has not been tried is kept in reserve,
    untried_from: float = 1.035  # x what has been: the usual slow rise needs none
    thick_s: tuple[float, float] = (40.0, 120.0)  # a young one needs it from this conduction time on: 0.26 to 0.45 m
    damper_share: float = 1.0  # behind a damper a thick one keeps this much more, on no less than the model's gain
    # Next to shut, backlash can make a damper seem to do nothing just before it passes much.
    shut_share: float = 4.0  # of the effect of air that has not been tried is kept in reserve there,
    shut_q: tuple[float, float] = (-2.3, -1.9)  # fading between these, which are 4 and 10 % of its travel
    stronger: tuple[float, float] = (1.0, 1.55)  # x the remembered cooling is allowed for,
    warming: tuple[float, float] = (0.03, 0.15)  # if ln(the air's warming) is so far from what is remembered,
    checking_s: tuple[float, float] = (240.0, 900.0)  # and less and less between these times after Start
    unsure_reserve: float = 0.03  # on what the air last surely did
    horizon_s: float = 90.0  # a growing draught is met this far ahead, which also pays back what it took unseen
    least_limit_share: float = 0.5  # the allowance for a drifting probe takes no more of the limit than this leaves
    least_elasticity: float = 0.2  # of the rate against the speed, so that a cut of the air stays finite
    steady_share: float = 0.96  # while the fan and its cap are as close as this, turns can be longer,
    steady_from_s: float = 600.0  # once the estimate is this old
    learning_share: float = 0.04  # a rate that is less sure than this is shown as still being learnt


@dataclass(frozen=True)
class LeastAirTuning:
    """Rates are shares of the limit."""

    gentle: float = 0.5  # by the model; the strongest chamber makes no more than the limit of it
    hopeless: float = 2.2  # by the model; the weakest chamber makes more than the limit of it
    at_least: float = 1.05  # x the least air counts as that
    grown: float = 1.2  # x the least air that was judged needs a new judgement
    heard_from_s: float = 120.0  # a younger estimate is mostly its prior
    surely_sd: float = 2.0  # during a trial, the fan stops only if a rate is over its limit by this
    trial_s: float = 510.0  # so that a breach is over within ten minutes
    gentle_trial_s: float = 1200.0  # after `trial_s`, a gentle fan stops if a rate is likely over
    shown_s: float = 300.0  # a fan that starts, or begins to pulse, upsets the probes for this long
    known_share: float = 0.03  # a standard deviation under this then ends a trial early
    stop_sd: float = 1.5  # after a trial, a rate must be under its limit by this
    first_known_s: tuple[float, float] = (420.0, 540.0)  # unless a rate is then surely under
    first_share: float = 0.95  # this, it may have been over its limit at the start
    rest_s: float = 300.0
    alarm_s: float = 60.0  # for which a stop that came too late counts as a rate over the limit
    back_at: float = 1.02  # x the least air: once the guard allows this, the fan comes back
    back_sd: float = 2.8  # or it is tried again, once the rates that it would give are this far under the limit
    gentle_back_sd: float = 1.5
    retrial_sd: float = 1.0  # or this far, after a trial that left them in doubt
    afresh_s: float = 1800.0  # after a longer rest, the filters begin as they do after a restart
    doubling_s: float = 400.0  # after a rest, the air doubles no sooner than this,
    most_doublings: float = 4.0  # so many times
    back_reserve: float = 1.03  # on what the trial showed, so that the fan does not have to stop again at once
    untried_back_sd: float = 3.0  # where only the prior says what a steady fan would give
    pulse_sd: float = 1.0  # the first pulse comes once still air plus this many deviations,
    pulse_gain: float = 1.4  # plus this x the model's pulse,
    remembered_pulse_gains: tuple[float, float] = (0.85, 1.8)  # kept within these x a pulse that is remembered,
    minute_share: float = 1.05  # is within what the promise allows a minute
    pulse_wait_s: float = 900.0  # if that has not happened by now, the fan rests with an alarm until it does


@dataclass(frozen=True)
class TrimTuning:
    """The error is the change of ln(air) that would bring the estimated rate to its aim."""

    gain: float = 0.3
    integral_s: float = 30.0
    longest_s: float = 30.0  # of a turn that is integrated, so that a long one cannot overshoot


@dataclass(frozen=True)
class DemandTuning:
    bridge_s: float = 30.0  # for this long, the model stands in for probes whose link is down
    longest_rise_s: float = 30.0  # of slew in one scan, however late the scan
    take_over_s: float = 600.0  # for so long after a take-over from another control,
    take_over_doubling_s: float = 120.0  # the air doubles no sooner than this
    weakest_share: float = 0.45  # of the model's cooling: with less, the feedback is not believed for a take-over
    coasting_from: float = 1.1  # x the cap: a fan that turns faster than this is commanded below the cap,
    coasting_gain: float = 0.7  # by this x the difference


RELEASE, REBOUND, GUARD = ReleaseTuning(), ReboundTuning(), GuardTuning()
LEAST, TRIM, DEMAND = LeastAirTuning(), TrimTuning(), DemandTuning()
