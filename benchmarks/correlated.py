"""CHEP, CAPP and ARTA: range, long memory and cost."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import inputmodels as im
from benchmarks.harness import (
    Row,
    at_most,
    bellcore,
    butools_seconds,
    draw_cost,
    seconds,
    trace_path,
    wait_ratios,
)

LOADS = (0.5, 0.8)


def run() -> Iterator[Row]:
    exponential = im.HyperErlang([1], [1], [1])
    target = im.correlate(stats.expon(), 0.4).sample(10**6, rng=1)
    wide = im.fit_capp(target, exponential).model
    x = wide.sample(10**6, rng=2)
    reached = np.corrcoef(x[1:], x[:-1])[0, 1]
    yield at_most("CAPP over an exponential: lag 1 from 0.4", abs(reached - 0.4), 0.01, ".2g")
    yield at_most("That CAPP: one draw / random.expovariate", draw_cost(wide.stream(rng=1)), 1)
    geyser = im.fit_arta(im.read_trace(trace_path("geyser.csv"), "waiting")).model
    yield at_most("ARTA of the geyser: lag 1 from -0.70", abs(geyser.acf(1) + 0.7), 0.05, ".2g")

    x = bellcore()
    for name, model, limit in [
        ("Independent, exact distribution", im.fit_classical(x, "empirical").model, None),
        ("CHEP(20, 10, 7) to lag 100", im.fit_chep(x, 20, lags=100, order=(10, 7)).model, None),
        ("CHEP to lag 10,000", im.fit_chep(x, 20, lags=10_000).model, 2),
    ]:
        for load, ratio in zip(LOADS, wait_ratios(model, x, LOADS), strict=True):
            what = f"BC-pAug89, {name}: wait / the trace's at load {load}"
            within = (f"1/{limit} to {limit}", bool(1 / limit <= ratio <= limit)) if limit else ()
            yield Row(what, f"{ratio:.2g}", *within)

    shuffled = np.random.default_rng(1).permutation(x)
    models = im.fit_chep(shuffled).model, im.fit_hyper_erlang(shuffled).model
    ratios = np.divide(*(wait_ratios(model, shuffled, LOADS, 9) for model in models))
    yield at_most("Shuffled: wait from an independent model's", abs(ratios - 1).max(), 0.1, ".1%")

    for name, fit in {
        "fit_chep(x, 20, lags=10_000)": lambda: im.fit_chep(x, 20, lags=10_000),
        "fit_chep(x)": lambda: im.fit_chep(x),
        "fit_capp(x)": lambda: im.fit_capp(x),
        "fit_arta(x)": lambda: im.fit_arta(x),
        'fit_arta(x, "empirical")': lambda: im.fit_arta(x, "empirical"),
    }.items():
        cost = draw_cost(fit().model.stream(rng=1))
        yield at_most(f"{name}: one draw / random.expovariate", cost, 1, ".2g")
        share = seconds(fit, repeat=1) / butools_seconds("PHFromTrace")
        yield at_most(f"{name}: time / BuTools' 5 states", share, 0.5, ".2g")
