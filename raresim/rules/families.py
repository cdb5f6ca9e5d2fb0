"""Networks and reliable systems, written as rules.

A family that is too large to list has fast loops for a few methods and questions. As rules it is
slower, but takes every method that needs no list, and every question. A state is the same tuple.
"""

from functools import lru_cache

from raresim.models.jackson import OUTSIDE, Jackson
from raresim.models.reliability import Reliability
from raresim.rules.model import Rules


@lru_cache(maxsize=8)
def _rules(text: str, origin: str, **question: float) -> Rules:
    """Kept, because rules remember what they have found out about their states."""
    return Rules(text, origin=origin, **question)  # type: ignore[arg-type]


def as_rules(model: Jackson | Reliability) -> Rules:
    """The same chain and the same question."""
    sizes, commands, bad = _network(model) if isinstance(model, Jackson) else _system(model)
    lines = [
        "ctmc",
        f"formula total = {'+'.join(f'x{i}' for i in range(len(sizes)))};",
        "module system",
        *(f"  x{i} : [0..{size}];" for i, size in enumerate(sizes)),
        *(f"  [] {command};" for command in commands),
        "endmodule",
        f'label "bad" = {bad};',
        'label "good" = total=0;',
    ]
    return _rules("\n".join(lines), model.title, **model.question)


def _network(model: Jackson) -> tuple[list[int], list[str], str]:
    """In the long run, a job that comes to a full network or queue is lost."""
    n, commands = model.n, []
    for i, j, rate in zip(*model.jumps, strict=True):
        guard, updates = "true", []
        if i != OUTSIDE:
            guard = f"x{i}>0"
            updates.append(f"(x{i}'=x{i}-1)")
        elif model.overflow == "total":
            guard = f"total<{n}"
        if j != OUTSIDE:
            may_be_full = model.overflow == "any" and model.question.past_bad
            updates.append(f"(x{j}'=min(x{j}+1,{n}))" if may_be_full else f"(x{j}'=x{j}+1)")
        commands.append(f"{guard} -> {float(rate)!r} : {'&'.join(updates)}")
    counts = ["total"] if model.overflow == "total" else [f"x{i}" for i in range(model.queues)]
    return [n] * model.queues, commands, " | ".join(f"{count}>={n}" for count in counts)


def _system(model: Reliability) -> tuple[list[int], list[str], str]:
    _, _, failure_rates, repair_rates, *_ = model.as_arrays
    commands = []
    for i, n in enumerate(model.components):
        repairers = {"ample": f"x{i}", "shared": f"x{i}/total"}.get(model.repair, "1")
        first = [f"x{j}=0" for j in range(i)] if model.repair == "priority" else []
        guard = " & ".join([f"x{i}>0", *first])
        commands += [
            f"x{i}<{n} -> ({n}-x{i})*{float(failure_rates[i])!r} : (x{i}'=x{i}+1)",
            f"{guard} -> {float(repair_rates[i])!r}*{repairers} : (x{i}'=x{i}-1)",
        ]
    joint = " | " if model.down_when == "any" else " & "
    bad = joint.join(f"x{i}>={limit}" for i, limit in enumerate(model.limits))
    return list(model.components), commands, bad
