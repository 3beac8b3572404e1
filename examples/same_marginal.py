"""Do two streams with the same histogram make the same queue?

No. These gaps between arrivals all have one distribution, and differ only in their order. Where
short gaps tend to follow short gaps, work piles up, and the wait is several times as long. No
test of the distribution's fit can see that. The arrivals are synthetic.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import inputmodels as im
import queues

CORRELATIONS = [0.0, 0.3, 0.6]  # Between one gap and the next.
LOADS = [0.5, 0.6, 0.7, 0.8, 0.9]

rng = np.random.default_rng(1)
marginal = im.match_moments([1.0, 3.0])  # Mean 1 and variance 2.
samples = {
    correlation: im.correlate(marginal, acf=correlation).sample(300_000, rng=rng)
    for correlation in CORRELATIONS
}
waits = pd.DataFrame(
    {
        correlation: [queues.simulate(gaps, service=load).mean_wait for load in LOADS]
        for correlation, gaps in samples.items()
    },
    index=LOADS,  # The mean gap is 1, so the constant service time is also the load.
)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
edges = np.linspace(0, 4, 33)
for (correlation, gaps), width in zip(samples.items(), [5, 3, 1], strict=True):
    label = f"correlation {correlation:g}" if correlation else "independent"
    counts, _ = np.histogram(gaps, edges)
    left.stairs(counts / gaps.size, edges, baseline=None, linewidth=width, label=label)
    right.plot(LOADS, waits[correlation], "o-")

left.set(title="The same histogram", xlabel="gap between arrivals", ylabel="share of gaps")
right.set(title="Different queues", xlabel="load", ylabel="mean wait", xticks=LOADS)
left.legend(title="synthetic arrivals")
figure.savefig("same_marginal.png", dpi=150)

print("Mean wait by load (rows) and correlation (columns), plotted in same_marginal.png")
print(waits.to_string(float_format="{:.2f}".format))
