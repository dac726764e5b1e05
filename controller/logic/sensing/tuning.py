"""Every number by which readings are judged, with its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WindowTuning:
    turn_s: float = 15.0  # the slowest modules give a new value this often, so each turn's noise is its own
    steady_turn_s: float = 30.0  # while nothing stirs, half as many turns do as well
    free_turn_s: float = 60.0  # while the fan is free and at full speed, or rests, only the temperatures matter
    pulsed_turn_s: float = 100.0  # at most: a turn ends with the minute of a pulse, so that its ripple averages out
    early_turn_s: float = 5.0  # a turn comes this soon when a reading has gone bad or come back
    slack: float = 0.95  # a real clock's scans come a little early as often as late
    coarsest_k: float = 1.0  # the resolution assumed until a probe has shown a finer one


@dataclass(frozen=True)
class PlainTuning:
    range_c: tuple[float, float] = (-60.0, 700.0)  # aluminium melts at 660 °C
    cold_junction_c: float = 25.0  # a reversed thermocouple mirrors its reading about this
    mirror_share: float = 0.3  # of the excess over that: how near to the mirror image a reading must be


@dataclass(frozen=True)
class SettlingTuning:
    turns: int = 3  # a rise is measured over this many turns, which is about a probe's lag
    noise_k: float = 0.4  # what noise makes of one probe's mean over a turn, in a noisy chamber
    one_probe_k: float = 1.2  # a single probe that rises by this much is warming, whatever the others do
    below_median_k: float = 0.5  # a probe that falls by more than this below the rest must not hide their rise
    ended_k: float = 0.05  # once a rise was seen, it must die down to this
    slowest_lag_s: float = 90.0  # what is left of a rise is its slope x the lag
    lingering: float = 3.5  # x an ingot's conduction time
    thin_s: float = 60.0  # beyond this, which the estimator can allow for: 8 minutes for 0.6 m, and none up to 0.3 m
    longest_s: float = 900.0  # ten such lags; a probe that rises still is drifting
    blind_s: float = 75.0  # probes that rise for longer than this are hiding the metal, and not just noisy
    watched_s: float = 1200.0  # for this long,
    late_rise_k: float = 0.6  # settled probes are warming again if most of them rise by this,
    late_sd: float = 2.8  # and by this many deviations of noise,
    late_span_s: float = 60.0  # within this time
    most_air_cooling: float = 0.055  # of its excess at 3 m/s: the worst that a probe on the surface has
    late_quorum: int = 3  # with fewer probes a spike could pass for that, so it must show in two turns


@dataclass(frozen=True)
class FrozenTuning:
    steps: float = 4.0  # of the probe's resolution: the ingot has surely fallen this far, and the reading has not
    floor_k: float = 0.5  # on top, for a fine probe that is quiet
    sure_share: float = 0.25  # of its estimated rate, an ingot surely has, however little is learnt yet
    longest_s: float = 1800.0  # no hot ingot holds its temperature for so long
    # An unchanged reading teaches only until its next step is overdue, lest a frozen probe pass for a slow ingot.
    overdue_steps: float = 1.2
    overdue_floor_k: float = 0.1
    overdue_s_per_k: float = 200.0  # the time for one step at 18 °C/h
    lately_s: float = 4.0  # the fan rises only if some probe has moved within this, plus the next
    lately_s_per_k: float = 120.0  # the time for one step at 30 °C/h


@dataclass(frozen=True)
class SpikeTuning:
    outlier_sd: float = 6.0  # of the innovation; noise does not reach this in a batch
    outlier_k: float = 0.5  # on top, for rounding
    spread_k: float = 8.0  # between one turn's scans; metal and noise give less than half of it
    ripple_share: float = 0.04  # of the reading, on top, while pulses cool a probe on the surface
    torn_k: float = 100.0  # between one turn's scans, this is a fault setting in, and their mean says nothing
    count: float = 2.5  # so the third spike condemns a probe
    memory_s: float = 600.0  # over which a spike is forgotten


@dataclass(frozen=True)
class CreepTuning:
    slack_sd: float = 0.8  # taken off each innovation, so that noise adds up to nothing
    clip_sd: float = 4.0  # the most that one turn adds, so that a spike is not a creep
    limit_sd: float = 12.0  # the sum at which the test fails
    suspect_ratio: float = 0.58  # of that limit: from here a probe is not learnt from, lest a fault leak in
    jump_turns: int = 3  # so many outliers in a row are a jump, which fails the test at once
    agreeing_share: float = 0.25  # another probe leans the same way if its sum is this share of the suspect's
    credible_share: float = 0.3  # of the rate: one ingot's heat transfer might change by this much, but not by more,
    most_upset_share: float = 0.7  # except that it may once rise by this much
    least_upset_share: float = 0.1  # a rise from this on is an upset of that ingot,
    upset_s: float = 120.0  # which is told for this long
    kept_pace: float = 0.85  # of its old share of the others' rate, an upset ingot surely keeps
    jump_k: float = 100.0  # a probe that had read this much too low would have stood out from the first,
    leap_share: float = 0.95  # and no probe shows this share of a change in one scan
    fastest_c_per_h: float = 600.0  # no air adds more than this: probes that fall faster together have come off
    widening: float = 2.0  # x the creep: the doubt that is added to the rates, since a creep is seen late
    kept: float = 1.5  # x the creep: what is held against the probe, for the same reason
    own_share: float = 0.3  # of a surprise to all probes is each ingot's own
    learnt_share: float = 0.02  # a rate that is less sure than this share may have taken up part of a fault
    leak_sd: float = 3.0  # and this many of its further standard deviations are held against the probe
    suspect_slip_k: float = 3.0  # a probe that was ever suspect may have slipped by this much, unseen
    failed_slip_k: float = 8.0  # and one that failed the test by this much: 3 % of the excess at critical


@dataclass(frozen=True)
class ProbationTuning:
    plain_s: float = 120.0  # for how long a probe must agree with the estimate
    subtle_s: float = 600.0  # after spikes or a creep, which can pass for healthy over a short time
    agree_sd: float = 3.0
    agree_k: float = 1.0  # on top, for rounding
    loose_k: float = 6.0  # a loose probe must come this close, however unsure the estimate
    unseen_sd: float = 2.5  # of the estimate: so low it may still be reading
    steady_sd: float = 5.0  # of the noise: how far the innovation may move meanwhile
    steady_k: float = 0.2  # on top
    drift_share: float = 0.15  # of the limit: a loose probe that the estimate happens to pass falls differently


@dataclass(frozen=True)
class NoiseTuning:
    first_sd_k: float = 0.25  # of the mean over the usual turn, until it is learnt
    first_weight: float = 3.0  # in turns
    pool_weight: float = 10.0  # a probe counts as like the others until it has this many turns of its own
    memory: float = 100.0  # turns
    clip_sd: float = 3.0  # so that a spike or a jump does not pass for noise
    floor_sd_k: float = 0.05  # the estimator is no truer than this, however quiet the probe
    rounding_share: float = 0.7  # of step² / 12: a turn's mean hides a little of the rounding
    still_growth: float = 0.25  # an unchanged reading repeats its error: the variance grows by this share a turn
    first_doubt_sd_k: float = 0.2  # probes are judged mildly until their noise is known,
    first_doubt_s: float = 200.0  # which takes about this long
    chance_correlation: float = 0.15  # from turn to turn; only what is beyond this counts
    most_correlation: float = 0.6  # more than this is drift, which the estimator has states for
    correlation_weight: float = 8.0  # turns of no correlation that are assumed
    correlation_s: float = 1800.0  # over which it is measured


@dataclass(frozen=True)
class AirTuning:
    fall_k: float = 25.0  # the largest sudden fall of the inlet air that the promise allows for
    assumed_c: float = 20.0  # when it was never measured
    inlet_range_c: tuple[float, float] = (-60.0, 150.0)
    bridge_s: float = 20.0  # for which a lost inlet probe costs no reserve
    jump_k: float = 40.0  # no air changes this much between two turns,
    jump_lasts_s: float = 60.0  # but if the reading stays there, it was the earlier one that was wrong
    change_sd: float = 3.0  # of the probe's noise: a change beyond this is real
    backlash_k: float = 0.5  # a smaller change is not counted as one
    fall_sd: float = 4.0  # the same for a sudden fall, which every scan looks for
    recent_s: float = 12.0  # a fall is measured against the readings of about this long ago
    fall_lead: float = 3.0  # a lagging probe has shown only this fraction of a fall
    most_lead_k: float = 40.0
    lead_lasts_s: float = 60.0  # the probe's slow tail hides in its noise, and what the fall took must be paid back
    first_variance: float = 0.25  # K², until the noise is learnt
    noise_memory: float = 60.0  # scans
    steady_k: float = 0.45  # an inlet probe that stays within this shows no swing of the cold junction
    steady_smoothing_s: float = 60.0
    # A swing of ±0.1 K stays within that, and yet sways a rate by 3 %. It shows as a variance
    sway_factor: float = 2.0  # of over this x what noise explains,
    sway_k: float = 0.035  # plus the square of this,
    sway_from_s: float = 450.0  # once there are enough readings to tell
    frozen_turns: int = 8
    noisy_steps: float = 1.5  # one step is no noise: the air may stand where the reading is rounded either way
    noisy_share: float = 0.5  # a probe that moved by more in this share of its turns cannot stand still
    noisy_turns: float = 20.0  # over which that share is measured
    # With the inlet probe lost, the outlet probe bears witness of a change of the air.
    witness_s: float = 600.0  # the ingot probes have taught the estimator the change by then
    witness_reserve_k: float = 2.0
    witness_lead: float = 1.5
    least_passed: float = 0.25  # of a change at the inlet must reach the outlet


@dataclass(frozen=True)
class FanTuning:
    lag_s: float = 8.0  # a typical drive; the feedback corrects a slower one
    agrees_percent: float = 0.15  # a little over the feedback's usual resolution
    agrees_share: float = 0.04  # motor slip
    noise_sd: float = 3.0
    noise_memory: float = 100.0  # scans
    follows_percent: float = 1.0  # further from its command than this and the next, a fan is astray
    follows_share: float = 0.15
    overspeed_s: float = 60.0  # over which a fan's excess over its command is measured
    most_overspeed: float = 4.0
    slowest_ramp_percent_per_s: float = 0.5  # drives take up to 120 s for the full range, and the fan lags on top
    coasts_s: float = 75.0  # a heavy fan coasts with a lag of up to 45 s; a slower fall is a fault


WINDOW, PLAIN, SETTLING, FROZEN = WindowTuning(), PlainTuning(), SettlingTuning(), FrozenTuning()
SPIKE, CREEP, PROBATION, NOISE = SpikeTuning(), CreepTuning(), ProbationTuning(), NoiseTuning()
AIR, FAN = AirTuning(), FanTuning()
