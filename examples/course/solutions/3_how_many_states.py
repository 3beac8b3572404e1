"""Exercise 3: how many states should a fit have?

(a) The likelihood of the fitted data does not fall as states are added, since a larger model
    can do all that a smaller one can. By that measure alone, more is always better.
(b) On unseen data it rises until the model can take the shape of the truth, which here needs
    2 + 6 = 8 states. Further states fit the noise of the sample, and the likelihood falls again.
(c) The BIC charges for each parameter. Without any unseen data, it picks a fit that does nearly
    as well on them as the best. Where it errs, it tends to choose too few states.
"""

import numpy as np
import pandas as pd

import inputmodels as im

rng = np.random.default_rng(1)
truth = im.HyperErlang(weights=[0.6, 0.4], shapes=[2, 6], rates=[2.0, 1.0])
seen, unseen = truth.sample(400, rng=rng), truth.sample(20_000, rng=rng)  # Synthetic.

rows = {}
for states in [1, 2, 4, 8, 16, 32, 64]:
    fit = im.fit_hyper_erlang(seen, states)
    rows[states] = {
        "branches": len(fit.model.shapes),
        "seen": fit.model.logpdf(seen).mean(),
        "unseen": fit.model.logpdf(unseen).mean(),
        "BIC": fit.bic,
    }
table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(columns="states")

print("Mean log-likelihood of a value, on the data seen and unseen")
print(table.to_string(float_format="{:.3f}".format))
print(f"The BIC chooses {table['BIC'].idxmin()} states.")
print(f"The truth itself scores {truth.logpdf(unseen).mean():.3f} on the unseen data.")
