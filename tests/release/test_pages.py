"""Links, exports and lessons made with a release still work, however the pages look."""

import ast
import re
from contextlib import closing
from urllib.parse import parse_qsl

import pytest

from raresim_notebooks import check
from raresim_widgets import App
from tests.release.pinned import RELEASES, csv_rows, each, each_release, idle_pages, recorded

NOTICE = re.compile("does not apply|shown instead|link has version|There is no |is not valid")
OF_THE_APP = {"v", "page", "projector", "tour", "guess"}
LINKS = {
    query: dict(parse_qsl(query, keep_blank_values=True))
    for release in RELEASES
    for query in recorded("links", release).values()
}


def words(widget):
    """All text in a widget and in those inside it."""
    own = [value for value in widget.get_state().values() if isinstance(value, str)]
    return " ".join([*own, *map(words, getattr(widget, "children", ()))])


@pytest.mark.parametrize("page", sorted({link["page"] for link in LINKS.values()}))
def test_links_open_with_their_settings_and_no_notice(page):
    for query, link in LINKS.items():
        if link["page"] == page:
            with idle_pages(), closing(App(query)) as app:
                shown = dict(parse_qsl(app.query, keep_blank_values=True))
                assert app.page.key == page
                assert link.keys() - OF_THE_APP <= app.page.settings.keys(), query
                assert link.items() - {("v", "1")} <= shown.items(), query
                assert not NOTICE.search(words(app.page)), query


@pytest.mark.parametrize("fault", ["n=-1", "nonsense=1"])
def test_a_notice_would_be_seen(fault):
    with idle_pages(), closing(App(f"v=1&page=convergence&{fault}")) as app:
        assert NOTICE.search(words(app.page))


@each("exports")
def test_csv_exports_keep_their_columns(release, key, old):
    """New columns may come before the last one, which is the version."""
    *columns, version = old.split(",")
    new = csv_rows(key)[0].split(",")
    assert (new[: len(columns)], new[-1]) == (columns, version)


@each_release
def test_every_exercise_keeps_its_number(release):
    cells = [code for lesson in recorded("lessons", release).values() for _, code in lesson]
    keys = set(re.findall(r'check\(\s*"(\d+\.\d+)"', "".join(cells)))
    assert len(keys) >= 33
    assert not any(check(key, ...) for key in keys)  # an unknown number raises


@each("answers")
def test_plain_answers_are_still_right(release, key, old):
    assert check(key, old)


@pytest.mark.exhaustive
@each("lessons")
def test_released_lessons_run_and_their_solutions_pass(release, key, old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": __name__}
    with idle_pages():
        for kind, code in old:
            tree = ast.parse(code)
            last = tree.body.pop() if kind == "solution" else None
            exec(compile(tree, key, "exec"), namespace)
            assert last is None or eval(ast.unparse(last), namespace), code
