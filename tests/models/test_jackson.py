"""Jackson networks: the listed chain, and the sampler that lists nothing."""

import itertools
import pickle

import numpy as np
import pytest

import raresim as rs
from raresim.sampling.base import Training
from raresim.sampling.network import NetworkSampler
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag
from tests.harness import assert_digits, check_method


def random_network(seed, overflow):
    """One to three queues, with feedback, self-loops and several entrances."""
    rng = np.random.default_rng(seed)
    d = 1 + seed % 3
    routing = rng.random((d, d)) * (rng.random((d, d)) < 0.7) / d
    arrivals = rng.random(d) * (np.arange(d) != 1)
    return rs.Jackson(arrivals, 1 + 2 * rng.random(d), routing, n=4, overflow=overflow)


def by_definition(network):
    """The probability and the mean time to overflow, from a dense generator."""
    d, n, size = network.queues, network.n, sum if network.overflow == "total" else max
    states = [x for x in itertools.product(range(n), repeat=d) if size(x) < n]
    rates, unit = np.zeros((len(states), len(states) + 1)), np.eye(d, dtype=int)
    for k, x in enumerate(states):
        moves = [(unit[i], network.arrivals[i]) for i in range(d)]
        for i in np.flatnonzero(x):
            row, service = network.routing[i], network.services[i]
            moves += [(unit[j] - unit[i], service * row[j]) for j in range(d)]
            moves.append((-unit[i], service * (1 - sum(row))))
        for step, rate in moves:
            y = tuple(x + step)
            rates[k, states.index(y) if y in states else -1] += rate
    generator = np.diag(rates.sum(axis=1)) - rates[:, :-1]
    gamma = np.linalg.solve(generator[1:, 1:], rates[1:, -1])
    time = np.linalg.solve(generator, np.ones(len(states)))[0]
    return rates[0, 1:-1] @ gamma / rates[0].sum(), time


@pytest.mark.parametrize(
    ("preset", "probability"),
    [
        ("tandem", "4.042995548e-15"),
        ("kaynar-ridder-4-equal", "7.791528467e-16"),
        ("kaynar-ridder-5", "6.609935952e-13"),
        ("kaynar-ridder-6", "1.697268263e-6"),
    ],
)
def test_published_examples(preset, probability):
    assert_digits(rs.exact(rs.preset(preset)), probability, 9)


@pytest.mark.parametrize("overflow", ["total", "any"])
@pytest.mark.parametrize("seed", range(6))
def test_the_chain_follows_the_definition(seed, overflow):
    network = random_network(seed, overflow)
    probability, time = by_definition(network)
    assert network.states == network.chain.states
    assert_digits(rs.exact(network), probability, 9)
    assert_digits(rs.mean_time_to_failure(network), time, 8)


def test_one_queue_is_the_mm1_queue():
    network = rs.Jackson([0.8], [2], [[0.5]], n=1000)
    assert_digits(rs.exact(network), rs.exact(rs.MM1(n=1000)), 9)
    assert rs.exact(network.replace(n=1)) == 1


def test_loads():
    assert rs.preset("kaynar-ridder-5").loads == pytest.approx([0.375, 0.25, 0.3])
    assert rs.preset("kaynar-ridder-4").loads == pytest.approx([0.1, 0.1, 0.2, 0.1, 0.1])
    assert rs.Jackson(arrivals=[0, 0.09]).loads == pytest.approx([0, 0.2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"routing": [[0, 1], [0.6, 0.5]]}, "out of queue 2 sum to 1.1"),
        ({"routing": [[0, 1], [1, 0]]}, "queue 1 can never leave"),
        ({"routing": [[0, 0.5], [0, 1]]}, "queue 2 can never leave"),
        ({"arrivals": [1]}, "arrivals has no rate for queue 2"),
        ({"arrivals": [1, 0, 0]}, "arrivals has an extra rate, for queue 3"),
        ({"routing": [[0, 1]]}, "routing has no row for queue 2"),
        ({"routing": [[0, 1], [0]]}, "row of queue 2 has no entry for queue 2"),
        ({"arrivals": [0, 0]}, "No job ever arrives"),
        ({"services": [1, 0]}, "entry 2 of services"),
        ({"services": [1, 1e300]}, "between 1e-100 and 1e100"),
    ],
)
def test_faults_are_named(settings, message):
    with pytest.raises(rs.RaresimError, match=message):
        rs.Jackson(**settings)


def test_rounding_in_a_routing_row_is_no_way_out():
    with pytest.raises(rs.RaresimError, match="can never leave"):
        rs.Jackson([1, 0, 0], [1, 1, 1], [[0.333333333333333] * 3] * 3)


def test_an_unstable_network_gets_a_warning():
    result = rs.estimate(rs.Jackson(services=[1, 0.05]), rs.Crude(), paths=100, seed=1)
    assert "unstable: queue 2 has load 2.00" in result.warnings[0]
    assert not rs.Jackson().notes


def test_a_large_network_is_simulated_but_not_listed():
    network = rs.preset("kaynar-ridder-4")
    with pytest.raises(rs.TooLarge, match="32,801,517 states"):
        rs.exact(network)
    result = rs.estimate(network, rs.Crude(), paths=1000, seed=1)
    assert (result.hits, result.paths) == (0, 1000)
    assert 0.003 < result.high < 0.004


@pytest.mark.parametrize("overflow", ["total", "any"])
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_the_unlisted_sampler_has_the_law_of_the_listed_measure(depth, overflow):
    network, paths = random_network(5, overflow), 100_000
    rate = network.jumps.rate * np.where(network.jumps.origin < 0, 2, 1)
    noise = np.random.default_rng(1).uniform(0.8, 1.2, ((depth + 1) ** 3, len(rate)))
    weights = (rate * noise).ravel()
    sampler = pickle.loads(
        pickle.dumps(NetworkSampler(network.tables(weights, depth, network.n), False, Training()))
    )
    tally = sampler.block(stream_key(1), paths, new_flag())
    error = (tally.spread / paths / tally.mean**2 / paths) ** 0.5
    assert error < 0.02
    assert abs(rs.Wide(tally.mean, tally.scale) / rs.exact(network) - 1) < 4 * error

    chain, q = network.chain, network.measure(weights, depth).q
    tilted = rs.Chain(chain.source, chain.target, q, start=0, good=[0], bad=chain.bad)
    chance = float(rs.exact(tilted))
    assert abs(tally.hits - paths * chance) < 4 * (paths * chance) ** 0.5


@pytest.mark.parametrize("worth_listing", [0, 10**6])
@pytest.mark.parametrize("method", [rs.Crude(), rs.Swap()], ids=lambda method: method.name)
def test_both_samplers_are_unbiased(method, worth_listing, monkeypatch):
    monkeypatch.setattr("raresim.support.limits.SMALL", worth_listing)
    check_method(rs.Jackson([0.2, 0], [1, 0.4], n=4), method, paths=1000)


def test_swap_exchanges_with_the_bottleneck_wherever_it_stands():
    network = rs.Jackson([0, 1, 0], [3, 5, 4], [[0, 0, 1], [1, 0, 0], [0, 0, 0.5]])
    assert rs.Swap().rates(network).tolist() == [2, 3, 5, 1]  # queue 3 releases jobs at rate 2
    assert not rs.relative_variance(rs.Jackson(), rs.Swap()).is_finite
    with pytest.raises(rs.RaresimError, match="tandem"):
        rs.estimate(rs.preset("kaynar-ridder-5"), rs.Swap())
