"""Models in the real sim-tools."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import inputmodels as im
from inputmodels.adapters import to_sim_tools

tools = pytest.importorskip("sim_tools.distributions")


@given(st.lists(st.none() | st.integers(0, 99) | st.tuples(*[st.integers(0, 4)] * 2), min_size=1))
def test_calls_of_any_size_continue_one_sequence(correlated, sizes):
    distribution = to_sim_tools(correlated, rng=1)
    assert isinstance(distribution, tools.Distribution)
    draws, peer = [distribution.sample(size) for size in sizes], tools.Exponential(1.0)
    for size, draw in zip(sizes, draws, strict=True):
        assert isinstance(draw, float if size is None else np.ndarray)
        assert np.shape(draw) == np.shape(peer.sample(size))
    flat = np.concatenate([np.ravel(draw) for draw in draws])
    assert_array_equal(flat, correlated.sample(flat.size, rng=1))


def test_truncating_in_place_changes_no_later_draw(correlated):
    inner, truth = to_sim_tools(correlated, rng=2), correlated.sample(61, rng=2)
    truncated = tools.TruncatedDistribution(inner, 1.0)
    assert_array_equal([truncated.sample(), *truncated.sample(30)], np.maximum(truth[:31], 1.0))
    total = tools.CombinationDistribution(inner, tools.FixedDistribution(5.0))
    assert_array_equal(total.sample(30), truth[31:] + 5)


def test_the_registry_seeds_a_saved_model(mixture, tmp_path):
    mixture.save(tmp_path / "model.json")
    registry = tools.DistributionRegistry

    @registry.register("Saved")
    class Saved:
        def __init__(self, path, random_seed):
            self.sample = to_sim_tools(im.load(path), rng=random_seed).sample

    def draws(seed):
        entry = {"class_name": "Saved", "params": {"path": tmp_path / "model.json"}}
        return [each.sample() for each in registry.create_batch([entry, entry], main_seed=seed)]

    assert draws(0) == draws(0)
    assert len({*draws(0), *draws(1)}) == 4


@pytest.mark.parametrize("size", [-1, 2.5, (2, -1), "3"])
def test_bad_sizes(mixture, size):
    with pytest.raises(ValueError, match="size must be"):
        to_sim_tools(mixture).sample(size)
