"""The control loop of a running batch: every scan adds to a window, and every turn goes from that to a cap."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.first_readings import Known
from controller.logic.estimation.forcing import root_of_speed
from controller.logic.estimation.forecast import Forecast
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tracking import Tracking, begin, known_of, track
from controller.logic.interface.flow import Flow
from controller.logic.interface.process_image import Inputs, Quality
from controller.logic.regulation.guard import NO_AIR, Cap, guard
from controller.logic.regulation.least_air import Bearing, Findings, LeastAir, judge_least_air, unseen
from controller.logic.regulation.limiter import Limiter, limit
from controller.logic.regulation.rebound import Rebound, begun, checking_percent, continued
from controller.logic.regulation.stage import Stage, above_estimate_k, hottest_c, next_stage
from controller.logic.regulation.trim import Trim, trimmed
from controller.logic.regulation.tuning import GUARD, REBOUND
from controller.logic.sensing.air import Air, Fall, consult_outlet, observe_air
from controller.logic.sensing.plain import GOOD
from controller.logic.sensing.settling import Settling, lingers_s, settling_test, still_settled
from controller.logic.sensing.tuning import SETTLING, SPIKE, WINDOW
from controller.logic.sensing.window import INGOTS, Sample, Window
from model.arrays import Floats
from model.properties import SECONDS_PER_HOUR

_LONGEST_TURN_S = 120.0  # a longer gap between scans is taken as a restart is
_SILENT = (Quality.NO_LINK, Quality.STALE, Quality.NOT_WIRED)


class Control(NamedTuple):
    geometry: Geometry
    stage: Stage
    known: Known | None = None  # what was known of the ingots before, until the probes have settled
    least: LeastAir = LeastAir()
    window: Window = Window()
    flow: Flow = Flow()
    inlet_fall: Fall = Fall()
    outlet_fall: Fall = Fall()
    air: Air = Air()
    settling: Settling = Settling()
    tracking: Tracking | None = None  # from the first readings on
    rebound: Rebound = Rebound()
    cap: Cap = NO_AIR
    trim: Trim = Trim()
    limiter: Limiter = Limiter()
    forecast: Forecast = Forecast()
    steady: bool = False  # the next turn can wait longer
    blind_s: float = 0.0  # since any probe was last believed

    @classmethod
    def of(cls, geometry: Geometry, known: Known | None, least: LeastAir) -> "Control":
        return cls(geometry, Stage.all_guarded(geometry), known, least)

    @property
    def returning(self) -> bool:
        """After a restart the fan need not wait for the probes, since what was learnt says how much air is safe."""
        return self.known is not None and self.known.learnt is not None and self.flow.ready

    def worth_keeping(self) -> Known | None:
        """What is worth keeping over a restart."""
        return known_of(self.tracking, self.geometry) if self.tracking and self.settling.settled else self.known


def observe(control: Control, inputs: Inputs, flow: Flow, dt_s: float, now_s: float) -> Control:
    first = control.tracking is None
    window = (Window() if first else control.window).added(inputs, control.geometry.positions, flow, dt_s)
    control = control._replace(
        window=window,
        flow=flow,
        inlet_fall=control.inlet_fall.watched(inputs.air_inlet, dt_s),
        outlet_fall=control.outlet_fall.watched(inputs.air_outlet, dt_s),
    )
    if not first:
        return _turn(control, now_s) if flow.minute_over or window.due(_turn_s(control)) else control
    if any(quality not in _SILENT for quality in window.qualities[INGOTS]):
        return _turn(control, now_s)
    if control.least.bearing is Bearing.UNTRIED:
        return control._replace(least=unseen(control.geometry, flow))
    return control


def _turn_s(control: Control) -> float:
    if control.flow.pulsing and control.settling.settled:
        return WINDOW.pulsed_turn_s
    resting = control.least.bearing is Bearing.TOO_FAST
    rising = control.flow.told_percent < GUARD.steady_share * control.cap.percent and not resting
    if rising or not control.steady:
        return WINDOW.turn_s
    return WINDOW.free_turn_s if resting or control.stage.lead is None else WINDOW.steady_turn_s


def _is_steady(tracking: Tracking, cap: Cap, sample: Sample) -> bool:
    """The chamber is learnt, no probe is about to fail a test, and the guard does not want the fan much slower."""
    quiet = not np.count_nonzero(tracking.suspect) and bool(sample.moved[INGOTS].any())
    holds = cap.percent >= GUARD.steady_share * sample.flow.mean_percent
    return quiet and holds and tracking.estimate.forcing.age_s > GUARD.steady_from_s


def _turn(control: Control, now_s: float) -> Control:
    sample, window = control.window.taken()
    geometry, before, told_percent = control.geometry, control.tracking, control.flow.told_percent
    if sample.seconds > _LONGEST_TURN_S and (known := control.worth_keeping()):
        control = control._replace(known=known._replace(away_s=sample.seconds), settling=Settling())
    control = _watched_while_young(control, sample)._replace(window=window, air=_air(control, sample))

    if before is not None and control.settling.settled:
        tracking = track(before, geometry, sample, control.air, control.stage.released)
        if not np.isfinite(tracking.estimate.rate_sd_c_per_h).all():  # a NaN would stay in the filters for good
            control, tracking = _settle(control._replace(known=control.worth_keeping(), settling=Settling()), sample)
    else:
        control, tracking = _settle(control, sample)

    stage, rebound, cap = Stage.all_guarded(geometry), control.rebound, NO_AIR
    if control.settling.settled:
        stage, rebound = _staged(control, tracking, sample)
    if control.settling.settled or control.returning:
        cap = guard(geometry, tracking, stage, control.air)
    readings_c, fed_back_percent = _for_limiter(tracking, sample), sample.flow.mean_percent
    limiter = limit(control.limiter, readings_c, geometry.recipe, told_percent, sample.seconds, fed_back_percent)
    settled, checking = control.settling.settled, rebound.check is not None
    warming = control.settling.warming and control.known is not None and not control.known.resumed
    warming &= control.settling.seconds > SETTLING.blind_s
    found = Findings(tracking, stage, control.flow, cap.percent, limiter, settled, checking, sample.seconds, warming)

    paced = cap.limiting is not None and told_percent > 0.9 * cap.percent
    usage = float((tracking.estimate.rates_c_per_h / stage.limits_c_per_h).max()) if paced else None
    forecast = control.forecast.advanced(geometry, tracking.estimate, control.air.inlet_c, usage, now_s)
    blind_s = 0.0 if GOOD in tracking.probes.codes else control.blind_s + _blind_s(control, sample)
    return control._replace(
        tracking=tracking,
        stage=stage,
        rebound=rebound,
        cap=cap,
        trim=trimmed(control.trim, tracking.estimate, stage, cap, sample.seconds),
        limiter=limiter,
        least=judge_least_air(control.least, found, geometry),
        forecast=forecast,
        steady=_is_steady(tracking, cap, sample),
        blind_s=blind_s,
    )


def _watched_while_young(control: Control, sample: Sample) -> Control:
    """A rise of the probes would teach far too slow a cooling. Later on, the guard keeps to what it knew before."""
    tracking, geometry, percent = control.tracking, control.geometry, sample.flow.mean_percent
    if tracking is None or not control.settling.settled or tracking.estimate.forcing.watched_s > GUARD.young_s:
        return control
    settling = control.settling._replace(most_percent=max(control.settling.most_percent, percent))
    less_air = root_of_speed(geometry, settling.most_percent) - root_of_speed(geometry, percent)
    rebound_k = REBOUND.most_phi * float(tracking.estimate.forcing.excess_k.mean()) * less_air
    sound = tracking.probes.believed & ~tracking.suspect & ~(sample.spread_k[INGOTS] > SPIKE.spread_k)
    settling = still_settled(settling, np.where(sound, sample.values_c[INGOTS], np.nan), sample.seconds, rebound_k)
    if settling.settled:
        return control._replace(settling=settling)
    known = known_of(tracking, geometry)._replace(learnt=None)
    return control._replace(settling=settling, known=known, least=control.least.in_doubt())


def _staged(control: Control, tracking: Tracking, sample: Sample) -> tuple[Stage, Rebound]:
    """No ingot is released during a rebound check."""
    geometry, rebound = control.geometry, continued(control.rebound, tracking, sample.seconds)
    surely_c, critical_c = (
        hottest_c(geometry, tracking, rebound.measured_c(tracking, ~geometry.probed)),
        geometry.recipe.critical_temperature_c,
    )
    in_doubt = rebound.in_doubt(tracking, geometry.chamber.fan.pulses)
    if rebound.check is None and control.stage.lead is not None and in_doubt:
        last = (control.stage.released | (surely_c + above_estimate_k(tracking) < critical_c)).all()
        percent = checking_percent(sample.flow, geometry.chamber.fan)
        if last and sample.flow.mean_percent >= REBOUND.speed_factor * percent:
            rebound = begun(rebound, tracking, percent)
        else:
            surely_c = hottest_c(geometry, tracking, rebound.at_worst_c(tracking, ~geometry.probed))
    if rebound.check is not None:
        surely_c = np.maximum(surely_c, critical_c)
    return next_stage(control.stage, geometry, tracking, surely_c), rebound


def _blind_s(control: Control, sample: Sample) -> float:
    """The turn in which the probes are lost comes early, so most of it was not blind."""
    return sample.seconds if control.blind_s else min(max(sample.seconds, 1e-3), WINDOW.early_turn_s)


def _air(control: Control, sample: Sample) -> Air:
    air = observe_air(control.air, sample)
    if air.inlet.good or control.tracking is None or not control.settling.settled:
        return air
    forcing = control.tracking.estimate.forcing
    model = forcing.model_rise_k, float(forcing.excess_k.mean())
    return consult_outlet(air, control.outlet_fall.noise_k, *model, sample.seconds)


def _settle(control: Control, sample: Sample) -> tuple[Control, Tracking]:
    """Until the probes have settled nothing is learnt: each turn begins afresh from its readings."""
    settling, known = control.settling, control.known
    if control.tracking is not None:
        readings_c = np.where(np.isfinite(control.tracking.readings_c), sample.values_c[INGOTS], np.nan)
        lingering = known is not None and known.resumed and known.away_s < _lingers_s(control.geometry, known)
        lingering &= not control.returning  # the fan is back at half of its old effect, which the prior allows for
        fall_k_s = control.returning * float(control.tracking.estimate.rates_c_per_h.mean()) / SECONDS_PER_HOUR
        settling = settling_test(settling, readings_c, sample.seconds, lingering, fall_k_s)
        settling = settling if sample.flow.ready else Settling()
        known = known and known._replace(away_s=known.away_s + sample.seconds)
    tracking = begin(control.tracking, control.geometry, sample, control.air, known, settling)
    known = None if settling.settled else known or Known.first(tracking.readings_c, tracking.probes.believed)
    return control._replace(settling=settling, known=known), tracking


def _lingers_s(geometry: Geometry, known: Known) -> float:
    hot = known.temperatures_c >= geometry.recipe.critical_temperature_c
    return lingers_s(float(geometry.conduction_s[hot].max(initial=0.0)))


def _for_limiter(tracking: Tracking, sample: Sample) -> Floats:
    """A probe that is coming off must not pass for a quench, so faulty ones are left out, and suspect ones too.

    That gives a wrong estimator no way to hide: each faulty probe is alarmed and spoils the outcome, with all of
    them the fan goes to its safe speed, and suspects are left out only while they are few.
    """
    shown, suspect = tracking.probes.believed & ~(sample.spread_k[INGOTS] > SPIKE.torn_k), tracking.suspect
    if int(suspect.sum()) <= max(int(shown.sum()) // 2, 1):
        shown = shown & ~suspect
    return np.where(shown, tracking.readings_c, np.nan)
