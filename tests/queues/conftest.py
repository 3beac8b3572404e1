import pytest

import inputmodels as im


@pytest.fixture(scope="session")
def buchholz():
    """The 3-state MAP of Buchholz (2003), section 4.2."""
    return im.MAP(
        [[-3.721, 0.5, 0.02], [0.1, -1.206, 0.005], [0.001, 0.002, -0.031]],
        [[0.2, 3.0, 0.001], [1.0, 0.1, 0.001], [0.005, 0.003, 0.02]],
    )
