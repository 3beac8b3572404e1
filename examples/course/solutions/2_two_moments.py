"""Exercise 2: do a mean and a variance settle the wait?

(a) `match_moments` takes raw moments, so the second is SCV + 1 = 5.
(b) As service times, the three give one mean wait: the Pollaczek–Khinchine formula has only two
    moments in it.
(c) As gaps between arrivals, they give waits that differ severalfold.
(d) A small third moment leaves no room for rare huge gaps, so the variance has to come from many
    tiny ones. Those bring customers almost together, and make the longest wait. With a large third
    moment, the variance comes from rare long silences, between which arrivals are nearly Poisson.
"""

import pandas as pd
from scipy import stats

import inputmodels as im
import queues

LOAD = 0.5

rows = {}
for third_moment in [40, 80, 400]:
    model = im.match_moments([1, 5, third_moment])
    as_service = queues.solve(arrivals=stats.expon(scale=1 / LOAD), service=model)
    as_arrivals = queues.solve(arrivals=model, service=stats.expon(scale=LOAD))
    rows[f"third moment {third_moment}"] = {
        "mean": model.mean(),
        "SCV": model.var() / model.mean() ** 2,
        "share below 0.1": model.cdf(0.1),
        "wait, as service": as_service.mean_wait,
        "wait, as arrivals": as_arrivals.mean_wait,
    }

table = pd.DataFrame.from_dict(rows, orient="index")
print(table.to_string(float_format="{:.2f}".format))
