"""`compare`, in Python and on the command line."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import raresim as rs
from raresim.commands import main
from raresim.method import Method
from raresim.sampling.base import Sampler, Tally
from raresim.support.cancel import Cancelled, cancellable, checkpoint, new_flag

QUEUE = rs.MM1(n=8, arrival=0.25)


def test_a_sweep_is_a_frame_of_floats_beside_the_closed_form():
    queues = [QUEUE.replace(n=n) for n in (4, 8)]
    table = rs.compare(queues, ["crude", rs.Balance()], paths=1000, seed=1)
    frame, gamma = pd.DataFrame(table), 3 / (4.0 ** np.array([4, 4, 8, 8]) - 1)
    assert table.varied == ("n",) and list(frame.n) == [4, 4, 8, 8]
    assert list(frame.method) == ["crude", "balance"] * 2
    np.testing.assert_allclose(frame.exact, gamma)
    np.testing.assert_allclose(frame.sample_size[::2], 400 * (1 / gamma[::2] - 1))
    assert frame.estimate[3] == float(rs.estimate(queues[1], rs.Balance(), paths=1000, seed=1))
    assert json.loads(json.dumps(list(table)))[3]["trust"] == "checked"


def test_without_methods_it_has_the_exact_answers_and_no_silent_zero():
    small, large = rs.compare([QUEUE, QUEUE.replace(n=1000)], [])
    assert small["exact"] == pytest.approx(3 / (4**8 - 1)) and math.isnan(large["exact"])
    assert large["log10_exact"] == pytest.approx(math.log10(3) - 1000 * math.log10(4))


def test_models_and_methods_of_one_name_are_told_apart():
    chains = [QUEUE.chain, QUEUE.replace(n=4).chain]
    assert [row["model"] for row in rs.compare(chains, [])] == [0, 1]
    assert [row["model"] for row in rs.compare(dict(zip("ab", chains, strict=True)), [])] == [*"ab"]
    table = rs.compare(QUEUE, [rs.Tilt(up=0.6), rs.Tilt(up=0.7)], paths=10)
    assert [row["method"] for row in table] == ["tilt up=0.6", "tilt up=0.7"]


def test_the_column_of_keys_can_be_named():
    queues = {n: QUEUE.replace(n=n) for n in (4, 8)}
    assert rs.compare(queues, [], label="size").varied == ("size", "n")
    assert rs.compare(queues, [], label="n").varied == ("n",)
    with pytest.raises(rs.RaresimError, match="other values"):
        rs.compare({1: queues[4], 2: queues[8]}, [], label="n")


def test_a_wide_interval_is_shown_by_its_ends():
    table = rs.compare([QUEUE.replace(n=n) for n in (2, 5, 30)], "crude", paths=1000, seed=1)
    narrow, wide, missed = (row[4] for row in table._table().rows)
    assert narrow.startswith("± ") and missed == "0 to 3.7e-3"  # 1 - 0.025^(1/1000)
    ends = [float(end) for end in wide.split(" to ")]
    assert ends == pytest.approx([table[1]["low"], table[1]["high"]], rel=0.05)


def test_the_table_shows_the_paths_spent_on_training():
    table = rs.compare(QUEUE, ["learned", "balance"], paths=100, seed=1)
    assert f"100 + {table[0]['training_paths']:,} to train" in str(table)
    assert str(table).count("to train") == str(table).count("once trained") == 1


def test_a_constant_cannot_take_the_place_of_a_figure():
    text = "dtmc const double low; module m x:[0..2]; [] x=0 -> low:(x'=1)+1-low:(x'=2); endmodule"
    models = [rs.Rules(text, "P=? [F x=1]", constants={"low": p}) for p in (0.25, 0.5)]
    row = rs.compare(models, "crude", paths=100, seed=1)[0]
    assert row["model_low"] == 0.25 and row["low"] < row["estimate"]


def test_a_method_that_fails_gets_a_row_that_says_so():
    table = rs.compare(QUEUE, ["swap", rs.Approximation(lambda x: 1 / 0), "balance"], paths=500)
    unfit, broken, sound = table
    assert "does not fit" in unfit["failure"] and "division" in broken["failure"]
    assert unfit["trust"] == broken["trust"] == "failed" and math.isnan(broken["estimate"])
    assert sound["failure"] is None and unfit.keys() == sound.keys()
    assert "does not fit" in str(table) and "does not fit" in table._repr_html_()


class Endless(Sampler):
    def block(self, key, paths, stop):
        return Tally.of_hits(paths, paths // 2, paths)


@dataclass(frozen=True)
class Slow(Method):
    trains: bool = False

    def sampler(self, model, seed):
        while self.trains:
            checkpoint()
        return Endless()

    def probabilities(self, model):
        return model.chain.p


def test_a_method_that_is_too_slow_gets_a_row_that_says_so():
    never, cut = rs.compare(QUEUE, [Slow(trains=True), Slow()], paths=10**18, seconds=0.5)
    assert (never["trust"], cut["trust"]) == ("failed", "doubtful") and cut["paths"] > 0
    assert never["failure"] == cut["failure"] and "Too slow: stopped after 500 ms" in cut["failure"]


def test_a_caller_can_call_it_off():
    flag = new_flag()
    flag[0] = 1
    with cancellable(flag), pytest.raises(Cancelled):
        rs.compare(QUEUE, [Slow(trains=True)], seconds=1000)


@pytest.mark.parametrize(
    ("given", "keys", "words"),
    [
        ([[]], {}, "no models"),
        (["mm1"], {}, "Expected a model"),
        ([QUEUE, "balanse"], {}, "Did you mean balance"),
        ([QUEUE, [3]], {}, "Expected a method"),
        ([QUEUE], {"label": "exact"}, "label must"),
        ([QUEUE], {"paths": 0}, "paths must"),
        ([QUEUE], {"seconds": 0}, "seconds must"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(given, keys, words):
    with pytest.raises(rs.RaresimError, match=words):
        rs.compare(*given, **keys)


def test_the_command_prints_strict_json_with_wide_figures(capsys):
    words = "compare mm1 n=1000 arrival=0.25 --method balance,swap --paths 50 --seed 1"
    assert main([*words.split(), "--json"]) == 0
    sound, unfit = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["results"]
    assert abs(rs.Wide(sound["exact"]) * 4**1000 - 3) < 1e-8
    assert rs.Wide(sound["low"]) > 0 and unfit["estimate"] is None
    assert main(words.split()) == 0 and "failed [" in capsys.readouterr().out


def test_auto_keeps_its_name_and_says_what_it_chose():
    (row,) = rs.compare(QUEUE, ["auto"], paths=100, seed=1)
    assert (row["method"], row["chosen"]) == ("auto", rs.estimate(QUEUE, seed=1).method)
