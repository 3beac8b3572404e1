import numpy as np
import pytest

import queues
from queues.shared.waits import MOST_SORTED, fifo_waits


@pytest.mark.parametrize("servers", [1, 2, 7, MOST_SORTED, MOST_SORTED + 1])
@pytest.mark.parametrize("room", [None, 0, 3])
def test_the_waits_are_simpys(servers, room):
    gaps, service = np.random.default_rng(servers).exponential([[1], [0.9]], (2, 500))
    capacity = None if room is None else servers + room
    run = queues.simulate(gaps, servers * service, servers, capacity, engine="simpy")
    found = fifo_waits(gaps.cumsum(), service, servers, servers, capacity)
    np.testing.assert_allclose(found, run.waits[~np.isnan(run.waits)], atol=1e-9)
