"""What each release promised. `record.py` wrote data/ with them, so do not edit those files."""

import contextlib
import gc
import inspect
import io
import json
import runpy
import sys
from pathlib import Path
from unittest import mock

import pytest

import raresim_widgets

DATA = Path(__file__).parent / "data"
RELEASES = {"7a67d0c": DATA, "cb754fd": DATA / "cb754fd"}
PACKAGES = "raresim", "raresim_widgets", "raresim_notebooks"


def recorded(name, release):
    return json.loads((RELEASES[release] / f"{name}.json").read_text("utf-8"))


def each_release(test):
    return pytest.mark.parametrize("release", RELEASES)(test)


def each(name):
    """Run a test on each entry of a file. An entry that two releases share is run once."""
    cases = {}
    for release in RELEASES:
        for key, old in recorded(name, release).items():
            case = pytest.param(release, key, old, id=f"{release}-{key}")
            cases.setdefault((key, json.dumps(old)), case)
    return pytest.mark.parametrize(("release", "key", "old"), cases.values())


def parameters(function):
    """Each parameter as "name KIND" or "name KIND default", in order."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a class whose constructor is built in
        return []
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in found
    ]


def command(*arguments):
    """The exit status and the output of `python -m raresim`, run in this process."""
    output, status = io.StringIO(), 0
    with mock.patch.object(sys, "argv", ["raresim", *arguments]):
        try:
            with contextlib.redirect_stdout(output):
                runpy.run_module("raresim", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
        finally:
            gc.unfreeze()  # the command freezes the collector, which other tests need
    return status, output.getvalue()


@contextlib.contextmanager
def idle_pages():
    """Pages read their settings as always, but compute nothing."""
    with pytest.MonkeyPatch.context() as patch:
        for name in raresim_widgets.__all__:
            if hasattr(kind := getattr(raresim_widgets, name), "run"):
                patch.setattr(kind, "run", lambda *_: (frame for frame in ()))
        yield


def csv_rows(name):
    """The lines of the CSV export of a page's first frame."""
    page = getattr(raresim_widgets, name)(seed=1)
    try:
        page.pause(True)
        assert page.runner.wait(300)
        return page.export("csv").decode("utf-8-sig").splitlines()
    finally:
        page.close()
