"""The automatic fit: what it chooses, how near its queues come, and how long it takes."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import stats

import inputmodels as im
from benchmarks.harness import (
    Row,
    at_least,
    at_most,
    bellcore,
    butools_seconds,
    seconds,
    trace_path,
    wait_ratios,
)

INDEPENDENT = {"exponential": stats.expon(), "gamma": stats.gamma(2), "lognormal": stats.lognorm(1)}
CORRELATED = {
    "CHEP": im.CHEP(im.HyperErlang([0.5, 0.3, 0.2], [2, 3, 1], [8, 3, 0.3]), im.ARMA([0.8], [])),
    "MAP": im.MAP([[-3, 0.05], [0.02, -0.4]], [[2.95, 0], [0, 0.38]]),
}


def run() -> Iterator[Row]:
    yield from _synthetic()
    yield from _real()


def _synthetic() -> Iterator[Row]:
    for name, truth in INDEPENDENT.items():
        for size in 200, 5000:
            models = (im.fit(truth.rvs(size, random_state=seed)).model for seed in range(50))
            share = np.mean([getattr(model, "independent", False) for model in models])
            yield at_least(f"{size:,} {name} values get an independent model", share, 0.9, ".0%")
    for name, truth in CORRELATED.items():
        models = (im.fit(truth.sample(5000, rng=seed)).model for seed in range(20))
        share = np.mean([not getattr(model, "independent", True) for model in models])
        yield at_least(f"5,000 values of a {name} get a correlated model", share, 0.9, ".0%")


def _real() -> Iterator[Row]:
    azure = im.read_trace(trace_path("azure-llm-code.csv"), "TIMESTAMP").values
    for name, x, limit in ("Azure", azure, 1.5), ("BC-pAug89", bellcore(), 2.0):
        start = time.perf_counter()
        result = im.fit(x)
        elapsed = time.perf_counter() - start
        yield Row(f"{name}: recommended", result.name)
        yield at_most(f"{name}: wait error", _wait_error(result.model, x), limit)
        independent = im.fit_classical(x, "empirical").model
        yield Row(f"{name}: wait error if independent", f"{_wait_error(independent, x):.3g}")
        error = abs(result.model.mean() / x.mean() - 1)
        yield at_most(f"{name}: error in the mean", error, 0.01, ".2%")
    peer = butools_seconds("PHFromTrace")
    yield at_most("BC-pAug89: time / BuTools' 5 states", elapsed / peer, 2)
    short = seconds(lambda: im.fit(bellcore()[:1000]), repeat=1)
    yield at_most("Its first 1,000 values: time / the same", short / peer, 0.2)


def _wait_error(model: object, x: np.ndarray) -> float:
    return float(np.exp(np.abs(np.log(wait_ratios(model, x, runs=99))).mean()))
