"""The hyper-Erlang, SciPy and empirical distributions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inputmodels as im
from inputmodels.models.classical import Classical, as_distribution

branches = st.lists(
    st.tuples(st.floats(0.01, 1), st.integers(1, 60), st.floats(-6, 6)), min_size=1, max_size=4
)


@given(branches)
def test_hyper_erlang_is_a_mixture_of_scipys_gammas(listed):
    weights, shapes, logs = map(np.array, zip(*listed, strict=True))
    model = im.HyperErlang(weights / weights.sum(), shapes, 10.0**logs)
    parts = stats.gamma(shapes, scale=10.0**-logs)
    levels = np.array([1e-9, 0.2, 0.7, 0.9999])
    x = model.ppf(levels)[:, None]
    np.testing.assert_allclose(parts.cdf(x) @ model.weights, levels, rtol=1e-7)
    np.testing.assert_allclose(model.pdf(x[:, 0]), parts.pdf(x) @ model.weights, 1e-8, 1e-290)
    assert model.moment(2) == pytest.approx((parts.var() + parts.mean() ** 2) @ model.weights)


def test_the_log_density_outlives_the_density():
    assert im.HyperErlang([1], [1], [2]).logpdf(1e6) == pytest.approx(np.log(2) - 2e6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.4], [1, 1], [1, 2]), "sum of weights is 0.9"),
        (([1.5, -0.5], [1, 1], [1, 2]), r"weights\[1\] is -0.5"),
        (([0.5, 0.5], [1, 2.5], [1, 2]), r"shapes\[1\] is 2.5"),
        (([0.5, 0.5], [1, 2], [0, 2]), r"rates\[0\] is 0"),
        (([0.5, 0.5], [1, 2], [1, np.inf]), r"rates\[1\] is inf"),
        (([0.5, 0.5], [1], [1, 2]), "one entry for each branch"),
        (([[1]], [1], [1]), "shape"),
    ],
)
def test_invalid_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        im.HyperErlang(*arguments)


def test_a_distribution_cut_at_zero_is_the_truncated_one():
    model, truth = Classical("norm", [], 1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)
    for method in "pdf", "cdf", "sf", "ppf":
        x = [0.1, 0.5, 0.9]
        np.testing.assert_allclose(getattr(model, method)(x), getattr(truth, method)(x))
    np.testing.assert_allclose([model.mean(), model.var()], truth.stats(), rtol=1e-6)


@pytest.mark.parametrize(
    "frozen", [stats.gamma(2, 1, 3), stats.weibull_min(c=0.5, scale=2), stats.poisson(1.5)]
)
def test_scipy_distributions_become_models(frozen):
    model = as_distribution(frozen)
    np.testing.assert_allclose(model.cdf([0, 1, 2.5]), frozen.cdf([0, 1, 2.5]))
    np.testing.assert_allclose([model.mean(), model.var()], frozen.stats())


def test_a_moment_that_diverges_is_infinite():
    model = as_distribution(stats.lomax(1.5))
    assert (model.mean(), model.var(), model.moment(3)) == (pytest.approx(2), np.inf, np.inf)
    assert as_distribution(stats.invweibull(1.5)).var() == np.inf


def test_what_is_no_distribution_of_times_is_refused(models):
    for given_one, message in [
        (stats.norm(1), "negative with probability 0.159"),
        (stats.gamma, "frozen SciPy"),
        (models["chep"], "correlated"),
    ]:
        with pytest.raises(ValueError, match=message):
            as_distribution(given_one)
