"""`raresim exact`: the answer to one question, or to each of several properties."""

import argparse
import json
from contextlib import suppress
from typing import Any

from raresim import analysis
from raresim.commands import BAD_INPUT, compute
from raresim.method import Method
from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.rules.constants import names_to_declare
from raresim.rules.model import Rules
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.terminal import clock
from raresim.support.text import number
from raresim.support.wide import Wide

MOST_STATES_FOR_AN_EXTRA = 10_000  # beside a question about time, the mean time is an extra
SIMULATE = (
    "This chain is too large to list, and an exact answer may take minutes or not come at all. "
    "For a quick one, use 'raresim estimate'."
)
Report = dict[str, Any]  # the keys of the JSON, with numbers still as numbers


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("exact", help="compute a probability, and a method's variance")
    compute.add_arguments(parser)
    parser.set_defaults(run=_exact)


def _exact(options: argparse.Namespace) -> int:
    file, entries = compute.properties_of(options)
    if not file and len(entries) < 2:
        report = _report(*compute.choose(options, entries[0].text if entries else None), options)
        print(json.dumps(_as_json(report)) if options.json else _as_text(report))
        return 0
    rules, results = compute.rules_of(options), list[Report]()
    texts = [file.alone(entry) if file else entry.text for entry in entries]
    spare = {name for name, _ in file.declarations} if file else set()
    for text in texts:
        with suppress(RaresimError):  # it is reported in its turn
            spare |= names_to_declare(rules.text, rules.origin, text)
    for entry, text in zip(entries, texts, strict=True):
        try:
            report = _report(*compute.choose(options, text, rules, spare), options)
            if report["value"] is None and report.get("holds") is None:
                report["error"] = report["warnings"].pop()
        except RaresimError as error:
            report = {"error": str(error)}
        if not options.json:
            title = entry.text if entry.name is None else f'"{entry.name}": {entry.text}'
            print(*([""] if results else []), title, _as_text(report), sep="\n", flush=True)
        results.append({"property": entry.text, "name": entry.name} | _as_json(report))
    if options.json:
        print(json.dumps({"results": results}))
    return BAD_INPUT if any("error" in result for result in results) else 0


def _report(model: Model, method: Method | None, options: argparse.Namespace) -> Report:
    with clock("Solving", SIMULATE):
        if isinstance(model, Rules):
            report = _calculated(model) if model.calculation else _solved(model)
        else:
            report = {"probability": model.exact(), "warnings": []}
    notes = [*model.notes, *report.pop("warnings")]
    if named := method or options.method:  # `auto` is only a name
        variance = analysis.relative_variance(model, named, seed=options.seed or 0)
        report |= {"relative_variance": variance, "sample_size": analysis.paths_needed(variance)}
    try:
        wanted = isinstance(model, Rules) or not model.question.about_time
        wanted = wanted or model.states <= MOST_STATES_FOR_AN_EXTRA
        if wanted and (time := model.mean_time_to_failure()) is not None:
            report["mean_time_to_failure"] = time
    except NoExactAnswer as error:
        notes.append(f"The mean time to failure is left out. {error}")
    if isinstance(model, Jackson):
        report["loads"] = model.loads
    return report | {"warnings": notes}


def _solved(model: Rules) -> Report:
    bounds = model.bounds()
    value = bounds.answer() if bounds.agree or bounds.assumed is not None else None
    report: Report = {} if model.is_reward else {"probability": value}
    if model.asked.property is not None:
        report["value"] = value
    if not bounds.truncated:
        return report | {"warnings": []}
    ends = {"low": bounds.low, "high": bounds.high}
    return report | ends | {"proved": bounds.proved, "warnings": [bounds.note]}


def _calculated(model: Rules) -> Report:
    value, is_test, holds, doubt, parts = model.outcome
    report: Report = {"value": value}
    if is_test:
        report["holds"] = holds
    if value is None and holds is not None:
        report["value"] = json.dumps(holds)
    if cut := [part for part in parts if part.truncated]:
        report["proved"] = all(part.proved for part in cut)
    notes = [*(part.note for part in cut), doubt]
    return report | {"warnings": [note for note in dict.fromkeys(notes) if note]}


def _as_json(report: Report) -> Report:
    """Numbers are text, since they may be beyond the range of a double."""
    numbers = (key for key, value in report.items() if type(value) in (Wide, int, float))
    return report | {key: Wide(report[key]).scientific() for key in numbers}


def _as_text(report: Report) -> str:
    shown, proved = dict(report), report.get("proved", True)
    hidden = ["proved", "warnings", *(() if proved else ("low", "high"))]
    if "probability" in shown or isinstance(shown.get("value"), str):
        hidden.append("value")
    if "holds" in shown:
        shown["holds"] = {True: "true", False: "false", None: "too close to call"}[shown["holds"]]
    if "loads" in shown:
        shown["loads"] = ", ".join(map(number, shown["loads"]))
    lines = []
    for key, value in shown.items():
        if value is None:
            value = "not known"
        elif not proved and key in ("probability", "value", "holds"):
            value = f"{value} (not proved)"
        if key not in hidden:
            lines.append((key.replace("_", " "), value))
    lines += [("note", note) for note in report.get("warnings", ())]
    return "\n".join(f"{key:<22}{value}" for key, value in lines)
