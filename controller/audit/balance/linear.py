"""The balance near one set of values: what it predicts, and how that changes with each unknown."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.audit.balance.heat import Heat, Load, heat_of
from controller.audit.balance.probes import Probe, readings_k, rise_read_k
from controller.audit.balance.steps import lagged
from controller.audit.balance.terms import OF_OUTLET_PROBE, OF_PROBES, SWING
from controller.audit.balance.tuning import CONSTANTS
from controller.audit.balance.unknowns import Split, Unknowns
from model.arrays import Floats

_NUDGE = 1e-5


class Predicted(NamedTuple):
    rates_c_per_h: Floats
    readings_k: Floats  # against each probe's highest reading
    rise_k: Floats


class Linear:
    def __init__(self, load: Load, unknowns: Unknowns, values: Split) -> None:
        given = unknowns.given(values)
        heat = heat_of(load, given)
        self.unknowns, self.values, self.heat, self.probe = unknowns, values, heat, Probe.of(load, given)
        self.here = Predicted(heat.rates_c_per_h, readings_k(load, given, heat), rise_read_k(given, heat.rise_k))
        self._air_lag_s = np.exp(given["ln air lag"][0])
        # What one unit of each quantity does at each step: to the heat, or else directly to what a probe reads.
        self.heat_by: dict[str, Heat] = {}
        self._readings_by: dict[str, Floats] = {}
        self._rise_by: dict[str, Floats] = {}
        for name in given:
            nudged = {**given, name: given[name] + _NUDGE}
            if name in OF_PROBES:
                self._readings_by[name] = (readings_k(load, nudged, heat) - self.here.readings_k) / _NUDGE
                continue
            if name in OF_OUTLET_PROBE:
                self._rise_by[name] = (rise_read_k(nudged, heat.rise_k) - self.here.rise_k) / _NUDGE
            moves_liner = name in CONSTANTS and CONSTANTS[name].sd and name not in OF_OUTLET_PROBE
            there = heat_of(load, nudged, None if moves_liner else heat.liner_c)
            self.heat_by[name] = Heat(*((more - each) / _NUDGE for more, each in zip(there, heat, strict=True)))

    def _effects(self, by_quantity: Mapping[str, Floats], count: int) -> Floats:
        """(unknown, step), for so many of the first unknowns."""
        found = np.zeros((count, self.unknowns.shapes.shape[1]))
        for name, place in self.unknowns.places.items():
            if place.stop <= count and (quantity := self.unknowns.terms[name].quantity) in by_quantity:
                np.multiply(self.unknowns.shapes[place], by_quantity[quantity], out=found[place])
        return found

    def on_rates(self, ingot: int) -> Floats:
        """For the unknowns `of_ingots`."""
        by_quantity = {name: by.rates_c_per_h[ingot] for name, by in self.heat_by.items()}
        return self._effects(by_quantity, self.unknowns.of_ingots.stop)

    def on_readings(self, ingot: int) -> Floats:
        """The same."""
        count = self.unknowns.of_ingots.stop
        chills_k = self._effects({name: by.chill_k[ingot] for name, by in self.heat_by.items()}, count)
        found = self.probe.at(ingot).responses(self.on_rates(ingot), chills_k)
        for name, by in self._readings_by.items():
            if name != SWING:
                found[self.unknowns.places[name]] = by[ingot]
        return found

    def on_rise(self) -> Floats:
        """For all unknowns."""
        count = len(self.unknowns.shapes)
        rises_k = self._effects({name: by.rise_k for name, by in self.heat_by.items()}, count)
        return self.rise_responses(rises_k) + self._effects(self._rise_by, count)

    def rise_responses(self, rises_k: Floats) -> Floats:
        return lagged(rises_k, self._air_lag_s)

    def predicted(self, values: Split) -> Predicted:
        more = self.unknowns.added(values.less(self.values))
        rates, chill_k, rise_k = (
            np.asarray(sum(by[part] * more[name] for name, by in self.heat_by.items())) for part in range(3)
        )
        # By the very sums that the regression saw. The least difference would look like a burst where nothing is known.
        read_k = np.vstack([self.probe.at(k).responses(rates[[k]], chill_k[[k]]) for k in range(len(rates))])
        read_k += sum(by * more[name] for name, by in self._readings_by.items())
        outlet_k = self.rise_responses(rise_k[0]) + sum(by * more[name][0] for name, by in self._rise_by.items())
        return Predicted(self.here.rates_c_per_h + rates, self.here.readings_k + read_k, self.here.rise_k + outlet_k)
