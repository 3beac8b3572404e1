"""Exercise 5: does a fit hold on data that it has not seen?

(a) The gaps are correlated, so the recommended model is a process, not just a distribution.
(b) No two weeks give the same wait, even under one model. So the model is run for many weeks,
    and is close enough if the second week could be one of them, as it could here. The runs
    leave out the error of the fit itself, so with other seeds a sound model fails now and then.
(c) Resampling assumes that the gaps are independent, and so gives a fraction of the wait.
(d) The third week has the same distribution of gaps, in spells ten times as long. A histogram
    would not show that, but the queue does: a fit speaks only for the system that was measured.
"""

import warnings

import numpy as np
import pandas as pd

import inputmodels as im

rng = np.random.default_rng(1)


def week(spell: int) -> np.ndarray:
    """Synthetic gaps in seconds, by turns short and long for about `spell` arrivals."""
    busy = np.cumsum(rng.random(10_000) < 1 / spell) % 2 == 1
    return rng.exponential(np.where(busy, 20.0, 100.0))


first, second, third = week(spell=10), week(spell=10), week(spell=100)

result = im.fit(first)
resampled = im.fit_classical(first, "empirical").model

# A model that fails raises a warning. Here that is expected, and the table shows it.
with warnings.catch_warnings(action="ignore", category=UserWarning):
    checks = {
        "recommended, week 2": im.validate(result.model, second, load=0.7),
        "resampled, week 2": im.validate(resampled, second, load=0.7),
        "recommended, week 3": im.validate(result.model, third, load=0.7),
    }

rows = {}
for name, check in checks.items():
    lowest, highest = check.comparison.band
    rows[name] = {
        "trace": check.comparison.trace.item(),
        "median run": check.comparison.median.item(),
        "lowest": lowest.item(),
        "highest": highest.item(),
        "reproduces": check.reproduces,
    }
table = pd.DataFrame.from_dict(rows, orient="index")

print(f"Recommended for week 1: {result.name}")
print("Mean wait in seconds at load 0.7, with the trace and with runs of the model")
print(table.to_string(float_format="{:,.0f}".format))
