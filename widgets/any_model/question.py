"""What is asked of a visitor's model: the controls for it, its words, and the methods to offer."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import raresim as rs
from raresim.chain import Chain
from raresim.method import Method
from raresim.methods.catalog import method_named, methods_for
from raresim.model import Model
from raresim.models.timed.asking import KEYS, Askable
from raresim.models.traits import MISSION
from raresim.question import Kind, Question
from raresim.rules.language.properties import read_properties
from raresim.support.text import count
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.markup import literal
from raresim_widgets.kit.wording import WALKERS, question_of
from raresim_widgets.plots.names import AUTO, spelled_out

FIRST = "bad-first"
QUESTIONS = {
    FIRST: "bad before good",
    "within": "bad within a time",
    "after": "still not bad after a time",
    "at": "bad at a given time",
    "long_run": "share of time in bad states",
}
WITH_A_LIST = "learned", "zero-variance", "ce", "ce-patch", "zva-v0", "zva-v1", "zva-v2"
USUAL_TIME = 10  # where the control starts, if the model has no deadline of its own
TEXTBOOK: dict[type, str] = {rs.MM1: "balance", rs.Repair: "balance-no-return"}
_PROPERTY = re.compile(
    r"[PS]\s*=\s*\?\s*\[\s*(?:(?:(?P<hold>.+)\sU|F|G)"
    r"(?:\s*<=?\s*[\w.]+|\s*<=?\s*\([^()]*\)|\[[^\]]*\])?\s+)?(?P<goal>[\w\"(!].*?)\s*\]"
)


class Problem(NamedTuple):
    """A model with its question, as the controls describe it."""

    model: Model
    words: str
    code: tuple[str, str]  # the lines that must come first, and an expression for the model
    fault: str = ""  # why it cannot be answered; the controls then stay as the visitor left them
    method: str = AUTO  # the one to start with


def ask_time(form: Form, own: Question, scope: str, steps: bool = False) -> Question:
    """The question that the controls ask, starting from the model's `own`."""
    given = {key: form.take(key) for key in KEYS}
    if asked := [key for key, x in given.items() if str(x).lower() not in ("none", "", "false")]:
        if len(asked) > 1:
            reason = f"{' and '.join(asked)} are different questions."
            form.refuse("question", reason, "One is shown.")
        form.give("question", asked[0])
        if asked[0] != "long_run":
            form.give(asked[0], given[asked[0]])
    scope, usual = f"{scope}/{own}", own.kind.value or FIRST
    key = form.choice("question", "ask for", QUESTIONS, usual, scope=scope)
    if (
        key != FIRST or not own.about_time
    ):  # a link needs it only to overrule the model's own question
        del form.values["question"]
    if key == "long_run":
        form.values[key] = True
        return Question(Kind.LONG_RUN)
    if key == FIRST:
        return Question()
    time = own.time if own.has_deadline else USUAL_TIME
    steps = steps and float(time).is_integer()  # any other is for the model to refuse
    kind, meaning, ends = (int, "steps", (1, 100)) if steps else (float, "time", (0.1, 1e5))
    limits: dict[str, Any] = {"least": 0, "most": 1e300, "slider": ends, "log": not steps}
    time = form.number(key, kind(time), "T", meaning, kind, scope=scope, **limits)
    return Question(Kind(key), time)


def is_classic(model: Model) -> bool:
    """Whether it is the queue or the repair system with its usual question, as in the books."""
    return type(model) in TEXTBOOK and not model.question.about_time


def ask_method(form: Form, problem: Problem) -> Method | None:
    """None stands for `auto`. No states are listed here, so a method may turn out not to fit."""
    model, usual = problem.model, problem.method
    if isinstance(model, rs.Rules):
        names = ["splitting", "ce"]
        key = "finite", model.text, model.constants
        if not problem.fault and form.read(key, lambda: model.program().is_finite):
            names += ["learned", "zero-variance"]
    elif model.question.has_deadline:
        names = ["splitting", *WITH_A_LIST, *(["forcing"] if model.offers(MISSION) else [])]
    else:
        names = [method.name for method in methods_for(model) if method.name not in WALKERS]
        usual = TEXTBOOK[type(model)] if is_classic(model) else AUTO
    titles = {name: spelled_out(name) for name in (AUTO, *names)}
    name = form.choice("method", "method", titles, usual, scope=f"{model.name}/{usual}")
    if name == AUTO:
        return None
    hidden = ["theta" if model.discrete else "up"] if name == "tilt" else []
    method = method_named(name)
    return form.fields(
        method, show=() if method.trained or name == "splitting" else None, hide=hidden
    )


def ask_walkers(form: Form, problem: Problem) -> str:
    """The name of the method that runs plain Monte Carlo."""
    if not is_classic(problem.model):
        return "crude"
    return form.choice("walkers", "run Monte Carlo", WALKERS, more=True)


def quoted(text: object) -> str:
    """A visitor's words, short enough for a heading."""
    words = " ".join(str(text).replace('"', "").split())
    return f"“{literal(words if len(words) <= 40 else words[:39] + '…')}”"


def _asking(
    question: Question,
    bad: str,
    good: str,
    rates: bool,
    stay: str = "stay clear of",
    who: str = "it",
) -> str:
    time, place = question.time, "at" if re.match(r"\d|all |a length", bad) else "in"
    span = f"**time {time:,.10g}**" if rates else f"**step {time:,.10g}**"
    if question.long_run:
        return f"In the long run, what share of its time does {who} spend {place} **{bad}**?"
    if question.kind is Kind.AFTER:
        return f"How likely is {who} to {stay} **{bad}** until {span}?"
    if question.kind is Kind.AT:
        return f"How likely is {who} to be {place} **{bad}** at {span}?"
    when = f" by {span}" if question.about_time else ""
    if good:
        when += f" before {good}"
    return f"How likely is {who} to reach **{bad}**{when or ', ever'}?"


def _named(model: Model) -> tuple[str, str] | None:
    """What a family's system is called, and its bad states."""
    if isinstance(model, rs.MM1):
        return "a [[queue]]", f"a length of {model.n:,}"
    if isinstance(model, rs.Repair):
        return "a [[repair system]]", f"all {model.n:,} down"
    if isinstance(model, rs.Jackson):
        where = "" if model.overflow == "total" else " in one queue"
        return "a [[network]]", count(model.n, "job") + where
    if isinstance(model, rs.Reliability):
        return f"a system of {count(sum(model.components), 'component')}", "a down state"
    return None


def chain_words(model: Model, roles: Mapping[str, str]) -> str:
    """The question about a chain, by the names that the visitor gave to its states."""
    if isinstance(model, rs.PureBirth):
        what, side = (
            "cost" if model.rewards else "take",
            "more" if model.event == "after" else "less",
        )
        passing = f"How likely is a pass through {count(len(model.rates), 'state')} to {what}"
        return f"{passing} **{side} than {model.tau:,.10g}**?"
    if model.question.about_time and (named := _named(model)):
        return _asking(model.question, named[1], "", True, who=named[0])
    if not (model.question.about_time or isinstance(model, Chain)):
        return question_of(model)
    chain = model.system if isinstance(model, Askable) else model.chain
    start = quoted(chain.label(chain.start))
    lead = f"A [[chain]] starts in {start}."
    if chain.cost is not None:
        return f"{lead} What is the expected total **cost** of a [[path]]?"
    bad = quoted(roles["bad"]) if roles.get("bad") else "a [[bad state]]"
    good = quoted(roles["good"]) if roles.get("good") else "a [[good state]]"
    if chain.chosen_good[chain.start] and chain.chosen_good.sum() == 1:
        good = "it is back"
    ends = not model.question.about_time and chain.chosen_good.any()
    return f"{lead} {_asking(model.question, bad, good if ends else '', chain.rates)}"


def rules_words(model: rs.Rules) -> str:
    asked, question, program = model.asked, model.question, model.program()
    lead = f"Rules move a system of {count(len(program.variables), 'variable')}."
    bad, good = quoted(asked.bad or "bad"), quoted(asked.good) if asked.good else ""
    if asked.property is None:
        if asked.good is None and "good" in model.labels:
            good = quoted("good")
        return (
            f"{lead} {_asking(question, bad, '' if question.about_time else good, program.rates)}"
        )
    text = read_properties(asked.property).entries[0].text
    parts = _PROPERTY.fullmatch(text) if len(text) < 200 and not model.needs_list else None
    if not parts or (not question.long_run and re.match(r"[FGX]\b|.*\bU\b", parts["goal"])):
        return f"{lead} What is the value of **{quoted(text)}**?"
    hold = None if parts["hold"] == "true" else parts["hold"]
    bad, good = quoted(parts["goal"]), f"{quoted(hold)} fails" if hold else ""
    return f"{lead} {_asking(question, bad, good, program.rates, stay='keep to')}"
