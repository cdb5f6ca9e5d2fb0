"""Cross-entropy for Jackson networks, with parameters that many states share.

Far from the boundaries the best measure hardly depends on the state, so a few parameters do, at any
overflow level. Faces and their patching are section 4 of Kaynar and Ridder; boundary layers are
de Boer and Nicola's, and the three stages are de Boer, Kroese and Rubinstein's.
"""

from dataclasses import dataclass

import numpy as np

from raresim.measure import Measure
from raresim.methods.cross_entropy import algorithm
from raresim.methods.cross_entropy.algorithm import (
    CrossEntropy,
    Stage,
    Stages,
    count_steps,
    levels,
    normalised,
)
from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.models.traits import NETWORK
from raresim.parameters import parameter
from raresim.sampling.base import Sampler, Training
from raresim.sampling.network import strides, walk_network
from raresim.support.arrays import Floats, Words
from raresim.support.graph import row_sums
from raresim.support.limits import SMALLEST

MAX_PARAMETERS = 4_000_000  # an update holds about ten arrays of this size, of 32 MB each
FITTING_ROUNDS = 200  # of Zermelo's iteration, which converges slowly but costs little
LEAST_SHARE = 1e-100  # of a rate or of the visits, so that their quotients stay finite


def parameter_count(network: Jackson, depth: int) -> int:
    return int((depth + 1) ** network.queues * len(network.jumps.rate))


def towards_overflow(network: Jackson) -> Floats:
    """Rates under which the most loaded queues fill up: where training starts.

    A job in queue i is worth zᵢ = 1 + (1/ρ - 1) × (its chance of passing the bottleneck), a job
    outside is worth 1, and the rate of a move from i to j is multiplied by zⱼ/zᵢ. In tandem this
    swaps the rates. Each queue takes a turn as the bottleneck, with weight ρⁿ.
    """
    origin, destination, rate = network.jumps
    loads = np.array(network.loads)
    visits = np.linalg.inv(np.eye(network.queues) - np.array(network.routing))
    rates = np.zeros(len(rate))
    for queue in np.flatnonzero(loads > 0):
        passing = np.clip(visits[:, queue] / visits[queue, queue], 0, 1)
        worth = np.append(1 + max(1 / loads[queue] - 1, 0) * passing, 1)
        rates += (
            (loads[queue] / loads.max()) ** network.n * rate * worth[destination] / worth[origin]
        )
    return rates


class Layers(Stage):
    """Overflow at level `n`. States share parameters if they agree, counting jobs up to `depth`."""

    def __init__(self, network: Jackson, depth: int, n: int, first: Floats | None = None) -> None:
        self.network, self.depth, self.n = network, depth, n
        self.stretch = network.n / n
        self.goal = "the rare event" if n == network.n else f"level {n}"
        rows = np.arange((depth + 1) ** network.queues)
        contents = rows[:, None] // strides(network.queues, depth) % (depth + 1)
        self.possible = network.possible(contents)
        self.group = np.repeat(rows, len(network.jumps.rate))
        self.p = self.spread(network.jumps.rate)
        self.first = self.spread(towards_overflow(network)) if first is None else first

    def spread(self, rates: Floats) -> Floats:
        """The parameters that one rate for each jump gives."""
        q = normalised(self.group, (self.possible * rates).ravel())
        return np.asarray(np.maximum(q, SMALLEST * self.possible.ravel()))

    def walk(self, q: Floats, key: Words, paths: int, power: float) -> tuple[Floats, Floats]:
        tables = self.network.tables(q, self.depth, self.n)
        return count_steps(walk_network, tables, len(q), key, paths, power)

    def gathered(self, counts: Floats) -> Floats:
        return row_sums(self.network.columns(self.depth), counts, len(self.p))

    def measure(self, q: Floats, training: Training) -> Measure:
        return self.network.measure(q, self.depth, training)

    def sampler(self, q: Floats, training: Training) -> Sampler:
        return self.network.sampler(q, self.depth, training)


class Rates(Layers):
    """One rate for each jump, whatever the state."""

    def __init__(self, network: Jackson, n: int, first: Floats | None = None) -> None:
        super().__init__(network, 1, n, first)

    def updated(self, q: Floats, counts: Floats, alpha: float | None, paths: float) -> Floats:
        """The rates that make the counts likeliest: each jump's count over the time in which it was
        possible. That time depends on the rates, so this is repeated (Zermelo's iteration)."""
        table = counts.reshape(self.possible.shape)
        visited = table.sum(axis=1) > LEAST_SHARE
        possible, visits = self.possible[visited], table[visited].sum(axis=1)
        fitted = rate = self.network.jumps.rate / self.network.jumps.rate.sum()
        uses = table[visited].sum(axis=0)
        for _ in range(FITTING_ROUNDS):
            time = (visits / (possible @ fitted)) @ possible
            fitted = np.divide(uses, time, out=fitted.copy(), where=time > 0)
            fitted = np.maximum(fitted / fitted.sum(), LEAST_SHARE)
        if alpha is None:
            alpha = self.affordable_alpha(self.spread(fitted), counts)
        return self.spread(alpha * rate + (1 - alpha) * fitted)


@dataclass(frozen=True)
class CEFace(CrossEntropy):
    """Learn one set of probabilities for each pattern of empty and busy queues."""

    name = "ce-face"
    title = "Cross-entropy on faces"
    needs = (NETWORK,)

    def depth_on(self, network: Jackson) -> int:
        return 1

    def levels(self, network: Jackson) -> list[int]:
        return [network.n]

    def stage(self, network: Jackson, n: int, first: Floats | None = None) -> Layers:
        return Layers(network, self.depth_on(network), n, first)

    def obstacle(self, model: Model) -> str | None:
        if obstacle := super().obstacle(model):
            return obstacle
        assert isinstance(model, Jackson)
        if parameter_count(model, self.depth_on(model)) > MAX_PARAMETERS:
            return (
                f"would need more than {MAX_PARAMETERS:,} parameters for {model.queues} queues "
                f"at depth {self.depth_on(model)}"
            )
        return None

    def stages(self, model: Model) -> Stages:
        assert isinstance(model, Jackson)
        q, steps = None, self.levels(model)
        for n in steps:
            q = yield self.stage(model, n, q), len(steps)


@dataclass(frozen=True)
class CELayers(CEFace):
    """Like ce-face, but tell apart 0, 1, ... jobs in each queue, up to a depth."""

    name = "ce-layers"
    title = "Cross-entropy on boundary layers"

    depth: int = parameter(
        2, "", "jobs from which a queue counts as long; 1 is ce-face", int, least=1, slider=(1, 6)
    )

    def depth_on(self, network: Jackson) -> int:
        return min(self.depth, network.n)


@dataclass(frozen=True)
class CEFacePatch(CEFace):
    """Like ce-face, but raise the overflow level step by step."""

    name = "ce-face-patch"
    title = "Cross-entropy on faces, with patches"

    iterations: int = algorithm.iterations(5)
    cluster: str | None = algorithm.cluster()

    def validate(self) -> None:
        levels(self.cluster, 1)

    def levels(self, network: Jackson) -> list[int]:
        return levels(self.cluster, network.n)


@dataclass(frozen=True)
class CE3Stage(CEFace):
    """Learn one set of rates for all states: at a low level, then at the real one; then sample."""

    name = "ce-3-stage"
    title = "Three-stage cross-entropy"

    iterations: int = algorithm.iterations(7)
    first_level: int = parameter(5, "", "overflow level of the first stage", int, least=1)

    def levels(self, network: Jackson) -> list[int]:
        return sorted({min(self.first_level, network.n), network.n})

    def stage(self, network: Jackson, n: int, first: Floats | None = None) -> Layers:
        return Rates(network, n, first)
