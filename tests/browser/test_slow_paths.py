"""Slow paths, in real Voila."""


def test_the_delay_moves_with_tau_the_rates_and_the_event(visitor):
    visitor.open("page=slow-paths&tau=100&paths=1000")
    assert "Exact 8.3034e-87" in visitor.answer
    assert "98% in state 1" in visitor.answer
    assert "Exact 1.5459e-868" in visitor.slide("tau", "End").answer
    assert "% in state 2" in visitor.slide("q1", "End").answer
    assert "50% in each state" in visitor.type("q1", "2.4").answer
    assert "q1 must be" in visitor.type("q1", "0").notice
    assert "Exact 9.9800e-13" in visitor.choose("model", "A fast path").answer
    assert "Fast path:" in visitor.figures
