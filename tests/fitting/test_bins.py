"""Counting the ties of a long trace changes its cost, and nothing else."""

import numpy as np
import pytest

import inputmodels as im
from inputmodels.fitting import observations
from inputmodels.fitting.bins import SLOTS, with_ties_counted

pytestmark = pytest.mark.filterwarnings("ignore::inputmodels.InputModelsWarning")


@pytest.mark.parametrize("distinct", [2, 1000, SLOTS // 2])
def test_the_counts_are_numpys(distinct):
    rng = np.random.default_rng(distinct)
    values = rng.permutation(np.append(np.arange(distinct), rng.integers(distinct, size=70_000)))
    values = np.append(0.1 * values, -0.0)
    np.testing.assert_array_equal(with_ties_counted(values), np.unique(values, return_counts=True))


def test_too_many_distinct_values_are_left_alone():
    assert with_ties_counted(np.tile(np.arange(SLOTS // 2 + 1.0), 3)) is None


@pytest.mark.parametrize(("tick", "mean"), [(0.5, 2), (0.01, 2), (0.01, 30), (1, 300)])
@pytest.mark.parametrize("censored", [False, True])
def test_a_fit_is_the_same_without(tick, mean, censored, monkeypatch):
    rng = np.random.default_rng(1)
    values = np.rint(rng.gamma(2, mean / 2, 80_000) / tick) * tick
    flags = rng.random(values.size) < 0.05 if censored else None
    tied = im.fit_hyper_erlang(values, shapes=[2], censored=flags)
    monkeypatch.setattr(observations, "with_ties_counted", lambda values: None)
    plain = im.fit_hyper_erlang(values, shapes=[2], censored=flags)
    assert tied.notes == plain.notes
    assert tied.log_likelihood == pytest.approx(plain.log_likelihood, rel=1e-9)
