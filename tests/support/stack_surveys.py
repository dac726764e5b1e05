"""Stacks that depart from any pattern, their part loads, and the verdict on a batch in one."""

from dataclasses import replace

import numpy as np

from controller.audit.verdict import Verdict, worst
from controller.logic.interface.status import Phase
from controller.logic.sensing.plain import STATUSES
from controller.memory.advice import advice_for
from controller.memory.recalling import nearest
from controller.memory.tuning import DAY_MS
from controller.records.reader import Estimate, Sample, StoredEvent
from controller.records.report.judged import judged
from controller.records.runs import Place
from sim_plant.settings import PlantSettings
from tests.support.loop import Loop
from tests.support.surveys import draw_chamber, plant_of, with_probes

_AFTER_S = 600.0  # at full fan, which the verdict has no use for beyond this


def draw_stack(seed):
    """Tidy or as built, by turns. Each layer's transfer tilts along it, each log has its own, and two lie by a gap."""
    case = replace(draw_chamber("stack", seed, built=seed % 4 > 1), period_s=5.0)
    rng, layers = np.random.default_rng([30, seed]), case.batch.load.ingots[-1].layer
    count = len(case.plant.ingots) // layers
    tilts = np.outer(rng.uniform(-0.04, 0.04, layers), np.linspace(-1.0, 1.0, count)).ravel()
    departures = tilts + rng.uniform(-0.04, 0.04, len(tilts))
    departures[rng.choice(len(tilts), 2, replace=False)] += rng.uniform(-0.06, 0.06, 2)
    chamber = case.plant.chamber.model_copy(update={"ingot_factors": np.exp(departures).tolist()})
    return replace(case, plant=case.plant.model_copy(update={"chamber": chamber}))


def with_ingots(case, count=None, by_diameter=1.0):
    """The first so many, which are so much thicker."""
    plant = case.plant.model_dump(exclude_defaults=True)
    plant["ingots"] = [each | {"diameter_m": each["diameter_m"] * by_diameter} for each in plant["ingots"][:count]]
    ingots = tuple(replace(each, diameter_m=each.diameter_m * by_diameter) for each in case.batch.load.ingots[:count])
    batch = replace(case.batch, load=replace(case.batch.load, ingots=ingots))
    return replace(case, plant=PlantSettings.model_validate(plant), batch=batch)


def as_advised(case, memory, probes, day, *, survey=False):
    load, now_ms = case.batch.load, day * DAY_MS
    advice = advice_for(nearest(memory, plant_of(case.chamber), load, now_ms), load, probes, now_ms)
    return with_probes(case, (advice.survey or advice.guard) if survey else (advice.guard or advice.survey))


class Recorded(Loop):
    """A `Loop` that keeps its scans as the journal would give them to the verdict."""

    def scan(self, *commands):
        events, kept = super().scan(*commands), vars(self).setdefault("kept", {"samples": [], "events": []})
        elapsed_s, given, tracking = (
            self.state.elapsed_s,
            self.inputs,
            self.state.run and self.state.run.control.tracking,
        )
        kept["events"] += [
            StoredEvent(0, 0, 1, 1, elapsed_s, str(e.kind), str(e.code), str(e.message), e.position, "", None)
            for e in events
        ]
        if tracking and tracking is not kept.get("tracking"):
            said = tracking.estimate
            figures = said.temperatures_c, said.temperature_sd_k, said.rates_c_per_h, said.rate_sd_c_per_h
            rows = enumerate(zip(np.transpose(figures).tolist(), tracking.probes.codes, strict=True), 1)
            estimates = {k: Estimate(k, *row, STATUSES[code], False) for k, (row, code) in rows}
            kept |= {"tracking": tracking, "estimates": estimates}
        air = {name: getattr(given, name).value for name in ("air_inlet", "air_outlet", "fan_feedback")}
        readings, fan = air | {"ingots": [each.value for each in given.ingots]}, self.outputs.fan_percent
        kept["samples"].append(Sample(0, 0, 1, 1, elapsed_s, "", "", 0, fan, readings, kept.get("estimates", {})))
        return events

    def judged(self, give_up_s):
        """Cool it until the fan has been free for a while. Gives the verdict, and the findings."""
        while self.state.phase is Phase.COOLING and self.plant.time_s < give_up_s:
            self.scan()
        ended = self.state.phase is not Phase.COOLING
        self.run_to(self.plant.time_s + _AFTER_S)
        outcome, place = str(self.state.outcome) if ended else None, Place("", True, self.chamber.probe_tolerance_k)
        found = judged(self.batch, iter(self.kept["samples"]), self.kept["events"], outcome, place)
        return worst([each.verdict for each in found.findings] + [Verdict.UNPROVEN] * len(found.doubts)), found.findings
