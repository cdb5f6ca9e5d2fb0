"""Rules: crude events against rebop, and building and solving against Storm."""

import importlib.util
import tempfile
from pathlib import Path

import raresim as rs
from benchmarks import programs
from benchmarks.timing import fastest, report, report_ratio
from raresim.models.timed.answer import answer
from raresim.question import Kind, Question
from raresim.rules.simulating.choice import unlisted_sampler
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag

LONG_PATH = 1e6
AT_TWENTY = 'P=? [ F[20,20] "poor" ]'


def _rebop(counting: bool) -> float:
    """One long path. The same seed, with one more product in each reaction, counts its events."""
    import rebop

    cycle = rebop.Gillespie()
    for rate, used, made in programs.FUTILE:
        cycle.add_reaction(rate, used.split(), made.split() + ["events"] * counting)
    path = cycle.run(programs.FUTILE_START, tmax=LONG_PATH, nb_steps=1, rng=1)
    return float(path["events"][-1]) if counting else 0.0


def crude() -> None:
    text = programs.reactions(programs.FUTILE_START, programs.FUTILE, most=200)
    sampler = unlisted_sampler(rs.Rules(text, "P=? [ F<=100 P=25 ]"), rs.Crude(), 0)

    def ours() -> float:
        return sampler.block(stream_key(1), 10_000, new_flag()).steps

    ours()
    what = "Crude futile cycle, unlisted, on one thread"
    if not importlib.util.find_spec("rebop"):
        return report(f"{what} (no rebop)", f"{fastest(ours)[0] * 1e9:.0f} ns")
    events = _rebop(counting=True)
    theirs, mine = fastest(lambda: _rebop(counting=False) + events, ours)
    report_ratio(f"{what}: rebop", theirs, mine, 1)


def solving(size: int = 128) -> None:
    text, answers = programs.cluster(size), {}

    def truncated() -> float:
        answers["truncated"] = float(rs.exact(rs.Rules(text, AT_TWENTY)))
        return 1

    def listed() -> float:
        chain = rs.Rules(text, 'S=? [ "poor" ]').listed.system  # type: ignore[attr-defined]
        answers["listed"] = float(answer(chain, Question(Kind.AT, 20)))
        return 1

    def storm() -> float:
        import stormpy

        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "cluster.sm")).write_text(text)
            program = stormpy.parse_prism_program(path, prism_compatibility=True)
        goal = stormpy.parse_properties(AT_TWENTY, program)
        built = stormpy.build_model(program, goal)
        answers["storm"] = stormpy.model_checking(built, goal[0]).get_value(built.initial_states[0])
        return 1

    truncated()  # compile
    peers = [storm] if importlib.util.find_spec("stormpy") else []
    times = fastest(truncated, listed, *peers, rounds=1)
    if max(answers.values()) > min(answers.values()) * (1 + 1e-3):
        raise RuntimeError(f"The answers differ: {answers}")
    for way, seconds in zip(("as exact does it", "with every state listed"), times, strict=False):
        if peers:
            report_ratio(f"Cluster of {size}, {way}: Storm", times[2], seconds, 1, "s")
        else:
            report(f"Cluster of {size}, {way} (no Storm)", f"{seconds:.2f} s")


def main() -> None:
    crude()
    solving()
