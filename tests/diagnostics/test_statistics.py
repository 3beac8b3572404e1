"""The statistics against statsmodels, SciPy and closed forms, and the summary that shows them."""

import re

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from inputmodels.diagnostics import dependence
from inputmodels.traces.trace import Trace


def correlated(size):
    """An AR(1) series with coefficient 0.5, mean 2 and variance 4/3."""
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(1).exponential(size=size))


@pytest.mark.parametrize(("size", "lags"), [(5, 4), (300, 100), (50_000, 7), (50_000, 3000)])
def test_autocorrelation_and_ljung_box(size, lags):
    values = correlated(size)
    ours = dependence.autocorrelation(values, lags)
    np.testing.assert_allclose(ours, acf(values, nlags=lags)[1:], atol=1e-12)
    few = min(lags, 20)
    theirs = acorr_ljungbox(values[:2000], [few]).to_numpy()[0]
    head = dependence.autocorrelation(values[:2000], few)
    np.testing.assert_allclose(dependence.ljung_box(head, min(size, 2000)), theirs, rtol=1e-8)


def test_autocorrelation_where_it_is_undefined():
    assert not dependence.autocorrelation([2, 2, 2], 2).any()
    assert dependence.autocorrelation([1, 3], 3).tolist() == pytest.approx([-0.5, 0, 0])


def test_the_band():
    test = dependence.band_test(np.array([0.19, -0.19, 0.2, -0.2]), 100)
    assert test == pytest.approx((stats.norm.ppf(0.975) / 10, 0.5))
    assert not test.independent


@pytest.mark.parametrize("size", [1, 50])
def test_index_of_dispersion(size):
    lags = np.arange(1, size)
    exact = (1 + 2 * np.sum((1 - lags / size) * 0.5**lags)) / 3
    # A variance from n sums errs by sqrt((kurtosis - 1) / n), and the kurtosis is under 9.
    error = (8 * size / 500_000) ** 0.5
    index = dependence.index_of_dispersion(correlated(500_000), size)
    assert index == pytest.approx(exact, rel=3 * error)


def test_drift_is_an_analysis_of_variance():
    values = correlated(2000)
    drift = dependence.drift(values)
    batches = values.reshape(4, 5, -1).mean(axis=2)
    assert drift.p_value == pytest.approx(stats.f_oneway(*batches).pvalue)
    np.testing.assert_allclose(drift.means, batches.mean(axis=1))


def figure(summary, label):
    return float(re.search(rf"{label} +([\d,.]*\d)", summary)[1].replace(",", ""))


def test_the_summary_gives_the_figures():
    values = correlated(4000).round()
    summary = Trace(values, unit="min").summary()
    expected = {
        "Count": 4000,
        "Mean": values.mean(),
        "SCV": stats.variation(values) ** 2,
        "median": np.median(values),
        "Zeros": np.sum(values == 0),
        "Resolution": 1,
        "Autocorrelation": acf(values)[1],
        "Ljung-Box": acorr_ljungbox(values, [100]).lb_stat.item(),
    }
    assert {label: figure(summary, label) for label in expected} == pytest.approx(expected, 2e-3)
    assert ": correlated" in summary
    assert "no sign of drift" in summary


def test_the_summary_tells_independence_from_drift():
    values = np.random.default_rng(1).exponential(size=4000)
    assert "no sign of correlation" in Trace(values).summary()
    assert "the mean drifts" in " ".join(Trace(values * np.linspace(1, 2, 4000)).summary().split())


@pytest.mark.parametrize("values", [[0], [1, 2], [3] * 50, [0] * 50])
def test_the_summary_of_too_little(values):
    assert "Not tested" in Trace(values).summary()


def test_the_summary_says_how_the_file_was_read(read_text):
    summary = read_text("id;wait\n1;2,5\n2;NA\n3;1,5\n").summary()
    for words in ("semicolons", "'wait'", "mark is a comma", "missing values: 1", "line 3"):
        assert words in summary


@pytest.mark.parametrize("pole", [0, 0.3, 0.9, 0.99])
@pytest.mark.parametrize("most", [4, 8, 100, 10**6])
def test_a_limited_horizon_is_the_lesser_of_the_horizon_and_the_limit(pole, most):
    values = signal.lfilter([1], [1, -pole], np.random.default_rng(1).exponential(size=5000))
    limited, whole = (dependence.Dependence(values) for _ in range(2))
    assert limited.horizon_up_to(most) == min(whole.horizon, most)
