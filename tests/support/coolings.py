"""Cooling curves whose truth is known, as recorders and faulty probes would give them."""

import numpy as np

from controller.audit.evidence.curve import Series
from controller.audit.verdict import judge
from controller.logic.interface.setup import Band

BANDS = (Band(300.0, 70.0),)
FAULTS = ("none", "spike", "zeros", "dropout", "deadband", "frozen", "swing", "warm-up", "surface", "lost rows")


def verdict(series, bands=BANDS):
    return judge([series], bands)[0].verdict


def recorded(times_s, true_c, noise_k, resolution_k, rng):
    noisy_c = true_c + rng.normal(0.0, noise_k, len(true_c))
    return Series("a", times_s, np.rint(noisy_c / resolution_k) * resolution_k, resolution_k)


def cooling(rate, step_s=5.0, noise_k=0.15, resolution_k=0.1, seed=0, burst=None, error=lambda times_s: 0.0):
    """From 480 °C, and at 400 °C/h once it is below 298. A burst is (seconds, rate), from one hour on."""
    times_s = np.arange(0.0, 182 / rate * 3600 + 1200, step_s)
    true_c = 480.0 - rate * times_s / 3600
    if burst:
        true_c -= (burst[1] - rate) * np.clip(times_s - 3600, 0, burst[0]) / 3600
    true_c = np.where(true_c < 298, 298 - (298 - true_c) * 400 / rate, true_c).clip(40.0)
    return recorded(times_s, true_c + error(times_s), noise_k, resolution_k, np.random.default_rng(seed))


def random_cooling(seed, *, breach):
    """At 65 °C/h or less. With `breach`, five minutes of it above critical are at 77 °C/h."""
    rng = np.random.default_rng(seed)
    seconds = np.arange(30_000.0)
    top = rng.uniform(40.0, 65.0) if breach else 65.0
    rates = top * np.interp(seconds, np.linspace(0, 30_000, 9), rng.choice([1.0, 1.0, rng.uniform(0.7, 1.0)], 9))
    rates[: rng.choice([0, 0, 1500])] = 0.0  # a soak
    start_c = rng.uniform(350.0, 480.0)
    hot_s = int(np.argmax(start_c - np.cumsum(rates) / 3600 < 306.5))
    at_s = rng.choice([rng.integers(hot_s), rng.integers(hot_s), np.argmax(rates > 0), hot_s - 1])
    if breach:
        rates[at_s : at_s + 300] = 77.0
    true_c = start_c - np.cumsum(rates) / 3600
    fault = FAULTS[seed % len(FAULTS)]
    if breach and at_s < 600 and fault in ("warm-up", "dropout"):  # a record begins once its probe is in the metal
        return random_cooling(seed + 1_000_000, breach=breach)
    if fault == "swing":
        true_c += rng.uniform(0.1, 0.5) * np.sin(2 * np.pi * (seconds / rng.uniform(600, 2400) + rng.random()))
    elif fault == "warm-up":
        true_c -= rng.choice([3.0, 300.0]) * np.exp(-seconds / rng.uniform(10, 60))
    elif fault == "surface":
        true_c -= rng.uniform(20, 90) / 3600 * np.convolve(rates, np.full(60, 1 / 60))[: len(rates)]
    step_s = rng.choice([1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 60.0, 120.0, 240.0, 300.0])
    times_s = np.arange(0.0, hot_s + 1800, step_s)
    times_s[1:] += rng.uniform(-1, 1, len(times_s) - 1) * rng.choice([0.0, step_s / 150])
    noise_k, resolution_k = rng.choice([0.0, 0.05, 0.15, 0.15, 0.3, 0.5]), rng.choice([0.01, 0.1, 0.1, 0.5, 1.0])
    series = recorded(times_s, np.interp(times_s, seconds, true_c), noise_k, resolution_k, rng)
    where = int(rng.choice([at_s + rng.uniform(0, 300), rng.uniform(0, hot_s)]) / step_s)
    _spoil(series.temperatures_c, fault, where, step_s, rng)
    return series._replace(name=f"seed {seed}: {fault}, {step_s:g} s, {noise_k} K, to {resolution_k} K, at {at_s} s")


def _spoil(values_c, fault, at, step_s, rng):
    if fault == "spike":
        values_c[at] += rng.choice([-1, 1]) * rng.choice([1.0, 2.0, 5.0, 80.0])
    elif fault in ("zeros", "dropout", "lost rows"):
        values_c[at : at + rng.integers(1, 7)] = {"zeros": 0.0, "dropout": 25.0, "lost rows": np.nan}[fault]
    elif fault == "frozen":
        values_c[at : at + int(rng.uniform(30, 1200) / step_s) + 1] = values_c[at]
    elif fault == "deadband":
        band_k = rng.choice([0.5, 1.0, 2.0, 5.0])
        for k in range(1, len(values_c)):
            if abs(values_c[k] - values_c[k - 1]) < band_k:
                values_c[k] = values_c[k - 1]
