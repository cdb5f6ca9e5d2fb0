"""`raresim estimate`, and the model and the method that a command line names."""

import argparse
import json
import math
import os
from collections.abc import Collection, Container
from typing import Any

from raresim.auto import AUTO
from raresim.estimating import follow, stream
from raresim.formats import rules
from raresim.formats.assembly import asked, to_chain
from raresim.formats.files import property_text, read_path
from raresim.method import Method
from raresim.methods.approximation import Approximation
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.models.catalog import families, model_named, presets
from raresim.models.timed.asking import KEYS
from raresim.parameters import unknown
from raresim.results import Estimate
from raresim.rules.constants import names_to_declare
from raresim.rules.language import properties
from raresim.rules.language.properties import Entry, PropertyFile, read_properties, tree_of
from raresim.rules.model import Rules
from raresim.simulation import DEFAULT_PATHS
from raresim.support.errors import RaresimError
from raresim.support.toml import fraction, parse_value

READING_KEYS = "labels", "encoding", "decimal", "sheet", "layout"
CHAIN_KEYS = "start", "good", "bad", "rates", "counts"
NEEDS_RULES = "--property needs rules, in a .sm, .pm or .prism file. So does a file of properties."
FILE_HELP = """For a chain in a file, the keys start, good and bad take state names or labels, with
commas between them, and !label for the states without it. Where the file leaves it open, set
rates=true, counts=true, layout=edges or matrix, labels=FILE.lab, encoding=cp1251,
decimal=point or comma, or sheet=NAME. For any chain, within=T, after=T, at=T or long_run=true
asks about time instead. Rules in a .sm, .pm or .prism file take CONSTANT=value, and those keys,
--property or a .props, .pctl or .csl file. They also take level=EXPRESSION for splitting, and
v=EXPRESSION for approximation."""


class _Once(argparse.Action):
    """By default argparse keeps the last value, and drops the others without a word."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) is not None:
            raise RaresimError(f"{flag} is given twice. Run the command once for each.")
        setattr(options, self.dest, value)


def add_arguments(parser: Any, about_method: str = "also give this method's variance") -> None:
    """Those that `choose` reads."""
    parser.add_argument("model", metavar="MODEL", help="a family, a preset or a file")
    parser.add_argument(
        "settings", metavar="key=value", nargs="*", default=[], help="see 'raresim list'"
    )
    parser.add_argument("--method", metavar="M", action=_Once, help=about_method)
    parser.add_argument(
        "--property", metavar="P", action="append", help="for rules: 'P=? [ F<=100 x>=50 ]'"
    )
    parser.add_argument("--seed", metavar="S", type=parse_value, help="fixes the result")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = FILE_HELP


def add_commands(commands: Any) -> None:
    estimate = commands.add_parser("estimate", help="simulate a model")
    add_arguments(estimate, "default: auto, which chooses a method and aims for ±10%%")
    estimate.set_defaults(run=_estimate)
    length = estimate.add_mutually_exclusive_group()
    length.add_argument(
        "--paths",
        metavar="N",
        type=parse_value,
        help=f"stop after N (with --method, {DEFAULT_PATHS:,} by default)",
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
    question = {key: fraction(parse_value(texts.pop(key).lower())) for key in texts.keys() & KEYS}
    return asked(to_chain(found, start, good, bad, **kinds), found, **question)


def _is_property_file(word: str) -> bool:
    return word.lower().endswith(properties.SUFFIXES) or ("=" not in word and os.path.isfile(word))


def properties_of(options: argparse.Namespace) -> tuple[PropertyFile | None, list[Entry]]:
    """Those of a file and then of --property, unless that picks some by their names or numbers."""
    paths = list(filter(_is_property_file, options.settings))
    if paths[1:]:
        raise RaresimError(f"Give one file of properties, not {' and '.join(paths)}.")
    file = read_properties(property_text(paths[0]), paths[0]) if paths else None
    entries, picked = list[Entry](), False
    for text in options.property or ():
        if file and (entry := file.find(text)):
            entries.append(entry)
            picked = True
            continue
        try:
            own = read_properties(text)
            entries += [Entry(entry.name, own.alone(entry)) for entry in own.entries]
        except RaresimError:  # it is reported in its turn
            entries.append(Entry(None, text))
    return file, [*file.entries, *entries] if file and not picked else entries


def _keys_of(options: argparse.Namespace) -> dict[str, str]:
    return _settings([word for word in options.settings if not _is_property_file(word)])


def rules_of(options: argparse.Namespace) -> Rules:
    texts = _keys_of(options)
    reading = {key: texts[key].strip('"') for key in texts.keys() & READING_KEYS}
    found = read_path(options.model, **reading) if _is_file(options.model) else None
    if not isinstance(found, Rules):
        raise RaresimError(NEEDS_RULES)
    return found


def _with_constants(
    model: Rules, property: str | None, texts: dict[str, str], spare: Collection[str]
) -> Rules:
    """As in PRISM, N=5,K=2 sets two constants, and a property may have constants of its own."""
    own = names_to_declare(model.text, model.origin, property) if property else set()
    needed = {*own, *tree_of(model.text, model.origin, property).constants}
    for key in texts.keys() & {*needed, *spare}:
        if "=" in texts[key]:
            texts[key], *others = texts[key].split(",")
            texts |= _settings([word.strip() for word in others], texts)
    for key in texts.keys() & {*spare} - needed:
        del texts[key]
    kinds = {bool: "bool", int: "int"}
    lines = [
        f"const {kinds.get(type(parse_value(texts[key].lower())), 'double')} {key};"
        for key in sorted(own & texts.keys())
    ]
    return Rules("\n".join([model.text, *lines]), origin=model.origin) if lines else model


def _choose(options: argparse.Namespace) -> tuple[Model, Method | None]:
    """For a command that takes one question."""
    file, entries = properties_of(options)
    if len(entries) > 1:
        raise RaresimError(
            f"There are {len(entries)} properties, and only 'raresim exact' takes several. Give "
            "one --property, which may be the name or the number of one in the file."
        )
    if not entries:
        return choose(options, None)
    if not file:
        return choose(options, entries[0].text)
    return choose(options, file.alone(entries[0]), spare={name for name, _ in file.declarations})


def choose(
    options: argparse.Namespace,
    property: str | None,
    model: Model | None = None,
    spare: Collection[str] = (),
) -> tuple[Model, Method | None]:
    """`model` is the one named, if it has been read. Other properties use the `spare` constants."""
    texts = _keys_of(options)
    method: Method | None = Approximation("1")  # it has no default, so it is in no catalogue
    if options.method != "approximation":
        method = method_named(options.method) if options.method not in (None, AUTO) else None
    if model:
        texts = {key: text for key, text in texts.items() if key not in READING_KEYS}
    elif _is_file(options.model):
        model = _from_file(options.model, texts, method)
    else:
        model = model_named(options.model)
    if isinstance(model, Rules):
        model = _with_constants(model, property, texts, spare)
        model, method = rules.with_keys(model, property, texts, method)
    elif property is not None:
        raise RaresimError(NEEDS_RULES)
    settings = {key: fraction(parse_value(text)) for key, text in texts.items()}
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


def _estimate(options: argparse.Namespace) -> None:
    model, method = _choose(options)
    paths, precision = options.paths, options.precision
    if method and paths is None and precision is None:
        paths = DEFAULT_PATHS
    limits = {"paths": paths, "precision": precision, "threads": options.threads}
    run = stream(model, method or AUTO, seed=options.seed, **limits)
    result, interrupted = follow(
        run, paths, "Training" if method and method.trained else "Starting"
    )
    print(json.dumps(_as_json(result)) if options.json else repr(result))
    if interrupted:
        raise KeyboardInterrupt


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
        | {"method": result.method, "reason": result.reason}
        | {"trust": result.trust, "warnings": result.warnings}
    )
