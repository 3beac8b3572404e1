"""Streams in the real salabim, which needs no adapter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queues

sim = pytest.importorskip("salabim")


@pytest.mark.parametrize("yieldless", [True, False])
def test_streams_serve_as_gaps_and_as_durations(correlated, mixture, yieldless):
    work = mixture.scaled(mean=0.6)
    env = sim.Environment(yieldless=yieldless, random_seed="")
    server, service, stays = sim.Resource(), work.stream(rng=2), []

    class Yieldless(sim.Component):
        def process(self):
            self.request(server)
            self.hold(service)
            stays.append(env.now() - self.creation_time())

    class Yielding(sim.Component):
        def process(self):
            yield self.request(server)
            yield self.hold(service)
            stays.append(env.now() - self.creation_time())

    customer = Yieldless if yieldless else Yielding
    sim.ComponentGenerator(customer, iat=correlated.stream(rng=1), number=200)
    env.run()
    gaps, services = correlated.sample(200, rng=1), work.sample(200, rng=2)
    assert_allclose(np.array(stays), queues.simulate(gaps, services).waits + services, atol=1e-9)
