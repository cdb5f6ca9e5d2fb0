"""Methods that learn their measure from trial paths, and a way to watch them do it."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from raresim.analysis import check_pair
from raresim.measure import Measure
from raresim.method import Method, route_of
from raresim.model import Model
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler, Training
from raresim.sampling.rng import Seed, resolve_seed
from raresim.support.arrays import Bools
from raresim.support.errors import RaresimError


@dataclass(frozen=True, eq=False)
class Iteration:
    """Training after `number` updates; number 0 is where cross-entropy starts.

    `hits` counts the paths of this iteration that reached its goal. That is the rare event itself
    in the last of the `stages`, and an easier one before. `training` holds the totals so far, and
    `patch` marks the states that this stage uses, if it leaves some out.
    """

    _model: Model = field(repr=False)
    number: int
    hits: int
    training: Training
    _measure: Callable[[Training], Measure] = field(repr=False)
    _sampler: Callable[[Training], Sampler] | None = field(default=None, repr=False)
    stage: int = 1
    stages: int = 1
    patch: Bools | None = field(default=None, repr=False)

    @cached_property
    def measure(self) -> Measure:
        """What has been learned so far, on the listed chain."""
        return self._measure(self.training)

    @property
    def method(self) -> Method:
        """A method that samples with what has been learned so far, and trains no further."""
        return _Stopped(self)


class _Stopped(Method):
    name = "trained"
    title = "Trained so far"

    def __init__(self, step: Iteration) -> None:
        self.step = step

    def obstacle(self, model: Model) -> str | None:
        return None if model == self.step._model else "was trained on another model"

    def measure(self, model: Model, seed: int) -> Measure:
        return self.step.measure

    def sampler(self, model: Model, seed: int) -> Sampler:
        step = self.step
        return step._sampler(step.training) if step._sampler else ChainSampler(step.measure)


class Trained(Method):
    """A method that needs only `learn`. Its measure is that of the last iteration."""

    trained: ClassVar[bool] = True

    def learn(self, model: Model, seed: int) -> Iterator[Iteration]:
        raise NotImplementedError

    def measure(self, model: Model, seed: int) -> Measure:
        model.chain  # noqa: B018  (if it is too large to list, say so before any training)
        return self._last_iteration(model, seed).measure

    def sampler(self, model: Model, seed: int) -> Sampler:
        return self._last_iteration(model, seed).method.sampler(model, seed)

    def _last_iteration(self, model: Model, seed: int) -> Iteration:
        return deque(self.learn(model, seed), maxlen=1).pop()  # the others are not kept


class Stopwatch:
    """Adds up the time spent inside `with` blocks, so that a slow watcher adds nothing to EFF."""

    seconds = 0.0

    def __enter__(self) -> None:
        self._began = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._began


def train(model: Model, method: Method | str, *, seed: Seed = 0) -> Iterator[Iteration]:
    """Yield the iterations by which `method` learns its measure, as they are computed.

    The last one holds the measure that `estimate` samples with for the same `seed`.

    Parameters
    ----------
    model, method
        A model, and a method that learns, such as "ce" or "learned".
    seed
        It fixes the training.

    Examples
    --------
    >>> import raresim as rs
    >>> queue = rs.MM1(n=10)
    >>> first, *_, last = rs.train(queue, "ce", seed=1)
    >>> rs.sample_size(queue, last.method) < rs.sample_size(queue, first.method)
    True
    """
    seed = resolve_seed(seed)
    method = check_pair(model, method, seed)
    if not isinstance(method, Trained):
        raise RaresimError(f"The method {method.name} has no training to follow. Try ce.")
    route = route_of(model, method)
    if route and route.learn:
        return iter(route.learn(model, method, resolve_seed(seed)))
    return method.learn(model, seed)
