"""`estimate` and `stream`: the engine's loop for a named method, or all that `auto` adds to it.

`auto` chooses a method, and runs it to ±10% or to a limit of work. Where nothing exact checks the
result, it asks for a second opinion from a method that fails in other ways. A method goes wrong by
missing the paths that carry the answer, so it nearly always errs low. Of two estimates that
disagree, the higher is therefore the likelier.
"""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace

from raresim import auto
from raresim.checking.trust import Caution
from raresim.method import Method, check_model, check_pair
from raresim.methods.splitting.method import Splitting
from raresim.model import Model
from raresim.printing import figures
from raresim.results import Estimate
from raresim.sampling.rng import Seed
from raresim.simulation import DEFAULT_PATHS, Run, estimates, last
from raresim.support.errors import RaresimError
from raresim.support.terminal import clock, progress_bar
from raresim.support.text import count, percent

OPINION_WORK = 6.0  # in the unit of `auto.WORK_LIMIT`
OPINION_PRECISION = 0.2  # enough to show most estimates that are too low by a third
OPINION_HITS = 5  # effective ones; in splitting these are repeats, each of thousands of paths
# Standard errors, for a second opinion to disagree. With its few paths it is often a little low.
HIGHER_BY, LOWER_BY = 3, 4
ROUNDING = 1e-9  # of an estimate that has no other error
VAGUE = 0.5  # a second opinion that is less precise than this confirms nothing
NOT_ASKED = ("ce",)  # it trains for long, and is seldom sound where splitting is not
QUIET_SECONDS = 0.5  # a shorter run shows no figures beside its progress

Estimates = Generator[Estimate, None, None]


def estimate(
    model: Model,
    method: Method | str = auto.AUTO,
    *,
    paths: int | None = None,
    precision: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    check: bool = True,
) -> Estimate:
    """Simulate a model, and return an `Estimate` with a 95% interval and a verdict on it.

    Parameters
    ----------
    model
        Any model, such as `MM1(n=20)` or a chain from `from_edges`.
    method
        A method or its name. The default, "auto", chooses one. With it, a long run shows its
        progress, and Ctrl-C returns the result so far.
    paths, precision
        The run ends after `paths` paths, or when the interval is within `precision` of the estimate
        (0.1 for ±10%), whichever comes first. With neither, "auto" aims for ±10% within a limit of
        work, and any other method draws 100,000 paths. Without `paths`, a `precision` that is out
        of reach ends the run early, with a warning.
    seed
        A whole number or a numpy `Generator`. It fixes the result, on any number of workers.
    threads, executor
        By default the run uses every core. With a `concurrent.futures.Executor`, `threads` says how
        many workers to keep busy.
    check
        False skips the comparison with the exact answer and variance, and the second opinion.

    Examples
    --------
    >>> import raresim as rs
    >>> result = rs.estimate(rs.MM1(n=100), seed=1)
    >>> result.method, result.trust
    ('learned', 'checked')
    """
    if paths is None and precision is None and method != auto.AUTO:
        paths = DEFAULT_PATHS
    run = stream(
        model,
        method,
        paths=paths,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        check=check,
    )
    return follow(run, paths, "Starting")[0] if method == auto.AUTO else last(run)


def stream(
    model: Model,
    method: Method | str = auto.AUTO,
    *,
    paths: int | None = None,
    precision: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    check: bool = True,
) -> Estimates:
    """Yield the estimate as it grows: after 1, 2, 3, ... paths, then in ever larger blocks.

    Parameters
    ----------
    model, method, seed, threads, executor, check
        As in `estimate`.
    paths, precision
        As in `estimate`. With neither, "auto" ends at ±10%, and any other method goes on until the
        caller stops asking.

    Examples
    --------
    >>> import raresim as rs
    >>> [so_far.paths for so_far in rs.stream(rs.MM1(n=20), "balance", paths=3, seed=1)]
    [1, 2, 3]
    """
    named = None if method == auto.AUTO else check_pair(model, method)
    run = Run.of(paths, precision, seed, threads, executor, check)
    return _automatic(check_model(model), run) if named is None else estimates(model, named, run)


def follow(run: Estimates, paths: int | None, start: str) -> tuple[Estimate, bool]:
    """The last estimate, and whether Ctrl-C came first. A long run shows its progress."""
    with closing(run):
        with clock(start):
            result = next(run)
        try:
            with progress_bar(total=paths, unit=" paths", unit_scale=True) as bar:
                for result in run:
                    if result.seconds > QUIET_SECONDS:
                        bar.set_postfix_str(str(result).partition(" after")[0], refresh=False)
                    bar.update(result.paths - bar.n)
        except KeyboardInterrupt:
            return _warned(result, Caution("note", "The run was interrupted here.")), True
    return result, False


def _automatic(model: Model, run: Run) -> Estimates:
    choice = auto.choose(model, run.seed, run.workers)
    if run.paths is None and choice.sampler.certain is not None:  # such paths cost nothing
        run = run._replace(paths=DEFAULT_PATHS, precision=None)
    elif run.paths is None and run.precision is None:
        # A good method reaches ±10% with a few dozen paths, which make a rough interval.
        fewest = min(auto.TRIAL_PATHS, choice.trial.paths)
        run = run._replace(precision=auto.PRECISION, fewest=fewest)
    for result in _within_the_limit(model, choice, run):
        yield result
    if run.check and result.hits and not result._binomial and result._evidence.answer is None:
        yield _warned(result, _second_opinion(model, result, run, choice.plain_paths_end))


def _within_the_limit(model: Model, choice: auto.Choice, run: Run) -> Iterator[Estimate]:
    """A finer precision gets more work, in step with the paths that it needs."""
    most_steps = math.inf
    if run.paths is None and run.precision:
        finer = max(auto.PRECISION / run.precision, 1)
        work = auto.WORK_LIMIT if choice.trial.hits else auto.TRIAL_WORK
        most_steps = auto.steps_in(work * finer**2, choice.sampler)
    with closing(estimates(model, choice.method, run, choice.sampler)) as results:
        for so_far in results:
            result = replace(so_far, reason=choice.reason)
            if run.precision and result.steps + result.paths >= most_steps:
                yield _at_the_limit(result, run.precision)
                return
            yield result


def _at_the_limit(result: Estimate, precision: float) -> Estimate:
    ending = f"The run ended at its limit of work, after {count(result.steps, 'step')}"
    if result.precision > precision:
        ending += f", and has not reached ±{percent(precision)}"
    return _warned(result, Caution("note", f"{ending}. To go on, set the number of paths."))


def _warned(result: Estimate, caution: Caution) -> Estimate:
    return replace(result, _given=(*result._given, caution))


def _second_opinion(model: Model, first: Estimate, run: Run, plain_paths_end: bool) -> Caution:
    """Splitting changes no probability, so it is the first to be asked about a method that does."""

    def enough(second: Estimate) -> bool:
        many = second.paths >= auto.TRIAL_PATHS and second.effective_sample_size >= OPINION_HITS
        return many and second.precision <= auto.aim(second, OPINION_PRECISION)

    others = (
        x
        for x in (Splitting(), *auto.candidates(model))
        if x.name not in (first.method, *NOT_ASKED)
    )
    asked: dict[str, str] = {}  # what each method has said
    for method in others:
        if method.name in asked or len(asked) == 2 or not auto.fits(method, model, plain_paths_end):
            continue
        try:
            second = auto.attempt(model, method, run.seed, run.workers, OPINION_WORK, enough).trial
        except RaresimError:
            asked[method.name] = "no result"
            continue
        if caution := _compared(first, second):
            return caution
        asked[method.name] = figures(second)
    answers = "".join(f" {name} gave {answer}." for name, answer in asked.items())
    return _unchecked(first, f"No other method gave a sound second opinion.{answers}")


def _compared(first: Estimate, second: Estimate) -> Caution | None:
    """None if the second has nothing to say. A faulty sample counts only if it is higher."""
    if not math.isfinite(second.precision) or not math.isfinite(first.precision):
        return None
    error = math.hypot(first.precision, second.precision) / 1.96 + ROUNDING
    is_higher = second.estimate > first.estimate
    allowed = error * (HIGHER_BY if is_higher else LOWER_BY)
    apart = abs((first.estimate / second.estimate).log()) > allowed
    is_sound = second.trust != "doubtful" and second.precision <= VAGUE
    both = f"{first.method} gives {figures(first)}, and {second.method} gives {figures(second)}"
    if apart and (is_higher or is_sound):
        likelier = second if is_higher else first
        text = (
            f"A second opinion disagrees: {both}. These methods nearly always err low, so "
            f"{likelier.method} is likelier to be right."
        )
        return Caution("doubt", text)
    if not is_sound:
        return None
    limit = "Both could still miss the same way to the event."
    return _unchecked(first, f"A second opinion agrees: {both}. {limit}")


def _unchecked(first: Estimate, finding: str) -> Caution:
    if first.trust == "doubtful":
        return Caution("note", finding)
    return Caution(
        "unchecked", f"No exact answer was in reach, so this interval is unchecked. {finding}"
    )
