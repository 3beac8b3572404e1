"""Data as it really comes, through every family."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inputmodels as im

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FITTERS = {
    "hyper-Erlang": lambda x: im.fit_hyper_erlang(x, 4),
    "sized": im.fit_hyper_erlang,
    "tail matched": lambda x: im.fit_hyper_erlang(x, match_moments=True),
    "phase-type": lambda x: im.fit_phase_type(x, 3),
    "gamma": lambda x: im.fit_classical(x, "gamma"),
    "MAP": lambda x: im.fit_map(x, 2),
    "CHEP": im.fit_chep,
    "CAPP": im.fit_capp,
    "ARTA": im.fit_arta,
}
BURSTY = im.CHEP(im.HyperErlang([0.7, 0.3], [3, 1], [9, 0.4]), im.ARMA([0.7], []))


@pytest.fixture(params=FITTERS)
def fitter(request):
    return FITTERS[request.param]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty|no values"),
        ([1, 2, np.nan, 3], "(?i)(?=.*nan)(?=.*2)"),
        ([1, np.inf], "(?=.*inf)(?=.*1)"),
        ([1, 2, 3, -4.5], "(?=.*-4.5)(?=.*3)"),
        ([2.5] * 9, "constant"),
        ([0, 0, 0], "only zeros"),
        (np.ones((3, 2)), r"\(3, 2\)"),
    ],
)
def test_bad_data_is_named(data, message):
    for function in *FITTERS.values(), im.fit:
        with pytest.raises(ValueError, match=message):
            function(data)


def test_lists_integers_and_series_are_alike():
    x = np.random.default_rng(1).integers(1, 5000, 300)
    forms = x.tolist(), x.astype(np.int16), pd.Series(x, index=np.arange(300)[::-1] * 7), x * 1.0
    assert len({im.fit_chep(form, 3, order=(1, 0)).model for form in forms}) == 1


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_does_not_matter(fitter, factor):
    x = BURSTY.sample(3000, rng=2)
    plain, scaled = fitter(x).model, fitter(x * factor).model
    levels = [0.1, 0.5, 0.99]
    np.testing.assert_allclose(scaled.ppf(levels) / factor, plain.ppf(levels), rtol=1e-4)
    np.testing.assert_allclose(scaled.acf([1, 2, 5]), plain.acf([1, 2, 5]), atol=1e-4)


def test_rounded_values_are_intervals(fitter):
    x = np.round(np.random.default_rng(3).exponential(2, 50_000))
    fit = fitter(x)
    assert fit.model.mean() == pytest.approx(2, rel=0.03)
    # Matched moments are the rounded values' own, which have more variance.
    scv = x.var() / x.mean() ** 2 if fitter is FITTERS["tail matched"] else 1
    assert fit.model.var() / fit.model.mean() ** 2 == pytest.approx(scv, rel=0.03)
    assert fit.model.zero_mass == 0
    assert "rounded to a resolution of 1" in fit.summary()


def test_the_likelihood_of_rounded_values_is_that_of_their_intervals():
    x = np.round(np.random.default_rng(4).gamma(2, size=500) * 2) / 2
    fit = im.fit_hyper_erlang(x, shapes=[2])
    cdf = stats.gamma(2, scale=1 / fit.model.rates[0]).cdf
    assert fit.log_likelihood == pytest.approx(np.log((cdf(x + 0.25) - cdf(x - 0.25)) / 0.5).sum())


def test_no_branch_collapses_onto_a_tie():
    x = np.round(np.random.default_rng(5).gamma(3, size=5000))
    model = im.fit_hyper_erlang(x, 60).model
    assert model.pdf(np.linspace(0.5, 12, 2000)).max() < 2 * stats.gamma(3).pdf(2)


def test_a_clock_coarser_than_the_values_is_warned_of():
    x = np.round(np.random.default_rng(12).exponential(0.25, 500))
    assert "only a few steps of 1" in im.fit_hyper_erlang(x).warnings[0]


def test_the_resolution_can_be_overridden():
    x = np.round(np.random.default_rng(6).exponential(2, 5000))
    assert im.fit_hyper_erlang(x, 2, resolution=0).model.zero_mass == np.mean(x == 0)
    assert "resolution of 2" in im.fit_hyper_erlang(x, 2, resolution=2).summary()


def test_too_many_zeros_are_a_mass(fitter):
    rng = np.random.default_rng(7)
    x = np.round(rng.gamma(4, 10, 5000)) * (rng.random(5000) > 0.3)
    fit = fitter(x)
    assert fit.model.cdf(0) == pytest.approx(np.mean(x == 0), abs=0.002)
    assert fit.model.mean() == pytest.approx(x.mean(), rel=0.01)
    assert "mass at zero" in fit.summary()


@pytest.mark.parametrize(
    "x",
    [
        np.random.default_rng(8).exponential(size=20),
        np.append(np.random.default_rng(9).exponential(size=999), 1e6),
        np.random.default_rng(10).gamma(1000, size=500),
        np.array([1.0, 2.0]),
        np.tile([1.0, 5.0], 100),
    ],
    ids=["short", "outlier", "narrow", "two values", "alternating"],
)
def test_awkward_data_gives_a_sound_fit(fitter, x):
    fit = fitter(x)
    assert np.isfinite([fit.log_likelihood, fit.model.var(), fit.model.acf(1)]).all()
    assert fit.model.mean() == pytest.approx(x.mean(), rel=0.02)
    assert fit.model.sample(100, rng=1).min() >= 0
    assert any("short" in warning for warning in fit.warnings) == (x.size < 100)


def test_too_few_states_for_narrow_data_are_warned_of():
    fit = im.fit_hyper_erlang(np.random.default_rng(11).gamma(1000, size=500), 5)
    assert "cannot go below 0.2" in fit.warnings[0]


def test_real_clocks(traces):
    bank = im.read_trace(traces / "bank-february.tsv", "ser_time", where="outcome=AGENT")
    model = im.fit_hyper_erlang(bank, 20).model
    assert model.mean() == pytest.approx(176.35, rel=0.01)
    assert model.pdf(np.arange(1, 10)).max() > 1.5 * model.pdf(np.arange(12, 30)).min()
    nasa = im.read_trace(traces / "nasa-http.csv.gz", 0)
    fit = im.fit_hyper_erlang(nasa, 5)
    assert fit.model.mean() == pytest.approx(nasa.values.mean(), rel=0.01)
    assert "explains the zeros" in fit.summary()
