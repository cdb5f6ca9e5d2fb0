"""How far each state is from the rare event."""

from raresim.chain import Chain
from raresim.support.arrays import Ints
from raresim.support.graph import distances


def distance_to_bad(chain: Chain) -> Ints:
    """The fewest jumps from each state to a bad one; -1 for good states, except a good start."""
    usable = chain.moving[chain.source] & ~chain.good[chain.target]
    return distances(chain.target, chain.source, usable, chain.bad)
