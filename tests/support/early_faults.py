"""Random chambers at their weakest: while they are still being learnt, after the start or a restart."""

import numpy as np

from tests.support.chambers import draw
from tests.support.loop import Loop


def _plant(family, seed, most_ingots):
    """Fitted to a `Loop`'s chamber."""
    plant = draw(family, seed).plant.model_dump(exclude_unset=True)
    plant["ingots"] = [ingot | {"length_m": 12.0} for ingot in plant["ingots"][:most_ingots]]
    plant["chamber"]["channel_width_m"], plant["fan"]["max_air_speed_m_s"] = 0.2, 6.0
    return plant


def cool_through_a_restart(seed):
    """With sound probes, in the core for an odd seed, for 15 minutes after it. None if it was too fast before."""
    plant = _plant(("harsh", "forced", "harsh")[seed % 3], seed, 5) | {"faults": []}
    if seed % 2:
        plant["probes"]["place"] = "core"
    loop = Loop(diameters_m=[ingot["diameter_m"] for ingot in plant["ingots"]], plant=plant).run_to(1000)
    if not loop.score.promise_kept:
        return None
    loop.restart(float(np.random.default_rng([6, seed]).choice([5, 20, 60, 150, 400, 900])))
    return loop.run_to(loop.plant.time_s + 900)


def cool_with_an_early_fault(seed, kind, slowly=False):
    """Down to critical, and for an odd seed with a restart. None if even the minimum fan is too fast."""
    rng, plant = np.random.default_rng([5, seed]), _plant("fault", seed, 8)
    for ingot in (ingots := plant["ingots"]):
        ingot["start_temperature_c"] -= 60.0
    (fault := plant["faults"][-1]).update(kind=kind, probe=int(rng.integers(1, len(ingots) + 1)))
    if slowly:
        fault["time_constant_s"] = float(np.exp(rng.uniform(np.log(2000), np.log(14_400))))
    restart_s = rng.uniform(600, 3000) if seed % 2 else 0.0
    fault["at_s"] = restart_s + rng.uniform(-300 if restart_s else 0, 600)
    loop = Loop(diameters_m=[ingot["diameter_m"] for ingot in ingots], plant=plant)
    if not loop.ideal.feasible:
        return None
    if restart_s:
        loop.run_to(restart_s).restart(rng.uniform(5, 600))
    return loop.run_until(lambda: loop.true_c[-1].max() < 299.0, within_s=48 * 3600)
