"""A probe fault while the chamber is still being learnt: after the start, or for odd seeds around a restart."""

import numpy as np

from tests.support.chambers import draw
from tests.support.loop import Loop


def cool_with_an_early_fault(seed, kind, slowly=False):
    """In a random chamber of up to 8 ingots, down to critical. None if even its minimum fan is too fast."""
    rng, plant = np.random.default_rng([5, seed]), draw("fault", seed).plant.model_dump(exclude_unset=True)
    ingots = plant["ingots"] = plant["ingots"][:8]
    for ingot in ingots:
        ingot.update(length_m=12.0, start_temperature_c=ingot["start_temperature_c"] - 60.0)
    plant["chamber"]["channel_width_m"], plant["fan"]["max_air_speed_m_s"] = 0.2, 6.0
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
