"""Named streams depend on the seed, the replication and the name, and on nothing else."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from inputmodels.adapters import NamedStreams


@given(st.lists(st.text("ab/1 é"), min_size=1, max_size=5, unique=True), st.integers(0, 2**70))
def test_other_streams_disturb_nothing(names, seed):
    alone, crowded = NamedStreams(rng=seed), NamedStreams(rng=seed)
    others = [crowded[name].random() for name in names[1:]]
    first = alone[names[0]].random()
    assert crowded[names[0]].random() == first
    assert first not in others


def test_seeds_replications_and_names_are_independent_of_each_other():
    # These would collide if the three were added, or joined as text.
    draws = [
        NamedStreams(rng=seed, replication=replication)[name].standard_normal(10_000)
        for seed in (0, 1, 11)
        for replication in (0, 1, 11)
        for name in ("", "1", "/1", "1/")
    ]
    assert np.abs(np.corrcoef(draws) - np.eye(len(draws))).max() < 4.5 / 100


def test_a_name_goes_on_where_it_was_even_after_pickling(mixture):
    streams = NamedStreams(rng=1)
    first = streams["a"].random(2)
    rest = pickle.loads(pickle.dumps(streams))["a"].random(2)
    assert_array_equal([*first, *rest], NamedStreams(rng=1)["a"].random(4))
    assert mixture.stream(rng=streams["b"])() != mixture.stream(rng=streams["b"])()


def test_kinds_of_seed():
    def draw(rng):
        return NamedStreams(rng=rng)["a"].random()

    sequence = np.random.SeedSequence(5)
    assert draw(5) == draw(sequence) == draw(sequence) == draw(np.random.default_rng(5))
    assert draw(None) != draw(None)


def test_a_new_process_gets_the_same_numbers_and_loads_nothing_slow():
    code = (
        "import sys; from inputmodels.adapters import NamedStreams;"
        "print(NamedStreams(rng=7, replication=2)['triage'].random(), *sys.modules)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    number, *loaded = printed.split()
    assert float(number) == NamedStreams(rng=7, replication=2)["triage"].random()
    slow = {"ciw", "sim_tools", "salabim", "statsmodels", "scipy.stats", "scipy.io", "pandas"}
    assert not slow & set(loaded)


def test_bad_input():
    with pytest.raises(ValueError, match="rng must be"):
        NamedStreams(rng=-1)
    with pytest.raises(ValueError, match="replication must be"):
        NamedStreams(replication=-1)
    with pytest.raises(ValueError, match="named by a string"):
        NamedStreams()[3]
