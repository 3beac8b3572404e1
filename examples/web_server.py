"""May the slowest 1% of a web server's requests be dropped as outliers before fitting?

No. With Poisson arrivals the mean wait is proportional to the second moment of the service time,
and under a heavy tail those few requests make up most of it. A fit without them predicts a small
part of the wait, even when scaled back to the right mean, and so does a gamma fit to all the
data. A hyper-Erlang that matches the moments keeps the tail. The service times are synthetic.
"""

import numpy as np
import pandas as pd
from scipy import stats

import inputmodels as im
import queues

LOAD = 0.6

rng = np.random.default_rng(1)
# Synthetic, in ms: a Pareto tail, cut off where the server gives up after two seconds.
service_times = stats.truncpareto(b=1.3, c=2_000 / 2, scale=2).rvs(50_000, random_state=rng)
mean = service_times.mean()
arrivals = stats.expon(scale=mean / LOAD)

trimmed = service_times[service_times < np.quantile(service_times, 0.99)]
fits = {
    "hyper-Erlang, moments matched": im.fit_hyper_erlang(service_times, 10, match_moments=True),
    "the same, slowest 1% dropped": im.fit_hyper_erlang(trimmed, 10, match_moments=True),
    "gamma": im.fit_classical(service_times, "gamma"),
}
services = {name: fit.model.scaled(mean=mean) for name, fit in fits.items()}


def waits(service: object) -> dict[str, float]:
    """Simulate a million requests. A trace is repeated as often as that takes."""
    run = queues.simulate(arrivals, service, customers=1_000_000, on_end="cycle", rng=rng)
    return {"mean wait (ms)": run.mean_wait, "99th percentile (ms)": run.wait_quantile(0.99)}


rows = {"the trace, replayed": waits(service_times)}
rows |= {name: waits(service) for name, service in services.items()}
table = pd.DataFrame.from_dict(rows, orient="index")

share = 1 - np.sum(trimmed**2) / np.sum(service_times**2)
print(f"The slowest 1% of the synthetic requests make up {share:.0%} of the second moment.")
print(table.to_string(float_format="{:,.0f}".format))
