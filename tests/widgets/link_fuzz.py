"""Random links. `python -m tests.widgets.link_fuzz SECONDS SEED` goes on for longer than the test.

Run that under a cap on memory, such as `ulimit -v`. It prints each link that fails or is slow.
"""

import random
import sys
import time
import traceback
from contextlib import closing
from urllib.parse import parse_qsl, urlencode

from raresim_widgets import App
from raresim_widgets.app import panels
from raresim_widgets.kit.runner import Runner

RULES = """ctmc
const int N = 3;
const double a = 1;
module m
  x : [0..N];
  [] x<N -> a : (x'=x+1);
endmodule
label "bad" = x=N;
"""
TEXTS = [
    RULES,
    "from,to,rate\na,b,1\nb,a,2\nb,c,3\n",
    "0,0.5,0.5\n0,1,0\n0,0,1\n",
    'version = 1\nmodel = "mm1"\n[parameters]\nn = 9\nwithin = 4',
    'version = 1\nmodel = "jackson"\n[parameters]\nn = 9',
]
NUMBERS = [
    *("0", "1", "2", "3", "-1", "0.5", "7", "30", "999", "49999", "1000000", "1e9", "1e18"),
    *("1e300", "1e-300", "5e-324", "1e999", "nan", "inf"),
]
ODD = [
    *("", " ", "true", "false", "none", "own", "(custom)", "rules", "<b>$x$", "\0", "٣", "1_0"),
    *("[]", "[[]]", "[1,[2]]", "{a=1}", "2020-01-01", "'", '"a"', "!", "a,b", "0x10", "1\nb=2"),
    *("9" * 400, "9" * 5000, "[" * 5000, "(" * 5000, "1," * 5000, "1\n" + "a." * 9000 + "a=1"),
    *("S=? [ x>1 ]", "P=? [ F<=1e300 x=1 ]", "x=2^2000", "x>" + "1+" * 3000 + "1", "utf-16", "hex"),
]
OTHER_KEYS = [
    *("v", "page", "tour", "guess", "projector", "seed", "self", "cut", "example", "text"),
    *("property", "question", "within", "after", "long_run", "model", "method", "curve"),
    *("good", "bad", "start", "rates", "counts", "layout", "decimal", "encoding", "sheet"),
]


def _value(rng):
    def entries():
        length = rng.choice([1, 2, 2, 3, 3, 7, 40, 1500])
        return f"[{','.join([rng.choice(NUMBERS)] * length)}]"

    draw = rng.random()
    if draw < 0.5:
        return rng.choice(NUMBERS)
    if draw < 0.7:
        return entries()
    if draw < 0.75:
        return f"[{','.join([entries()] * rng.choice([1, 2, 3]))}]"
    return rng.choice(ODD)


def _text(rng):
    text = rng.choice(TEXTS)
    places = [at for at, sign in enumerate(text) if sign.isdigit() or rng.random() < 0.05]
    at = rng.choice(places)
    return rng.choice([text, text[:at] + _value(rng) + text[at + 1 :]])


def changed_link(app, rng):
    """The link of the open page with a few changes, so that a series of them goes deep."""
    link = dict(parse_qsl(app.query, keep_blank_values=True))
    if rng.random() < 0.1:
        link = {"page": rng.choice(list(panels()))}
    pickers = {key: x.declared.choices for (_, key), x in app.page.form._controls.items()}
    pickers |= {"tour": "123456789", "guess": "abcd", "example": ["insurer", "ratings", "own"]}
    for _ in range(rng.choice([1, 1, 2, 4])):
        key = rng.choice(OTHER_KEYS if rng.random() < 0.2 else list(app.page.settings))
        if key == "text" or (key == "example" and rng.random() < 0.5):
            link["text"] = _text(rng)
        elif pickers.get(key) and rng.random() < 0.8:
            link[key] = rng.choice(pickers[key])
        else:
            link[key] = _value(rng)
    return urlencode(link, safe="[],") + rng.choice([""] * 20 + ["&", "&=", "&%", "&%ff=%00"])


def follow(app, link):
    """The link opens a scene or says why not, and the page can write a link of its own."""
    app.follow(link)
    assert "Something went wrong" not in app.page._notice.value, app.page._notice.value
    assert len(app.page._notice.value) < 5000, app.page._notice.value[:200]
    assert app.query


if __name__ == "__main__":
    Runner.start = lambda *_: None  # runs have their own limits
    rng, end, links = random.Random(sys.argv[2]), time.monotonic() + float(sys.argv[1]), 0
    with closing(App("")) as app:
        while time.monotonic() < end:
            link, began, links = changed_link(app, rng), time.process_time(), links + 1
            try:
                follow(app, link)
            except Exception:
                print("FAILED", traceback.format_exc(-3), link, flush=True)
                app.follow("")
            if (seconds := time.process_time() - began) > 1:
                print(f"SLOW {seconds:.1f} s", link, flush=True)
    print(links, "links")
