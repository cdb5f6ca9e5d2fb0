"""`raresim exact` and `raresim estimate`."""

import argparse
import json
import math
import os
from collections.abc import Container, Generator
from contextlib import closing, nullcontext
from typing import Any

from raresim import analysis
from raresim.formats import rules
from raresim.formats.assembly import asked, to_chain
from raresim.formats.files import read_path
from raresim.method import Method
from raresim.methods.approximation import Approximation
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.models.catalog import families, model_named, presets
from raresim.models.jackson import Jackson
from raresim.models.timed.asking import KEYS
from raresim.parameters import unknown
from raresim.results import Estimate
from raresim.rules.constants import names_to_declare
from raresim.rules.model import Rules
from raresim.simulation import DEFAULT_PATHS, stream
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.terminal import clock, progress_bar
from raresim.support.text import number
from raresim.support.toml import parse_value
from raresim.support.wide import Wide

READING_KEYS = "labels", "encoding", "decimal", "sheet", "layout"
CHAIN_KEYS = "start", "good", "bad", "rates", "counts"
MOST_STATES_FOR_AN_EXTRA = 10_000  # beside a question about time, the mean time is an extra
SIMULATE = (
    "This chain is too large to list, and an exact answer may take minutes or not come at all. "
    "For a quick one, use 'raresim estimate' with --method crude, ce or splitting."
)
FILE_HELP = """For a chain in a file, the keys start, good and bad take state names or labels, with
commas between them, and !label for the states without it. Where the file leaves it open, set
rates=true, counts=true, layout=edges or matrix, labels=FILE.lab, encoding=cp1251,
decimal=point or comma, or sheet=NAME. For any chain, within=T, after=T, at=T or long_run=true
asks about time instead.
Rules in a .sm, .pm or .prism file take CONSTANT=value, and --property or those
keys. They also take level=EXPRESSION for splitting, and v=EXPRESSION for approximation."""


class _Once(argparse.Action):
    """By default argparse keeps the last value, and drops the others without a word."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) is not None:
            raise RaresimError(f"{flag} is given twice. Run the command once for each.")
        setattr(options, self.dest, value)


def add_commands(commands: Any) -> None:
    exact = commands.add_parser("exact", help="compute a probability, and a method's variance")
    estimate = commands.add_parser("estimate", help="simulate a model with a method")
    for parser, run in (exact, _exact), (estimate, _estimate):
        parser.add_argument("model", metavar="MODEL", help="a family, a preset or a file")
        parser.add_argument(
            "settings", metavar="key=value", nargs="*", default=[], help="see 'raresim list'"
        )
        parser.add_argument("--method", metavar="M", action=_Once, required=parser is estimate)
        parser.add_argument(
            "--property", metavar="P", action=_Once, help="for rules: 'P=? [ F<=100 x>=50 ]'"
        )
        parser.add_argument("--seed", metavar="S", type=parse_value, help="fixes the result")
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.set_defaults(run=run)
        parser.epilog = FILE_HELP
    length = estimate.add_mutually_exclusive_group()
    length.add_argument(
        "--paths", metavar="N", type=parse_value, help=f"stop after N (default {DEFAULT_PATHS:,})"
    )
    length.add_argument(
        "--precision", metavar="R", type=parse_value, help="stop at ±R: 0.1 means ±10%%"
    )
    estimate.add_argument("--threads", metavar="T", type=parse_value, help="default: every core")


def _settings(words: list[str], taken: Container[str] = ()) -> dict[str, str]:
    settings: dict[str, str] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not (key and equals):
            raise RaresimError(f"Expected key=value, such as n=100, not {word!r}.")
        if key in settings or key in taken:
            raise RaresimError(f"{key} is set twice.")
        settings[key] = text
    return settings


def _is_file(name: str) -> bool:
    """A built-in name comes first; ./mm1 names a file."""
    if name in families() or name in presets():
        return False
    return os.path.exists(name) or any(sign in name for sign in "./\\")


def _from_file(path: str, texts: dict[str, str], method: Method | None) -> Model:
    """The model in a file. The keys that this uses are removed from `texts`."""
    found = read_path(
        path, **{key: texts.pop(key).strip('"') for key in texts.keys() & READING_KEYS}
    )
    if isinstance(found, Model):
        return found
    known = [*CHAIN_KEYS, *KEYS, *READING_KEYS]
    if method:
        known.extend(method.parameters())
    if others := texts.keys() - known:
        raise unknown("key", min(others), known)
    kinds = {key: parse_value(texts.pop(key).lower()) for key in texts.keys() & {"rates", "counts"}}
    # States stay as they were typed: 01 and 1.10 are names.
    start, good, bad = (texts.pop(role, None) for role in ("start", "good", "bad"))
    question = {key: parse_value(texts.pop(key).lower()) for key in texts.keys() & KEYS}
    return asked(to_chain(found, start, good, bad, **kinds), found, **question)


def _with_constants(model: Rules, property: str | None, texts: dict[str, str]) -> Rules:
    """As in PRISM, N=5,K=2 sets two constants, and a property may have constants of its own."""
    own = names_to_declare(model.text, model.origin, property) if property else set()
    for key in texts.keys() & {*own, *model.parameters()}:
        if "=" in texts[key]:
            texts[key], *others = texts[key].split(",")
            texts |= _settings([word.strip() for word in others], texts)
    kinds = {bool: "bool", int: "int"}
    lines = [
        f"const {kinds.get(type(parse_value(texts[key].lower())), 'double')} {key};"
        for key in sorted(own & texts.keys())
    ]
    return Rules("\n".join([model.text, *lines]), origin=model.origin) if lines else model


def _choose(options: argparse.Namespace) -> tuple[Model, Method | None]:
    texts = _settings(options.settings)
    method: Method | None = Approximation("1")  # it has no default, so it is in no catalogue
    if options.method != "approximation":
        method = method_named(options.method) if options.method is not None else None
    if _is_file(options.model):
        model = _from_file(options.model, texts, method)
    else:
        model = model_named(options.model)
    if isinstance(model, Rules):
        model = _with_constants(model, options.property, texts)
        model, method = rules.with_keys(model, options.property, texts, method)
    elif options.property is not None:
        raise RaresimError("--property needs rules, in a .sm, .pm or .prism file.")
    settings = {key: parse_value(text) for key, text in texts.items()}
    known = list(model.parameters())
    if method:
        known.extend(method.parameters())
    if others := settings.keys() - known:
        raise unknown("key", min(others), known)
    model = model.with_known(settings)
    if method:
        method = method.with_known(settings)
        method.require(model)
    return model, method


def _exact(options: argparse.Namespace) -> None:
    model, method = _choose(options)
    with clock("Solving", SIMULATE):
        bounds = model.bounds() if isinstance(model, Rules) else None
        figures: dict[str, Wide | int] = {}
        if bounds is None:
            figures["probability"] = model.exact()
        elif bounds.agree or bounds.assumed is not None:
            figures["probability"] = bounds.answer()
    notes, proof = list(model.notes), {}
    if bounds and bounds.truncated:
        proof = {"proved": bounds.proved}
        notes.append(bounds.note)
        if bounds.proved or options.json:
            figures |= {"low": bounds.low, "high": bounds.high}
    if method:
        variance = analysis.relative_variance(model, method, seed=options.seed or 0)
        figures |= {"relative_variance": variance, "sample_size": analysis.paths_needed(variance)}
    try:
        wanted = bounds or not model.question.about_time or model.states <= MOST_STATES_FOR_AN_EXTRA
        if wanted and (time := model.mean_time_to_failure()) is not None:
            figures["mean_time_to_failure"] = time
    except NoExactAnswer as error:
        notes.append(f"The mean time to failure is left out. {error}")
    loads = {"loads": model.loads} if isinstance(model, Jackson) else {}
    if options.json:
        texts = {key: Wide(value).scientific() for key, value in figures.items()}
        print(json.dumps({"probability": None, **texts, **proof, **loads, "warnings": notes}))
        return
    if "probability" not in figures:
        print(f"{'probability':<22}not known")
    for key, value in figures.items():
        caveat = " (not proved)" if key == "probability" and bounds and not bounds.proved else ""
        print(f"{key.replace('_', ' '):<22}{value}{caveat}")
    for key, values in loads.items():
        print(f"{key:<22}{', '.join(map(number, values))}")
    for note in notes:
        print(f"{'note':<22}{note}")


def _estimate(options: argparse.Namespace) -> None:
    model, method = _choose(options)
    assert method
    paths, precision = options.paths, options.precision
    if paths is None and precision is None:
        paths = DEFAULT_PATHS
    run = stream(
        model, method, paths=paths, precision=precision, seed=options.seed, threads=options.threads
    )
    with clock("Training") if method.trained else nullcontext():
        first = next(run)
    result, interrupted = _follow(first, run, paths)
    print(json.dumps(_as_json(result)) if options.json else repr(result))
    if interrupted:
        raise KeyboardInterrupt


def _follow(
    result: Estimate, run: Generator[Estimate, None, None], paths: int | None
) -> tuple[Estimate, bool]:
    """The last estimate, and whether Ctrl-C came first. A long run shows its progress."""
    with closing(run), progress_bar(total=paths, unit=" paths", unit_scale=True) as bar:
        try:
            for result in run:
                if result.seconds > 0.5:
                    bar.set_postfix_str(str(result).partition(" after")[0], refresh=False)
                bar.update(result.paths - bar.n)
        except KeyboardInterrupt:
            return result, True
    return result, False


def _as_json(result: Estimate) -> dict[str, Any]:
    def finite(value: float | None) -> float | str | None:
        return value if value is None or math.isfinite(value) else str(value)

    wide = "estimate", "low", "high"
    plain = ["relative_error", "paths", "hits", "steps", "seed", "seconds", "training_paths"]
    plain += ["effective_sample_size", "rat", "eff"]
    truth = result.exact_relative_variance
    return (
        {key: getattr(result, key).scientific() for key in wide}
        | {key: finite(getattr(result, key)) for key in plain}
        | {"exact_relative_variance": None if truth is None else truth.scientific()}
        | {"trust": result.trust, "warnings": result.warnings}
    )
