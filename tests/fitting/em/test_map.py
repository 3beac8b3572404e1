"""The E-steps and the exact likelihood, against slow and obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad_vec
from scipy.linalg import expm

import inputmodels as im
from benchmarks.map_fitting import buchholz_examples
from inputmodels.fitting.em import map as em_map
from inputmodels.fitting.em.map import Branches, Rates, Sequence
from inputmodels.fitting.map.search import log_likelihood
from inputmodels.fitting.observations import Observations

THREE, SIX = buchholz_examples().values()
BRANCHES = Branches.of(
    np.array([[0.7, 0.2, 0.1], [0.3, 0.3, 0.4], [0.05, 0.15, 0.8]]),
    np.array([2, 3, 1]),
    np.array([0.2, 0.8, 2.5]),
)


def buchholz(model, gaps):
    """Eqs. 1 to 6 as printed: the log-likelihood, Y0 and Y1 over the likelihood, and alpha."""
    rate = 1.5 * np.abs(model.d0).max()
    p0, p1 = np.eye(model.states) + model.d0 / rate, model.d1 / rate
    last = int(2 * rate * gaps.max()) + 40
    powers = [np.linalg.matrix_power(p0, k) for k in range(last)]
    betas = [stats.poisson.pmf(np.arange(last), rate * gap) for gap in gaps]
    steps = [np.tensordot(beta, powers, 1) @ p1 for beta in betas]
    a, b = [model.marginal.alpha], [np.ones(model.states)]
    for step, mirrored in zip(steps, steps[::-1], strict=True):
        a.append(a[-1] @ step)
        b.insert(0, mirrored @ b[0])
    y0, y1 = np.zeros((2, model.states, model.states))
    for i, beta in enumerate(betas):
        v, w = a[i] @ np.array(powers), np.array(powers) @ p1 @ b[i + 1]
        for k in range(last):
            y0 += beta[k] * p0 * (v[:k].T @ w[:k][::-1])
            y1 += beta[k] * p1 * np.outer(v[k], b[i + 1])
    likelihood = a[-1].sum()
    return gaps.size * np.log(rate) + np.log(likelihood), y0 / likelihood, y1 / likelihood, rate


def on_the_grid(count):
    """Gaps with mean 1 and so few binary digits that neither bins nor grid blur them."""
    offsets = np.random.default_rng(count).integers(0, 16, count // 2) / 16
    return np.random.default_rng(1).permutation(
        [*(1 - offsets), *(1 + offsets), *[1] * (count % 2)]
    )


@pytest.mark.parametrize("model", [THREE, SIX, BRANCHES.model()])
@pytest.mark.parametrize(
    ("gaps", "tolerance"),
    [(on_the_grid(40), 1e-7), (on_the_grid(41), 1e-7), (THREE.sample(40, rng=4), 3e-3)],
)
def test_e_step_agrees_with_the_papers_equations(model, gaps, tolerance):
    data = Observations(gaps, resolution=0)
    score, y0, y1, rate = buchholz(model, gaps / data.scale)
    candidate, ends = Rates.of(model), (model.marginal.alpha, np.ones(model.states))
    found = candidate.expect(candidate.values, Sequence(data, model.states), ends)
    close = {"rtol": tolerance, "atol": tolerance}
    assert_allclose(found.score, score, **close)
    assert_allclose(found.counts, [y0 - np.diag(y0.diagonal()), y1], **close)
    # The diagonal of Y0 counts the jumps that uniformisation adds, which measure time.
    times = y0.diagonal() / (rate + model.d0.diagonal())
    assert_allclose(found.exposures, candidate.values * times[:, None], **close)


def clocked(kind):
    gaps = ALL_GAPS * 3
    if "batches" in kind:
        gaps = 10 * gaps * (np.random.default_rng(0).random(gaps.size) < 0.5)
    if "timestamps" in kind:
        return Observations(im.Trace.from_timestamps(np.floor(np.cumsum(gaps))))
    return Observations(np.rint(gaps) if "durations" in kind else gaps)


ALL_GAPS = THREE.marginal.scaled(mean=1).to_map().superpose(SIX).sample(1500, rng=1)
CLOCKS = ["exact", "batches", "durations", "timestamps", "durations batches", "timestamps batches"]


@pytest.mark.parametrize("kind", CLOCKS)
@pytest.mark.parametrize("candidate", [Rates.of(THREE), BRANCHES], ids=["rates", "branches"])
def test_counts_less_exposures_is_the_gradient_of_a_score_near_the_exact_one(candidate, kind):
    data = clocked(kind)
    assert (bool(data.zero_mass), bool(data.rounding)) == ("batches" in kind, kind[0] in "dt")
    trace = Sequence(data, 6)
    score, counts, exposures = candidate.expect(candidate.values, trace)
    direction = np.random.default_rng(2).normal(size=counts.shape)
    up, down = (
        candidate.expect(
            candidate.admissible(candidate.values * np.exp(h * direction), trace), trace
        )
        for h in (1e-6, -1e-6)
    )
    slope = (up.score - down.score) / 2e-6
    assert_allclose(np.sum((counts - exposures) * direction), slope, rtol=1e-5)

    model = candidate.model()._stretched(data.scale)._with(zero_mass=data.zero_mass)
    score += trace.size * np.log((1 - data.zero_mass) / data.scale)
    if left_out := data.values.size - trace.size:
        score += left_out * np.log(data.zero_mass)
    # The ring's ends cost a few units.
    assert abs(score - log_likelihood(data, model)) < 4


@pytest.mark.parametrize("kind", CLOCKS)
def test_exact_likelihood_of_an_independent_map_is_its_marginals(kind):
    data = clocked(kind)
    marginal = data.restore(BRANCHES.model().marginal)
    assert_allclose(log_likelihood(data, marginal.to_map()), data.log_likelihood(marginal), 1e-7)


def test_exact_likelihood_integrates_over_each_readings_triangle():
    data = Observations(im.Trace.from_timestamps([0, 0, 1, 4, 4, 4, 6, 30]), resolution=1)
    model, vector = THREE._with(zero_mass=0.1), THREE.marginal.alpha
    for x in data.values:
        window, _ = quad_vec(
            lambda t, x=x: (1 - abs(t - x)) * expm(model.d0 * t), max(x - 1, 0), x + 1, points=[x]
        )
        vector = vector @ (0.9 * window @ model.d1 + 0.1 * (x == 0) * np.eye(3))
    assert_allclose(log_likelihood(data, model), np.log(vector.sum()), rtol=1e-9)


def test_a_second_thread_changes_no_digit(monkeypatch):
    trace, candidate = Sequence(Observations(THREE.sample(20_001, rng=1)), 3), Rates.of(THREE)
    results = []
    for threshold in (0, np.inf):
        monkeypatch.setattr(em_map, "THREADED", threshold)
        results.append(candidate.expect(candidate.values, trace))
    assert all(np.array_equal(a, b) for a, b in zip(*results, strict=True))


@pytest.mark.parametrize("size", [5, 2001])
@pytest.mark.parametrize("branches", range(1, 8))
def test_vectors_in_registers_give_what_those_in_memory_do(branches, size, monkeypatch):
    rng, data = np.random.default_rng(branches), Observations(THREE.sample(size, rng=1))
    transitions = rng.dirichlet(np.ones(branches), branches)
    one = Branches.of(transitions, rng.integers(1, 4, branches), rng.lognormal(size=branches))
    found = one.expect(one.values, Sequence(data, branches))
    monkeypatch.setattr(em_map, "WIDTHS", ())
    for ours, plain in zip(found, one.expect(one.values, Sequence(data, branches)), strict=True):
        assert_allclose(ours, plain, rtol=1e-9)
