"""The exact answer to any question on a listed chain, and which questions a chain can take."""

from raresim.chain import Chain
from raresim.parameters import checked
from raresim.question import Question
from raresim.solver.long_run import share_of_time
from raresim.solver.system import Budget
from raresim.solver.transient.curve import MAX_WORK, chances
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide


def answer(chain: Chain, question: Question, effort: float | None = None) -> Wide:
    """It raises `NoExactAnswer` past `effort` multiplications, or past the solver's own limit."""
    if question.has_deadline:
        return chances(chain, question.kind, [question.time], effort or MAX_WORK)[0]
    if question.long_run:
        return share_of_time(chain, Budget(effort) if effort else Budget())
    if effort and chain.certain is None:
        chain.solve(effort)
    return chain.exact()


def check_question(chain: Chain, question: Question) -> None:
    """Refuse a question about time that needs more than the chain tells."""
    if not question.about_time:
        return
    if chain.cost is not None:
        raise RaresimError("A chain with costs cannot be asked about time. Leave out the costs.")
    if "good" in chain.left_out:
        raise RaresimError(
            "Time runs on through good states, but this chain lacks the moves out of them. Give "
            "within, after, at or long_run to explore itself."
        )
    if question.past_bad and "bad" in chain.left_out:
        raise RaresimError(
            "Time runs on through bad states here, but this chain lacks the moves out of them. "
            "List those moves, with a self-loop for a state that is never left, or give "
            f"{question.kind} to the model or to explore itself."
        )
    if question.has_deadline:
        check_time(chain, question.kind, question.time)


def check_time(chain: Chain, key: str, time: float) -> float:
    time = float(checked(key, time, least=0))
    if not (chain.rates or time.is_integer()):
        loops = chain.stay is not None and chain.stay[chain.exit_rate > 0].any()
        advice = "" if loops else " If its numbers are rates, set rates=true."
        raise RaresimError(
            f"This chain moves in steps, so {key} must be a whole number, not {time!r}.{advice}"
        )
    return time
