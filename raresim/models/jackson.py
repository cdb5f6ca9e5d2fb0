"""Jackson networks: section 5.2 of Kaynar and Ridder, The Cross-Entropy Method With Patching.

A state holds the number of jobs in each queue. Jobs arrive at queue i from outside at the rate λᵢ.
A busy queue serves at the rate μᵢ, and the job then goes to queue j with the probability R(i,j):

    rate(a job moves from i to j) = μᵢ R(i,j),    rate(a job leaves from i) = μᵢ (1 - Σⱼ R(i,j)).

So `routing=[[0, 1], [0, 0]]` puts two queues in a row.
"""

import dataclasses
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_measure, proves_infinite_variance
from raresim.measure import Measure, proportional
from raresim.model import PROBABILITY, Trait, check_size
from raresim.models.lattice import Lattice
from raresim.models.timed.asking import Askable
from raresim.models.traits import NETWORK, TANDEM
from raresim.parameters import parameter
from raresim.sampler import ChainSampler
from raresim.sampling.base import Evidence, Sampler, Training
from raresim.sampling.network import NetworkSampler, NetworkTables, strides
from raresim.solver.solving import PART_SIZES
from raresim.support.arrays import Bools, Floats, Ints, first
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge
from raresim.support.graph import distances
from raresim.support.limits import MAX_STATES
from raresim.support.text import number
from raresim.support.wide import Wide

OUTSIDE = -1
ROUNDING = 1e-12  # a routing row this close to 1 lets no job leave
UNTRAINED = Training()
MAX_STATES_TO_CHECK = 600_000  # a larger network takes longer to solve than to simulate

_FIVE_QUEUES = {
    "arrivals": (3, 0, 0, 0, 0),
    "routing": (
        (0, 0.5, 0.5, 0, 0),
        (0.5, 0, 0, 0, 0.5),
        (0, 0, 0, 1, 0),
        (0, 0, 0, 0, 1),
        (0, 0, 0.5, 0, 0),
    ),
}


class Jumps(NamedTuple):
    """The ways in which one job can move: from a queue or OUTSIDE, to another or OUTSIDE."""

    origin: Ints
    destination: Ints
    rate: Floats


@dataclass(frozen=True)
class Jackson(Askable):
    """Does an empty network of single-server queues overflow before it is empty again?"""

    name = "jackson"
    title = "Jackson network"
    rarity = "n"
    traits = PROBABILITY, NETWORK
    presets: ClassVar[dict[str, tuple[str, dict[str, object]]]] = {
        "tandem": ("Two queues in tandem", {}),
        "kaynar-ridder-4": (
            "Five queues with a bottleneck (Kaynar and Ridder, Example 4)",
            {**_FIVE_QUEUES, "services": (40, 20, 25, 50, 60), "n": 80},
        ),
        "kaynar-ridder-4-equal": (
            "Five queues with equal loads (Kaynar and Ridder, Example 4)",
            {**_FIVE_QUEUES, "services": (40, 20, 50, 50, 60), "n": 20},
        ),
        "kaynar-ridder-5": (
            "Three queues with feedback (Kaynar and Ridder, Example 5)",
            {
                "arrivals": (1, 0, 0),
                "services": (4, 3, 5),
                "routing": ((0, 0.5, 0.5), (0, 0, 1), (1 / 3, 0, 0)),
                "n": 30,
                "overflow": "any",
            },
        ),
        "kaynar-ridder-6": (
            "Four queues, feed-forward (Kaynar and Ridder, Example 6)",
            {
                "arrivals": (0.074, 0, 0, 0),
                "services": (0.617, 0.024, 0.135, 0.15),
                "routing": ((0, 0.1, 0.9, 0), (0, 0, 0, 1), (0, 0, 0, 1), (0, 0, 0, 0)),
                "n": 25,
            },
        ),
    }

    arrivals: tuple[float, ...] = parameter(
        (0.1, 0.0), "λ", "rate of arrivals from outside, for each queue", depth=1, least=0
    )
    services: tuple[float, ...] = parameter(
        (0.45, 0.45), "μ", "service rate of each queue", depth=1, above=0
    )
    routing: tuple[tuple[float, ...], ...] = parameter(
        ((0.0, 1.0), (0.0, 0.0)),
        "R",
        "row i: where a job goes after queue i; the rest leave",
        depth=2,
        least=0,
    )
    n: int = parameter(25, "n", "overflow level", int, least=1, most=10**6, slider=(2, 100))
    overflow: str = parameter(
        "total", "", "what must reach n: all jobs, or one queue", str, choices=("total", "any")
    )

    @property
    def queues(self) -> int:
        return len(self.services)

    def validate(self) -> None:
        self._check_sizes()
        for i, row in enumerate(self.routing, 1):
            if sum(row) > 1 + ROUNDING:
                raise RaresimError(
                    f"The routing probabilities out of queue {i} sum to {sum(row):.13g}, above 1."
                )
        if not any(self.arrivals):
            raise RaresimError("No job ever arrives: give some queue an arrival rate above 0.")
        origin, destination = np.nonzero(np.array(self.routing))
        if (stuck := first(~_reached(destination, origin, self.leaving > 0))) is not None:
            raise RaresimError(
                f"Jobs in queue {stuck + 1} can never leave the network. Let its routing row, or "
                "that of a queue it leads to, sum to less than 1."
            )
        rate = self.jumps.rate
        if not 1e-100 <= rate.min() <= rate.max() <= 1e100:
            raise RaresimError(
                "Every arrival rate, and every service rate times a routing probability, must be "
                "0 or lie between 1e-100 and 1e100."
            )

    def _check_sizes(self) -> None:
        lists = [("arrivals", "rate", self.arrivals), ("routing", "row", self.routing)]
        lists += [
            (f"the routing row of queue {i}", "entry", row) for i, row in enumerate(self.routing, 1)
        ]
        for what, item, values in lists:
            if len(values) != self.queues:
                first = min(len(values), self.queues) + 1
                fault = f"no {item}" if len(values) < self.queues else f"an extra {item},"
                raise RaresimError(
                    f"The sizes do not match: services has length {self.queues}, but {what} has "
                    f"{fault} for queue {first}."
                )

    @cached_property
    def leaving(self) -> Floats:
        """For each queue, the probability that a job leaves the network after its service."""
        rest = np.array([1 - math.fsum(row) for row in self.routing])
        return np.where(rest > ROUNDING, rest, 0.0)

    @cached_property
    def loads(self) -> tuple[float, ...]:
        """ρᵢ = νᵢ/μᵢ, where the throughputs solve ν = λ + νR. Stable means that all are below 1."""
        routing, arrivals = np.array(self.routing), np.array(self.arrivals)
        throughput = np.linalg.solve(np.eye(self.queues) - routing.T, arrivals)
        origin, destination = np.nonzero(routing)
        used = _reached(origin, destination, arrivals > 0)
        return tuple((np.where(used, throughput, 0.0) / self.services).tolist())

    @property
    def notes(self) -> tuple[str, ...]:
        overloaded = [
            f"queue {i} has load {number(load)}"
            for i, load in enumerate(self.loads, 1)
            if load >= 1 - ROUNDING
        ]
        if not overloaded:
            return ()
        return (
            f"The network is unstable: {', '.join(overloaded)}. The answer is still right, but "
            "overflow is not a rare event.",
        )

    @cached_property
    def jumps(self) -> Jumps:
        """A job that returns to its own queue changes nothing, so that is no jump."""
        rates = np.zeros((self.queues + 1, self.queues + 1))
        rates[0, 1:] = self.arrivals
        rates[1:] = np.column_stack([self.leaving, self.routing]) * np.c_[list(self.services)]
        np.fill_diagonal(rates, 0)
        origin, destination = np.nonzero(rates)
        return Jumps(origin - 1, destination - 1, rates[origin, destination])

    @property
    def _lattice(self) -> Lattice:
        """In the long run a job that comes to a full queue is lost, so all can be full at once."""
        cube = self.overflow == "any" and self.question.past_bad
        return Lattice(self.queues, self.n, "cube" if cube else self.overflow)

    @property
    def states(self) -> int:
        return self._lattice.size

    @property
    def transitions(self) -> int:
        return self.states * max(self.queues, len(self.jumps.rate) // 2)

    def build(self) -> Chain:
        advice = "It has no exact answer at this n, but ce-face and ce-layers can simulate it."
        if self.question.about_time:
            advice = "Choose a smaller n."
        check_size(self.states, self.transitions, advice)
        past_bad = self.question.past_bad
        x = self._lattice.contents()
        bad = (x.sum(axis=1) if self.overflow == "total" else x.max(axis=1)) == self.n
        origin, destination, rate = self.jumps
        possible = self.possible(x) & (~bad | past_bad)[:, None]
        check_size(self.states, int(possible.sum()), advice)
        target = np.zeros(possible.shape, np.int32)
        for jump, (i, j) in enumerate(zip(origin, destination, strict=True)):
            checkpoint()
            step = np.zeros(self.queues + 1, np.int32)  # the last place is OUTSIDE
            step[i], step[j] = -1, 1
            moved = np.minimum(x[possible[:, jump]] + step[:-1], self.n)
            if past_bad and self.overflow == "total" and i == OUTSIDE:
                moved = np.where(bad[:, None], x, moved)  # a full network loses its arrivals
            target[possible[:, jump], jump] = self._lattice.numbers(moved)
        source = np.repeat(np.arange(len(x), dtype=np.int32), possible.sum(axis=1))
        weight = np.broadcast_to(rate, possible.shape)[possible]
        return Chain(
            source,
            target[possible],
            weight,
            start=0,
            good=[0],
            bad=bad,
            rates=True,
            states=len(x),
            coordinates=x,
            notes=self.notes,
            left_out=self.left_out,
        )

    def possible(self, contents: Ints) -> Bools:
        """For each row of queue contents, which jumps can happen."""
        origin = self.jumps.origin
        return np.asarray((contents > 0)[:, origin] | (origin == OUTSIDE))

    def columns(self, depth: int) -> Ints:
        """Where each transition of the chain stands in a flat table of weights of that depth."""
        x, jumps = self.chain.coordinates, len(self.jumps.rate)
        assert x is not None
        state, jump = np.nonzero(self.possible(x) & ~self.chain.bad[:, None])
        return np.asarray(
            (np.minimum(x, depth) @ strides(self.queues, depth))[state] * jumps + jump
        )

    def measure(self, weights: Floats, depth: int = 0, training: Training = UNTRAINED) -> Measure:
        """A table of weights, as `raresim.sampling.network` describes it, on the listed chain."""
        return Measure(self.chain, proportional(self.chain, weights[self.columns(depth)]), training)

    def sampler(self, weights: Floats, depth: int = 0, training: Training = UNTRAINED) -> Sampler:
        if self.is_small:
            return ChainSampler(self.measure(weights, depth, training))
        return _UnlistedSampler(self._bare(), weights, depth, weights is self.jumps.rate, training)

    def _bare(self) -> "Jackson":
        """A copy without the listed chain, which would travel to every worker and fill memory."""
        return dataclasses.replace(self)

    def tables(self, weights: Floats, depth: int, n: int) -> NetworkTables:
        """The network as plain arrays, with the overflow level n."""
        *ends, rate = self.jumps
        origin, destination = ((end % (self.queues + 1)).astype(np.uint64) for end in ends)
        stride = np.append(strides(self.queues, depth), 0)
        rows = np.ascontiguousarray(weights).reshape(-1, len(rate))
        return NetworkTables(
            origin, destination, rate, rows, stride, depth, n, self.overflow == "total"
        )

    def offers(self, trait: Trait) -> bool:
        if trait == TANDEM and not self.question.about_time:
            return bool(self.line)
        return super().offers(trait)

    @property
    def line(self) -> list[int]:
        """The jumps that every job makes, in order, or nothing unless the queues form one line."""
        origin, destination, _ = self.jumps
        if not np.array_equal(origin, np.arange(-1, self.queues)):
            return []
        line = [0]
        while following := int(destination[line[-1]]) + 1:
            line.append(following)
        return line if len(line) == len(origin) else []


class _UnlistedSampler(NetworkSampler):
    def __init__(
        self, network: Jackson, weights: Floats, depth: int, crude: bool, training: Training
    ) -> None:
        super().__init__(network.tables(weights, depth, network.n), crude, training)
        self.network, self.table = network, weights

    def evidence(self) -> Evidence:
        """List the network after all, or if it is too large, a part of it.

        Below a lower overflow level the network and the measure are the same. So if the variance
        is infinite at that level, it is infinite here too.
        """
        network, weights, depth = self.network, self.table, self.tables.depth
        if network.states <= min(MAX_STATES_TO_CHECK, MAX_STATES):
            with suppress(TooLarge):
                return about_measure(network._bare().measure(weights, depth))
        n = min(network.n, PART_SIZES[-1])
        while n > 1 and network.replace(n=n).states > min(PART_SIZES[-1], MAX_STATES):
            n = n * 9 // 10
        with suppress(TooLarge):
            if n > 1 and proves_infinite_variance(network.replace(n=n).measure(weights, depth)):
                return Evidence(relative_variance=Wide(math.inf))
        return Evidence()


def _reached(tails: Ints, heads: Ints, origins: Bools) -> Bools:
    """The queues that a route along the arcs tail -> head reaches from `origins`."""
    arcs = tails.astype(np.int32), heads.astype(np.int32), np.ones(len(tails), bool)
    return distances(*arcs, origins) >= 0
