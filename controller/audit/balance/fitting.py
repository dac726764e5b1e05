"""Fit the balance to the readings of all probes and to the air's warming, pass by pass (Gauss-Newton)."""

from typing import NamedTuple

import numpy as np

from controller.audit.balance.heat import Load
from controller.audit.balance.linear import Linear, Predicted
from controller.audit.balance.probes import Probe
from controller.audit.balance.regression import Regression
from controller.audit.balance.steps import Channel, fall_k, misfit
from controller.audit.balance.terms import Upsets, terms_of
from controller.audit.balance.tuning import BALANCE, CONSTANTS
from controller.audit.balance.unknowns import Split, Unknowns
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT

_USUAL_UNITS = 0.2  # where no outlet tells
_STILL_SHARE = 0.25  # of the usual loss is left in still air, for the first guess
_LINEAR = "start", "outlet offset", "outlet start", "warming", "air cooling", "depth", "delay"  # these need no damping


class Readings(NamedTuple):
    ingots: list[Channel]
    rise: Channel | None
    rise_recorded: bool  # even if for too short a time to fit
    rise_resolution_k: float
    swing_k: float  # what the swing is taken to be until the record shows it


class Fit(NamedTuple):
    load: Load
    linear: Linear
    regression: Regression
    values: Split
    sd: Split
    predicted: Predicted
    metal_c: Floats
    residuals_k: Floats  # (channel, step): the ingots, and then the air's warming if it was measured
    weights: Floats
    misfits: Floats  # for each channel, its residuals in multiples of its own noise

    @property
    def probe(self) -> Probe:
        return Probe.of(self.load, self.linear.unknowns.given(self.values))

    @property
    def overreach(self) -> float:
        """How many times as far as is safe its pass went."""
        unknowns, way = self.linear.unknowns, self.values.less(self.linear.values)
        strides = max(np.abs(each * np.sqrt(hold)).max() for each, hold in zip(way, _damping(unknowns), strict=True))
        air = np.abs(unknowns.added(way)["ln air"]).max()
        return float(max(air / BALANCE.most_air_stride, strides / BALANCE.most_strides))

    @property
    def upset_rates(self) -> Floats:
        """(ingot, step): the part of the rates that was left free."""
        return np.broadcast_to(self.course("upsets"), self.metal_c.shape)

    @property
    def has_outlet(self) -> bool:
        return len(self.weights) > len(self.metal_c)

    @property
    def sound(self) -> bool:
        """It has settled, and explains the outlet if it has one."""
        return self.overreach < BALANCE.unsettled and not (self.has_outlet and self.misfits[-1] > BALANCE.outlet_misfit)

    def constant(self, name: str, ingot: int) -> tuple[float, float]:
        """Its value and its standard error."""
        place, effects = self.linear.unknowns.places[name], np.zeros((len(self.values.shared), 1))
        effects[place] = 1.0
        usual = CONSTANTS[name].usual if name in CONSTANTS else 0.0
        value = usual + self.values.shared[place] + self.values.own[ingot, place]
        return value.item(), self.regression.errors(ingot, effects).variances.item() ** 0.5

    def course(self, name: str) -> Floats:
        return self.linear.unknowns.course(self.values, name)


def _guessed(load: Load, rise: Channel | None) -> Load:
    """With the transfer that explains the whole fall, and the units that explain the air's usual warming."""
    shares = _STILL_SHARE + (1.0 - _STILL_SHARE) * (load.air / load.usual_air) ** CROSS_FLOW_EXPONENT
    fallen_k = fall_k(shares * np.maximum(load.metal_c - load.inlet_c, 1.0) * load.c_per_h_for_w_m2)[:, -1]
    transfer_w_m2_k = np.maximum(load.metal_c[:, 0] - load.metal_c[:, -1], 1.0).sum() / fallen_k.sum()
    excess_k = np.maximum(load.mean_c - load.inlet_c, 1.0)
    warmed = np.median((rise.values / excess_k)[rise.shares > 0.0]) if rise else _USUAL_UNITS
    return load._replace(transfer_w_m2_k=transfer_w_m2_k, units=-np.log1p(-np.clip(warmed, 0.005, 0.9)))


def fitted(load: Load, readings: Readings, upsets: Upsets) -> Fit:
    load, tops_c = _guessed(load, readings.rise), load.metal_c[:, :1]
    channels = [*readings.ingots, *filter(None, [readings.rise])]
    count, read = len(readings.ingots), np.array([each.values for each in channels])
    read[:count] -= tops_c
    least_k = np.array([[each.noise] for each in channels]) * np.ones(read.shape)
    # The air changes slowly. So unless noise blurs its rounding, that error stands for minutes and never averages out.
    rounded_k = np.maximum(least_k[count:], BALANCE.rounding * readings.rise_resolution_k - 2.0 * least_k[count:])
    least_k[count:] = np.hypot(rounded_k, BALANCE.rise_noise * read[count:])

    def misses_k(predicted: Predicted) -> Floats:
        return np.asarray(read - np.vstack(predicted[1:])[: len(read)])

    def passed(
        load: Load, unknowns: Unknowns, values: Split, sd: Split, noise_k: Floats, updates: int, damped: bool
    ) -> Fit:
        linear = Linear(load, unknowns, values)
        weights = np.array([channel.weights(each) for channel, each in zip(channels, noise_k, strict=True)])
        regression = Regression(linear, misses_k(linear.here), weights)
        for _ in range(updates):
            sd = regression.learnt(sd)
        values = regression.solve(sd, _damping(unknowns) if damped else None)
        predicted = linear.predicted(values)
        metal_c = tops_c + unknowns.course(values, "start") - fall_k(predicted.rates_c_per_h)
        residuals_k = misses_k(predicted)
        misfits = np.array([*map(misfit, residuals_k, weights)]) * np.median(noise_k / least_k, axis=1)
        return Fit(load, linear, regression, values, sd, predicted, metal_c, residuals_k, weights, misfits)

    rough, fine = (
        Unknowns(terms_of(load, upsets, readings.swing_k, rough=each), *load.metal_c.shape) for each in (True, False)
    )
    values = rough.zeros()
    for rough_k in BALANCE.rough_k:
        fit = passed(load, rough, values, rough.sd, np.maximum(least_k, rough_k), 0, True)
        load, values = _next(fit)
    values, sd, noise_k = fine.taken_from(rough, values), fine.sd, least_k
    for left in reversed(range(BALANCE.passes)):
        fit = passed(load, fine, values, sd, noise_k, BALANCE.updates, bool(left))
        (load, values), sd = _next(fit), fit.sd
        noise_k = least_k * np.maximum(fit.misfits[:, None], 1.0)
    return fit


def _next(fit: Fit) -> tuple[Load, Split]:
    """Where the next pass starts. The metal is the model's alone, or the fit could explain the readings' noise."""
    now, share = fit.linear.values, 1.0 / max(fit.overreach, 1.0)
    load = fit.load._replace(metal_c=fit.load.metal_c + share * (fit.metal_c - fit.load.metal_c))
    return load, Split(*(old + share * (new - old) for old, new in zip(now, fit.values, strict=True)))


def _damping(unknowns: Unknowns) -> Split:
    """The balance is nearly straight only so far."""
    found = unknowns.zeros()
    for name, prior in CONSTANTS.items():
        if name not in _LINEAR:
            stride = BALANCE.stride_sd * max(prior.sd, 2.0 * prior.own_sd)
            found.shared[unknowns.places[name]] = found.own[:, unknowns.places[name]] = stride**-2
    return found
