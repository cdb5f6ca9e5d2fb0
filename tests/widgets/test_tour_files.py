"""A tour's file: what it may hold, how its mistakes are told, and its handouts."""

import re
from pathlib import Path

import pytest

import raresim as rs
from raresim.commands import main
from raresim_widgets.tour import quantities
from raresim_widgets.tour.cards import Cards
from raresim_widgets.tour.checking import load_checked
from raresim_widgets.tour.script import SHIPPED, load
from raresim_widgets.tour.text import Writer

MANUAL = (Path(__file__).parents[2] / "docs" / "tours.md").read_text("utf-8")
EXAMPLE = re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1]
QUEUE = "page=steer&n=8&up=0.8"
ASKS = 'question = "?"\nchoices = { a = "1", b = "2" }\n'


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "tour.toml").write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("name", SHIPPED)
def test_our_tours_pass_the_check(name):
    assert load_checked(name).minutes == (10 if name == "introduction" else 45)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_example_loads_as_windows_saves_it(saved, encoding):
    cards = Cards(load_checked(saved(EXAMPLE.replace("\n", "\r\n"), encoding)), 1)
    assert cards.scene.link == QUEUE
    assert "131 paths" in cards.story()  # 400 (1/h - 1), with h = (3/4) / (1 - 4⁻⁴)
    assert "<b>133 paths</b>" in cards.explanation()
    assert all(f"`{name}`" in MANUAL for name in (*quantities.QUANTITIES, *cards.scene._fields[1:]))


@pytest.mark.parametrize(
    ("words", "link", "expected"),
    [
        ("exact", QUEUE, "4.58e-5"),  # 3 / (4⁸ - 1)
        ("chance", QUEUE, "1 in 22,000"),
        ("1 / exact", QUEUE, "21,845"),
        ("relative-variance by crude", QUEUE, "21,844"),
        ("1 / weight", QUEUE, "16,384"),
        ("tail-index", QUEUE, "∞"),
        ("steps", "page=steer&n=8&up=0.5", "7.00"),  # x (n - x) for a fair walk
        ("exact of two / exact", QUEUE, "4,369"),
        ("paths by tilt", "page=error-bars&n=8&arrival=0.25&up=0.8", "133 paths"),
    ],
)
def test_quantities(words, link, expected):
    assert quantities.quote(words, link, {"two": "page=steer&n=2"}) == expected


def test_a_number_follows_the_settings_and_the_question_of_its_link():
    link = "page=reliable&model=rare-type-decides&theta=0.6"
    assert quantities.method_of(link, "bfb") == rs.BFB(0.6)
    assert quantities.model_of("page=deadline&time=5").within == 5


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('qestion = "?"', "Unknown key 'qestion'. Did you mean question"),
        ("text = 3", "text must be text in quotes"),
        ("minutes = -1", "minutes"),
        ("sketch = { up = 0.5 }", "sketch.n"),
        ('link = "page=stear"', "link: Unknown page"),
        ('link = "http://example.org/"', "must name a page"),
        ('link = "v=2&page=steer"', "newer raresim"),
        ('link = "page=steer&n=-1"', r"link: n must be .*-1\.$"),
        ('link = "page=steer&speed=1"', "'speed' does not apply"),
        ('link = "page=steer&seed=x"', "seed 'x' is not valid"),
        ('link = "page=deadline&components=2&down_at=3"', "cannot have 3 down"),
        ('link = "page=convergence&example=own"', "holds no upload"),
        ('link = "page=steer"\nhide = ["}<b>"]', "Unknown control to hide"),
        (ASKS + 'right = "c"', "right must be one of a, b, not 'c'"),
        (ASKS + 'right = "a"\nreplies.c = "No."', "letter of a reply"),
        ('question = "?"\nchoices = { a = "1", c = "2" }', "needs 2 to 5"),
        ('right = "a"', "need a question"),
        ('notes = "[[hits]] and [[misses]]"', r"\[\[misses\]\] is not in the glossary"),
        ('text = "{{exact}}"', "has no link"),
        ('text = "{{exact of other}}"', "has no 'other'"),
        ('text = "{{exact} of"', "must end with"),
        ('text = "{{__import__(1)}}"', "write QUANTITY of LINK"),
        ('text = "{{pathes of short}}"', "Did you mean paths"),
        ('text = "{{paths of short by swap}}"', "does not fit"),
        ('text = "{{paths of short by ce}}"', "is trained"),
        ('text = "{{1 / tail-index of short}}"', "is no number"),
        ('link = "page=networks"\ntext = "{{paths}}"', "does not settle the method"),
        ('link = "page=steer&up=0.95"\ntext = "{{paths}}"', "variance is infinite"),
        ('text = "$x = {{exact of short}}$"', "outside the dollar signs"),
        (r"text = '$\frak{a}{b$'", "braces do not match"),
        (r"text = '$\gama$'", r"\\gama is unknown"),
        (r"text = '$\frac{a}$'", "the formula"),
        (r"text = '$x^$'", "the formula"),
        (r"text = '$ \gamma $'", "outside a formula"),
        (r"text = '$\href{javascript:x}{a}$'", "not allowed"),
        (r'text = "$\nu \times \frac12$"', "line 21: in double quotes, a backslash"),
        (r'text = "$\gamma$"', "in double quotes, a backslash"),
        ("text = “Hello”", "line 21: .* straight quotes"),
        ("text =\u00a0'x'", "non-breaking"),
        ("text = 'It's'", "between '''"),
    ],
)
def test_a_mistake_is_told_with_its_scene(saved, lines, message):
    path = saved(f'{EXAMPLE}\n[[scene]]\ntitle = "Second"\n{lines}\n')
    with pytest.raises(rs.RaresimError, match=rf"tour\.toml: scene 2[:,] .*{message}"):
        load_checked(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovelty = 1", "needs a newer raresim"),
        ('title = "x"', "version = 1"),
        ("version = 1\n[scene]", r"\[\[scene\]\]"),
        ("version = 1\n[[scenes]]", "Did you mean scene"),
        (EXAMPLE.replace("n=4", "n=1"), "links.short: n must"),
        ("#" * 10**6, "limit"),
        ('title = "é"', "UTF-8"),
    ],
    ids=range(7),
)
def test_the_command_refuses_a_bad_file_before_it_serves(saved, capsys, text, message):
    assert main(["app", "--no-browser", "--tour", str(saved(text, "cp1252"))]) == 2
    assert re.search(message, capsys.readouterr().err)


def test_an_unknown_name_gets_the_names_of_ours():
    with pytest.raises(rs.RaresimError, match="introduction, lecture-1, lecture-2"):
        load("lecture1")


def test_text_stays_text_also_in_a_formula():
    write = Writer("", {})
    html = write.paragraphs(r"<img src=x> **$a<b$ &** $\text{<img src=y>&lt;img}$ for $5 or $10")
    assert "<img" not in html
    assert re.search(r"<b><math.*&lt;.*</math> &amp;</b>.* for \$5 or \$10", html)
    assert write.paragraphs("- a\n  b\n- c\n\nd") == "<ul><li>a b</li><li>c</li></ul><p>d</p>"


def test_only_the_lecturers_handout_has_answers_and_notes(saved, tmp_path):
    tour, target = saved(EXAMPLE), tmp_path / "out.html"
    for answers in [], ["--answers"]:
        assert main(["app", "--tour", str(tour), "--handout", str(target), *answers]) == 0
        html = target.read_text("utf-8")
        assert all(part in html for part in ("<math", "131 paths", "About as many"))
        for secret in "133 paths", "Only Monte Carlo", "neighbours talk", "<img":
            assert (secret in html) == bool(answers)
        assert not re.search(r'<script|(src|href)="(?!data:)', html)
    assert main(["app", "--tour", str(tour), "--handout", str(tour)]) == 2
    assert tour.read_text("utf-8") == EXAMPLE
