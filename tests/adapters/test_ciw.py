"""Models in the real Ciw."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import inputmodels as im
import queues
from inputmodels.adapters import to_ciw

ciw = pytest.importorskip("ciw")


def network(arrivals, service, servers=1, **options):
    return ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[service],
        number_of_servers=[servers],
        **options,
    )


def records(net, seed, until=100, **options):
    if seed is not None:
        ciw.seed(seed)
    simulation = ciw.Simulation(net, **options)
    simulation.simulate_until_max_time(until)
    return sorted(simulation.get_all_records(), key=lambda record: record.id_number)


def columns(found, *names):
    return np.array([[getattr(record, name) for record in found] for name in names], dtype=float)


def test_seeds_0_1_0_give_runs_a_b_a(correlated, mixture):
    net = network(to_ciw(correlated), to_ciw(mixture.scaled(mean=0.5)))
    net.customer_classes["Customer"].arrival_distributions[0].sample()  # Use leaves no mark.
    a, b, again, unseeded = (
        columns(records(net, seed)[:30], "arrival_date", "service_time") for seed in (0, 1, 0, None)
    )
    assert np.array_equal(a, again)
    assert np.all(a != b)
    assert np.all(a != unseeded)


def test_patience_follows_the_seed_although_ciw_does_not_copy_it(correlated):
    net = network(
        ciw.dists.Deterministic(1),
        ciw.dists.Deterministic(1000),
        reneging_time_distributions=[to_ciw(correlated)],
    )
    a, b, again = (columns(records(net, seed)[:30], "waiting_time") for seed in (0, 1, 0))
    assert np.array_equal(a, again)
    assert np.all(a != b)


def test_one_object_gives_arrivals_and_service_their_own_correlated_sequences(correlated):
    shared = to_ciw(correlated)
    found = records(network(shared, shared, float("inf")), 2, until=8000)[:7000]
    times, services = columns(found, "arrival_date", "service_time")
    sides = np.array([np.diff(times, prepend=0), services]).reshape(2, 20, -1)
    gaps, services = (sides - correlated.mean()) / correlated.var() ** 0.5
    for one, other, truth in [
        *((x[:, :-k], x[:, k:], correlated.acf(k)) for x in (gaps, services) for k in (1, 3)),
        (gaps, services, 0),
    ]:
        batches = (one * other).mean(axis=1)
        assert abs(batches.mean() - truth) < 4 * stats.sem(batches) < 0.15
    assert correlated.acf(3) > 0.2


def test_ciws_waits_are_those_of_the_same_times_in_queues(correlated):
    found = records(network(to_ciw(correlated), to_ciw(stats.uniform())), 3)
    times, services, waits = columns(found, "arrival_date", "service_time", "waiting_time")
    assert_allclose(waits, queues.simulate(np.diff(times, prepend=0), services).waits, atol=1e-9)


@pytest.mark.parametrize("exact", [False, 26])
def test_opening_hours_follow_ciws_clock(shop, exact):
    net = network(to_ciw(shop), ciw.dists.Deterministic(0.01))
    (times,) = columns(records(net, 4, until=60, exact=exact), "arrival_date")
    assert np.all((times % 30 >= 10) & (times % 30 <= 20))
    assert abs(times.size - 400) < 4 * 400**0.5
    with pytest.raises(ValueError, match="gaps between arrivals"):
        records(network(ciw.dists.Deterministic(1), to_ciw(shop)), 4)


def test_summaries_and_arithmetic():
    one = to_ciw(im.HyperErlang([1.0], [1], [2.0]))
    summary = [one.mean, one.variance, one.median, one.lower_limit, one.upper_limit]
    assert_allclose(summary, [0.5, 0.25, np.log(2) / 2, 0, np.inf])
    ciw.seed(5)
    total = one + one
    draws = [total.sample() for _ in range(2000)]
    assert stats.kstest(draws, stats.gamma(2, scale=0.5).cdf).pvalue > 0.001


def test_what_is_missing_is_named(mixture, monkeypatch):
    with pytest.raises(ValueError, match="Give a model"):
        to_ciw([1.0, 2.0])
    monkeypatch.setitem(sys.modules, "ciw", None)
    with pytest.raises(ImportError, match=r"inputmodels\[ciw\]"):
        to_ciw(mixture)
