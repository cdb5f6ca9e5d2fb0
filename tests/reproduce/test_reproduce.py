import math
import re
from dataclasses import replace

import pytest

import raresim as rs
from raresim.commands import main
from raresim.reproduce import TABLES, table, tables_named
from raresim.reproduce.kaynar_ridder import PRINTED, method_called
from raresim.reproduce.lab import Lab
from raresim.sampling.base import Training
from tests.harness import assert_digits


def computed(key, index, **lab):
    row = TABLES[key].rows[index](Lab(**lab))
    return row, {entry.quantity: entry for entry in row.entries}


def test_an_estimate_may_miss_by_three_errors_and_its_last_digit():
    def off(printed, error, ours=1.0):
        entry = table.mean("", printed, error, ours, 0.01, 1.0)
        return entry.printed_off, entry.ours_off

    assert off("1.030", 0.01, 1.029) == (False, False)
    assert off("1.040", 0.01, 0.96) == (True, True)
    assert off("1.1", 0.01) == off("9.9e-?", 0) == off(None, None) == (False, False)
    assert table.value("", "8.3e-890", rs.Wide("8.3e-870")).printed_off


def test_an_exact_variance_judges_only_its_own_measure():
    assert table.spread("", "5", 5, math.inf).printed_off
    assert not table.spread("", "1.9", 1, 1).printed_off
    assert table.spread("", "1.9", 1, 1, root=True).printed_off
    trained = table.spread("", "5", 1, 1, same_measure=False)
    assert (trained.printed_off, trained.ours_off, trained.apart) == (False, False, True)


@pytest.mark.parametrize(
    ("key", "index", "quantity", "exact", "marked"),
    [
        ("ridder-1", 4, "estimate", "3.831244724e-7", False),
        ("ridder-1", -1, "sample size", 400 * 5.148808e11, True),
        ("ridder-example-4", 0, "estimate", "3.075579805e-98", False),
        ("ridder-example-5", 0, "sample size", 400 * 3.942354, False),
        ("ridder-example-5", -2, "sample size", "inf", True),
        ("lecuyer-tuffin-values", 3, "μ(0)", "1.386724702e-7", True),
        ("lecuyer-tuffin-values", 4, "μ(0)", "3.892428696e-28", False),
        ("lecuyer-tuffin-bfb", 2, "variance", 1.891557e3 * 1.805327074e-7**2, False),
        ("lecuyer-tuffin-zva", 2, "estimate", "2.599891905e-3", False),
        ("cross-entropy-figures", 1, "estimate", 0.25 / (1.25**25 - 1), False),
        ("kaynar-ridder-values", 0, "γ", "1.056830065e-24", False),
        ("kaynar-ridder-1", 1, "RE", "inf", True),
        ("kaynar-ridder-3", 2, "estimate", "1.797808146e-19", True),
        ("kaynar-ridder-7", 10, "estimate", "6.609935952e-13", False),
        ("reijsbergen-1", 0, "slow-path", "2.416785168e-4", False),
        ("reijsbergen-1", 3, "γ", "8.30337916e-87", True),
        ("reijsbergen-1", 3, "slow-path ±", 1.96 * (108.6363636e-6) ** 0.5, True),
        ("reijsbergen-share", -1, "faster", 2.5, False),
        ("reijsbergen-density", 1, "tied", 2.2 / 12, False),
    ],
)
def test_known_agreements_and_disagreements(key, index, quantity, exact, marked):
    entry = computed(key, index)[1][quantity]
    assert_digits(rs.Wide(entry.exact), exact, 6)
    assert entry.printed_off == marked
    assert marked or not entry.ours_off


def test_the_papers_notation_names_our_methods():
    expected = rs.CEPatch(iterations=10, batch=20000, alpha=0.05, cluster="2(4)", steady=False)
    assert method_called("Patch-D(10;20000;0.05)-2(4)") == expected
    assert method_called("CE-3-Stage(7;1000;4)").first_level == 4
    labels = [line.split()[0] for text in PRINTED.values() for line in text.strip().splitlines()]
    assert [label for label in labels if not method_called(label)] == ["PW", "SDA", "SDH"]


def test_a_method_that_we_lack_is_printed_only():
    row, entries = computed("kaynar-ridder-8", 1)
    assert (row.label, row.note) == ("SDA", "printed only")
    assert entries["estimate"].ours is None
    assert_digits(entries["estimate"].exact, "1.697268263e-6", 9)


def test_the_default_says_where_it_cuts_and_full_does_not_cut():
    experiment = rs.MM1(20), rs.Balance(), 40_000, 10_000, 3
    shares = []
    quick, full = Lab().run(*experiment), Lab(True, watch=shares.append).run(*experiment)
    assert (quick.note, [run.paths for run in quick.runs]) == ("10,000 paths", [10_000])
    assert (full.note, [run.paths for run in full.runs]) == ("", [40_000] * 3)
    assert len({run.estimate for run in full.runs}) == 3
    assert shares == sorted(shares)
    assert shares[-1] == 1
    for outcome in quick, full:
        error = outcome.relative_error("RE", None)
        assert_digits(error.exact, (3.942354 / 40_000) ** 0.5, 6)
        assert_digits(error.ours, error.exact, 1.3)


def test_eff_is_scaled_to_the_papers_paths():
    outcome = Lab().run(rs.MM1(20), rs.Balance(), 100_000, 1000)
    trained = replace(outcome.runs[0], seconds=0.01, _training=Training(1, 9.0))
    variance = float(trained.estimate * trained.estimate) * trained.relative_variance / 100_000
    assert replace(outcome, runs=[trained]).eff == pytest.approx(-math.log10(variance * (9 + 1)))


def test_the_command_prints_a_table_and_full_shows_progress(capsys):
    assert main(["reproduce", "ridder-example-4", "--full"]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"printed +ours +exact\n.*3\.0756e-98 +3\.076e-98 +3\.076e-98", out)
    assert "/2 rows" in err


def test_an_unknown_table_is_refused(capsys):
    assert main(["reproduce", "kaynar-rider-1"]) == 2
    assert "Did you mean kaynar-ridder-1?" in capsys.readouterr().err


def test_a_paper_selects_its_tables():
    assert len(tables_named("kaynar-ridder")) == 9
    assert len(tables_named(None)) == len(TABLES)


def test_the_command_prints_markdown_for_the_site(capsys):
    assert main(["reproduce", "ridder-example-4", "--markdown"]) == 0
    assert "\n| queue, n = 1000 | 3.0756e-98 | 3.076e-98 | 3.076e-98 |\n" in capsys.readouterr().out
