"""Convergence, Sample size and One path, in real Voila."""

from playwright.sync_api import expect


def test_the_app_opens_on_a_race_that_answers_its_sliders(visitor):
    assert "Exact 3.8312e-7" in visitor.open().answer
    assert "Exact 3.0756e-98" in visitor.slide("n", "End").answer
    assert "Monte Carlo: no hit in" in visitor.figures
    assert "Exact 9.8873e-10" in visitor.choose("model", "Repair system").answer
    visitor.type("epsilon", "0.3").finish()
    assert "Exact 1.8994e-5" in visitor.answer
    assert "infinite variance" in visitor.answer

    assert "epsilon must be" in visitor.type("epsilon", "-1").notice
    assert "Exact 1.9422e-12" in visitor.type("epsilon", "0.05").answer
    assert not visitor.notice


def test_pause_step_and_again(visitor):
    visitor.open("seed=5&n=1000&paths=1e10").press("Pause")
    status = visitor.panel.locator("[data-state]")
    expect(status).to_have_text("Paused · seed 5")
    held = visitor.figures.splitlines()[2]
    visitor.press("Step")
    expect(visitor.panel.locator(".rs-figures")).not_to_contain_text(held)
    expect(status).to_have_text("Paused · seed 5")
    with visitor.restarting():
        visitor.press("Again")
    expect(status).not_to_have_text("Paused · seed 5")


def test_sample_sizes(visitor):
    answer = visitor.open("page=sample-size").finish().figures
    assert "Monte Carlo: 7.85e12 paths" in answer
    assert "Balance: 1,600 paths" in answer
    assert "the first number grows exponentially and the second levels off" in answer
    for kind in "Exponential", "Bounded", "Zero":
        assert f"{kind} complexity" in answer
    answer = (
        visitor.choose("model", "Repair system").slide("epsilon", "ArrowRight").finish().figures
    )
    assert "Balance: has infinite variance" in answer
    assert "Balance, no return: 157 paths" in answer
    assert "Vanishing complexity" in answer


def test_one_path_gives_the_exact_answer(visitor):
    visitor.open().go_to("One path").slide("n", "End").finish()
    assert visitor.figures.count("with ratio 3.0756e-98") == 3
    visitor.choose("model", "Repair system").slide("epsilon", "Home").finish()
    assert visitor.figures.count("with ratio 1.0000e-90") == 3
