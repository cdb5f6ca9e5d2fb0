"""What all pages share: names, numbers, cards, warnings and the lesson to read."""

import json
import re
from contextlib import closing

import pytest

import raresim as rs
from raresim.methods.catalog import all_methods
from raresim_notebooks.drawing.printed import printed_by
from raresim_widgets.app import panels
from raresim_widgets.kit import glossary, lessons, markup
from raresim_widgets.kit.answers import answer_html, details_html
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame
from raresim_widgets.plots import theme
from raresim_widgets.plots.names import PLAINLY, method_called, name_of, spelled_out
from raresim_widgets.plots.scales import with_powers


@pytest.mark.parametrize("method", [*all_methods(), "auto"])
def test_a_method_has_one_name_a_definition_and_a_colour(method):
    assert method_called(name_of(method)) == method_called(spelled_out(method)) == method
    assert glossary.look_up(name_of(method))
    assert method in theme._STYLES


def widgets_in(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from widgets_in(child)


@pytest.mark.parametrize("kind", panels().values(), ids=panels())
def test_no_picker_has_a_name_of_its_own_for_a_method(kind, monkeypatch):
    monkeypatch.setattr(kind, "run", lambda *_: (frame for frame in ()))
    with closing(kind()) as panel:
        pickers = [w for w in widgets_in(panel.form.main) if hasattr(w, "options")]
        pickers += [w for w in widgets_in(panel.form.more) if hasattr(w, "options")]
        for picker in pickers:
            options = [option for option in picker.options if isinstance(option, tuple)]
            # This one asks how Monte Carlo is run, and not which method is.
            if {key for _, key in options} != {"crude", "crowd"}:
                methods = [(title, key) for title, key in options if key in all_methods()]
                assert all(title == spelled_out(key) for title, key in methods), methods


def test_a_picker_gives_the_name_of_the_books_and_then_the_plain_words():
    with closing(Form(lambda: None)) as form:
        form.fill(lambda form: form.method(rs.Reliability(), ["bfb", "sfb"]), {})
        picker, words = form.main.children[0].children
        assert (picker.label, words.value) == ("BFB, balanced failure biasing", PLAINLY["bfb"])
        picker.value = "sfb"
        assert words.value == PLAINLY["sfb"]


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("weight 1.9e-6.", "weight 1.9 × 10⁻⁶."),
        ("(3.08e-970 to 7e+12)", "(3.08 × 10⁻⁹⁷⁰ to 7 × 10¹²)"),
        ("1e-05", "10⁻⁵"),
        ("A path's weight is 1e-5 in 'a 2e3 b'.", "A path's weight is 10⁻⁵ in 'a 2e3 b'."),
        *[(text, text) for text in ("2e3.csv", '"it\'s 2e3 m"', "“x > 2e3 & y”", "`f(1e7)`")],
        *[(text, text) for text in ("paths=1e7", "state '2e3'", "s1e2", "2e3b", "0.25")],
    ],
)
def test_a_small_number_is_written_with_a_power_of_ten(typed, shown):
    assert with_powers(typed).replace("\u00a0", " ") == shown


def test_a_users_name_and_the_plain_text_keep_their_spelling():
    assert markup.sentence(f"It ends in {markup.literal('2e3')}.") == "It ends in 2e3."
    assert markup.plain("**1.9e-6**") == "1.9e-6"


def test_cards_and_a_long_warning_lose_no_word():
    cards = [Card("BFB", "needs <9> paths", "weight 2e-6", "bfb")]
    warnings = ["It is 0.5 off. Run more paths.", "Another."]
    frame = Frame(None, [], list, str, warnings, "All in all.", cards=cards)
    look = theme.Look()
    answer, details = answer_html(frame, look), details_html(frame, look, ())
    assert look.colour("bfb") in answer and "&lt;9&gt;" in answer and "10⁻⁶" in answer
    assert "<summary>It is 0.5 off.</summary> Run more paths." in answer
    assert "All in all." in details and "Another." in details


@pytest.mark.parametrize("file", lessons.lesson_files(), ids=lambda file: file.stem)
def test_a_lesson_can_be_read_with_no_markup_left(file):
    html = lessons.lesson_html(file)
    prose = re.sub(r"<pre.*?</pre>|<code>.*?</code>", "", html, flags=re.S)
    assert not re.search(r"\$|\\|\*\*|```|\]\(", prose)
    assert '<img src="data:image/png' in html and 'class="rs-term"' in html


def test_a_lesson_shows_what_its_code_prints():
    file = lessons.lesson_file("3")
    kept = json.loads(file.with_name(lessons.PRINTED).read_text("utf-8"))
    key, text = next(printed_by(file))
    assert kept[key] == text and "3.075579805e-98" in text
    assert text in lessons.lesson_html(file)
