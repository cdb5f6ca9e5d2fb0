"""Reliable systems with too many states to list: their samplers, and a bound to check them by."""

from contextlib import suppress

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import BASE_WORK, about_answer
from raresim.method import Method
from raresim.methods.crude import Crude
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.forcing import Forcing
from raresim.methods.zva import ZVA0
from raresim.models.reliability import Reliability
from raresim.models.timed.chains import Deadline, many_cycles
from raresim.question import Kind
from raresim.sampling import components
from raresim.sampling.base import Evidence, Training
from raresim.sampling.components import Components, ComponentSampler, jump_rates
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.limits import MAX_STATES

STEERING: dict[type[Method], int] = {
    Crude: components.CRUDE,
    SFB: components.SIMPLE,
    BFB: components.BALANCED,
    ZVA0: components.BY_ROUTES,
}
MAX_ROUTE = 10_000  # failures that zva-v0 looks ahead, which it does at every step
PART_TRANSITIONS = min(100_000, MAX_STATES)  # the bound then takes about a second


def can_steer(model: Reliability, method: Method) -> bool:
    """zva-v0 follows the routes on which one type fails alone, so there must be such routes."""
    if not isinstance(method, ZVA0):
        return True
    if method.routes == "single-type" and model.down_when == "all":
        return False
    return sum(model.limits) <= MAX_ROUTE


class LargeSystemSampler(ComponentSampler):
    def __init__(self, model: Reliability, method: Method) -> None:
        way = next(way for kind, way in STEERING.items() if method.acts_as(kind))
        super().__init__(model.as_arrays, way, getattr(method, "theta", 0.0))

    def evidence(self) -> Evidence:
        known = about_answer(likeliest_part(self.system))
        return Evidence(least_answer=known.answer or known.least_answer)


class LargeMissionSampler(ComponentSampler):
    """crude and forcing, against the deadline `within` or `after`."""

    max_block = 2**12  # a mission holds many cycles, so its paths are long

    def __init__(self, model: Reliability, method: Method) -> None:
        forced, system, time = isinstance(method, Forcing), model.as_arrays, model.question.time
        way = components.BALANCED if forced else components.CRUDE
        super().__init__(system, way, getattr(method, "theta", 0.0))
        self.question = model.question
        self.mission = components.Mission(time, self.question.kind is Kind.AFTER, forced)
        if forced:
            self.training = Training(
                notes=many_cycles(float(system.size @ system.failure_rate) * time)
            )

    def evidence(self) -> Evidence:
        if self.question.kind is Kind.WITHIN:
            with suppress(NoExactAnswer):
                part = Deadline(likeliest_part(self.system), self.question)
                return Evidence(least_answer=part.exact(3 * BASE_WORK))
        return Evidence()


def likeliest_part(system: Components) -> Chain:
    """The states in which few components have failed, apart from those of one type.

    A path that leaves them counts as good, so the answer of this chain is a lower bound.
    """
    types, start, down = len(system.size), 0, 1
    moves = np.kron([[1], [-1]], np.eye(types, dtype=np.int64))  # failures, then repairs
    rates = np.empty(len(moves))
    all_up = bytes(np.zeros(types, np.int64))
    numbers = {all_up: start}
    waiting = {0: [all_up]}  # by the failures outside the type that has most
    source: list[int] = []
    target: list[int] = []
    weight: list[float] = []
    while waiting and len(source) < PART_TRANSITIONS:
        checkpoint()
        fewest = min(waiting)
        key = waiting[fewest].pop()
        if not waiting[fewest]:
            del waiting[fewest]
        failed = np.frombuffer(key, np.int64).copy()
        jump_rates(system, failed, rates)
        reached = failed + moves[rates > 0]
        types_down = (reached >= system.down_at).sum(axis=1)
        is_down = types_down > 0 if system.any_type else types_down == types
        spread = reached.sum(axis=1) - reached.max(axis=1, initial=0)
        for state, ends, others in zip(map(bytes, reached), is_down, spread.tolist(), strict=True):
            if not ends and state not in numbers:
                numbers[state] = len(numbers) + 1
                waiting.setdefault(others, []).append(state)
            target.append(down if ends else numbers[state])
        source += [numbers[key]] * len(reached)
        weight += rates[rates > 0].tolist()
    states = len(numbers) + 1
    return Chain(
        source, target, weight, start=start, good=[start], bad=[down], rates=True, states=states
    )
