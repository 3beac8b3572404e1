"""Work is shared among cores without changing a digit."""

import threading

import numpy as np
import pytest

import inputmodels as im
from inputmodels import _threads
from inputmodels.selection import thresholds

pytestmark = pytest.mark.filterwarnings("ignore::inputmodels.InputModelsWarning")
BURSTY = im.MAP([[-3, 0.05], [0.02, -0.4]], [[2.95, 0], [0, 0.38]])


def _on_one_core_and_on_three(work, monkeypatch):
    for cores in 1, 3:
        monkeypatch.setattr(_threads, "cores", lambda cores=cores: cores)
        yield work()


@pytest.mark.parametrize(
    ("size", "fit"),
    [(250_000, im.fit_hyper_erlang), (21_000, lambda x, n: im.fit_map(x, n, structure="erlang"))],
)
def test_a_fit(size, fit, monkeypatch):
    gaps = BURSTY.sample(size, rng=1)
    one, three = _on_one_core_and_on_three(lambda: fit(gaps, 3), monkeypatch)
    assert one.model == three.model
    assert one.log_likelihood == three.log_likelihood


def test_model_selection_on_a_long_trace(monkeypatch):
    monkeypatch.setattr(thresholds, "LONG_SERIES", 500)
    gaps = BURSTY.sample(1000, rng=1)
    one, three = _on_one_core_and_on_three(lambda: im.fit(gaps, rng=1), monkeypatch)
    assert [c.model for c in one.candidates] == [c.model for c in three.candidates]
    runs = [[c.comparison.runs for c in r.candidates if c.comparison] for r in (one, three)]
    assert all(np.array_equal(a, b) for a, b in zip(*runs, strict=True))
    assert len(runs[0][0]) == thresholds.HALVING[-1][1] > min(map(len, runs[0]))


def test_work_in_a_thread_stays_there_and_keeps_the_callers_settings(monkeypatch):
    monkeypatch.setattr(_threads, "cores", lambda: 3)

    def inner(_):
        return threading.get_ident()

    def outer(_):
        return threading.get_ident(), *_threads.in_threads(inner, range(3))

    for threads in _threads.in_threads(outer, range(4)):
        assert len(set(threads)) == 1 and threads[0] != threading.get_ident()
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        list(_threads.in_threads(np.log, [1.0, 0.0]))
