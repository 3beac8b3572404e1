"""Are six agents enough for a call centre that opens from 8 to 18?

On the day's average they are: they are busy two thirds of the time. But callers come in the
morning, and a steady rate hides the queue that builds up then. A fitted daily profile shows how
long it gets, and that it is worst after the calls have peaked. The calls are synthetic.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import inputmodels as im
import queues

AGENTS, DAYS, OPENS, CLOSES = 6, 60, 8, 18
CALLS_AN_HOUR = [35, 80, 72, 50, 35, 45, 55, 48, 35, 25]

rng = np.random.default_rng(1)
talk = im.HyperErlang(weights=[1], shapes=[2], rates=[2 / 5])  # Five minutes on average.

# The synthetic log: the minute of each call, counted from the first midnight.
counts = rng.poisson(CALLS_AN_HOUR, size=(DAYS, CLOSES - OPENS))
hours = 24 * np.arange(DAYS)[:, None] + np.arange(OPENS, CLOSES)
times = np.sort(60 * (np.repeat(hours, counts.ravel()) + rng.random(counts.sum())))

trace = im.Trace.from_timestamps(times, unit="min")
profile = im.fit_time_varying(trace, period="day", interval=60).model
is_open = profile.rates > 0
steady = im.TimeVarying(is_open * profile.rates[is_open].mean(), interval=60)


def wait_by_hour(gaps: np.ndarray) -> pd.Series:
    """The mean wait of those who call in each hour. The first gap counts from midnight."""
    run = queues.simulate(gaps, talk, servers=AGENTS, rng=rng)
    return pd.Series(run.waits).groupby(np.cumsum(gaps) // 60 % 24).mean()


waits = pd.DataFrame(
    {
        "the log, replayed": wait_by_hour(np.diff(times, prepend=0)),
        "fitted daily profile": wait_by_hour(profile.sample(200_000, rng=rng)),
        "steady rate while open": wait_by_hour(steady.sample(200_000, rng=rng)),
    }
)

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
edges = np.arange(OPENS, CLOSES + 1)
top.stairs(60 * profile.rates[is_open], edges, fill=True, color="lightgrey", label="fitted rate")
top.axhline(60 * AGENTS / talk.mean(), color="black", label=f"what {AGENTS} agents can answer")
top.set(title=f"{DAYS} days of synthetic calls", ylabel="calls an hour", ylim=(0, 110))
bottom.plot(waits.index + 0.5, waits, "o-", label=waits.columns)
bottom.set(xlabel="time of day", ylabel="mean wait (min)", xticks=edges)
top.legend()
bottom.legend()
figure.savefig("call_centre.png", dpi=150)
print("Saved call_centre.png")
