import _thread
import io
import signal
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import inputmodels as im
from benchmarks.map_fitting import buchholz_examples
from inputmodels import _progress
from inputmodels.fitting.em import map as em_map
from inputmodels.fitting.estimators import SharedFits
from inputmodels.fitting.map.fit import estimate_map, map_candidates
from inputmodels.fitting.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

THREE, SIX = buchholz_examples().values()
GAPS = THREE.sample(2000, rng=1)


def quick(values, states, **options):
    return estimate_map(Observations(values), states, quick=True, **options)


@pytest.mark.parametrize(("model", "structure"), [(THREE, "general"), (SIX, "mmpp")])
def test_the_papers_examples_are_recovered(model, structure):
    gaps = model.sample(100_000, rng=1)
    result = im.fit_map(gaps, model.states, structure=structure)
    assert result.converged
    assert result.log_likelihood == result.model.log_likelihood(gaps)
    assert result.log_likelihood > model.log_likelihood(gaps) - 5
    assert_allclose(result.model.mean(), gaps.mean(), rtol=1e-12)


@pytest.mark.parametrize(
    ("states", "structure", "target"),
    [(3, "general", -8766), (5, "general", -8398), (5, "erlang", -8398)],
)
def test_bellcore_reaches_the_best_of_other_tools(bellcore, states, structure, target):
    gaps = bellcore[:10_000] / bellcore[:10_000].mean()
    assert im.fit_map(gaps, states, structure=structure).log_likelihood >= target


@settings(max_examples=4)
@given(st.integers(0, 999), st.integers(1, 4))
def test_general_is_never_worse_and_the_others_keep_their_form(seed, states):
    gaps = SIX.sample(300, rng=seed) ** (0.3 + seed % 3 / 2)
    general, mmpp, erlang = (
        quick(gaps, states, structure=s) for s in ("general", "mmpp", "erlang")
    )
    assert general.log_likelihood >= max(mmpp.log_likelihood, erlang.log_likelihood)
    assert {one.model.states for one in (general, mmpp, erlang)} == {states}
    assert np.array_equal(mmpp.model.d1, np.diag(mmpp.model.d1.diagonal()))
    d0 = erlang.model.d0
    assert np.array_equal(d0, np.triu(np.tril(d0, 1)))
    assert all(d0[i, i + 1] in (0, -d0[i, i]) for i in range(states - 1))


def test_the_structure_search_finds_alternating_branches():
    rng = np.random.default_rng(1)
    gaps = np.column_stack([rng.gamma(2, 0.1, 1500), rng.gamma(6, 1, 1500)]).ravel()
    model = im.fit_map(gaps, 8, structure="erlang").model
    assert_allclose(-model.d0.diagonal(), [10] * 2 + [1] * 6, rtol=4 / 3000**0.5)
    assert model.acf(1) < -0.7


def test_a_start_keeps_its_zeros_and_is_improved():
    gaps = SIX.sample(3000, rng=1)
    result = im.fit_map(gaps, start=SIX.scaled(mean=1e6))
    assert np.array_equal(result.model.d0 == 0, SIX.d0 == 0)
    assert np.array_equal(result.model.d1 == 0, SIX.d1 == 0)
    assert result.log_likelihood > SIX.log_likelihood(gaps)


def test_one_state_is_the_poisson_process():
    result = im.fit_map(GAPS, 1)
    assert_allclose(result.log_likelihood, -GAPS.size * (1 + np.log(GAPS.mean())))
    assert (result.parameters, result.converged) == (1, True)


def test_the_fit_is_repeatable_and_the_unit_of_time_does_not_matter():
    one = quick(GAPS, 4).model
    assert quick(GAPS, 4).model == one
    for factor in (1e-9, 1e9):
        assert_allclose(quick(GAPS * factor, 4).model.d1 * factor, one.d1, rtol=1e-9)


def test_two_regimes_both_stay_in_the_steady_state():
    gaps = np.random.default_rng(1).exponential([[1], [100]], (2, 1000)).ravel()
    model = im.fit_map(gaps, 2, structure="mmpp").model
    assert_allclose(np.sort(model.d1.diagonal()), [0.01, 1], rtol=4 / 1000**0.5)


def test_zeros_become_a_mass_or_are_put_down_to_the_clock():
    gaps = THREE.sample(10_000, rng=2)
    batched = quick(gaps * (np.random.default_rng(1).random(gaps.size) < 0.7), 3).model
    assert batched.zero_mass == pytest.approx(0.3, abs=0.02)
    clocked = quick(im.Trace.from_timestamps(np.floor(np.cumsum(gaps))), 3)
    assert clocked.model.zero_mass == 0
    assert "interval" in clocked.summary()
    # What lies within one tick cannot be seen through the clock.
    assert_allclose(clocked.model.sf([1, 2]), [np.mean(gaps > 1), np.mean(gaps > 2)], rtol=0.1)


@pytest.mark.parametrize(
    "values",
    [GAPS[:5], np.append(GAPS, 1e9), np.append(1e-40, GAPS), np.tile([1.0, 5.0], 100)],
    ids=["five values", "huge value", "tiny value", "two values"],
)
def test_awkward_traces_give_a_sound_fit(values):
    result = quick(values, 3)
    assert result.log_likelihood >= quick(values, 1).log_likelihood > -np.inf
    assert_allclose(result.model.mean(), values.mean())


@pytest.mark.parametrize(
    ("shape", "skipped"), [(0.5, []), (1, []), (3, ["MMPP"]), (20, ["MMPP", "Erlang MAP"])]
)
def test_the_choice_skips_those_that_cannot_be_as_regular_as_the_values(shape, skipped):
    data = Observations(np.random.default_rng(1).gamma(shape, size=500))
    offered = map_candidates(SharedFits(data, seed=0), "map")
    assert [one.label for one in offered if one.objection] == skipped


def test_limits_are_reported():
    with pytest.warns(UserWarning, match="iteration limit"):
        assert not im.fit_map(GAPS, 3, max_iterations=2).converged
    narrow = np.random.default_rng(1).gamma(10, size=500)
    assert "cannot go below 1" in quick(narrow, 2, structure="mmpp").warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give the number of states"),
        ({"states": 0}, "at least 1"),
        ({"states": 501}, "at most 500"),
        ({"states": 2, "structure": "hmm"}, "structure must be one of"),
        ({"states": 2, "start": THREE}, "has 3"),
        ({"start": "mmpp"}, "start must be a MAP"),
        ({"start": THREE, "structure": "mmpp"}, "diagonal"),
        ({"start": THREE, "structure": "erlang"}, "takes no start"),
        ({"states": 2, "lags": 5}, "two-step"),
        ({"structure": "two-step", "marginal": THREE}, "marginal must be"),
        ({"structure": "two-step", "states": 2, "lags": 2000}, "below the trace's length"),
        ({"structure": "two-step", "states": 2, "lags": [0]}, "at least 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        im.fit_map(GAPS, **options)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0.0)
    monkeypatch.setenv("TERM", "xterm")


@pytest.mark.parametrize(
    ("stream", "fit", "shown"),
    [(Terminal, im.fit_map, True), (io.StringIO, im.fit_map, False), (Terminal, quick, False)],
)
def test_the_bar_shows_in_a_terminal_only(impatient, monkeypatch, capsys, stream, fit, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    fit(GAPS, 2, structure="mmpp")
    written = sys.stderr.getvalue()
    assert "Fitting a 2-state MMPP" in written if shown else not written
    assert "EM" not in written
    assert not capsys.readouterr().out


def test_a_short_job_shows_no_bar(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with _progress.progress("Short") as advance:
        advance(1)
    assert not sys.stderr.getvalue()


def test_the_bar_shows_in_a_notebook_and_is_erased(impatient, monkeypatch):
    ipython = pytest.importorskip("IPython")
    shown = []

    class Notebook:
        kernel = None

        def update(self, content, raw):
            shown.append(content)

    monkeypatch.setattr(ipython, "get_ipython", Notebook)
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: Notebook())
    with _progress.progress("Long", 4) as advance:
        advance(1)
    assert 'value="0.250"' in shown[0]["text/html"]
    assert shown[-1] == {"text/plain": ""}


def test_ctrl_c_stops_within_one_pass(monkeypatch, request):
    # Under nohup the signal is ignored, and Python then installs no handler of its own.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    sweep, calls = em_map._sweeps, []

    def interrupting(*arguments):
        calls.append(None)
        if len(calls) == 20:
            _thread.interrupt_main()
        return sweep(*arguments)

    monkeypatch.setattr(em_map, "THREADED", 0)
    monkeypatch.setattr(em_map, "_sweeps", interrupting)
    with pytest.raises(KeyboardInterrupt):
        im.fit_map(GAPS, 3)
    assert len(calls) <= 24
