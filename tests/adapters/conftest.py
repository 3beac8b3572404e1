import pytest

import inputmodels as im


@pytest.fixture(scope="session")
def mixture():
    return im.HyperErlang([0.6, 0.4], [4, 4], [16.0, 2.0])


@pytest.fixture(scope="session")
def correlated(mixture):
    return im.CHEP(mixture, im.ARMA([0.8], []))


@pytest.fixture(scope="session")
def shop():
    """Open from time 10 to 20 of every 30, with 200 arrivals expected in that while."""
    return im.TimeVarying([0.0, 20.0, 0.0], 10.0, im.HyperErlang([1.0], [1], [1.0]))
