import numpy as np
import pytest

import raresim as rs
from raresim.pictures.traces import chain_walk, ordinary_traces, rare_trace

FLIP = rs.Chain([0, 1], [1, 0], [0.5, 3], start=0, bad=[1], rates=True)
COIN = rs.Chain([0, 0], [0, 1], [0.8, 0.2], start=0, bad=[1])


@pytest.mark.parametrize(
    ("chain", "question", "chance"),
    [
        (rs.MM1(n=3, arrival=0.5).chain, {}, 1 / 7),
        (FLIP, {"within": 2}, 1 - np.exp(-1)),
        (FLIP, {"after": 2}, np.exp(-1)),
        (COIN, {"within": 3}, 1 - 0.8**3),
    ],
)
def test_ordinary_paths_hit_as_often_as_they_should(chain, question, chance):
    hits = [trace.hit for trace in ordinary_traces(chain_walk(chain, **question), 4000, seed=1)]
    assert np.mean(hits) == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / 4000))


def test_a_rare_path_is_whole_and_in_time():
    chain = rs.MM1(n=25, arrival=0.5).chain.redefined(good=())
    trace = rare_trace(chain_walk(chain, within=40), seed=1)
    assert trace.hit and trace.states[[0, -1], 0].tolist() == [1, 25] and trace.times[-1] <= 40
    assert (np.diff(trace.times) > 0).all() and set(np.diff(trace.states[:, 0])) <= {1, -1}
