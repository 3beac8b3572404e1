"""Distribution fits beside the figures in the G-FIT paper and in Kriege and Buchholz's Table 1."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import inputmodels as im
from benchmarks.harness import Row, at_most, bellcore, trace_path

SIZE = 10_000


def _matrix_exponential(rng: np.random.Generator) -> np.ndarray:
    """The density proportional to (1 - cos 2πx) exp(-x), by rejection."""
    x = rng.exponential(size=3 * SIZE)
    return x[2 * rng.random(x.size) < 1 - np.cos(2 * np.pi * x)][:SIZE]


# How to draw a sample, and the paper's log-likelihoods on its own with 5, 10 and 20 states.
G_FIT = {
    "Weibull(1, 0.5)": (lambda rng: rng.weibull(0.5, SIZE), (-11068.87, -10998.60, -10986.43)),
    "Weibull(1, 5)": (lambda rng: rng.weibull(5, SIZE), (-1673.19, 394.68, 1092.56)),
    "Uniform(0.5, 1.5)": (lambda rng: rng.uniform(0.5, 1.5, SIZE), (-3105.56, -1852.51, -1827.56)),
    "Pareto-II(1.5, 2)": (
        lambda rng: 2 / rng.gamma(1.5, size=SIZE),
        (-20340.91, -20084.11, -19980.79),
    ),
    "Shifted exponential": (
        lambda rng: rng.exponential(size=SIZE) + rng.integers(2, size=SIZE),
        (-13376.14, -13265.52, -13184.11),
    ),
    "Matrix exponential": (_matrix_exponential, (-9278.27, -8895.56, -8748.19)),
}
KRIEGE = {
    "exponential": -999_999,
    "weibull": -990_007,
    "johnson": -959_863,
    "lognormal": -953_799,
    2: -911_558,
    3: -911_135,
    4: -874_270,
    5: -847_551,
}


def run() -> Iterator[Row]:
    for name, (draw, figures) in G_FIT.items():
        x = draw(np.random.default_rng(1))
        for states, figure in zip((5, 10, 20), figures, strict=True):
            logs = im.fit_hyper_erlang(x, states).model.logpdf(x)
            # The paper's sample and this one each have a sampling error; allow two of their joint.
            error, theirs = 2 * np.sqrt(2 * logs.var() / SIZE), figure / SIZE
            yield Row(
                f"{name}, {states} states: log-likelihood per value",
                f"{logs.mean():.4f}",
                f"{theirs:.4f} ± {error:.4f}, or more",
                bool(logs.mean() >= theirs - error),
            )
    yield from _tail("Pareto-II(1.5, 2)", stats.invgamma(1.5, scale=2).rvs(10**6, random_state=1))
    sizes = im.read_trace(trace_path("nasa-http.csv.gz"), "bytes", missing="-", where="bytes>0")
    yield from _tail("NASA sizes", sizes.values)
    for family, figure in KRIEGE.items():
        fit = (im.fit_classical if isinstance(family, str) else im.fit_hyper_erlang)(
            bellcore(), family
        )
        moments = ", ".join(f"{fit.model.moment(k):.3g}" for k in (1, 2, 3))
        yield Row(
            f"BC-pAug89, {fit.name}: log-likelihood (moments)",
            f"{fit.log_likelihood:,.0f} ({moments})",
            f"{figure:,}",
            round(fit.log_likelihood) >= figure,
        )


def _tail(name: str, x: np.ndarray) -> Iterator[Row]:
    plain, matched = (im.fit_hyper_erlang(x, 10, match_moments=way) for way in (False, True))
    error = max(abs(matched.model.moment(k) / np.mean(x**k) - 1) for k in (1, 2, 3))
    yield at_most(f"{name}, 10 states, matched: error in three moments", error, 1e-6, ".1g")
    loss = (plain.log_likelihood - matched.log_likelihood) / x.size
    yield at_most(f"{name}: log-likelihood lost by matching, per value", loss, 0.01, ".2g")
