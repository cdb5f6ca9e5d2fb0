"""Your chain says when a long run rests on an assumption, and when that assumption fails."""

from types import SimpleNamespace

import pytest

import raresim as rs
from raresim.support import limits
from raresim_widgets.any_model.race import RaceScene, run_race


@pytest.mark.parametrize(
    "service, words", [("3", "assumed, not proved"), ("(x<5000 ? 3 : 0.5)", "did not come back")]
)
def test_the_page_says_what_is_not_proved(service, words, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3000)
    commands = f"[] true -> 1 : (x'=x+1); [] x>0 -> {service} : (x'=x-1);"
    model = rs.Rules(f"ctmc module m x : int; {commands} endmodule", "S=? [ x>=3 ]")
    problem = SimpleNamespace(model=model, fault="", code=("", "model"))
    *_, frame = run_race(RaceScene(problem, rs.Splitting(), 20_000), 1)
    shown = " ".join([*(line.text for line in frame.lines), *frame.warnings])
    assert words in shown and "proves" not in shown
