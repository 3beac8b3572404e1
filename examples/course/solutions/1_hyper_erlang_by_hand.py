"""Exercise 1: what queue does a mixture of short and long jobs make?

(a) An Erlang of k phases, each of rate r, has mean k / r and second moment k (k + 1) / r².
    So the oil changes have 4 phases of rate 4 / 10, and the repairs 2 of rate 2 / 60.
(b) Raw moments mix by the weights; variances do not.
        E[S]  = 0.8 × 10 + 0.2 × 60 = 20
        E[S²] = 0.8 × 125 + 0.2 × 5400 = 1180
        SCV   = 1180 / 20² − 1 = 1.95
    The branches have SCVs of 1/4 and 1/2. Most of the variance lies between them.
(c) The load is 20 / 25 = 0.8. By the Pollaczek–Khinchine formula, the mean wait is
        λ E[S²] / (2 (1 − load)) = (1180 / 25) / 0.4 = 118 minutes.
"""

import numpy as np
import pandas as pd
from scipy import stats

import inputmodels as im
import queues

rng = np.random.default_rng(1)

weights, shapes, means = np.array([0.8, 0.2]), np.array([4, 2]), np.array([10.0, 60.0])
rates = shapes / means
arrival_rate = 1 / 25

# By hand.
mean = weights @ (shapes / rates)
second_moment = weights @ (shapes * (shapes + 1) / rates**2)
wait = arrival_rate * second_moment / (2 * (1 - arrival_rate * mean))

# By the model's own formulas, and the exact solver.
service = im.HyperErlang(weights, shapes, rates)
arrivals = stats.expon(scale=1 / arrival_rate)
exact = queues.solve(arrivals, service)

# By simulation, with synthetic jobs.
jobs = service.sample(1_000_000, rng=rng)
run = queues.simulate(arrivals, jobs, rng=rng)

table = pd.DataFrame(
    {
        "by hand": [mean, second_moment / mean**2 - 1, wait],
        "exact": [service.mean(), service.var() / service.mean() ** 2, exact.mean_wait],
        "simulated": [jobs.mean(), jobs.var() / jobs.mean() ** 2, run.mean_wait],
    },
    index=["mean service (min)", "SCV", "mean wait (min)"],
)
print(table.to_string(float_format="{:.2f}".format))
