"""The Networks page, in real Voila."""


def test_the_swap_fails_with_equal_servers_and_works_with_a_bottleneck(visitor):
    answer = visitor.open("page=networks&seed=1&paths=2000&batch=2000").finish().figures
    assert "Exact 4.0430e-15" in answer
    assert "Swap rates: With infinite variance" in answer
    assert "Trained on 20,000 paths" in answer

    assert "Swap rates has infinite variance" in " ".join(answer.split())

    visitor.fill("service rate, queue 1", 0.7)
    assert "Exact 4.1723e-8" in visitor.fill("service rate, queue 2", 0.2).answer
    assert "Swap rates needs" in " ".join(visitor.finish().answer.split())
    assert "entry 2" in visitor.fill("service rate, queue 2", "fast").notice
    assert "queue 2 has load 2.00" in visitor.fill("service rate, queue 2", 0.05).answer
    # A second job must arrive before the first has passed both servers: 1 - (7/8)(1/3).
    assert "Exact 0.70833" in visitor.slide("n", "Home").answer
