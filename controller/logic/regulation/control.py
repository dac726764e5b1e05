"""The control loop of a running batch. Every scan adds to a window, and every turn goes one way from there:

sample -> estimate -> stage -> guard -> trim, and beside them the limiter
"""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.first_readings import Known
from controller.logic.estimation.forecast import Forecast
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.observer import Observer, observed
from controller.logic.estimation.tracking import Tracking
from controller.logic.interface.flow import Flow
from controller.logic.interface.process_image import ABSENT, Inputs
from controller.logic.regulation.guard import NO_AIR, Cap, guard
from controller.logic.regulation.least_air import Bearing, Findings, LeastAir, judge_least_air, unseen
from controller.logic.regulation.limiter import Limiter, limit
from controller.logic.regulation.rebound import Rebound, begun, checking_percent, continued
from controller.logic.regulation.stage import Stage, above_estimate_k, hottest_c, next_stage
from controller.logic.regulation.trim import Trim, trimmed
from controller.logic.regulation.tuning import GUARD, LEAST, REBOUND
from controller.logic.sensing.air import Fall
from controller.logic.sensing.tuning import SPIKE, WINDOW
from controller.logic.sensing.window import INGOTS, Sample, Window
from model.arrays import Floats


class Control(NamedTuple):
    geometry: Geometry
    observer: Observer
    stage: Stage
    least: LeastAir
    window: Window = Window()
    flow: Flow = Flow()
    inlet_fall: Fall = Fall()
    outlet_fall: Fall = Fall()
    rebound: Rebound = Rebound()
    cap: Cap = NO_AIR
    trim: Trim = Trim()
    limiter: Limiter = Limiter()
    forecast: Forecast = Forecast()
    steady: bool = False  # the next turn can wait longer

    @classmethod
    def of(cls, geometry: Geometry, known: Known | None, least: LeastAir) -> "Control":
        return cls(geometry, Observer.of(geometry, known), Stage.all_guarded(geometry), least)

    @property
    def tracking(self) -> Tracking | None:
        return self.observer.tracking

    @property
    def settled(self) -> bool:
        return self.observer.settling.settled

    @property
    def regulating(self) -> bool:
        """The estimate is good enough to set the air by."""
        return self.settled or (self.observer.informed and self.flow.ready)

    def worth_keeping(self) -> Known | None:
        return self.observer.worth_keeping(self.geometry)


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
    if any(quality not in ABSENT for quality in window.qualities[INGOTS]):
        return _turn(control, now_s)
    if control.least.bearing is Bearing.UNTRIED:
        return control._replace(least=unseen(control.geometry, flow))
    return control


def _turn_s(control: Control) -> float:
    if control.flow.pulsing and control.settled:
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
    geometry, told_percent = control.geometry, control.flow.told_percent
    sample, window = control.window.taken()
    observer = observed(control.observer, geometry, sample, control.stage.released, control.outlet_fall.noise_k)
    control, tracking = control._replace(window=window, observer=observer), observer.tracking
    assert tracking is not None

    stage, rebound = Stage.all_guarded(geometry), control.rebound
    if control.settled:
        stage, rebound = _staged(control, tracking, sample)
    cap = guard(geometry, tracking, stage, observer.air) if control.regulating else NO_AIR
    trim = trimmed(control.trim, tracking.estimate, stage, cap, sample.seconds)
    readings_c, fed_back_percent = _for_limiter(tracking, sample), sample.flow.mean_percent
    limiter = limit(control.limiter, readings_c, geometry.recipe, told_percent, sample.seconds, fed_back_percent)

    checking = rebound.check is not None
    found = Findings(
        tracking, stage, control.flow, cap.percent, limiter, control.settled, checking, sample.seconds, observer.warming
    )
    paced = cap.limiting is not None and told_percent > 0.9 * cap.percent
    usage = found.usage_now(0.0) if paced else None
    least = judge_least_air(control.least.in_doubt() if observer.misled else control.least, found, geometry)
    if least.turning and stage.lead is not None and control.least.has_rested_long:
        observer = observer.restarted(geometry, LEAST.afresh_s)
    return control._replace(
        observer=observer,
        stage=stage,
        rebound=rebound,
        cap=cap,
        trim=trim,
        limiter=limiter,
        least=least,
        forecast=control.forecast.advanced(geometry, tracking.estimate, observer.air.inlet_c, usage, now_s),
        steady=_is_steady(tracking, cap, sample),
    )


def _staged(control: Control, tracking: Tracking, sample: Sample) -> tuple[Stage, Rebound]:
    """No ingot is released during a rebound check."""
    geometry, rebound = control.geometry, continued(control.rebound, tracking, sample.seconds)
    surely_c, critical_c = (
        hottest_c(geometry, tracking, rebound.measured_c(tracking, ~geometry.probed)),
        geometry.recipe.critical_temperature_c,
    )
    in_doubt = rebound.in_doubt(tracking, geometry)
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


def _for_limiter(tracking: Tracking, sample: Sample) -> Floats:
    """A probe that is coming off must not pass for a quench, so faulty ones are left out, and suspect ones too.

    That gives a wrong estimator no way to hide: each faulty probe is alarmed and spoils the outcome, with all of
    them the fan goes to its safe speed, and suspects are left out only while they are few.
    """
    shown, suspect = tracking.probes.believed & ~(sample.spread_k[INGOTS] > SPIKE.torn_k), tracking.suspect
    if int(suspect.sum()) <= max(int(shown.sum()) // 2, 1):
        shown = shown & ~suspect
    return np.where(shown, tracking.readings_c, np.nan)
