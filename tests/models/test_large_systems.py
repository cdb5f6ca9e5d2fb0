import pickle

import pytest

import raresim as rs
from raresim.method import route_of, sampler_of
from raresim.methods.large_systems import likeliest_part
from raresim.models import reliability
from tests.harness import assert_digits, check_method

EIGHT_TYPES = rs.Reliability([10] * 8, [0.001] * 8)


@pytest.mark.parametrize("repair", reliability.REPAIR_RULES)
@pytest.mark.parametrize("down_when", ["any", "all"])
@pytest.mark.parametrize("method", [rs.Crude(), rs.SFB(0.4), rs.BFB(), rs.ZVA0()], ids=repr)
def test_a_small_system_walked_as_a_large_one_is_unbiased(monkeypatch, repair, down_when, method):
    model = rs.Reliability([2, 3], [0.06, 0.03], [1, 1.5], repair, [2, 1], down_when)
    if down_when == "all" and method == rs.Crude():
        model = model.replace(epsilon=4)
    exact = rs.exact(model)
    monkeypatch.setattr(rs.Reliability, "can_be_listed", False)
    assert route_of(model, method)
    check_method(model, method, paths=500, exact=exact)
    assert_digits(likeliest_part(sampler_of(model, method, 1).system).exact(), exact, 12)


def test_a_hundred_million_states_are_simulated_and_held_against_a_bound():
    result = rs.estimate(EIGHT_TYPES, rs.ZVA0(), precision=0.02, seed=1)
    assert abs(result.estimate / 1.072351489e-27 - 1) < 4 * result.relative_error
    assert 0.99 < result._evidence.least_answer / 1.072351489e-27 <= 1
    assert result.trust != "checked" and result.warnings


def test_a_method_that_misses_the_rare_event_is_doubted():
    assert rs.estimate(EIGHT_TYPES, rs.BFB(), paths=3000, seed=1).trust == "doubtful"


def test_other_methods_are_refused_and_the_sampler_can_travel():
    with pytest.raises(rs.RaresimError, match="small enough to list"):
        rs.estimate(EIGHT_TYPES, rs.ZeroVariance())
    sampler = sampler_of(EIGHT_TYPES, rs.BFB(theta=0.7), 1)
    assert pickle.loads(pickle.dumps(sampler)).theta == 0.7
