import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acf

import inputmodels as im
from inputmodels.models.arma import SlowTerms


@given(
    poles=st.lists(st.floats(-0.95, 0.95), max_size=4), ma=st.lists(st.floats(-2, 2), max_size=4)
)
def test_autocorrelation_equals_statsmodels(poles, ma):
    polynomial = np.atleast_1d(np.poly(poles))
    expected = arma_acf(polynomial, np.append(1, ma), 40)
    np.testing.assert_allclose(im.ARMA(-polynomial[1:], ma).acf(np.arange(40)), expected, atol=1e-6)


@given(st.lists(st.tuples(st.floats(-2, 9), st.floats(1e-9, 0.1)), min_size=1, max_size=10))
def test_one_noise_gives_each_slow_term_its_weight(terms):
    logs, weights = np.transpose(terms)
    slow = SlowTerms(10**logs, weights)
    # The stationary covariance of the state must be a fixed point of the recursion.
    covariance = slow._root @ slow._root.T
    stepped = np.outer(slow.poles, slow.poles) * covariance + np.outer(slow.gains, slow.gains)
    np.testing.assert_allclose(stepped, covariance, rtol=1e-9)
    np.testing.assert_allclose(covariance.sum(axis=1), weights, rtol=1e-9)


@pytest.mark.parametrize(
    "base",
    [
        im.ARMA([1.9, -0.9025], [-0.8]),
        im.ARMA([-0.5], [], time_constants=[30, 50_000], weights=[0.2, 0.6]),
    ],
)
def test_the_first_values_are_in_steady_state(base):
    starts = np.array([base.sample(40, rng=seed) for seed in range(2000)])[:, [0, 1, 39]]
    lags = np.subtract.outer([0, 1, 39], [0, 1, 39])
    np.testing.assert_allclose(starts.T @ starts / 2000, base.acf(lags), atol=4 * (2 / 2000) ** 0.5)


def test_long_memory_keeps_its_digits():
    base = im.ARMA(time_constants=[1e7], weights=[0.5])
    assert base.acf(10**7) == pytest.approx(0.5 / np.e, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [1.0]}, "not stationary"),
        ({"ar": [0.5, 0.6]}, "pole of size 1.06"),
        ({"ma": [np.nan]}, r"ma\[0\] is nan"),
        ({"time_constants": [5, 9], "weights": [0.6, 0.6]}, "sum of 1.2"),
        ({"time_constants": [-5], "weights": [0.6]}, r"time_constants\[0\] is -5"),
    ],
)
def test_invalid_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        im.ARMA(**options)


@pytest.mark.parametrize(("order", "terms"), [(0, 1), (2, 4), (4, 5), (7, 9)])
def test_the_scores_are_those_of_scipys_filters(order, terms):
    ar, constants = 0.4 * (-0.5) ** np.arange(order), 3.0 ** np.arange(terms)
    base = im.ARMA(ar, [0.5], time_constants=constants, weights=np.full(terms, 0.5 / terms))
    sampler = base._sampler(1)
    sampler.history[:], sampler.slow[:] = 0.0, 0.0
    noise = copy.deepcopy(sampler.rng).standard_normal((300, 2))
    expected = lfilter(sampler.taps, np.append(1, -ar), noise[:, 0])
    for pole, gain in zip(sampler.poles, sampler.gains, strict=True):
        expected += lfilter([gain], [1, -pole], noise[:, 1])
    found = np.concatenate([sampler.draw(size) for size in (1, 2, 297)])
    np.testing.assert_allclose(found, expected, atol=1e-12)
