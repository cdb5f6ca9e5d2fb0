"""How a model, a chain and a measure look at the end of a notebook's cell.

The engine holds no words, so `attach` gives them to its classes. Showing a model never lists its
states, and showing a chain words only the rows that are seen.
"""

import inspect
from typing import Any

import numpy as np

from raresim import printing
from raresim.chain import Chain
from raresim.measure import Measure
from raresim.model import Model
from raresim.models.timed.asking import TimedChain
from raresim.rules.model import Rules
from raresim.support.arrays import Bools
from raresim.support.tables import GAP, Table, Tabulated, both_ends, short
from raresim.support.text import count, number
from raresim.support.wide import Wide

MOST_NAMED = 5  # good or bad states
MOST_COUNTED = 10**18  # states; a larger count has too many digits to be worth writing out


def model_table(model: Model) -> Table:
    """A chain shows its transitions, and any other model its parameters."""
    if isinstance(model, Chain):
        return chain_table(model)
    if isinstance(model, TimedChain):
        return chain_table(model.of, _asked(model.question))
    declared, settings = model.parameters(), list(model.settings().items())
    if isinstance(model, Rules):
        settings += [(key, "not set") for key in model.missing]

    def row(i: int) -> list[str]:
        key, value = settings[i]
        return [short(key), short(value), declared[key].meaning]

    header, rows = ["parameter", "value", "meaning"], both_ends(len(settings), row)
    if isinstance(model, Rules):
        notes = [_asked(model.asked._asdict())]
        if model.labels:
            notes.append(f"Labels: {short(', '.join(model.labels))}.")
        return Table(model.title, ["constant", "value"], [cells[:2] for cells in rows], notes)
    if model.question.about_time:
        return Table(_title(model), header, rows, [_asked(model.question)])
    question = inspect.cleandoc(type(model).__doc__ or "").partition("\n")[0]
    return Table(_title(model), header, rows, [question])


def _title(model: Model) -> str:
    title = model.title or model.name
    try:
        states = model.states if model.discrete else None
    except NotImplementedError:
        states = None
    if states is None or states > MOST_COUNTED:
        return title
    return f"{title}, with {count(states, 'state')}"


def _asked(keys: Any) -> str:
    given = [f"{key} = {short(x)}" for key, x in keys.items() if x is not None and x is not False]
    return f"Asked: {'; '.join(given)}." if given else "No question is asked yet: see `asking`."


def _some(chain: Chain, chosen: Bools) -> str:
    states = np.flatnonzero(chosen)
    names = ", ".join(short(chain.label(x)) for x in states[:MOST_NAMED]) or "none"
    return names if len(states) <= MOST_NAMED else f"{names}, {GAP} ({len(states):,} in all)"


def _ends(chain: Chain, i: int) -> list[str]:
    return [short(chain.label(chain.source[i])), short(chain.label(chain.target[i]))]


def chain_table(chain: Chain, asked: str = "") -> Table:
    def row(i: int) -> list[str]:
        cells = [*_ends(chain, i), f"{chain.p[i] * chain.exit_rate[chain.source[i]]:.6g}"]
        return cells if chain.cost is None else [*cells, f"{chain.cost[i]:.6g}"]

    title = f"A chain with {count(chain.states, 'state')} and {count(len(chain.p), 'transition')}"
    header = ["from", "to", "rate" if chain.rates else "probability"]
    if chain.cost is not None:
        header.append("cost")
    start, good = short(chain.label(chain.start)), _some(chain, chain.chosen_good)
    notes = [f"Start: {start}. Good: {good}. Bad: {_some(chain, chain.bad)}."]
    if chain.stay is not None and np.any(chain.stay):
        notes.append("Steps from a state to itself are not listed.")
    notes += [asked, *chain.remarks] if asked else chain.notes
    return Table(title, header, both_ends(len(chain.p), row), notes)


def measure_table(measure: Measure) -> Table:
    chain = measure.chain
    steps = np.flatnonzero(chain.moving[chain.source])

    def row(k: int) -> list[str]:
        p, q = chain.p[steps[k]], measure.q[steps[k]]
        ratio = number(Wide(p) / q, 4) if q else "never taken"
        return [*_ends(chain, steps[k]), number(p, 4), number(q, 4), ratio]

    title = f"A change of measure on {count(len(steps), 'transition')}"
    notes = ["Paths are drawn with q in place of p. Each step multiplies the weight by p/q."]
    header = "from", "to", "p", "q", "p/q"
    return Table(title, header, both_ends(len(steps), row), [*notes, *measure.training.notes])


def _as_text(model: Model, include: Any = None, exclude: Any = None) -> dict[str, str]:
    """IPython's hook. `repr` stays one line, which for a family is the code that makes it."""
    return {"text/plain": model_table(model).text()}


def attach() -> None:
    printing.attach()
    members = [
        (Model, "_repr_html_", lambda model: model_table(model).html()),
        (Model, "_repr_mimebundle_", _as_text),
        (Measure, "_table", measure_table),
        (Measure, "__repr__", Tabulated.__repr__),
        (Measure, "_repr_html_", Tabulated._repr_html_),
    ]
    for kind, key, member in members:
        setattr(kind, key, member)
