"""Which sampler, and which exact variance, serve a method on a model.

Most pairs need no choice: the model lists its chain, the method gives q, and one sampler walks
them. The table holds the other pairs, in which a model is not listed or has a clock. The first row
that fits is taken. If none fits, the method's own `sampler` and `relative_variance` are used.

A row stands in for the code of the methods that it names. So it does not serve a subclass that
overrides any of that code: such a method is run as it is written, or refused.
"""

import dataclasses
from typing import Any

from raresim.analysis import variance_of
from raresim.method import ROUTER, Method, Route, route_of, sampler_of
from raresim.methods import large_systems
from raresim.methods.approximation import Approximation
from raresim.methods.catalog import METHODS, methods_for
from raresim.methods.clock import ClockSampler
from raresim.methods.cross_entropy.on_states import CE
from raresim.methods.crowd import Crowd
from raresim.methods.crude import Crude
from raresim.methods.forcing import Forcing
from raresim.methods.learned.method import Learned
from raresim.methods.long_run import cycle_sampler, cycle_variance
from raresim.methods.sblr import SBLR
from raresim.methods.sojourns.sampler import SojournSampler
from raresim.methods.splitting.clock import ENTRY_TIMES_DIFFER, SplittingWithClock
from raresim.methods.splitting.method import Splitting
from raresim.model import LISTED, Model
from raresim.models.jackson import Jackson
from raresim.models.pure_birth import PureBirth
from raresim.models.reliability import Reliability
from raresim.models.timed.asking import Askable
from raresim.models.traits import CLOCK
from raresim.question import Kind
from raresim.rules.families import as_rules
from raresim.rules.language.parsing import parse_expression
from raresim.rules.learning.training import learned_sampler, rounds
from raresim.rules.model import Rules
from raresim.rules.simulating.choice import expression_of, unlisted_sampler
from raresim.sampling.base import Sampler
from raresim.sampling.clock import NetworkWithClock
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide

# With a deadline, ce on a list has a parameter for each state at each tick. Past this many states
# it learns better with one parameter for each command.
MOST_STATES_FOR_CE = 20_000


class LearnedWithoutList(Learned):
    """`learned`, for a model that could be listed with its clock, but only slowly."""


def _needs_no_list(model: Rules, method: Method) -> bool:
    if model.needs_list and model.small_list is None:
        return False
    return not (isinstance(method, Splitting) and callable(method.level))


def _for_the_list(model: Rules, method: Method) -> Method | None:
    """The method as it suits the listed rules; None if it is better off without the list."""
    listed = model.small_list
    if listed is None:
        return None
    if not UNLISTED_RULES.serves(model, method):
        return method if route_of(listed, method) else None
    if given := expression_of(method):
        if model.question.about_time:
            return None
        name, text = given
        program = model.program()
        node = program.scope.typed(parse_expression(text, name), "double", "the expression")
        return dataclasses.replace(method, **{name: program.circuit.function(node)})  # type: ignore[type-var]
    if isinstance(method, CE) and states_with_clock(listed) > MOST_STATES_FOR_CE:
        return None
    return None if method.obstacle(listed) else method


def states_with_clock(model: Model) -> float:
    if isinstance(model, Askable) and model.question.has_deadline:
        return model.deadline.rough_size
    return 0


def _sampler_on_the_list(model: Rules, method: Method, seed: int) -> Sampler:
    suited = _for_the_list(model, method)
    assert suited is not None
    try:
        return sampler_of(model.listed, suited, seed)
    except RaresimError:
        # On a list, ce has no levels to lead it to an event that its first paths miss.
        if not method.acts_as(CE):
            raise
    return unlisted_sampler(model, method, seed)


def _variance_on_the_list(model: Rules, method: Method, seed: int) -> Wide:
    suited = _for_the_list(model, method)
    assert suited is not None
    return variance_of(model.listed, suited, seed)


def _variance_of_unlisted_rules(model: Rules, method: Method, seed: int) -> Wide:
    if isinstance(method, Crude) and not model.question.long_run:
        return model.odds_against() if model.exact() else Wide(0)
    if isinstance(method, Approximation) and callable(method.v) and model.offers(LISTED):
        return method.relative_variance(model, seed)
    raise NoExactAnswer(
        "This method simulates the rules without a list of their states, so it has no exact "
        "variance. An estimate gives the sample's."
    )


def _learns_without_a_list(model: Rules, method: Method) -> bool:
    if model.needs_list:
        return False
    if isinstance(method, LearnedWithoutList):
        return True
    return model.small_list is None or method.obstacle(model.small_list) is not None


def _learned_sampler(model: Rules, method: Learned, seed: int) -> Sampler:
    try:
        return learned_sampler(model, method, seed)
    except RaresimError:
        # A list shows the way to an event that no guide finds.
        if model.question.about_time or not model.can_be_listed:
            raise
    return method.sampler(model, seed)


def _goes_as_rules(model: Askable, method: Method) -> bool:
    """Crude has faster loops of its own, for the questions that end in a bad state."""
    if not isinstance(model, Jackson | Reliability):
        return False
    if isinstance(method, LearnedWithoutList):
        return True
    if model.can_be_listed:  # but perhaps not with its clock
        has_clock = model.question.has_deadline
        return isinstance(method, Learned) and has_clock and not model.offers(LISTED)
    if isinstance(method, Crude) and not model.question.past_bad:
        return False
    return not expression_of(method) and _needs_no_list(as_rules(model), method)


def _variance_as_rules(*_: Any) -> Wide:
    raise NoExactAnswer("This model is too large to list, so no method has an exact variance.")


def _steers_cycles(model: Askable, method: Method) -> bool:
    """A cycle needs one measure, and these three methods have none."""
    if not model.question.long_run or isinstance(method, Crowd | SBLR | Splitting):
        return False
    return model.can_be_listed and method.obstacle(model.cycles) is None


def _ends_when_bad(model: Model) -> bool:
    """Whether the question is `within` or `after`. Most samplers with a clock take no other."""
    return model.question.has_deadline and not model.question.past_bad


def _is_large_mission(model: Reliability, method: Method) -> bool:
    if isinstance(method, Forcing):
        return model.question.kind is Kind.WITHIN and not model.can_be_listed
    return _ends_when_bad(model) and not model.can_be_listed


def _is_large_system(model: Reliability, method: Method) -> bool:
    if model.question.about_time or model.can_be_listed:
        return False
    return large_systems.can_steer(model, method)


def _network_with_clock(model: Jackson, method: Method, seed: int) -> Sampler:
    return NetworkWithClock(model.tables(model.jumps.rate, 0, model.n), model.question)


def _variance_by_deadline(model: Askable, method: Method, seed: int) -> Wide:
    if isinstance(method, Crude):
        return model.deadline.odds_against()
    return method.relative_variance(model, seed)


def _splits_with_clock(model: Askable, method: Splitting) -> bool:
    return model.offers(CLOCK) and not isinstance(method.level, str)


def _no_variance_with_clock(*_: Any) -> Wide:
    raise NoExactAnswer(ENTRY_TIMES_DIFFER)


UNLISTED_RULES = Route(
    "rules, without a list",
    Rules,
    (Crude, CE, Splitting, Approximation),
    when=_needs_no_list,
    sampler=unlisted_sampler,
    variance=_variance_of_unlisted_rules,
)
TABLE = [
    Route(
        "small rules, on their list",
        Rules,
        (),
        when=lambda model, method: _for_the_list(model, method) is not None,
        sampler=_sampler_on_the_list,
        variance=_variance_on_the_list,
    ),
    UNLISTED_RULES,
    Route(
        "learned on rules, without a list",
        Rules,
        (Learned,),
        when=_learns_without_a_list,
        sampler=_learned_sampler,
        variance=_variance_of_unlisted_rules,
        learn=rounds,
    ),
    Route(
        "a large network or reliable system, as rules",
        Askable,
        (Crude, Learned, Splitting, Approximation),
        when=_goes_as_rules,
        sampler=lambda model, method, seed: sampler_of(as_rules(model), method, seed),
        variance=_variance_as_rules,
        learn=lambda model, method, seed: rounds(as_rules(model), method, seed),
    ),
    Route(
        "the long run, by cycles",
        Askable,
        (),
        when=_steers_cycles,
        sampler=lambda model, method, seed: cycle_sampler(model.cycles, method, seed),
        variance=lambda model, method, seed: cycle_variance(model.cycles, method, seed),
    ),
    Route(
        "a large reliable system with a deadline",
        Reliability,
        (Crude, Forcing),
        when=_is_large_mission,
        sampler=lambda model, method, _: large_systems.LargeMissionSampler(model, method),
        variance=_variance_by_deadline,
    ),
    Route(
        "a large reliable system",
        Reliability,
        tuple(large_systems.STEERING),
        when=_is_large_system,
        sampler=lambda model, method, _: large_systems.LargeSystemSampler(model, method),
    ),
    Route(
        "a large network with a deadline",
        Jackson,
        (Crude,),
        when=lambda model, _: _ends_when_bad(model) and not model.is_small,
        sampler=_network_with_clock,
        variance=_variance_by_deadline,
    ),
    Route(
        "a large network",
        Jackson,
        (Crude,),
        when=lambda model, _: not model.question.about_time and not model.is_small,
        sampler=lambda model, *_: model.sampler(model.jumps.rate),
    ),
    Route(
        "a deadline, with a clock",
        Askable,
        (Crude,),
        when=lambda model, _: model.question.has_deadline,
        sampler=lambda model, *_: ClockSampler(model.deadline),
        variance=_variance_by_deadline,
    ),
    Route(
        "splitting, with a clock",
        Askable,
        (Splitting,),
        when=_splits_with_clock,
        sampler=lambda model, method, _: SplittingWithClock(model.deadline, method),
        variance=_no_variance_with_clock,
    ),
    Route(
        "the sojourn times of a pure birth process",
        PureBirth,
        (Crude,),
        sampler=lambda model, *_: SojournSampler(model.scaled, model.scaled.rates),
    ),
]


def _names_that_fit(model: Model) -> list[str]:
    """For a refusal, which must be quick: to find that large rules can be listed takes long."""
    if isinstance(model, Rules) and not model.is_small:
        return [kind.name for kind in METHODS if route_of(model, kind())]
    try:
        return [method.name for method in methods_for(model)]
    except (NotImplementedError, RaresimError):  # a fault of the model must not hide the refusal
        return []


ROUTER.routes = TABLE
ROUTER.names_that_fit = _names_that_fit
