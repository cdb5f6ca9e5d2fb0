"""What a number of paths would cost on this machine."""

from functools import cache

from raresim.methods.balance import Balance
from raresim.methods.crude import Crude
from raresim.models.catalog import families
from raresim.sampling.blocks import timed_block
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag

STEPS = 2_000_000  # in a timed block: enough that its last, half-empty rounds count for little


@cache
def seconds_per_step(family: str, weighted: bool) -> float:
    """The measured time of one step in the default model of `family`, on one core."""
    sampler = (Balance() if weighted else Crude()).sampler(families()[family](), seed=0)
    paths = 1000 * STEPS // sampler.block(stream_key(0), 1000, new_flag()).steps
    runs = (timed_block(sampler, stream_key(0, run), paths, new_flag()) for run in range(5))
    return min((ended - began) / tally.steps for tally, began, ended in runs)
