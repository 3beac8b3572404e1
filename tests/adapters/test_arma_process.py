"""The base process in statsmodels, whose own formulas are the check."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import inputmodels as im
from inputmodels.adapters import to_statsmodels

LAGS = np.arange(2000)


@pytest.mark.parametrize(("ar", "ma"), [([], []), ([0.5, -0.3], []), ([0.9], [-0.4, 2.0])])
def test_coefficients_keep_their_meaning(ar, ma):
    base = im.ARMA(ar, ma)
    process = to_statsmodels(base)
    assert_array_equal(process.arcoefs, ar)
    assert_array_equal(process.macoefs, ma)
    assert_allclose(process.acf(LAGS.size), base.acf(LAGS), atol=1e-12)


def test_ar1_plus_noise_is_the_textbook_arma11():
    pole, weight = np.exp(-1 / 20), 0.3
    process = to_statsmodels(im.ARMA(time_constants=[20], weights=[weight]))
    # Filtering out the pole leaves an MA(1), whose lag-1 correlation fixes its coefficient.
    lag1 = -pole * (1 - weight) / (weight * (1 - pole**2) + (1 - weight) * (1 + pole**2))
    assert_allclose(process.arcoefs, [pole])
    assert_allclose(process.macoefs, [(1 - np.sqrt(1 - 4 * lag1**2)) / (2 * lag1)])


@given(
    st.lists(st.sampled_from([-0.45, 0.1, 0.4]), max_size=2),
    st.lists(st.sampled_from([-1.0, 0.5, 2.0]), max_size=2),
    st.lists(st.floats(0.1, 100), min_size=1, max_size=2),
    st.sampled_from([0.0, 0.1, 0.5]),
)
def test_moderate_memory_is_merged(ar, ma, constants, weight):
    base = im.ARMA(ar, ma, time_constants=constants, weights=[weight] * len(constants))
    assert_allclose(to_statsmodels(base).acf(LAGS.size), base.acf(LAGS), rtol=0, atol=1e-6)


@pytest.mark.parametrize("longest", [1e5, 1e11])
def test_memory_that_coefficients_would_lose_is_refused(longest):
    base = im.ARMA(time_constants=[10, 100, 1e3, 1e4, longest], weights=[0.1] * 5)
    with pytest.raises(ValueError, match="split=True"):
        to_statsmodels(base)


def test_split_terms_are_exact():
    base = im.ARMA([0.3], [0.2], time_constants=[10, 100, 1e3, 1e4, 1e5], weights=[0.1] * 5)
    total = sum(share * part.acf(LAGS.size) for share, part in to_statsmodels(base, split=True))
    assert_allclose(total, base.acf(LAGS), rtol=1e-10)


def test_a_whole_model_is_refused(correlated):
    with pytest.raises(ValueError, match="base of a CHEP"):
        to_statsmodels(correlated)
