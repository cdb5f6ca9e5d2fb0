"""What Jupyter's own scripts and styles could do to our controls."""

import re
from importlib.resources import files
from urllib.parse import urlencode

from playwright.sync_api import expect

COMMENTS = {
    "const double p = 0.5;": "premium of $5 or $10",
    "const double q = 0.5;": r"see \(\href{/x}{<b>this</b>}\) \begin{a}\end{a} \\ \$",
    "const bool b = true;": "pays $1 & `$2` ~T @@0@@",
}
MODULE = "module m x:[0..2]; [] x=0 & b -> p*q:(x'=1) + 1-p*q:(x'=2); endmodule"
RULES = "\n".join(["dtmc", *(f"{line} // {comment}" for line, comment in COMMENTS.items()), MODULE])
# The variables that have no value for an element of the app, though a rule for it needs them.
EMPTY_VARIABLES = r"""() => {
  const states = /::?(hover|active|focus-visible|focus-within|focus|before|after|placeholder)\b/g;
  const empty = new Set();
  const look = (rule) => {
    [...(rule.cssRules ?? [])].forEach(look);
    const names = [...(rule.style?.cssText ?? "").matchAll(/var\((--[\w-]+)\)/g)];
    if (!names.length || !rule.selectorText) return;
    const selector = `.rs-app :is(${rule.selectorText.replace(states, "")})`;
    for (const style of [...document.querySelectorAll(selector)].map((x) => getComputedStyle(x))) {
      for (const [, name] of names) if (!style.getPropertyValue(name)) empty.add(name);
    }
  };
  [...document.styleSheets].forEach(look);
  return [...empty];
}"""


def test_labels_knobs_and_exports(visitor):
    scene = {"page": "your-chain", "text": RULES, "property": "P=? [ F x=1 ]"}
    page = visitor.open(urlencode(scene)).page
    for name, comment in zip("pqb", COMMENTS.values(), strict=True):
        label = visitor.control(f"const_{name}").locator("label:visible")
        expect(label).to_have_text(f"{comment[0].upper()}{comment[1:]} ({name})")
    assert not page.locator("mjx-container, label a, label b").count()

    knob = visitor.control("const_p").locator(".noUi-handle")
    colour = knob.evaluate("(knob) => getComputedStyle(knob).backgroundColor")
    knob.hover()
    expect(knob).to_have_css("background-color", colour)
    assert page.evaluate(EMPTY_VARIABLES) == []

    # This is how VS Code hears of a download.
    listen = "({ target }) => target.download && (window.saved = target.download)"
    page.evaluate(f"document.body.addEventListener('click', {listen})")
    visitor.press("Export")
    with page.expect_download() as download:
        visitor.panel.get_by_role("button", name="CSV").click()
    assert page.evaluate("window.saved") == download.value.suggested_filename


def test_the_underline_of_a_term_is_one_that_webkit_reads():
    style = (files("raresim_widgets") / "static" / "style.css").read_text(encoding="utf-8")
    assert "text-decoration-line: underline" in style
    assert not re.search(r"text-decoration: *[\w-]+ [^;}]", style)
