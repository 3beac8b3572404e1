"""How long do customers wait at a pharmacy counter?

Fit the service times, make a stream of the fit, and call it wherever SimPy wants a time. The
customary exponential has the right mean, but these times vary far less than an exponential's do,
so it overstates the wait by more than half. The service times are synthetic.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import simpy
from simpy.events import ProcessGenerator

import inputmodels as im
import queues

rng = np.random.default_rng(1)
service_times = rng.lognormal(mean=1.0, sigma=0.4, size=1_000)  # Synthetic, in minutes.
arrivals = im.HyperErlang(weights=[1], shapes=[1], rates=[1 / 5])  # Poisson, one in 5 minutes.


def mean_wait(next_gap: Callable[[], float], next_service: Callable[[], float]) -> float:
    """Run the counter for 100,000 minutes."""
    env = simpy.Environment()
    counter = simpy.Resource(env)
    waits = []

    def customer() -> ProcessGenerator:
        arrived = env.now
        with counter.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(next_service())

    def source() -> ProcessGenerator:
        while True:
            yield env.timeout(next_gap())
            env.process(customer())

    env.process(source())
    env.run(until=100_000)
    return float(np.mean(waits))


models = {
    "hyper-Erlang": im.fit_hyper_erlang(service_times).model,
    "exponential": im.fit_classical(service_times, "exponential").model,
}
rows = {
    name: {
        "mean service": service.mean(),
        "standard deviation": service.var() ** 0.5,
        "wait in SimPy": mean_wait(arrivals.stream(rng=rng), service.stream(rng=rng)),
        "exact wait": queues.solve(arrivals, service).mean_wait,
    }
    for name, service in models.items()
}
table = pd.DataFrame.from_dict(rows, orient="index")

print(f"Synthetic times: mean {service_times.mean():.2f} min, deviation {service_times.std():.2f}")
print(table.to_string(float_format="{:.2f}".format))
