import pytest

from benchmarks.map_fitting import buchholz_examples


@pytest.fixture(scope="session")
def buchholz():
    """The 3-state MAP of Buchholz (2003), section 4.2."""
    return buchholz_examples()["3-state MAP"]
