"""Sweeps and their common random numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import queues

POISSON = stats.expon()


def test_each_row_is_the_simulation_with_that_seed():
    options = {"customers": 2000, "replications": 3, "rng": 1, "warmup": 50}
    grid = {"loads": [0.5, 0.9], "capacities": [4, None], "servers": [1, 2]}
    table = queues.sweep(POISSON, stats.gamma(2), **grid, **options)
    assert len(table.drop_duplicates(["load", "capacity", "servers"])) == 8
    for row in table.itertuples():
        service = stats.gamma(2, scale=row.load * row.servers / 2)
        run = queues.simulate(POISSON, service, row.servers, row.capacity, **options)
        assert_allclose(row[4:-1], run.to_frame().to_numpy().ravel(), rtol=1e-8)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(2)])
def test_rows_share_their_random_numbers_however_seeded(rng):
    # Steps this small would be lost in the noise of independent runs.
    loads = np.linspace(0.7, 0.7001, 12)
    table = queues.sweep(POISSON, POISSON, loads=loads, customers=1000, rng=rng)
    assert np.all(np.diff(table.mean_wait) > 0)


def test_changing_the_service_or_servers_leaves_the_arrivals_alone():
    class Spy:
        mean = POISSON.mean

        def rvs(self, size, random_state):
            drawn.append(POISSON.rvs(size=size, random_state=random_state))
            return drawn[-1]

    drawn = []
    for service, servers in [(0.5, 1), (stats.gamma(0.5), 1), (stats.uniform(), 3)]:
        queues.simulate(Spy(), service, servers, customers=100, rng=3)
    assert_array_equal(drawn[1:], [drawn[0]] * 2)


def test_a_trace_is_loaded_by_its_own_mean_and_warnings_stay_with_their_row():
    gaps = np.random.default_rng(4).exponential(7.0, 50_000)
    with pytest.warns(RuntimeWarning, match="unstable"):
        table = queues.sweep(gaps, 1.0, loads=[0.4, 1.2])
    assert table.mean_wait[0] == pytest.approx(queues.simulate(gaps, 0.4 * gaps.mean()).mean_wait)
    assert table.warnings.str.contains("unstable").tolist() == [False, True]


@pytest.mark.parametrize(
    ("service", "options", "message"),
    [
        (1, {"loads": []}, "loads is empty"),
        (1, {"loads": [0.5, -1]}, "loads has -1"),
        (1, {"capacities": [3, 0]}, "capacity is 0"),
        (1, {"confidence": 95}, "confidence is 95"),
        (0, {"loads": 0.5}, "no scaling"),
    ],
)
def test_bad_sweeps(service, options, message):
    with pytest.raises(ValueError, match=message):
        queues.sweep(POISSON, service, **options)
