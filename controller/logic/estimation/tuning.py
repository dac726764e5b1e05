"""Every number of the estimator, with its unit and its reason. The symbols are those of `layout`.

A pair is two standard deviations: the part that the ingots have in common, and each one's own.
"""

from dataclasses import dataclass

Pair = tuple[float, float]


@dataclass(frozen=True)
class GroupTuning:
    size: int = 6  # ingots in one filter, whose cost goes as the cube
    unlike_by_place: float = 0.05  # 1 - the correlation of ingots that are far apart in the row
    place_span: float = 12.0  # ingots: what counts as far apart,
    most_spans: float = 2.0  # or half of a longer row
    unlike_by_size: float = 0.03  # the same for ingots of very different size
    size_span: float = 0.7  # in ln(diameter)


@dataclass(frozen=True)
class StartTuning:
    reading_sd_k: float = 1.0
    stated_sd_k: float = 5.0  # of a start temperature from the load's description
    like_sd_k: float = 15.0  # about the hottest of the others, if those are alike: they come from one furnace
    unlike_share: float = 0.3  # of their range, on top
    guess_c: float = 520.0  # with nothing to go by: homogenising ends at 450 to 580 °C
    guess_sd_k: float = 45.0
    well_above_k: float = 100.0  # in a load this far above critical, an ingot below it must be declared
    quorum: int = 3  # probes, for their median fall while unwatched to count as the usual one
    fall_factor: float = 3.0  # x that, plus the next, is more than metal can have fallen: the probe has come off
    fall_k: float = 12.0
    chance_spread: float = 1.5  # a few probes often differ by this x the standard deviation of their load
    worst_sd: float = 2.5  # a start that could at worst be so much hotter is taken to be this many deviations off
    fall_doubt: float = 0.3  # of the others' fall, for an ingot that has no probe to show its own


@dataclass(frozen=True)
class PriorTuning:
    temperature_sd_k: float = 3.0  # on top of a reading's, so that T is free to explain phi
    still_air_w_m2_k: float = 1.5  # natural convection and radiation
    still_air_sd: Pair = (3.3, 0.35)
    front_gains: Pair = (0.85, 0.96)  # the front of a bank of tubes transfers less than the rows behind
    gain_sd: float = 0.48  # data sheets and correlations are off by 0.5 to 1.7 x
    own_gain_sd: float = 0.09
    first_gain_sd: float = 0.14
    unprobed_gain_sd: float = 0.2  # as a share: nothing will ever correct it
    usual_still_air_w_m2_k: float = 2.5  # with no probe, the doubts of still air are shares of this
    stray_diameter_m: float = 0.15  # of an ingot that was not declared: as thin as they come,
    stray_gain_sd: float = 0.6  # and with a gain that covers any other size
    fade_sd: Pair = (0.45, 0.12)  # W/(m² K) for 100 K
    air_cooling: float = 0.01  # 0 in a drilled hole, and up to 0.05 on the surface
    air_cooling_sd: Pair = (0.018, 0.005)
    lag_share_sd: float = 0.4  # of L: real lags run from 10 to 90 s
    delay_s: float = 40.0
    delay_sd_s: float = 30.0
    delay_conduction: float = 0.9  # x the conduction time, by which a surface probe leads and a core probe lags
    own_delay_sd_s: float = 8.0
    own_delay_conduction: float = 0.06
    slow_probe_s: float = 45.0  # with the conduction time: how long a probe may take to answer a change
    unsettled_k: float = 0.42  # the load cools on its way in, and the probes trail it
    hidden_rise_share: float = 0.32  # of the most that a probe may yet rise by, as a standard deviation
    after_warming_k: float = 0.95  # a warming probe turns when its rise equals the ingot's fall, so some is left
    lingering: float = 1.7  # x the limit: the rate before a restart, which the probes go on showing
    watchdog_s: float = 30.0  # for which a fan may have run on after the service stopped,
    rebound_s: float = 90.0  # and in which the slowest probe then gets over being cooled by it
    own_share: float = 0.4  # of all those is each probe's own
    usual_percent: float = 20.0  # of the fan above critical, at which a calibration is read
    strengths: Pair = (0.5, 1.7)  # the least and the most that a calibration is believed to say
    reach_sd: float = 3.0  # at which a calibration's doubt reaches that of a chamber with none,
    least_doubt_share: float = 0.6  # though it is never less than this share of that one's


@dataclass(frozen=True)
class RecallTuning:
    """The prior from the memory, or from before an outage. It allows for a chamber that has become 60 % stronger."""

    most_still_air: float = 0.33  # of the cooling. From 0.4 on, fits have had the fan do 1 / 100 of what it does
    near_least: float = 1.5  # x the least air: a load that has had no more shows what the shortest pulses do
    joint_share: float = 0.2  # of all of its transfer,
    fan_share: float = 0.3  # and on top, of the part that the fan adds
    gain_share: float = 0.14  # the same after a restart,
    still_air_share: float = 0.15  # and of the rest
    away_s: Pair = (15.0, 60.0)  # nobody alters a chamber in the seconds of a quick restart,
    away_shares: Pair = (0.15, 1.0)  # so only this much of those is kept then,
    spared_from_s: float = 2200.0  # from this long after Start
    rest_share: float = 0.3  # of what a fitted model says that stopping the fan does
    least_own_share: float = 0.04  # of one place, so that its probe can soon show a change there
    least_gain: float = 0.5  # that those are shares of
    least_slope: float = 0.7  # a damper that did less may have been stuck, and mended since
    kept_common: float = 1.5  # x the doubt of what was learnt before a restart is common to the ingots,
    kept_own: float = 0.7  # and this x is each one's own
    kept_own_change: float = 0.02  # by which one ingot may have changed against the others meanwhile
    # What is remembered of the probes holds only while the readings bear it out.
    habit_odds: float = 3.0  # ln(odds) at first, that the chamber is as it is remembered
    habit_s: float = 3600.0  # of guarded cooling, to learn its probes from
    air_cooling_sd: Pair = (0.003, 0.2)  # probes are fitted anew to each load: a floor, and a share
    delay_sd: float = 0.15  # the same, of a first batch's doubt
    lag_share_sd: float = 0.1
    swing_factor: float = 1.3  # the filter makes a swing seem smaller than it is
    radiant_wander: float = 2.0  # the fade of radiation wanders this much more, since the model's liner is never cold


@dataclass(frozen=True)
class SurveyTuning:
    """For ingots with no probe. Doubts are standard deviations, as shares of a rate."""

    change_sd: tuple[float, ...] = (0.25, 0.25, 0.1, 0.05)  # in ln(air, transfer, loss in still air, all at once)
    change_step: float = 0.2  # for the slopes against those
    ratio_range: tuple[float, float] = (0.5, 2.0)  # a greater change is taken to be alike at every place
    least_c_per_h: float = 10.0  # a model that is slower than this says little of how the places differ
    floor: float = 0.004  # of the fastest ingot's rate, for one that is far slower
    least_share: float = 0.3  # of that rate: a slower ingot's doubt is a share of this
    own_share: float = 0.5  # of the filters' doubt of a probed ingot is its own
    outlet: float = 0.06  # of the air's warming,
    first_outlet: float = 0.5  # on top while a liner warms,
    outlet_k: float = 0.7  # and for the probes
    unseen_air: float = 0.03  # for e times the most air that the survey had, or 1 / e of the least
    uneven: float = 0.06  # of a change of the chamber's strength may fall on one place alone
    unchecked: float = 0.03  # on top if no second probe would show that,
    only_there: float = 0.4  # with this share of a weakening, which the guard makes the whole of it
    compared_from: float = 0.6  # of the limit, or from twice the least air
    least_start_sd_k: float = 3.0  # a furnace holds ±5 K
    compared_s: float = 300.0  # over which the probes are compared with the memory
    least_left: float = 0.05  # of its variance is left to a probe that sets the level nearly alone
    usual_misfit_sd: float = 2.0  # a probe that stands out by more widens every doubt in step,
    failed_sd: float = 3.5  # and from here the survey is not believed
    most_strength: float = 0.26  # in ln: in a chamber that is 30 % stronger, or 23 % weaker, a survey proves nothing


@dataclass(frozen=True)
class StackTuning:
    """None of these touches a single row of round ingots."""

    unlike_by_layer: float = 0.02  # 1 - the correlation of ingots in different layers,
    unlike_by_shape: float = 0.1  # and of a flat slab and another ingot, whose correlations err apart
    gain_sd: float = 0.1  # common to a layer: its share of the air is 0.8 to 1.2, which gives 0.87 to 1.12
    still_air_sd: Pair = (0.3, 0.7)  # W/(m² K), common to an inner layer and to an outer one, which faces the liner
    # A layer can be further above the probed ones than below them, since rates differ by ratios. So the guard adds
    unmeasured_reserve: float = 0.1  # this share to the rates of a layer in which no probe is believed


@dataclass(frozen=True)
class LagTuning:
    probe_s: float = 45.0  # with which the air cooling shows; L corrects it
    late_s: float = 25.0  # and further, for the slowest probes
    outlet_s: float = 11.0
    moving_s: float = 30.0  # for which a move of the fan unsettles the outlet
    rate_s: float = 30.0  # with which a change of the rate shows,
    rate_conduction: float = 0.43  # plus this x the conduction time
    error_s: float = 40.0  # in which e dies away,
    error_conduction: float = 0.33  # plus this x the conduction time
    tried_s: float = 240.0  # for which a new speed must be held to count as tried
    shown_s: float = 240.0  # and for the probes to show what it did, after a cut too
    stirred_s: float = 120.0  # a move of the fan is measured against its speed of about this long ago
    backlash: float = 0.02  # in ln(percent)


@dataclass(frozen=True)
class ProcessTuning:
    least_transfer_w_m2_k: float = 2.0  # for noise that is a share of h
    gain_wander: Pair = (0.2, 0.03)  # of g, as the model's coefficient grows e-fold
    fade_wander: Pair = (0.032, 0.008)  # of h, in 100 K
    air_cooling_wander: Pair = (0.024, 0.015)  # of phi, as the speed grows e-fold
    own_transfer_wander: float = 0.001  # of h, in an hour
    steepest_gain: float = 1.5  # the most that counts of the mean slope h / a
    # Where still air does much of the cooling, the response is flat at first and steepens as the fan rises.
    # A filter in a closed loop learns that too late. So at new speeds g is drawn up toward this x the mean slope,
    steepens_to: float = 1.2
    steepens_per_v: float = 2.2  # at this rate in ln(percent),
    steepens_from_s: float = 1500.0  # once the first quick rise of the fan, which teaches g well, is over
    flat_gain: float = 0.5  # a response that is flatter, as in a drive's dead band, may steepen at any moment,
    flat_doubt: float = 8.0  # so its g wanders as one would that is this x as far above
    # The guard's own small corrections answer the noise, so learning g from them would make it too low.
    stirred: float = 0.06  # in ln(percent): from a smaller move,
    unstirred_hold: float = 0.5  # g takes up only what this share leaves of each correction,
    hold_from_s: float = 300.0  # once the estimate is this old
    move_share: float = 0.06  # of a quick move's effect on h
    own_upset: float = 0.2  # of that is each ingot's own
    fade_lasts_k: float = 50.0  # left to itself, a fade dies away over this much cooling
    fade_turn: float = 0.27  # of f, in 100 K: a strong fade does not last
    liner: float = 5.0  # x the loss in still air, in 100 K,
    liner_s: float = 800.0  # for as long as a liner takes to warm
    usual_gains: Pair = (1.1, 1.4)  # what h has beyond g x the model's, with g kept within these, is lost in still air
    own_turn: float = 0.06  # of those is each ingot's own
    shape_share: float = 0.42  # of what a probe has yet to show of a change of the rate
    air_cooling_share: float = 0.075  # the same for a change of the air cooling
    own_error: float = 0.38  # of those is each probe's own
    blind_factor: float = 1.3  # on its own noise: nothing would show it if an unmeasured ingot went its own way
    released_factor: float = 4.0  # once an ingot is released, only its temperature matters


@dataclass(frozen=True)
class DisturbanceTuning:
    swings_k: Pair = (0.22, 0.23)  # a cold junction swings by up to ±0.5 K,
    swing_periods_s: Pair = (800.0, 1800.0)  # over 10 to 40 minutes
    swing_damping: float = 0.1
    rise_k_s: float = 0.003  # probes that are still settling creep upward, all together,
    rise_wander_k: float = 0.02  # give or take this for the root of each second,
    rising_s: Pair = (300.0, 1400.0)  # and less and less between these times after Start
    draught_per_s: float = 0.00024  # ±4 % over 10 minutes, or 30 % in that time, is 4e-4 at the steepest
    draught_lasts_s: float = 450.0
    most_draught: float = 0.3  # in ln(air speed)
    recent_s: float = 650.0  # after this, the ingot probes have confirmed a lull that the outlet showed
    evidence_weight: float = 0.8  # no hypothesis is exactly true, so likelihoods overstate the case
    # How far a hypothesis can fall behind, in ln(odds). Up to half of the guard's sd², it keeps a hearing.
    draught_behind: float = 3.4
    rise_behind: float = 2.2  # against the likelier of those with the probes as expected
    swing_behind: float = 5.9
    swing_hides_s: Pair = (2400.0, 3000.0)  # part of a period looks like a wrong gain, so it falls behind only later
    most_behind: float = 30.0
    steady_inlet_odds: float = 5.9  # against a swing that the inlet probe, mostly on the same module, does not show,
    steady_inlet_s: float = 150.0  # once it has been watched for this long


@dataclass(frozen=True)
class CurveTuning:
    # In ln(nominal share). For a damper the inner ones are at 3, 10, 20, 33, 49, 69 and 85 % of its travel.
    edges: tuple[float, ...] = (-9.0, -2.4, -1.9, -1.4, -1.0, -0.65, -0.35, -0.15, 0.0)
    # Of u. Next to shut, a damper may do nothing or pass much; next to open, it often does little.
    damper_sd: tuple[float, ...] = (1.3, 1.0, 0.7, 0.5, 0.5, 0.5, 0.6, 0.7)
    pulses_sd: float = 0.35
    correlation: float = 0.9  # of neighbouring segments,
    span: float = 2.0  # which dies away over this many
    least_slope: float = 0.1  # opening never takes air away
    unstirred_hold: float = 0.8  # as for g: the guard's own small corrections would make the curve seem too flat
    stretch: float = 0.1  # in q, for a local slope
    wander: float = 0.2  # of u and of g, as the share grows e-fold: the curve bends within a segment
    air_cooling_wander: float = 0.1  # the same of phi
    pulses_gain: float = 1.2  # x the first doubt of g,
    pulses_air_cooling: float = 1.5  # and of phi, since nobody says how long the fan coasts
    # Longer pulses teach g and u only as a product, so g can be far too low for faster ones. As their speed rises,
    pulses_steepen_per_v: float = 15.0  # g is drawn up toward the mean slope at this rate in ln(percent),
    pulses_reach: float = 1.6  # up to this x the lowest speed, which takes in the hand-over to a steady run
    fans_changed: float = 0.1  # of h and phi, when a fan joins the others or leaves them


@dataclass(frozen=True)
class OutletTuning:
    least_rise_k: float = 1.0
    far_sd: float = 4.0  # the outlet has no tests: a further reading pulls only as hard as one at this distance
    outrun_sd: float = 2.5  # a reading so far below shows more air than was asked for,
    outrun_move: float = 0.012  # after this rise of ln(percent),
    shut_gain: float = 0.75  # if the gain has been under this
    rate_by_air: float = 0.45  # the cooling goes as this power of such air,
    steepest: float = 4.0  # and the air as no more than this power of the fan's speed, by one turn's evidence,
    outrun_doubt: float = 0.4  # give or take this share
    steep_slope: float = 2.0  # of the outlet: twice what any fan can give without louvres
    unequal_lag_s: float = 6.5  # of the inlet and outlet probes
    moving_share: float = 0.06  # of a recent move of the fan may not have reached the outlet as assumed
    wander: float = 0.006  # of o, in an hour
    move_share: float = 0.11  # of a move of the fan goes into o for good,
    air_share: float = 0.1  # and this of a change of the inlet air
    upset_sd: float = 0.3  # of o in a turn, while the fan rests or when fans change
    first_sd: float = 0.3  # of o in a turn, while the duct and its probe warm up,
    first_s: float = 40.0  # which dies away in this time
    slope_sd: float = 0.22  # of o_v at first,
    slope_wander: float = 0.11  # and as the speed grows e-fold
    flat_wander: float = 5.0  # x the flatness of the response, on top: it steepens at the outlet too
    # Between pulses the outlet probe sits in hot still air, so longer pulses cool it far more than faster ones do.
    pulses_slope_wander: float = 2.0  # on top, while the speed of the pulses changes
    trend_per_s: float = 0.045 / 3600.0  # of o_t,
    first_trend_per_s: float = 1.0 / 3600.0  # and on top while the liner warms
    trend_lasts_s: float = 3000.0


@dataclass(frozen=True)
class BoundTuning:
    least_air_cooling: float = -0.002  # air does not warm a probe
    least_gain: float = 0.15  # more air is never counted on to do nothing
    sure_share: float = (
        0.035  # a rate whose standard deviation is under this share of it, or of the limit, is well known
    )
    recalled_share: float = 0.1  # the same for one from before a restart, which is only used against more air,
    recalled_sd: float = 2.0  # and so is taken this high
    working_share: float = 0.75  # of the most air tried; far below it, as in a hold, still air does the cooling
    surprise_h: float = 0.01  # hours for which a surprising rate has acted unseen
    surprise_gain: float = 0.6  # the most doubt that a surprise adds to g
    surprised_odds: float = 0.2  # what a surprise leaves of the hypotheses' ln(odds)


@dataclass(frozen=True)
class LostAirTuning:
    usual_s: float = 1200.0  # over which the usual cooling is a mean,
    usual_share: float = 0.3  # or this share of a young batch's time, since its fan was far slower at first
    first_doubt: float = 0.2  # a rate that is less sure than this share is no part of it,
    as_sure: float = 1.5  # nor is one with this x the doubt of that mean
    shares: Pair = (0.3, 0.09)  # of the usual cooling must be missing,
    probes: Pair = (1.0, 3.0)  # with so many probes, since a lone one can mislead the filters,
    sd: float = 2.0  # by this many standard deviations,
    liner_share: float = 0.3  # and this much more at first, since a cold liner takes heat for a while
    liner_s: Pair = (900.0, 6000.0)  # a loss in still air may fade this fast, for about this long after Start
    back_share: float = 0.03  # the air is back once less than this is missing
    steeper: float = 1.25  # x the learnt response to the air: the true one is no steeper,
    flatter: float = 0.5  # and no flatter
    reserve: float = 1.02  # on the usual cooling, which grows stale


@dataclass(frozen=True)
class HeldBackTuning:
    usual: float = 1.25  # x the air that there is: a data sheet may promise this much with nothing in the way
    most: float = 2.0  # x that air counts as missing, beyond this
    steepness: float = 1.6  # for each such x: louvres lift within about half of their speed, and rates go as the root
    own_wander: float = 2.0  # x that, on top of each ingot's own noise
    forgotten_per_v: float = 1.0  # in ln(percent): by then they are open


@dataclass(frozen=True)
class ForecastTuning:
    refresh_s: float = 1200.0  # and more often at first, while there is much to learn
    steps_a_turn: int = 3
    speeds: int = 12
    step_h: Pair = (0.03, 0.3)  # the least and the most, while the guard sets the pace
    step_fall: float = 0.12  # of the hottest ingot's excess over the air, otherwise
    most_steps: int = 400
    usual_usage: float = 0.965  # the share of its limit at which the fastest ingot is held, until that is seen
    usage_s: float = 1800.0  # over which it is measured
    least_usage: float = 0.5
    least_transfer_share: float = 0.02  # of the model's, so that the end stays in sight
    release_k: float = 3.0  # beyond the probe's tolerance, the usual margin of a release


GROUPS, START, PRIOR, LAGS, PROCESS = GroupTuning(), StartTuning(), PriorTuning(), LagTuning(), ProcessTuning()
DISTURBANCE, CURVE, OUTLET = DisturbanceTuning(), CurveTuning(), OutletTuning()
BOUNDS, FORECAST, STACK = BoundTuning(), ForecastTuning(), StackTuning()
RECALL, SURVEY, LOST_AIR, HELD_BACK = RecallTuning(), SurveyTuning(), LostAirTuning(), HeldBackTuning()
