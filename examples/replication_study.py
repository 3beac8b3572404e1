"""How much waiting would a scanner that is 10% faster save a clinic?

Run many days of each scenario, on several processes. With named streams a day depends only on
its number, so any worker gives the same answer, and both scanners can be given the same patients.
That measures the saving several times as precisely for the same work. The inputs are synthetic.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import simpy
from simpy.events import ProcessGenerator

import inputmodels as im
from inputmodels.adapters import NamedStreams, start_source

SEED, DAYS, PATIENTS = 1, 200, 40

# Synthetic, in minutes. A real study would read its fits here, with im.load("scans.json").
arrivals = im.HyperErlang(weights=[0.8, 0.2], shapes=[1, 1], rates=[1 / 10, 1 / 35])
scans = im.HyperErlang(weights=[0.7, 0.3], shapes=[6, 4], rates=[6 / 9, 4 / 19])


def mean_wait(day: int, speed: float) -> float:
    """One replication. It stands at the top level, where a spawned worker can import it."""
    streams = NamedStreams(rng=SEED, replication=day)
    next_scan = scans.stream(rng=streams["scans"])
    env = simpy.Environment()
    scanner = simpy.Resource(env)
    waits = []

    def patient(number: int) -> ProcessGenerator:
        arrived, duration = env.now, next_scan() / speed
        with scanner.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(duration)

    start_source(env, arrivals, patient, count=PATIENTS, rng=streams["arrivals"])
    env.run()
    return float(np.mean(waits))


if __name__ == "__main__":  # Each worker imports this file, and must not start a study itself.
    days, other_days = range(DAYS), range(DAYS, 2 * DAYS)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        present, faster, faster_on_other_days = (
            np.array(list(pool.map(partial(mean_wait, speed=speed), numbers, chunksize=25)))
            for speed, numbers in [(1.0, days), (1.1, days), (1.1, other_days)]
        )

    savings = {"the same": present - faster, "different": present - faster_on_other_days}
    print(f"Over {DAYS} synthetic days, the mean wait is now {present.mean():.1f} min.")
    print(f"{'patients':<12}minutes saved, with 95% confidence")
    for patients, saved in savings.items():
        margin = 1.96 * saved.std(ddof=1) / np.sqrt(DAYS)
        print(f"{patients:<12}{saved.mean():.1f} ± {margin:.1f}")
