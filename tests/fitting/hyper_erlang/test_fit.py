import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize
from scipy.special import softmax

import inputmodels as im
from inputmodels.fitting.hyper_erlang import search
from inputmodels.fitting.hyper_erlang.search import structures

TRUTH = im.HyperErlang([0.5, 0.3, 0.2], [2, 3, 1], [8, 3, 0.3])
SAMPLE = TRUTH.sample(10_000, rng=1)


def moments(x):
    return [np.mean(x**k) for k in (1, 2, 3)]


@pytest.mark.parametrize(
    ("states", "floor"),
    [(2, -911_555), (3, -910_970), (4, -865_210), (5, -847_555), (10, -830_085), (20, -806_600)],
)
def test_bellcore_reaches_the_best_known_likelihoods(bellcore, states, floor):
    fit = im.fit_hyper_erlang(bellcore, states)
    assert fit.log_likelihood >= floor
    assert (fit.model.states, fit.converged) == (states, True)


def test_the_reported_figures_are_exact():
    fit = im.fit_hyper_erlang(SAMPLE, shapes=[2, 3, 1])
    parts = stats.gamma(fit.model.shapes, scale=1 / fit.model.rates)
    exact = np.log(parts.pdf(SAMPLE[:, None]) @ fit.model.weights).sum()
    assert fit.log_likelihood == pytest.approx(exact, rel=1e-12)
    assert (fit.aic, fit.bic) == pytest.approx((10 - 2 * exact, 5 * np.log(10_000) - 2 * exact))
    assert fit.model.mean() == pytest.approx(SAMPLE.mean(), rel=1e-12)
    assert f"{exact:,.1f}" in fit.summary()


def test_em_on_bins_finds_the_maximum_that_a_general_optimiser_finds():
    def cost(free):
        parts = stats.gamma(TRUTH.shapes, scale=np.exp(-free[:3]))
        return -np.log(parts.pdf(SAMPLE[:, None]) @ softmax(free[3:])).sum()

    best = minimize(cost, np.log([*TRUTH.rates, *TRUTH.weights]))
    fit = im.fit_hyper_erlang(SAMPLE, shapes=[2, 3, 1])
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.02)


def test_the_structures_are_the_partitions():
    counts = [len(set(structures(n, 1, n))) for n in (5, 6, 7, 8, 9, 10, 20)]
    assert counts == [7, 11, 15, 22, 30, 42, 627]


@pytest.mark.parametrize(
    "options", [{}, {"search": "exhaustive"}, {"search": "progressive"}, {"stop": "parameters"}]
)
def test_every_search_beats_the_truth(options):
    assert im.fit_hyper_erlang(SAMPLE, 6, **options).log_likelihood >= TRUTH.logpdf(SAMPLE).sum()


def test_the_size_is_chosen():
    assert im.fit_hyper_erlang(SAMPLE).model.shapes.tolist() == [2, 3, 1]
    assert im.fit_hyper_erlang(np.random.default_rng(1).exponential(size=5000)).model.states == 1


def test_limits_on_the_structure_hold():
    assert im.fit_hyper_erlang(SAMPLE, 8, branches=2).model.shapes.size <= 2
    assert im.fit_hyper_erlang(SAMPLE, 8, branches=(5, 6)).model.shapes.size in (5, 6)
    shapes = im.fit_hyper_erlang(SAMPLE, 9, tail=3, branches=1).model.shapes
    assert sorted(shapes) == [1, 1, 1, 6]


def test_many_states_fit_a_uniform_better_than_few():
    x = np.random.default_rng(2).uniform(0.5, 1.5, 5000)
    likelihoods = [im.fit_hyper_erlang(x, states).log_likelihood for states in (20, 50, 200)]
    assert likelihoods[0] < likelihoods[1] < likelihoods[2] < 0


def test_weights_count_like_repeats():
    values, counts = SAMPLE[:500], np.random.default_rng(3).integers(0, 5, 500)
    weighted = im.fit_hyper_erlang(values, shapes=[2, 1], weights=counts)
    repeated = im.fit_hyper_erlang(values.repeat(counts), shapes=[2, 1])
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, abs=0.01)


def test_censored_values_are_lower_bounds():
    limits = np.random.default_rng(4).uniform(0, 8, SAMPLE.size)
    seen, cut = np.minimum(SAMPLE, limits), limits < SAMPLE
    single = im.fit_hyper_erlang(seen, 1, censored=cut)
    assert single.model.mean() == pytest.approx(seen.sum() / np.sum(~cut), rel=1e-3)
    fit = im.fit_hyper_erlang(seen, 6, censored=cut)
    assert fit.log_likelihood >= TRUTH.logpdf(seen[~cut]).sum() + np.log(TRUTH.sf(seen[cut])).sum()
    assert fit.model.mean() == pytest.approx(TRUTH.mean(), rel=0.1)


def test_a_tail_that_was_never_seen_is_called_a_guess():
    x = np.random.default_rng(4).gamma(2, 1, 3000)
    with pytest.warns(UserWarning, match="are guesses") as caught:
        im.fit_hyper_erlang(np.minimum(x, 1.5), censored=x > 1.5)
    assert len(caught) == 1


@pytest.mark.parametrize("way", [True, "after", "grow"])
def test_matching_keeps_a_heavy_tail_at_little_cost(way):
    x = stats.invgamma(1.5, scale=2).rvs(200_000, random_state=5)
    fit = im.fit_hyper_erlang(x, 10, match_moments=way)
    np.testing.assert_allclose([fit.model.moment(k) for k in (1, 2, 3)], moments(x), rtol=1e-6)
    assert im.fit_hyper_erlang(x, 10).log_likelihood - fit.log_likelihood < 0.01 * x.size


def test_matching_the_nasa_sizes(traces):
    x = im.read_trace(traces / "nasa-http.csv.gz", "bytes", missing="-", where="bytes>0").values
    fit = im.fit_hyper_erlang(x, 10, match_moments=True)
    np.testing.assert_allclose([fit.model.moment(k) for k in (1, 2, 3)], moments(x), rtol=1e-6)
    assert im.fit_hyper_erlang(x, 10).log_likelihood - fit.log_likelihood < 0.01 * x.size


def test_moments_out_of_reach_are_warned_of():
    with pytest.warns(UserWarning, match="only the mean is matched"):
        im.fit_hyper_erlang(np.random.default_rng(6).gamma(9, size=999), 3, match_moments=True)


def test_hyperexponential_recovers_its_parameters():
    x = im.HyperErlang([0.9, 0.1], [1, 1], [5, 0.1]).sample(100_000, rng=7)
    model = im.fit_hyperexponential(x, 2).model
    np.testing.assert_allclose([*model.weights, *model.rates], [0.9, 0.1, 5, 0.1], rtol=0.05)


def test_the_iteration_limit_shows():
    with pytest.warns(UserWarning, match="iteration limit"):
        fit = im.fit_hyper_erlang(SAMPLE, shapes=[3, 3, 3, 1], max_iterations=1, tolerance=1e-15)
    assert not fit.converged


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), spread=st.floats(0.2, 4), states=st.integers(1, 8))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_sample_keeps_its_mean_and_gains_from_more_states(seed, spread, states):
    x = np.random.default_rng(seed).lognormal(0, spread, 300)
    fit = im.fit_hyper_erlang(x, states)
    assert fit.model.mean() == pytest.approx(x.mean())
    assert fit.log_likelihood >= stats.expon(scale=x.mean()).logpdf(x).sum() - 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": 0}, "states must be a whole number"),
        ({"states": 2.5}, "states must be a whole number"),
        ({"states": 4, "shapes": [1, 2]}, "add up to 3"),
        ({"shapes": [1, 0]}, r"shapes\[1\]"),
        ({"states": 3, "search": "all"}, "search must be one of"),
        ({"weights": [1, 2]}, "one for each"),
        ({"censored": np.ones(SAMPLE.size)}, "Every value is censored"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        im.fit_hyper_erlang(SAMPLE, **options)


def test_structures_that_compete_in_groups_end_as_well(monkeypatch):
    whole = im.fit_hyper_erlang(SAMPLE, 6, search="progressive")
    monkeypatch.setattr(search, "AT_ONCE", 3)
    grouped = im.fit_hyper_erlang(SAMPLE, 6, search="progressive")
    assert grouped.log_likelihood == pytest.approx(whole.log_likelihood, abs=0.01)


def test_the_default_search_nearly_always_finds_what_the_exhaustive_one_does():
    found = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        values = rng.lognormal(rng.choice(rng.normal(0, 1.5, 3), 500), 0.6)
        default, best = (
            im.fit_hyper_erlang(values, 5, search=way) for way in ("auto", "exhaustive")
        )
        found.append(default.log_likelihood > best.log_likelihood - 0.1)
    assert np.mean(found) >= 0.9
