"""Where replications run has no effect on the result."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import inputmodels as im
import queues

QUEUE = im.HyperErlang([0.9, 0.1], [2, 1], [4.0, 0.2]), [0.5, 2.0, 1.0] * 1000
OPTIONS = {"servers": 2, "replications": 5, "rng": 1}


def assert_same_as_here(executor):
    here, there = (queues.simulate(*QUEUE, **OPTIONS, executor=e) for e in (None, executor))
    assert_array_equal(there.waits, here.waits)
    assert_array_equal(there.population, here.population)
    assert there.to_frame().equals(here.to_frame())
    tables = [
        queues.sweep(*QUEUE, capacities=[2, 5], **OPTIONS, executor=e) for e in (None, executor)
    ]
    assert tables[0].equals(tables[1])


def test_threads():
    with ThreadPoolExecutor(3) as executor:
        assert_same_as_here(executor)
        with pytest.raises(ValueError, match="not negative"):
            queues.simulate(stats.norm(1, 5), 0.1, **OPTIONS, executor=executor)


def test_processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert_same_as_here(executor)


def test_dask():
    distributed = pytest.importorskip("dask.distributed")
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    # The scheduler serves HTTP even with no dashboard, so it still needs a loopback address.
    options = {"n_workers": 1, "threads_per_worker": 2, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(**options, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_as_here(client.get_executor())
