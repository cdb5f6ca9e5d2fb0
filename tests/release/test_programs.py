"""Programs, commands and files made with a release still work. Later releases may add."""

import importlib
import json
import re
import shlex

import pytest

import raresim as rs
from tests.release.pinned import (
    PACKAGES,
    RELEASES,
    command,
    each,
    each_release,
    parameters,
    recorded,
)

POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
# Users get these from a function. Their constructors take private parts.
RESULTS = "raresim.Estimate", "raresim.Coverage", "raresim.MeanTime", "raresim.Iteration"


def breaks(old, new):
    """The ways in which a call that fitted the parameters `old` could fail with `new`."""
    old, new = ([text.split(" ", 2) for text in texts] for texts in (old, new))
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("VAR_"):
            same = [p for p in new if p[1] == kind]
        elif kind in POSITIONAL:
            same = [p for p in new[place : place + 1] if p[1] in (kind, POSITIONAL[1])]
            same = [p for p in same if p[0] == name or kind == POSITIONAL[0]]
        else:
            same = [p for p in new if p[0] == name and p[1] in (kind, POSITIONAL[1])]
        if not same:
            yield f"{name} is gone or has moved"
        elif default and same[0][2:] != default:
            yield f"{name} has another default"
    for name, kind, *default in new:
        if not (default or kind.startswith("VAR_") or name in [p[0] for p in old]):
            yield f"{name} is new and required"


def test_the_comparison_of_signatures_sees_each_kind_of_break():
    old = parameters(lambda a, b=1, *, c=2: None)
    assert not list(breaks(old, parameters(lambda a, b=1, d=0, *, e=0, c=2: None)))
    for changed in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=3, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert list(breaks(old, parameters(changed)))


@each_release
@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_remain_and_old_calls_bind(package, release):
    module, faults = importlib.import_module(package), []
    for path, old in recorded("names", release).items():
        home, name, *member = path.split(".")
        if home != package:
            continue
        assert name in module.__all__
        thing = getattr(module, name)
        if member:
            fields = [key for base in thing.__mro__ for key in getattr(base, "__annotations__", ())]
            if not hasattr(thing, member[0]):
                faults += [] if member[0] in fields else [f"{path} is gone"]
                continue
            thing = getattr(thing, member[0])
        if old is not None and path not in RESULTS:
            faults += [f"{path}: {fault}" for fault in breaks(old, parameters(thing))]
    assert faults == []


def test_what_the_manual_and_the_lessons_import_remains():
    faults = []
    for path, old in recorded("imports", "cb754fd").items():
        module, name = path.split(":")
        thing = getattr(importlib.import_module(module), name)
        if old is not None:
            faults += [f"{path}: {fault}" for fault in breaks(old, parameters(thing))]
    assert faults == []


def test_a_chain_keeps_its_attributes():
    chain = rs.Chain([1, 1], [0, 2], [0.75, 0.25], start=1, good=[0], bad=[2], names="abc")
    assert (chain.start, chain.states, list(chain.names), chain.rates) == (1, 3, [*"abc"], False)
    assert (list(chain.good), list(chain.bad)) == ([1, 0, 0], [0, 0, 1])
    assert (list(chain.p), list(chain.source), list(chain.target)) == ([0.75, 0.25], [1, 1], [0, 2])


@each_release
def test_presets_keep_their_parameters(release):
    for name, old in recorded("presets", release).items():
        assert old.items() <= json.loads(json.dumps(rs.preset(name).settings())).items(), name


@each("estimates")
def test_a_seed_gives_the_same_estimate(release, key, old):
    result = eval(key, vars(rs).copy())
    assert float(result.estimate) == pytest.approx(old[0], rel=1e-12, abs=0)
    assert [result.hits, result.steps] == old[1:]


@each("files")
def test_saved_files_open(release, key, old):
    model = rs.load(RELEASES[release] / "files" / key)
    assert type(model).__name__ == old[0]
    assert float(rs.exact(model)) == pytest.approx(old[1], rel=1e-12, abs=0)
    assert [str(x) for x in getattr(model, "names", None) or ()] == old[2]


@each("flags")
def test_commands_keep_their_flags(release, key, old):
    status, text = command(key, "--help")
    assert status == 0
    assert set(old) <= set(re.findall(r"--[a-z-]+", text))


@each("commands")
def test_json_keeps_its_keys_and_their_types(release, key, old, monkeypatch):
    monkeypatch.chdir(RELEASES[release] / "files")
    status, text = command(*shlex.split(key))
    new = json.loads(text)
    assert status == 0
    assert {name: type(new.get(name)) for name in old} == {k: type(x) for k, x in old.items()}
    assert old.keys() <= new.keys()
    for name in old.keys() & {"probability", "relative_variance", "mean_time_to_failure"}:
        assert float(new[name]) == pytest.approx(float(old[name]), rel=1e-9, abs=0)


def test_bad_input_still_exits_with_2():
    assert command("exact", "mm1", "n=1") == (2, "")


@each_release
def test_the_code_in_the_released_architecture_page_runs(release):
    namespace = {"__name__": __name__}
    for code in recorded("architecture", release).values():
        exec(code, namespace)
    assert b"log10_gamma" in namespace["panel"].export("csv")
    namespace["panel"].close()
