"""Writes the data of the newest release. Run it with that release's packages on the path, as
`python tests/release/record.py`, after adding the release to `RELEASES` and its new things here.
"""

import ast
import contextlib
import importlib
import inspect
import json
import re
import shlex
from pathlib import Path
from urllib.parse import urlencode

from pinned import PACKAGES, RELEASES, command, csv_rows, idle_pages, parameters

import raresim as rs
import raresim_notebooks
import raresim_widgets
from raresim.models import catalog
from raresim_widgets.tour.scenes import SCENES

DATA = list(RELEASES.values())[-1]
RELEASE = Path(rs.__file__).resolve().parent.parent
CODE = re.compile(r"^```python\n(.*?)^```", re.S | re.M)
QUEUE, MACHINES = "MM1(n=8)", "Reliability(components=[2, 2], failure_rates=[0.05, 0.1])"
TANDEM = "Jackson(arrivals=[0.2, 0.0], services=[0.4, 0.4], n=6)"
RULES = """ctmc
const int N = 12;
const double arrival = 0.5;
module queue
  x : int init 0;
  [] true -> arrival : (x'=x+1);
  [] x>0 -> 1 : (x'=x-1);
endmodule
label "good" = x=0;
label "bad" = x>=N;
"""
LARGE = "Reliability(components=[9] * 8, failure_rates=[0.01] * 8)"
LEARNING = "(iterations=2, batch=500)"
ESTIMATES = {
    QUEUE: [
        "Crude()",
        "Crowd()",
        "Balance()",
        "BalanceNoReturn()",
        "Tilt()",
        "ZeroVariance()",
        "Splitting(effort=50)",
        "Learned(training_paths=500)",
        f"CE{LEARNING}",
        f"CEPatch{LEARNING}",
    ],
    MACHINES: [
        "Crude()",
        "SFB()",
        "BFB()",
        "SBLR()",
        "ZVA0()",
        "ZVA1(pilot=500)",
        "ZVA2(pilot=500)",
    ],
    TANDEM: ["Swap()"]
    + [name + LEARNING for name in ("CEFace", "CELayers", "CEFacePatch", "CE3Stage")],
    "PureBirth()": ["SlowPath()", "Conditional()", "Tilt()"],
    "preset('fast-four')": ["FastPath()"],
    "MM1(n=6, within=10)": ["Crude()", "ZeroVariance()", "Splitting(effort=50)", f"CE{LEARNING}"],
    "MM1(n=3, after=30)": ["Crude()", "ZeroVariance()"],
    "MM1(n=6, long_run=True)": ["Crude()", "ZeroVariance()", "BFB()"],
    f"{MACHINES}.replace(within=2)": ["Forcing()"],
    f"{MACHINES}.replace(long_run=True)": ["BFB()"],
    LARGE: ["Crude()", "BFB()", "ZVA0()"],
    "preset('kaynar-ridder-4')": ["Crude()", f"CEFace{LEARNING}"],
    "PureBirth(rates=[1.0, 3.0], tau=4.0)": ["Crude()"],
    "MM1(n=4)": ["TiltByState((0.5, 0.6, 0.7))"],
    f"Rules({RULES!r})": ["Crude()", "ZeroVariance()", "Approximation('pow(2,x)')"],
    f"Rules({RULES!r}, 'P=? [ F<=20 x>=6 ]')": ["Crude()", "Approximation('pow(1.5,x)')"],
    f"Rules({RULES!r}, 'P=? [ F=5 x>=6 ]')": ["Crude()", f"CE{LEARNING}"],
}
# The manual says that what joins models, methods and pages to their base classes may change.
HOOKS = {
    "columns",
    "crude_sampler",
    "guess",
    "idea",
    "jumps",
    "learn",
    "leaving",
    "level",
    "limits",
    "needs_on",
    "odds_against",
    "offers",
    "own_sampler",
    "own_variance",
    "plot",
    "possible",
    "question",
    "rarity",
    "rounds",
    "runs",
    "stages",
    "state_meaning",
    "trained",
    "tries",
    "validate",
    "wanting",
}
STUDIES = "curve", "exponential_curve", "timed_paths", "final_run", "waiting_shares"
COMMANDS = [
    "exact mm1 n=8 --json",
    "exact repair n=4 epsilon=0.1 --method balance --seed 1 --json",
    "exact tandem n=5 --json",
    "estimate mm1 n=8 --method tilt up=0.6 --paths 1000 --seed 1 --threads 1 --json",
    "estimate mm1 n=8 --method crude --precision 0.2 --seed 1 --json",
    "exact mm1 n=8 within=20 --json",
    "exact mm1 n=8 long_run=true --method bfb --json",
    "exact queue.sm N=5,arrival=0.25 --json",
    "exact queue.sm --property 'P=? [ F<=20 x>=6 ]' --json",
    "estimate queue.sm N=5 --method ce --paths 1000 --seed 1 --json",
]


def write(name, entries):
    """One line for each entry."""
    lines = (
        f"{json.dumps(str(k))}: {json.dumps(x, ensure_ascii=False)}" for k, x in entries.items()
    )
    (DATA / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def names():
    """Of a class, the members that it defines itself, or that the manual names."""
    manual = "".join(page.read_text("utf-8") for page in (RELEASE / "docs").glob("*.md"))
    documented = set(re.findall(r"[`.](\w+)[`(]", manual))
    documented |= {"exact", "name", "title", "replace", "settings", "restore", "close"}
    for package in PACKAGES:
        for name in (module := importlib.import_module(package)).__all__:
            yield f"{package}.{name}", parameters(thing := getattr(module, name))
            for base in thing.__mro__[::-1] if inspect.isclass(thing) else ():
                if base.__module__.startswith("raresim"):
                    for key in {**vars(base), **vars(base).get("__annotations__", {})}:
                        hook = key in HOOKS and hasattr(thing, "settings")
                        if key[0] != "_" and not hook and (base is thing or key in documented):
                            member = getattr(thing, key, None)
                            called = inspect.isroutine(member) and callable(member)
                            yield f"{package}.{name}.{key}", parameters(member) if called else None


def imports():
    """What the manual and the lessons import from inner modules."""
    texts = [page.read_text("utf-8") for page in (RELEASE / "docs").glob("*.md")]
    for path in (RELEASE / "notebooks").glob("*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    lines = re.findall(r"^from raresim\w*\.[\w.]+ import [\w, ]+$", "\n".join(texts), re.M)
    lines.append("from raresim.studies.deadlines import " + ", ".join(STUDIES))
    for line in sorted(set(lines)):
        node = ast.parse(line).body[0]
        for alias in node.names:
            thing = getattr(importlib.import_module(node.module), alias.name)
            yield f"{node.module}:{alias.name}", parameters(thing) if callable(thing) else None


def estimates():
    approximation = "Approximation(lambda x: 1.25 ** (x - 8.0))"
    for model, methods in {**ESTIMATES, "MM1(n=7)": [approximation]}.items():
        for method in methods:
            call = f"estimate({model}, {method}, paths=2000, seed=1)"
            result = eval(call, vars(rs).copy())
            yield call, [float(f"{float(result.estimate):.12e}"), result.hits, result.steps]


def files():
    edges = [("idle", "één", 2.0), ("één", "idle", 3.0), ("één", "a, b", 0.5), ("a, b", "één", 1.0)]
    edges += [("a, b", "down", 0.25), ("down", "idle", 1.0)]
    chain = rs.from_edges(edges, start="één", good=["idle"], bad=["down"], rates=True)
    models = {f"chain.{suffix}": chain for suffix in ("toml", "csv", "tsv", "tra")}
    models |= {f"queue.{suffix}": rs.MM1(n=4) for suffix in ("toml", "csv", "tra")}
    for model in rs.Repair(n=3), *(eval(x, vars(rs).copy()) for x in (MACHINES, TANDEM)):
        models[f"{model.name}.toml"] = model
    models["pure-birth.toml"] = rs.PureBirth(rates=[1.0, 3.0], tau=4.0)
    models["deadline.toml"] = rs.MM1(n=4, within=3)
    models["long-run.toml"] = rs.ask(chain, long_run=True)
    models["queue.sm"] = rs.Rules(RULES)
    models["rules.toml"] = rs.Rules(RULES, within=20, constants={"N": 5})
    for name, model in models.items():
        if name.endswith(".sm"):
            (DATA / "files" / name).write_text(model.text, "utf-8")
        else:
            rs.save(model, DATA / "files" / name)
        loaded = rs.load(DATA / "files" / name)
        labels = [str(x) for x in getattr(loaded, "names", None) or ()]
        yield name, [type(loaded).__name__, float(rs.exact(model)), labels]


def links():
    """The links for lecturers, and the address of each page after each choice of each picker."""
    lecturing = (RELEASE / "docs" / "lecturing.md").read_text("utf-8")
    found = re.findall(r"8866/\?([^)]+)", lecturing)
    app = raresim_widgets.App("")
    for key in [key for key in app._kinds if key != "your-chain"]:
        app.follow(start := f"v=1&page={key}&seed=7")
        found.append(app.query)
        for (_, name), control in list(app.page.form._controls.items()):
            for choice in control.declared.choices if name in app.page.settings else ():
                app.follow(f"{start}&{urlencode({name: choice})}")
                if not app.page._notices:
                    found.append(app.query)
    start, typed = "v=1&page=your-chain&seed=7", "from,to,probability\na,b,0.25\na,c,0.75\n"
    app.follow(start)
    own = [f"{start}&example={example}" for _, example in app.page.input.picker.options]
    own.append(f"{start}&example=own&start=a&good=c&bad=b&{urlencode({'text': typed})}")
    found += [raresim_widgets.App(query).query for query in own]
    for scene in range(1, len(SCENES) + 1):
        found.append(raresim_widgets.App(f"v=1&tour={scene}").query)
    for query in found:
        opened = raresim_widgets.App(query) if "your-chain" in query or "tour" in query else app
        if opened is app:
            app.follow(query)
        assert not opened.page._notices, query
        yield query
    app.close()


def lessons(answers):
    """Each lesson's code cells and solutions, in order. Plain answers go into `answers`."""
    check = raresim_notebooks.check

    def note(key, answer):
        plain = float(answer) if isinstance(answer, rs.Wide | float) else answer
        if isinstance(plain, int | float | str) and check(key, plain):
            answers[key] = plain

    raresim_notebooks.check = note
    for path in sorted((RELEASE / "notebooks").glob("[0-9]*.ipynb")):
        cells = []
        for cell in json.loads(path.read_text("utf-8"))["cells"]:
            text = "".join(cell["source"])
            cells += [["cell", text]] if cell["cell_type"] == "code" else []
            pattern = r"<summary>Solution</summary>\s*```python\n(.*?)```"
            cells += [["solution", code] for code in re.findall(pattern, text, re.S)]
        for kind, code in cells:
            plain = re.search(r'^check\("[\d.]+", (?:"[^"]*"|[-+*/(). \de_]+)\)$', code, re.M)
            if kind == "solution" and plain:
                exec(plain[0], {"check": note})
        yield path.stem, cells


if __name__ == "__main__":
    (DATA / "files").mkdir(parents=True, exist_ok=True)
    write("names", dict(names()))
    write("imports", dict(imports()))
    write("files", dict(files()))
    write("estimates", dict(estimates()))
    with contextlib.chdir(DATA / "files"):
        write("commands", {line: json.loads(command(*shlex.split(line))[1]) for line in COMMANDS})
    write(
        "flags",
        {
            name: sorted(set(re.findall(r"--[a-z-]+", command(name, "--help")[1])))
            for name in ("exact", "estimate", "list", "reproduce", "app", "lab")
        },
    )
    write("presets", {name: rs.preset(name).settings() for name in catalog.presets()})
    manual = (RELEASE / "docs" / "architecture.md").read_text("utf-8")
    blocks = re.findall(CODE, manual)
    blocks += re.findall(CODE, (RELEASE / "docs" / "drawing.md").read_text("utf-8"))
    write("architecture", dict(zip(("model", "method", "panel", "plot"), blocks, strict=True)))
    answers = {}
    write("lessons", dict(lessons(answers)))
    write("answers", answers)
    with idle_pages():
        write("links", dict(enumerate(dict.fromkeys(links()))))
    write("exports", {n: csv_rows(n)[0] for n in raresim_widgets.__all__ if n != "App"})
