from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from raresim.sampling.alias import TICKS, alias_table, draw
from raresim.sampling.rng import LANES, lane_states, lane_word, next_word, stream_key

weights = st.just(0.0) | st.floats(0.01, 1) | st.floats(-30, 0).map(lambda x: 10**x)


def ticks_by_bisection(table, degree):
    """How many of the 2**62 inputs select each transition, from `draw` alone."""
    ticks, position = [0] * degree, 0
    for slot in range(1, degree + 1):
        end = -(-(slot << 32) // degree) << 30
        while position < end:
            chosen, low, high = draw(table, 0, np.uint64(position << 2)), position, end
            while high - low > 1:
                middle = (low + high) // 2
                same = draw(table, 0, np.uint64(middle << 2)) == chosen
                low, high = (middle, high) if same else (low, middle)
            ticks[chosen] += high - position
            position = high
    return ticks


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(weights, min_size=1, max_size=9).filter(any))
def test_each_transition_is_drawn_with_exactly_its_recorded_probability(row):
    q = np.array(row) / sum(row) * 0.99999  # a row that falls short must not be overrun
    table = alias_table(np.array([0, len(q)]), q)
    ticks = ticks_by_bisection(table, len(q))
    assert [float(Fraction(n, TICKS)) for n in ticks] == table.realised.tolist()
    assert ((table.realised > 0) == (q > 0)).all()
    np.testing.assert_allclose(table.realised, q / q.sum(), rtol=1e-14, atol=1 / TICKS)


def test_the_generator_is_xoshiro256_plus_plus():
    state = np.array([1, 2, 3, 4], np.uint64)
    assert [next_word(state) for _ in range(4)] == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
    ]


def test_each_lane_runs_that_generator_on_a_state_of_its_own():
    states = lane_states(stream_key(1), LANES)
    alone = states.reshape(4, LANES).T.copy()
    for _ in range(3):
        words = [lane_word(states, lane) for lane in range(LANES)]
        assert words == [next_word(state) for state in alone]
        assert len(set(words)) == LANES
