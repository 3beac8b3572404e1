"""Simulated measures against queueing theory, and the intervals around them."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import inputmodels as im
import queues

POISSON = stats.expon()


def assert_covers(run, **truths):
    """Each truth is within about four standard errors, and the interval is not vacuous."""
    for name, truth in truths.items():
        low, high = run.interval(name, confidence=0.9995)
        assert low <= truth <= high, name
        assert high - low <= 0.4 * truth, name


@pytest.mark.parametrize(("servers", "offered"), [(1, 0.7), (3, 2.2), (20, 17.0)])
def test_erlang_c(servers, offered):
    top = offered**servers / math.factorial(servers) / (1 - offered / servers)
    delayed = top / (top + sum(offered**n / math.factorial(n) for n in range(servers)))
    wait = delayed * offered / (servers - offered)
    run = queues.simulate(POISSON, stats.expon(scale=offered), servers, customers=1e6, rng=1)
    assert_covers(
        run,
        mean_wait=wait,
        wait_scv=2 / delayed - 1,
        mean_population=wait + offered,
        utilisation=offered / servers,
    )


def test_erlang_b_holds_for_any_service_distribution():
    lost = stats.poisson.pmf(5, 4) / stats.poisson.cdf(5, 4)
    run = queues.simulate(POISSON, stats.uniform(0, 8), 5, 5, rng=2)
    assert_covers(run, loss_probability=lost, full_probability=lost)


@pytest.mark.parametrize("capacity", [6, None])
def test_simulate_agrees_with_solve(buchholz, capacity):
    service = im.HyperErlang([0.7, 0.3], [3, 1], [9.0, 1.2])
    exact = queues.solve(buchholz, service, capacity)
    run = queues.simulate(buchholz, service, 1, capacity, 50_000, 20, rng=3, warmup=1000)
    assert_covers(run, **exact.to_frame().value)
    shares = (run.waits[:, None] > exact.wait_quantile([0.6, 0.9])).reshape(20, -1, 2).sum(axis=1)
    shares = shares / (run.waits >= 0).reshape(20, -1).sum(axis=1, keepdims=True)
    assert np.all(abs(shares.mean(axis=0) - [0.4, 0.1]) < 4 * stats.sem(shares))


def test_simulate_agrees_with_pollaczek_khinchine_when_some_services_take_no_time():
    service = im.HyperErlang([1.0], [2], [2.0], zero_mass=0.4)
    exact = queues.solve(POISSON, service)
    run = queues.simulate(POISSON, service, customers=500_000, rng=4)
    assert_covers(run, mean_wait=exact.mean_wait, wait_scv=exact.wait_scv)


@pytest.mark.filterwarnings("ignore:The batches are still correlated")
@pytest.mark.parametrize(
    "design", [{"customers": 20_000}, {"customers": 4000, "replications": 5, "warmup": 200}]
)
def test_intervals_cover_the_mm1_wait_as_often_as_they_claim(design):
    service = stats.expon(scale=0.7)
    runs = (queues.simulate(POISSON, service, rng=seed, **design) for seed in range(200))
    bounds = [run.interval("mean_wait") for run in runs]
    assert 180 <= sum(low <= 0.7**2 / 0.3 <= high for low, high in bounds) <= 198


def test_the_interval_of_a_plain_mean_is_students():
    run = queues.simulate(POISSON, 0.5, customers=500, replications=8, rng=5)
    means = run.waits.reshape(8, -1).mean(axis=1)
    expected = stats.t.interval(0.9, 7, means.mean(), stats.sem(means))
    assert_allclose(run.interval(confidence=0.9), expected)


def test_correlated_or_tiny_batches_are_warned_of():
    slow = queues.simulate(POISSON, stats.expon(scale=0.98), customers=10_000, rng=6)
    for ask in (slow.interval, slow.to_frame):
        with pytest.warns(RuntimeWarning, match="still correlated") as caught:
            ask()
        assert caught[0].filename == __file__
    assert "still correlated" in slow.summary()
    assert "cannot be checked" in queues.simulate(POISSON, 0.5, customers=50, rng=6).warnings[0]
    assert queues.simulate(POISSON, 0.5, rng=6).warnings == ()
    assert queues.simulate(1.0, 0.3).warnings == ()


def test_binned_quantiles_are_within_a_thousandth():
    options = {"capacity": 30, "replications": 2, "warmup": 40_000, "rng": 7}
    shares = [0, 0.01, 0.3, 0.5, 0.99, 0.9999, 1]
    kept = queues.simulate(POISSON, 0.95, **options)
    binned = queues.simulate(POISSON, 0.95, keep_waits=False, **options)
    truth = np.nanquantile(kept.waits, shares, method="inverted_cdf")
    assert_allclose(kept.wait_quantile(shares), truth, rtol=0)
    assert_allclose(binned.wait_quantile(shares), truth, rtol=1e-3)
    with pytest.raises(ValueError, match="keep_waits=True"):
        _ = binned.waits


def test_a_long_run_holds_nothing_per_customer():
    queues.simulate(POISSON, 0.5, customers=9, keep_waits=False)  # Compile before measuring.
    tracemalloc.start()
    queues.simulate(POISSON, 0.5, customers=11_000_000, rng=8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 11_000_000


def test_summary_frame_and_pickle_show_the_same_numbers():
    run = queues.simulate(POISSON, 1.5, 2, 6, rng=9)
    text, frame = run.summary(), run.to_frame()
    assert text.startswith("2 servers, capacity 6, load 0.75")
    assert all(f"{value:.5g}" in text for value in frame.to_numpy().ravel())
    assert tuple(frame.loc["loss_probability", ["low", "high"]]) == run.interval("loss_probability")
    assert pickle.loads(pickle.dumps(run)).summary() == text


@pytest.mark.filterwarnings("error")
def test_undefined_measures_are_nan():
    assert math.isnan(queues.simulate([1], 0.5).wait_scv)
    all_lost = queues.simulate([1, 1, 1], 9, capacity=1, warmup=1)
    assert np.isnan([all_lost.mean_wait, all_lost.wait_quantile(0.5)]).all()
    assert "nan" in all_lost.summary()


def test_bad_questions():
    run = queues.simulate([1, 2], 1)
    with pytest.raises(ValueError, match="q has 95"):
        run.wait_quantile([0.5, 95])
    with pytest.raises(ValueError, match="confidence is 95"):
        run.interval(confidence=95)
    with pytest.raises(ValueError, match="choose from mean_wait"):
        run.interval("wait")
