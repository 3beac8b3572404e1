"""How large a buffer does a router need to lose at most one packet in a thousand?

Fit three models to the same packets, solve each one's queue exactly for the smallest such buffer,
then replay the packets through it. Bursts fill a buffer, so the two models of independent gaps
choose one that loses many times the target. The packets are synthetic.
"""

from bisect import bisect_left

import numpy as np
import pandas as pd
from scipy import stats

import inputmodels as im
import queues

TARGET, LOAD = 0.001, 0.6

rng = np.random.default_rng(1)
# Synthetic, in microseconds: spells of about 40 packets, by turns dense and sparse.
in_burst = np.cumsum(rng.random(200_000) < 1 / 40) % 2 == 1
gaps = rng.exponential(np.where(in_burst, 40.0, 160.0))
sending = stats.erlang(2, scale=LOAD * gaps.mean() / 2)  # The time to send one packet.

models = {
    "Poisson": im.fit_classical(gaps, "exponential").model,
    "independent hyperexponential": im.fit_hyperexponential(gaps, states=2).model,
    "Markov-modulated Poisson": im.fit_map(gaps, states=2, structure="mmpp").model,
}


def smallest_buffer(arrivals: object) -> int:
    """The fewest places that meet the target, counting the packet being sent."""

    def is_enough(places: int) -> bool:
        return queues.solve(arrivals, sending, capacity=places).loss_probability <= TARGET

    return bisect_left(range(1_000), True, lo=1, key=is_enough)


rows = {}
for name, model in models.items():
    places = smallest_buffer(model)
    rows[name] = {
        "buffer": places,
        "loss promised": queues.solve(model, sending, capacity=places).loss_probability,
        "loss on the trace": queues.simulate(
            gaps, sending, capacity=places, replications=5, rng=rng
        ).loss_probability,
    }
table = pd.DataFrame.from_dict(rows, orient="index")

print(f"{gaps.size:,} synthetic packets at load {LOAD}, to lose at most {TARGET:.1%}")
print(table.to_string(float_format="{:.2%}".format))
