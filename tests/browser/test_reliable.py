"""Reliable systems and Error bars, in real Voila."""

import re


def test_reliable_systems(visitor):
    assert "Exact 1.8053e-7" in visitor.open("page=reliable&seed=1&paths=1000").answer
    answer = visitor.type("epsilon", "0.001").slide("theta", "ArrowLeft").finish().figures
    assert "γ = 1.7271e-11" in answer
    assert "Mean time to failure: 3.9153e12" in answer
    for trend in "unbounded", "bounded", "vanishing":
        assert f": {trend} error" in answer
    assert visitor.control("model").locator("option:checked").inner_text() == "Custom"
    assert "down_at" in visitor.fill("how many, type 1", 3).notice
    visitor.choose("model", "3 of each, ε = 0.001 (L'Ecuyer–Tuffin)")
    assert "Exact 2.5999e-3" in visitor.answer
    with visitor.restarting():
        visitor.press("+ Add a type")
    assert "12 components" in visitor.panel.locator("h2").inner_text()


def test_error_bars(visitor):
    def covered():
        return int(re.search(r"(\d+) of 100 contain", visitor.finish().answer)[1])

    visitor.open("page=error-bars&seed=1&up=0.67")
    assert covered() >= 86
    visitor.slide("up", "End")
    assert covered() < 20
    assert "infinite variance" in visitor.figures
    answer = visitor.choose("model", "12 components, ε = 0.1").finish().figures
    assert "γ = 1.3867e-7. L'Ecuyer and Tuffin print 6.0e-8" in answer
