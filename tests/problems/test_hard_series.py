"""Series whose order misleads: sorted lists, batches, on/off traffic and busy days."""

import numpy as np
import pytest

import inputmodels as im
from benchmarks.automatic import on_off
from benchmarks.harness import wait_ratios
from inputmodels.diagnostics.dependence import pause_limits
from inputmodels.diagnostics.stationarity import nonstationarity
from inputmodels.problems.series import SeriesProblem
from inputmodels.selection import thresholds
from inputmodels.selection.protocol import Options
from inputmodels.selection.result import Candidate

pytestmark = pytest.mark.filterwarnings("ignore::inputmodels.InputModelsWarning")


@pytest.mark.parametrize("size", [7, 16, 3000])
@pytest.mark.parametrize("step", [1, -1])
def test_a_sorted_list_is_named_and_its_order_not_modelled(size, step):
    values = np.sort(np.random.default_rng(size).lognormal(size=size))[::step]
    with pytest.warns(im.FileWarning, match="sorted"):
        assert im.fit(values).model.independent
    assert im.fit_arta(values, "lognormal").model.independent


def test_two_sorted_lists_end_to_end_are_named_too():
    values = np.sort(np.random.default_rng(1).gamma(2, size=(2, 40))).ravel()
    assert "hardly ever fall" in " ".join(im.fit(values).warnings)


def test_an_inexact_coarse_clock_is_no_cycle():
    rng = np.random.default_rng(2)
    beats = 3 * np.arange(2000) + rng.normal(0, 0.002, 2000)
    trace = im.Trace.from_timestamps(beats.repeat(rng.poisson(5, 2000)).round(3))
    result = im.fit(trace)
    assert "in batches about every 3" in result.notes[0]
    assert "profile" not in result.name
    assert np.abs(np.log(wait_ratios(result.model, trace.values, runs=9))).mean() < np.log(1.1)


@pytest.mark.parametrize("spells", ["even", "Pareto"])
def test_sharp_on_off_traffic(spells):
    gaps = on_off(spells, seed=3)
    result = im.fit(gaps)
    assert np.abs(np.log(wait_ratios(result.model, gaps, runs=15))).mean() < np.log(1.3)
    assert result.model.mean() == pytest.approx(gaps.mean())


def test_independent_gaps_have_no_bursts():
    rng = np.random.default_rng(4)
    assert sum(bool(pause_limits(rng.lognormal(0, 2, 1000))) for _ in range(100)) <= 2


def test_days_that_differ_get_a_level_each():
    rng = np.random.default_rng(5)
    shape = np.array([0] * 8 + [10, 25, 15, 10, 20, 10] + [0] * 10)
    counts = rng.poisson(np.outer(rng.gamma(6, 1 / 6, 100), shape)).ravel()
    times = np.sort(np.arange(counts.size).repeat(counts) + rng.random(counts.sum()))
    result = im.fit(im.Trace.from_timestamps(times, unit="h"))
    levels = next(one for one in result.candidates if "each day" in one.name)
    assert levels.model.day_levels.var() == pytest.approx(1 / 6, rel=0.4)
    assert levels.queue_error < 1.15


def test_short_slices_of_bursty_traffic_seldom_seem_to_drift(bellcore):
    slices = [
        bellcore[start:][:size] for size in (200, 500, 2000) for start in range(0, 900_000, 20_000)
    ]
    assert np.mean(["drifts" in (nonstationarity(im.Trace(x)) or "") for x in slices]) < 0.04


def test_short_runs_rule_out_an_independent_model_only_if_it_is_far_off(monkeypatch):
    monkeypatch.setattr(thresholds, "LONG_SERIES", 3000)
    sticky = im.MAP([[-3, 0.01], [0.002, -0.3]], [[2.99, 0], [0, 0.298]]).sample(10_000, rng=1)
    model = im.fit_hyper_erlang(sticky, 2).model
    for gaps, is_far_off in (sticky, True), (np.random.default_rng(1).permutation(sticky), False):
        problem = SeriesProblem(gaps, Options(seed=1))
        found = problem.score(Candidate("independent", model), problem.first_runs).comparison
        in_full = problem.simulator.compare(model, problem.first_runs)
        assert np.array_equal(found.runs, in_full.runs) != is_far_off
        assert found.error == pytest.approx(in_full.error, rel=0.2)
