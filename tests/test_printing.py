"""A number is never shown without its verdict, and a method never without a name."""

import pytest

import raresim as rs
from raresim.method import Method
from raresim.model import Model

QUEUE = rs.MM1(n=8, arrival=0.25)
RUNS = [
    ("checked", lambda: rs.estimate(QUEUE, rs.Balance(), paths=2000, seed=1)),
    ("unchecked", lambda: rs.estimate(QUEUE, rs.Balance(), paths=2000, seed=1, check=False)),
    ("doubtful", lambda: rs.estimate(QUEUE, rs.Tilt(up=0.95), paths=2000, seed=1)),
    ("doubtful", lambda: rs.estimate(QUEUE, rs.Crude(), paths=2, seed=1)),
    ("doubtful", lambda: rs.estimate(QUEUE, rs.Balance(), paths=1, seed=1)),
    ("checked", lambda: rs.estimate_mean_time_to_failure(QUEUE, rs.Balance(), seed=1)),
    ("doubtful", lambda: rs.estimate_mean_time_to_failure(QUEUE, rs.Tilt(up=0.95), seed=1)),
]


@pytest.mark.parametrize(("trust", "run"), RUNS)
def test_every_way_of_showing_a_result_has_its_verdict(trust, run):
    result = run()
    heading = result._repr_html_().partition("</b>")[0]
    first_line = repr(result).splitlines()[0]
    for shown in str(result), f"{result}", f"{result:>80}", f"{result:.2e}", first_line, heading:
        assert shown.endswith(f" ({trust})")


def test_html_gives_the_warning_before_the_table():
    shown = rs.estimate(QUEUE, rs.Tilt(up=0.95), paths=2000, seed=1)._repr_html_()
    assert shown.index("infinite variance") < shown.index("<table")


def test_a_method_without_a_name_goes_by_that_of_its_class():
    class Mine(Method):
        pass

    class Another(Mine):
        pass

    for method in rs.Approximation(lambda x: 1.0), Mine(), Another():
        name = type(method).__name__
        with pytest.raises(rs.RaresimError, match=f"The method {name} does not fit"):
            rs.estimate(rs.PureBirth(), method)
        with pytest.raises(rs.RaresimError, match=f"The method {name} has no training"):
            next(rs.train(QUEUE, method))


def test_a_model_without_a_name_goes_by_that_of_its_class():
    class Mine(Model):
        pass

    with pytest.raises(rs.RaresimError, match="does not fit Mine:"):
        rs.estimate(Mine(), rs.Swap())


def test_a_small_error_bar_is_written_without_a_power():
    found = rs.assess([1 - 1e-3, 1 + 1e-3] * 500, exact=1)
    assert "± 0.0062%" in str(found)  # 1.96 / √1000, times a tenth of a percent
