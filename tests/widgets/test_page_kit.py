"""The glossary, the markup, the tables and the replay of paths."""

import re
from contextlib import closing
from itertools import islice
from pathlib import Path

import pytest
from ipywidgets import Widget

import raresim as rs
from raresim.pictures.figures import one_in
from raresim.support.text import in_words
from raresim.support.wide import Wide
from raresim_widgets import App, Convergence
from raresim_widgets.app import panels
from raresim_widgets.kit import glossary, markup
from raresim_widgets.kit.controls import CUSTOM
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.lessons import lesson_file
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.table import COMPONENT_TYPES, QUEUES

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (3.8312e-7, "1 in 2.6 million"),
        (1 / 999_700, "1 in 1 million"),
        (1 / 52_648, "1 in 53,000"),
        (1e-11, "1 in 100 billion"),
        (Wide(1e-300) * Wide(2e-300), "1 in 5 × 10⁵⁹⁹"),
        (0.05, "1 in 20"),
        (0.62, "62 in 100"),
        (0.9999, "over 99 in 100"),
        (0, "never"),
        (1, "certain"),
    ],
)
def test_a_chance_in_words(chance, words):
    assert one_in(chance) == words


def test_a_count_in_words():
    assert [in_words(x) for x in (0, 4.24, 1649, 7.86e12)] == ["0", "4.2", "1,600", "7.9 trillion"]


def test_the_glossary_in_the_docs_is_current_and_no_name_has_two_meanings():
    assert (ROOT / "notebooks" / "glossary.md").read_text("utf-8") == glossary.as_markdown()
    names = [name.lower() for term in glossary.terms() for name in (term.name, *term.also)]
    assert len(set(names)) == len(names)
    assert len({term.anchor for term in glossary.terms()}) == len(glossary.terms())


def test_every_term_in_the_pages_source_is_in_the_glossary():
    files = [*(ROOT / "widgets" / "panels").rglob("*.py"), ROOT / "widgets" / "kit" / "wording.py"]
    found = re.findall(
        r"\[\[(?:[^\[\]|]+\|)?([^\[\]|{},]+)\]\](?!\))",
        "".join(f.read_text("utf-8") for f in files),
    )
    assert len(found) > 10
    assert [name for name in found if len(name) > 2 and not glossary.look_up(name)] == []


@pytest.mark.parametrize("kind", panels().values(), ids=panels())
def test_fixed_texts_are_typeset(kind):
    texts = markup.prose(kind.idea, is_html=True) + "".join(map(markup.prose, kind.tries))
    assert not re.search(r"\[\[|\$|\\", texts)
    assert all(map(glossary.look_up, kind.terms))
    assert not kind.lesson or lesson_file(kind.lesson)


def test_a_users_words_stay_text():
    words = r"<b>[[hit]]</b> **x** $\href{a}{b}$ &amp;"
    text = f"A [[path]] ends in **{markup.literal(words)}**."
    assert markup.plain(text) == f"A path ends in {words}."
    assert re.findall(r"<(\w+)", markup.sentence(text)) == ["span", "b"]
    assert markup.prose("From $5 to $10.") == "From $5 to $10."


class Asked:
    """A form with one model, which is read again after each change."""

    def __init__(self, names, rows, **given):
        self.form = Form(self.read)
        self.ask = lambda form: form.model(names, table=rows, show=[rows.columns[0].key])
        self.model = self.form.fill(self.ask, given)
        (self.table,) = self.form._tables.values()
        self.picker = self.form._controls["", "model"].box

    def read(self):
        self.model = self.form.fill(self.ask)

    def type(self, text, key, row, column=0):
        self.table._boxes[key, row, column].value = text


def test_a_table_of_types_reads_and_writes_the_lists_of_a_link():
    asked = Asked(["reliability"], COMPONENT_TYPES, components="[4, 2]", failure_rates="1, 3")
    with closing(asked.form):
        assert asked.table.widget in asked.form.main.children
        asked.table.add()
        asked.type("7", "components", 2)
        asked.type("1", "down_at", 1)
        asked.table.remove(0)
        expected = {"components": (2, 7), "failure_rates": (3, 3), "down_at": (1, 7)}
        assert asked.model == rs.Reliability(**expected)
        assert expected.items() <= asked.form.values.items()
        with pytest.raises(rs.RaresimError, match=r"entry 2 of failure_rates .* '1,5'"):
            asked.type("1,5", "failure_rates", 1)
        assert asked.table._boxes["failure_rates", 1, 0].value == "1,5"


def test_an_edited_preset_is_custom_until_it_is_picked_again():
    asked = Asked(["tandem"], QUEUES)
    with closing(asked.form):
        asked.table.add()
        assert asked.model.routing == ((0, 1, 0), (0, 0, 1), (0, 0, 0))
        assert (asked.picker.label, asked.form.values["model"]) == ("Custom", "tandem")
        asked.table.remove(2)
        assert asked.picker.value == "tandem"
        asked.type("0.5", "routing", 1, 0)
        assert asked.picker.label == "Custom"
        asked.picker.value = "tandem"
        assert asked.model == rs.Jackson()
        assert CUSTOM not in asked.picker.options
        assert asked.table._boxes["routing", 1, 0].value == "0"


def test_a_replay_shows_the_methods_own_paths():
    model = rs.MM1(n=12)
    replay = Playback.of(model, rs.Balance(), seed=3)
    drawn = list(islice(rs.sample_paths(model, rs.Balance(), seed=3), len(replay.paths)))
    states = [state for path in drawn for state in path.states]
    assert [replay.at(k / (len(states) - 1)).state for k in range(len(states))] == states
    end = replay.at(1)
    assert end.peaks == tuple(path.states.max() for path in drawn if not path.hit)
    assert [float(weight) for weight in end.weights] == pytest.approx([0.8**11] * 3)


def test_convergence_concludes_from_the_exact_variances(play):
    panel = play(Convergence, paths=1000)
    assert "needs 1,600 paths, and Monte Carlo needs 1 billion paths." in panel.text
    assert "1 in 2.6 million" in panel._exact.value
    assert b"<svg" in panel.export("details svg") != panel.export("svg")


def test_a_scene_opens_without_leaving_projector_mode():
    with closing(App("projector=true&paths=100")) as app:
        app.open_scene("page=one-path&n=7")
        assert re.search("page=one-path.*n=7.*projector=true", app.query)


def test_only_a_steered_hit_has_a_weight(play):
    plain, steered = play(Convergence, n=3, paths=100).runner.frame.cards
    assert "weight" in steered.note and "weight" not in plain.note


def test_a_page_that_was_still_loading_is_told_the_answer_again(play, monkeypatch):
    panel, sent = play(Convergence, n=5, paths=100), []
    monkeypatch.setattr(Widget, "_send", lambda _, message, *a, **k: sent.append(message))
    panel._picture._handle_custom_msg({"hello": True}, [])
    states = str([message["state"] for message in sent if message["method"] == "update"])
    for part in "rs-conclusion", "Exact answer", "Finished", "rs-panel":
        assert part in states
    assert "rs-stale" not in states
