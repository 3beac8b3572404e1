"""The papers' queue experiments: each fitted model beside its trace."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import inputmodels as im
import queues
from benchmarks.harness import Row, at_most, bellcore, trace_path
from benchmarks.map_fitting import buchholz_examples

CUSTOMERS = 1_000_000


def run() -> Iterator[Row]:
    yield from renewal_arrivals()
    yield from map_arrivals()
    yield from web_file_sizes()
    yield from ethernet_packets()


def renewal_arrivals() -> Iterator[Row]:
    """Thümmler, Buchholz and Telek (2006), Figure 9. Their Pareto-II is SciPy's inverse gamma."""
    service = stats.expon(scale=0.8)
    for name, law, large in [
        ("Weibull(1, 5)", stats.weibull_min(5.0), 50),
        ("Pareto-II(1.5, 2)", stats.invgamma(1.5, scale=2.0), 10),
    ]:
        gaps = law.rvs(CUSTOMERS, random_state=np.random.default_rng(1))
        gaps /= gaps.mean()
        models = {f"HErD({n})": im.fit_hyper_erlang(gaps, n).model for n in (2, large)}
        matched = im.fit_hyper_erlang(gaps, large, match_moments=True).model
        models[f"HErD({large}) with three moments"] = matched
        for capacity in (5, 20):
            trace = queues.simulate(gaps, service, capacity=capacity, replications=10, rng=2)
            for label, model in models.items():
                yield Row(
                    f"{name}/M/1/{capacity}, {label}: population, share lost",
                    population_and_loss(queues.solve(model, service, capacity)),
                    f"trace {population_and_loss(trace)}",
                )


def map_arrivals() -> Iterator[Row]:
    """Buchholz (2003), Figure 6: fits to 5,000 gaps of a known MAP, beside that MAP."""
    source, service = buchholz_examples()["3-state MAP"], stats.expon(scale=0.5)
    gaps = source.sample(5000, rng=3)
    models = {
        "MAP(3)": im.fit_map(gaps, 3).model,
        "MMPP(3)": im.fit_map(gaps, 3, structure="mmpp").model,
        "two moments": im.match_moments([gaps.mean(), np.mean(gaps**2)]),
    }
    # So short a bursty sample misses the source's load, and every fit inherits that.
    yield Row(
        "MAP/M/1/K: mean of the 5,000 gaps", f"{gaps.mean():.3f}", f"source {source.mean():.3f}"
    )
    for capacity in range(10, 21):
        found = [queues.solve(model, service, capacity) for model in (*models.values(), source)]
        cells = [f"{each.mean_population:.3f}, {each.full_probability:.5f}" for each in found]
        yield Row(
            f"MAP/M/1/{capacity}: population, time full",
            "; ".join(f"{label} {cell}" for label, cell in zip(models, cells[:-1], strict=True)),
            f"source {cells[-1]}",
        )


def web_file_sizes() -> Iterator[Row]:
    """El Abdouni Khayari et al., Table 3, and Thümmler et al. (2006), Figure 10, on NASA sizes."""
    sizes = np.asarray(im.read_trace(trace_path("nasa-http.csv.gz"), "bytes", missing="-"))
    sizes = sizes[sizes > 0] / sizes[sizes > 0].mean()
    # Both papers treat service times as independent, so the sizes are resampled to match. One
    # fixed shuffle would not do: where its few huge files fall moves the SCV by a tenth.
    resampled = im.fit_classical(sizes, "empirical").model

    models = {"Weibull": im.fit_classical(sizes, "weibull").model}
    models |= {f"H{n} by EM": im.fit_hyperexponential(sizes, n).model for n in (5, 10)}
    for load in (2 / 3, 5 / 6):
        trace = queues.solve(stats.expon(scale=1 / load), resampled)
        for label, model in models.items():
            exact = queues.solve(stats.expon(scale=model.mean() / load), model)
            yield Row(
                f"M/G/1, NASA sizes, load {load:.2f}, {label}: SCV of the wait",
                f"{exact.wait_scv:.2f}",
                f"trace {trace.wait_scv:.2f}",
            )

    models = {
        "three moments": im.match_moments([np.mean(sizes**k) for k in (1, 2, 3)]),
        "HErD(15)": im.fit_hyper_erlang(sizes, 15).model,
    }
    for load in (0.1, 0.5, 0.95):
        arrivals = stats.expon(scale=1 / load)
        trace = queues.simulate(arrivals, resampled, capacity=100, customers=10 * CUSTOMERS, rng=5)
        for label, model in models.items():
            exact = queues.solve(arrivals, model, 100)
            yield Row(
                f"M/G/1/100, NASA sizes, load {load}, {label}: population, total variation",
                f"{exact.mean_population:.4g}, {total_variation(exact, trace):.3f}",
                f"trace {trace.mean_population:.4g}",
            )


def ethernet_packets() -> Iterator[Row]:
    """Kriege and Buchholz (2011), Figure 4."""
    chep = im.fit_chep(bellcore(), 20, lags=100, order=(10, 7)).model
    for load in (0.5, 0.8):
        trace = queues.simulate(bellcore(), load, capacity=10)
        correlated, independent = (
            total_variation(queues.simulate(m, load, 1, 10, 4 * CUSTOMERS, rng=6), trace)
            for m in (chep, chep.marginal)
        )
        what = f"G/D/1/10, BC-pAug89, load {load}: total variation from the trace"
        yield at_most(f"{what}, CHEP(20, 10, 7)", correlated, 0.04, ".3f")
        yield Row(f"{what}, HErD(20)", f"{independent:.3f}")


def population_and_loss(result: queues.Result) -> str:
    return f"{result.mean_population:.3f}, {result.loss_probability:.3g}"


def total_variation(one: queues.Result, other: queues.Result) -> float:
    return float(np.abs(one.population - other.population).sum() / 2)
