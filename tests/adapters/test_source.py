"""The arrival source, in real SimPy environments."""

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import inputmodels as im
import queues
from inputmodels.adapters import start_source


def arrivals(gaps, now=0, **options):
    """The arrival times, and the time at which the source ended."""
    env, seen = simpy.Environment(now), []
    made = env.run(
        start_source(env, gaps, lambda number: seen.append((number, env.now)), **options)
    )
    assert [number for number, _ in seen] == list(range(made))
    return [time for _, time in seen], env.now


def test_a_model_or_its_stream_gives_the_gaps_of_its_sample(correlated):
    truth = np.cumsum(correlated.sample(300, rng=1))
    assert_array_equal(arrivals(correlated, count=300, rng=1)[0], truth)
    stream = correlated.stream(rng=1)
    assert_array_equal(arrivals(stream, count=299)[0], truth[:-1])
    assert truth[-2] + stream() == truth[-1]


def test_constants_and_scipy_distributions():
    assert arrivals(2, now=1, until=8) == ([3, 5, 7], 8)
    gaps = np.diff(arrivals(stats.gamma(2.0), count=1000, rng=2)[0])
    assert stats.kstest(gaps, stats.gamma(2.0).cdf).pvalue > 0.001


@pytest.mark.parametrize("form", [list, im.Trace, lambda v: pd.Series(v, index=[7, 5, 3])])
def test_a_trace_is_replayed_to_its_end(form):
    assert arrivals(form([1, 0, 2])) == ([1, 1, 3], 3)


@given(st.lists(st.integers(0, 3), max_size=6), st.integers(0, 30), st.integers(0, 30))
def test_the_first_limit_reached_ends_the_source(gaps, until, count):
    times = np.cumsum(np.resize([*gaps, 1], count))
    found, ended = arrivals([*gaps, 1], until=until, count=count, on_end="cycle")
    assert found == times[times < until].tolist()
    assert ended == min(until, times.max(initial=0))


def test_a_trace_that_runs_out_needs_a_choice():
    for limits in ({"count": 3}, {"until": 9}, {"count": 3, "until": 9}):
        with pytest.raises(ValueError, match=r"runs out after 2 arrivals, at time 8.*on_end"):
            arrivals([1, 2], now=5, **limits)
        assert arrivals([1, 2], now=5, on_end="stop", **limits) == ([6, 8], 8)
    assert arrivals([1, 2], count=2, until=9) == ([1, 3], 3)
    assert arrivals([1, 2], count=3, until=3) == ([1], 3)


@pytest.mark.parametrize("now", [0, 15, 25, 3012.5])
def test_opening_hours_follow_the_clock_wherever_it_starts(shop, now):
    times = np.array(arrivals(shop, now, until=now + 90, rng=3)[0])
    assert np.all((times % 30 >= 10) & (times % 30 <= 20))
    assert abs(times.size - 600) < 4 * 600**0.5


def test_customers_run_as_processes(correlated):
    env, waits = simpy.Environment(), []
    server = simpy.Resource(env)

    def customer(number):
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(0.7)

    start_source(env, correlated, customer, count=500, rng=4)
    env.run()
    assert_array_equal(waits, queues.simulate(correlated.sample(500, rng=4), 0.7).waits)


def test_an_interrupt_ends_the_source():
    env = simpy.Environment()
    source = start_source(env, 1.0, lambda number: None)
    env.run(3.5)
    source.interrupt()
    assert (env.run(source), env.now) == (3, 3.5)


@pytest.mark.parametrize(
    ("gaps", "options", "message"),
    [
        ([1, -1], {}, "position 1 is negative"),
        ([], {}, "empty"),
        ("calls.csv", {}, "read_trace"),
        (0, {}, "above zero"),
        (None, {}, "Give a model"),
        (im.ARMA([0.5], []), {}, "base process"),
        (stats.norm(), {}, "negative"),
        ([0, 0], {"on_end": "cycle"}, "stop the clock"),
        ([1], {"on_end": "wrap"}, "on_end must be one of"),
        (1, {"until": -1}, "before env.now"),
        (1, {"until": np.nan}, "until must be"),
        (1, {"count": 1.5}, "count must be"),
    ],
)
def test_bad_input_is_refused_at_once(gaps, options, message):
    with pytest.raises(ValueError, match=message):
        start_source(simpy.Environment(), gaps, print, **options)


def test_slips_with_streams_and_generators(mixture):
    with pytest.raises(ValueError, match="already seeded"):
        start_source(simpy.Environment(), mixture.stream(), print, rng=1)
    with pytest.raises(ValueError, match="lambda number"):
        start_source(simpy.Environment(), mixture, (event for event in ()))
