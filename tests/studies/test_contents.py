from itertools import islice, pairwise

import numpy as np
import pytest

import raresim as rs
from raresim.method import Method, sampler_of
from raresim.models import reliability
from raresim.pictures.paths import walks_of
from raresim.sampling.network import NetworkSampler


@pytest.mark.parametrize("depth", [0, 1])
def test_walks_of_an_unlisted_network_have_the_chances_of_the_listed_one(depth, monkeypatch):
    network = rs.preset("kaynar-ridder-5").replace(n=4)
    rows = (depth + 1) ** network.queues
    weights = np.random.default_rng(1).uniform(1, 2, rows * len(network.jumps.rate))
    chain, q = network.chain, network.measure(weights, depth).q
    number = {tuple(x): state for state, x in enumerate(chain.coordinates)}
    monkeypatch.setattr("raresim.support.limits.SMALL", 0)

    class Table(Method):
        name = "table"

        def sampler(self, model, seed):
            return model.sampler(weights, depth)

    assert isinstance(sampler_of(network, Table(), 1), NetworkSampler)
    walks = list(islice(walks_of(network, Table(), 1), 60))
    assert {walk.hit for walk in walks} == {True, False}
    for walk in walks:
        states = [number[tuple(x)] for x in walk.contents]
        steps = [
            chain.indptr[x] + list(chain.target[chain.indptr[x] :]).index(y)
            for x, y in pairwise(states)
        ]
        assert walk.p == pytest.approx(chain.p[steps])
        assert walk.q == pytest.approx(q[steps])
        assert (chain.bad if walk.hit else chain.good)[states[-1]]


def test_a_lumped_down_state_keeps_the_failures_of_the_other_types(monkeypatch):
    monkeypatch.setattr(reliability, "MAX_LISTED_DOWN", 0)
    for walk in islice(walks_of(rs.Reliability(components=(3, 3, 3)), rs.BFB(0.8), 1), 50):
        assert (abs(np.diff(walk.contents, axis=0)).sum(axis=1) == 1).all()
