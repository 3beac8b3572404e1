import math

import numpy as np
import pytest

from inputmodels.models.sampling import (
    SMALLEST,
    Series,
    SeriesSampler,
    WhiteNoise,
    exp,
    fill_normal,
    log,
    vector_kernel,
)
from queues.shared.kernels import every


@vector_kernel
def _both(powers, positives):
    for t in every(powers.size):
        powers[t], positives[t] = exp(powers[t]), log(positives[t])


def test_they_are_the_c_librarys_to_two_digits_of_53_and_the_same_uncompiled():
    rng, size = np.random.default_rng(1), 20_000
    powers = np.append(rng.uniform(-708, 709, size), [0.0, 709.0, *rng.normal(size=size)])
    positives = np.exp(powers)
    positives[:2] = SMALLEST, np.finfo(float).max
    found, plain = np.array([[powers, positives]] * 2)
    _both(*found)
    _both.uncompiled(*plain)
    np.testing.assert_array_equal(found, plain)
    np.testing.assert_array_max_ulp(found[0], [math.exp(x) for x in powers], 2)
    np.testing.assert_array_max_ulp(found[1], [math.log(x) for x in positives], 2)


def test_the_normal_variates_are_numpys_far_into_the_tails():
    own, theirs, values = np.random.default_rng(1), np.random.default_rng(1), np.empty(10**6)
    fill_normal(values, own)
    np.testing.assert_array_equal(values, theirs.standard_normal(values.size))
    assert own.random() == theirs.random()


@pytest.mark.parametrize("power", [-709.0, -1e300, -np.inf])
def test_the_exponential_ends_in_zero(power):
    powers = np.array([power])
    _both(powers, np.ones(1))
    assert powers[0] == 0


@pytest.mark.parametrize("shape", [1, 2, 3, 20, 5000, 10**8])
def test_the_phases_are_numpys_own_gammas(shape):
    ours, numpys = np.random.default_rng(1), np.random.default_rng(1)
    sampler = SeriesSampler(
        Series(np.ones(1), [{2.0: shape}]), WhiteNoise(np.random.default_rng(2)), ours
    )
    np.testing.assert_array_equal(sampler.draw(200_000), numpys.standard_gamma(shape, 200_000) / 2)
