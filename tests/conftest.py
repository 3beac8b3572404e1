import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

# Seeded, and with no deadline: a first example may have to compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def traces():
    """The folder of real traces, which are other people's data and not in the repository."""
    folder = os.environ.get("INPUTMODELS_TRACES")
    if not folder:
        pytest.skip("set INPUTMODELS_TRACES to the folder of real traces")
    return Path(folder)


@pytest.fixture(scope="session")
def bellcore(traces):
    """BC-pAug89, scaled to mean 1."""
    gaps = np.loadtxt(traces / "bc-paug89.txt.gz")
    gaps /= gaps.mean()
    gaps.flags.writeable = False
    return gaps
