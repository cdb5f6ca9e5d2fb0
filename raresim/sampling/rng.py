"""Random streams: xoshiro256++ (Blackman and Vigna), keyed by the seed and the block number."""

import secrets

import numpy as np

from raresim.parameters import checked
from raresim.support.arrays import Words, inlined, kernel

U = np.uint64
Seed = int | np.random.Generator | None
# What a stream is for. Training never shares random numbers with the final estimate.
SAMPLING, TRAINING, DISPLAY = range(3)


def resolve_seed(seed: Seed) -> int:
    """The given seed, checked, or a fresh one that is short enough to write down."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    if seed is None:
        return secrets.randbelow(10**9)
    return int(checked("seed", seed, int, least=0))


def stream_key(seed: int, *place: int) -> Words:
    """The four words that start the stream at `place`: its purpose, then any counters."""
    return np.asarray(np.random.SeedSequence(seed, spawn_key=place).generate_state(4, U), U)


@inlined
def _rotated(x: np.uint64, bits: int) -> np.uint64:
    return (x << U(bits)) | (x >> U(64 - bits))


@inlined
def _advance(
    a: np.uint64, b: np.uint64, c: np.uint64, d: np.uint64
) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]:
    word = _rotated(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return word, a ^ d, b ^ c, c ^ (b << U(17)), _rotated(d, 45)


@inlined
def next_word(state: Words) -> np.uint64:
    """64 random bits. `state` is a key, which this changes."""
    word, state[0], state[1], state[2], state[3] = _advance(state[0], state[1], state[2], state[3])
    return word


@inlined
def next_uniform(state: Words) -> float:
    """A uniform number strictly between 0 and 1."""
    return (float(next_word(state) >> U(12)) + 0.5) * 2.0**-52


LANES = 256


@kernel
def lane_states(key: Words, lanes: int) -> Words:
    """Generator states for the first `lanes` lanes, as four rows of LANES words."""
    state, states = key.copy(), np.empty(4 * LANES, U)
    for lane in range(lanes):
        for row in range(4):
            # The output is scrambled once more (SplitMix64's finaliser) before it becomes a state.
            z = next_word(state)
            z = (z ^ (z >> U(30))) * U(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
            states[row * LANES + lane] = z ^ (z >> U(31))
    return states


@inlined
def lane_word(states: Words, lane: int) -> np.uint64:
    """The next word of one lane. The compiler vectorises a loop over the lanes."""
    a, b, c, d = U(lane), U(lane + LANES), U(lane + 2 * LANES), U(lane + 3 * LANES)
    word, states[a], states[b], states[c], states[d] = _advance(
        states[a], states[b], states[c], states[d]
    )
    return word
