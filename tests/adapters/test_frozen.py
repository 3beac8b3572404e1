"""Frozen SciPy distributions, against SciPy's own and through SciPy's tools."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import inputmodels as im
from inputmodels.adapters import to_scipy
from inputmodels.models.classical import Classical
from inputmodels.models.empirical import Empirical


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (im.HyperErlang([1.0], [3], [2.0]), stats.gamma(3, scale=0.5)),
        (im.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
        (Classical("weibull_min", [1.5], scale=2.0), stats.weibull_min(1.5, scale=2.0)),
        (Classical("norm"), stats.halfnorm()),
    ],
)
def test_equals_scipys_own(model, truth):
    frozen = pickle.loads(pickle.dumps(to_scipy(model)))
    for method in ("pdf", "logpdf", "cdf", "sf", "logsf"):
        x = [[-1, 0.1], [2, 20]]
        assert_allclose(getattr(frozen, method)(x), getattr(truth, method)(x), rtol=1e-8)
    for method in ("ppf", "isf"):
        q = [0, 1e-6, 0.3, 1]
        assert_allclose(getattr(frozen, method)(q), getattr(truth, method)(q), rtol=1e-8)
    assert_allclose(frozen.stats("mvsk"), truth.stats("mvsk"), rtol=1e-3)
    assert_allclose(frozen.support(), truth.support())
    assert stats.kstest(frozen.rvs(2000, random_state=1), truth.cdf).pvalue > 0.001


def test_integrals_over_the_density(mixture):
    assert to_scipy(mixture).expect(np.square) == pytest.approx(0.6 * 20 / 16**2 + 0.4 * 20 / 2**2)


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState])
def test_sampling_follows_random_state(mixture, kind):
    frozen, state = to_scipy(mixture), kind(2)
    first = frozen.rvs((2, 3), random_state=state)
    assert first.shape == (2, 3)
    assert_array_equal(first, frozen.rvs((2, 3), random_state=kind(2)))
    assert np.all(first != frozen.rvs((2, 3), random_state=state))
    assert np.ndim(frozen.rvs(random_state=state)) == 0


def test_an_empirical_model_is_discrete():
    frozen = to_scipy(Empirical([0.5, 0.5, 2.5], [0.25, 0.25, 0.5], zero_mass=0.2))
    assert_allclose(frozen.pmf([0, 0.5, 1, 2.5]), [0.2, 0.4, 0, 0.4])
    assert_allclose([frozen.cdf(0.7), frozen.ppf(0.5), frozen.mean()], [0.6, 0.5, 1.2])
    assert set(frozen.rvs(100, random_state=3)) == {0, 0.5, 2.5}


def test_nothing_is_dropped_silently(correlated, shop):
    zeros = im.HyperErlang([1.0], [1], [1.0], zero_mass=0.1)
    for model, message in [
        (correlated, "correlated.*marginal"),
        (shop, "not one distribution"),
        (zeros, "zero_mass=0.1"),
        ([1.0], "Give a model"),
    ]:
        with pytest.raises(ValueError, match=message):
            to_scipy(model)
