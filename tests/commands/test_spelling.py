"""Output in an encoding that has no Greek."""

import codecs
import io
import sys

import pytest

from raresim.commands import main
from raresim.support.terminal import spell_out


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_the_list_loses_nothing(encoding, monkeypatch):
    def listed(encoding):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(piped := io.BytesIO(), encoding))
        assert main(["list"]) == 0
        sys.stdout.flush()
        return piped.getvalue().decode(encoding)

    text = listed(encoding)
    assert text.count("?") == listed("utf-8").count("?")
    assert "\\u" not in text
    assert "tau" in text


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("γ ≤ 10⁻¹² ± 1", "gamma <= 10^-12 +/- 1"),
        ("λτ − Σ pᵢⱼ", "lambda tau - Sigma p_ij"),
        ("state 漢", "state \\u6f22"),
    ],
)
def test_spelling(text, spelt):
    codecs.register_error("spelling", spell_out)
    assert text.encode("ascii", "spelling").decode() == spelt
